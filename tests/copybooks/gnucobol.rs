//! GnuCOBOL reports where it puts the items of seeded random records, and the layout must agree.

use std::fmt::Write;
use std::process::Command;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::Scratch;

const RECORDS: usize = 150;

struct Generator {
    random: TestRng,
    uses_sync: bool,
    entries: String,
    /// Each item's name, with the subscripts of its first occurrence.
    references: Vec<String>,
}

impl Generator {
    fn below(&mut self, end: usize) -> usize {
        self.random.random_range(0..end)
    }

    fn clauses(&mut self) -> String {
        let digits = 1 + self.below(18);
        let sign = ["", "S"][self.below(2)];
        let sync = if self.uses_sync && self.below(2) == 0 { " SYNC" } else { "" };
        match self.below(12) {
            0 | 1 => format!("PIC X({digits})"),
            2 => format!("PIC S9({digits})V9 SIGN LEADING SEPARATE"),
            3 => format!("PIC {sign}9({digits}) COMP-3"),
            4 | 5 => format!("PIC {sign}9({digits}) COMP{sync}"),
            // GnuCOBOL gives a COMP-5 of one or two digits one byte, whatever compiler it imitates.
            6 => format!("PIC {sign}9({}) COMP-5{sync}", digits.max(3)),
            7 => format!("PIC 9({digits}) COMP-X{sync}"),
            8 => format!("PIC 9({digits}) COMP-6"),
            9 => format!("PIC $Z({digits}).99CR"),
            _ => format!(
                "{}{sync}",
                ["COMP-1", "COMP-2", "BINARY-SHORT", "BINARY-LONG", "BINARY-DOUBLE"][self.below(5)]
            ),
        }
    }

    fn item(&mut self, level: usize, mut tables: usize, may_be_group: bool) {
        let name = format!("F{}", self.references.len());
        let occurs = if level > 1 && self.below(4) == 0 {
            format!(" OCCURS {}", 1 + self.below(3))
        } else {
            String::new()
        };
        tables += usize::from(!occurs.is_empty());
        let subscripts =
            if tables > 0 { format!("({})", vec!["1"; tables].join(" ")) } else { String::new() };
        self.references.push(format!("{name}{subscripts}"));
        if level == 1 || (may_be_group && level < 4 && self.below(3) == 0) {
            writeln!(self.entries, "0{level} {name}{occurs}.").unwrap();
            (0..=self.below(4)).for_each(|_| self.item(level + 1, tables, true));
            // Where a padded element ends in a group, GnuCOBOL moves an item out of that group.
            if self.uses_sync && !occurs.is_empty() {
                self.item(level + 1, tables, false);
            }
        } else {
            let clauses = self.clauses();
            writeln!(self.entries, "0{level} {name} {clauses}{occurs}.").unwrap();
        }
    }
}

fn agrees_with_the_compiler(dialect: &str, compiler_flags: &[&str], uses_sync: bool) {
    let random = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let mut generator = Generator { random, uses_sync, entries: String::new(), references: Vec::new() };
    let mut steps = String::new();
    for _ in 0..RECORDS {
        let first = generator.references.len();
        generator.item(1, 0, true);
        for (number, reference) in generator.references.iter().enumerate().skip(first) {
            writeln!(steps, "SET BASE TO ADDRESS OF F{first} SET HERE TO ADDRESS OF {reference}").unwrap();
            writeln!(
                steps,
                "COMPUTE N = HERE-N - BASE-N DISPLAY 'F{number}:' FUNCTION TRIM(N) '+' LENGTH OF {reference}"
            )
            .unwrap();
        }
    }
    let scratch = Scratch::new();
    scratch.write("layout.cpy", &generator.entries);
    scratch.write(
        "offsets.cob",
        format!(
            "IDENTIFICATION DIVISION. PROGRAM-ID. OFFSETS. DATA DIVISION. WORKING-STORAGE SECTION.\n{}\
             01 BASE POINTER. 01 BASE-N REDEFINES BASE BINARY-DOUBLE.\n\
             01 HERE POINTER. 01 HERE-N REDEFINES HERE BINARY-DOUBLE.\n01 N PIC Z(8)9.\nPROCEDURE DIVISION.\n{steps}STOP RUN.\n",
            generator.entries
        ),
    );
    let compile = Command::new("cobc")
        .args(["-x", "-free", "offsets.cob"])
        .args(compiler_flags)
        .current_dir(scratch.path(""))
        .output();
    let Ok(compiled) = compile else {
        assert!(std::env::var_os("CI").is_none(), "GnuCOBOL is not installed");
        return eprintln!("skipped: GnuCOBOL is not installed");
    };
    assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));
    let expected = String::from_utf8(Command::new(scratch.path("offsets")).output().unwrap().stdout).unwrap();
    let outline = scratch.layout(&["--dialect", dialect]).outline();
    assert_eq!(expected.lines().count(), generator.references.len());
    for (index, (ours, theirs)) in outline.split(' ').zip(expected.lines()).enumerate() {
        assert_eq!(
            ours,
            theirs,
            "\n{}",
            generator.entries.lines().skip(index).take(20).collect::<Vec<_>>().join("\n")
        );
    }
}

#[test]
fn its_own_dialect_agrees_sync_included() {
    agrees_with_the_compiler("gnucobol", &[], true);
}

#[test]
fn its_micro_focus_sizes_agree() {
    agrees_with_the_compiler("microfocus", &["-fbinary-size=1--8"], false);
}

#[test]
fn its_ibm_sizes_agree() {
    agrees_with_the_compiler("ibm", &["-fbinary-size=2-4-8"], false);
}
