//! `reformat`.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::outline::{card, source};
use crate::support::{Run, Scratch};

fn reformat(text: &str, to: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("source.cob", text);
    scratch.run(&[&["reformat", "--to", to, "source.cob"], flags].concat())
}

/// Numbered cards, from their indicators and code.
fn cards(lines: &[(char, &str)], identification: &str) -> String {
    let numbered = |(&(mark, code), n): (&(char, &str), usize)| {
        card(&format!("{:06}{mark}", n * 10), code, &format!("{identification:8}"))
    };
    lines.iter().zip(1..).map(numbered).collect()
}

#[test]
fn ansi_loses_its_margins_and_keeps_its_indicators() {
    let lines = [
        ('*', " note"),
        ('/', ""),
        (' ', "01  R."),
        ('D', "    05 D PIC X."),
        (' ', "    05 LO"),
        ('-', "    NG PIC X."),
        (' ', ""),
    ];
    reformat(&(cards(&lines, "DEPOT") + "\x0c\n"), "terminal", &[]).prints(&[
        "* note",
        "/",
        "01  R.",
        "\\D    05 D PIC X.",
        "    05 LO",
        "-    NG PIC X.",
        "",
        "/",
    ]);
}

#[test]
fn terminal_lines_are_numbered_padded_and_identified() {
    let text = "* note\n01  R.\n\\A    05 D PIC X.\n    05 LO\n-    NG PIC X.\n\x0c\n\n";
    let lines = [
        ('*', " note"),
        (' ', "01  R."),
        ('A', "    05 D PIC X."),
        (' ', "    05 LO"),
        ('-', "    NG PIC X."),
        ('/', ""),
        (' ', ""),
    ];
    assert_eq!(reformat(text, "ansi", &[]).succeeds().stdout, cards(&lines, ""));
    assert_eq!(reformat(text, "ansi", &["--identification", "DEPOT"]).stdout, cards(&lines, "DEPOT"));
    reformat(text, "ansi", &["--identification", "WAREHOUSE"]).fails(2, &["73 to 80"]);
}

#[test]
fn tabs_stop_at_position_5_and_every_eighth_after_it() {
    let lines = [(' ', "01  R."), (' ', "    05      A       PIC X.")];
    assert_eq!(reformat("01\tR.\n\t05\tA\tPIC X.\n", "ansi", &[]).stdout, cards(&lines, ""));
}

#[test]
fn a_long_line_is_broken_and_right_justified() {
    let start = format!("01 {:50} PIC S9(7)", "AMOUNT");
    let lines = [(' ', start.as_str()), (' ', &format!("{:>65}", "PACKED-DECIMAL."))];
    assert_eq!(reformat(&format!("{start} PACKED-DECIMAL.\n"), "ansi", &[]).stdout, cards(&lines, ""));
}

#[test]
fn a_long_literal_is_continued() {
    let start = "01 ART PIC X(50) VALUE \"";
    let letters = "A".repeat(41);
    let lines = [(' ', &*format!("{start}{letters}")), ('-', &format!("{:>65}", "\"BBBBBBBBB\"."))];
    assert_eq!(reformat(&format!("{start}{letters}BBBBBBBBB\".\n"), "ansi", &[]).stdout, cards(&lines, ""));
}

#[test]
fn the_first_line_of_a_continued_literal_is_right_justified() {
    let lines = [(' ', &*format!("{:>65}", "01 A PIC X(4) VALUE \"AB")), ('-', "    \"CD\".")];
    assert_eq!(reformat("01 A PIC X(4) VALUE \"AB\n-\t\"CD\".\n", "ansi", &[]).stdout, cards(&lines, ""));
}

#[test]
fn the_spaces_that_end_a_continued_literal_are_kept() {
    let text = "       01 A PIC X(50) VALUE 'AB\n      -    'CD'.\n";
    reformat(text, "terminal", &[]).prints(&[&format!("{:65}", "01 A PIC X(50) VALUE 'AB"), "-    'CD'."]);
}

#[test]
fn a_long_conditional_literal_keeps_its_letter_with_a_warning() {
    let run = reformat(&format!("\\A   01 ART PIC X(80) VALUE \"{}\".\n", "A".repeat(80)), "ansi", &[])
        .says(&["source.cob:1", "conditional"]);
    assert_eq!(run.stdout.lines().map(|line| &line[6..7]).collect::<Vec<_>>(), ["A", "A"]);
}

#[test]
fn an_empty_or_missing_source_is_an_error() {
    reformat("", "ansi", &[]).fails(2, &["source.cob is empty"]);
    Scratch::new().run(&["reformat", "--to", "ansi", "nowhere.cob"]).fails(3, &["nowhere.cob"]);
}

/// A terminal-format line, or two where a literal is continued.
fn line() -> impl Strategy<Value = String> {
    let gap = || "( {1,30}|\t{1,3})";
    let literal = || "([A-Z*>. \"]{1,9}|''){1,25}";
    let clauses = prop_oneof![
        "PIC S9\\([1-9]\\)V99( COMP-3| SIGN LEADING SEPARATE)?( OCCURS 1[0-9])?( VALUE -1\\.5)?",
        "PIC \\*\\*,\\*\\*9\\.99",
        literal().prop_map(|text| format!("PIC X(250) VALUE '{text}'")),
        (literal(), gap(), literal())
            .prop_map(|(a, gap, b)| format!("PIC X(250) VALUE 'A{a}A \n-{gap}'B{b}'")),
    ];
    let entry = (gap(), "N[A-Z0-9]{1,12}(-[A-Z]{9}){0,7}", gap(), clauses, "( \\*> it's [a-z ]{0,60})?");
    prop_oneof![
        6 => entry.prop_map(|(indent, name, gap, clauses, note)| format!("{indent}05 {name}{gap}{clauses}.{note}\n")),
        1 => "([*/]|\\\\D ) 05 [A-Z ]{0,90} PIC X\\.\n",
    ]
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_layout_is_unchanged_both_ways(lines in prop::collection::vec(line(), 1..20)) {
        let terminal = format!("01 R.\n\t05 FIRST PIC X.\n{}", lines.concat());
        let fields = |text: &str, flags: &[&str]| source(text, flags).json()["fields"].take();
        let expected = fields(&terminal, &["--source-format", "terminal"]);
        let ansi = reformat(&terminal, "ansi", &["--identification", "DEPOT001"]).succeeds().stdout;
        prop_assert!(ansi.lines().all(|line| line.len() == 80), "{}", ansi);
        prop_assert!(fields(&ansi, &[]) == expected, "{}", ansi);
        let back = reformat(&ansi, "terminal", &[]).succeeds().stdout;
        prop_assert!(fields(&back, &[]) == expected, "{}", back);
    }
}
