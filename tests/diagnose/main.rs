//! `head`, `inspect`, `sniff` and `check --profile`, through the binary.

#[path = "../support/mod.rs"]
mod support;

mod diff;
mod head;
mod inspect;
mod profile;
mod sniff_advice;
mod sniff_faults;
mod sniff_readings;
mod sniff_types;

use serde_json::Value;
use support::{Run, Scratch, hex};

/// Printable ASCII in code page 37, by IBM's chart.
fn ebcdic(text: &str) -> Vec<u8> {
    let byte = |character: u8| match character {
        b'A'..=b'I' => 0xC1 + (character - b'A'),
        b'J'..=b'R' => 0xD1 + (character - b'J'),
        b'S'..=b'Z' => 0xE2 + (character - b'S'),
        b'0'..=b'9' => 0xF0 + (character - b'0'),
        b' ' => 0x40,
        b'-' => 0x60,
        _ => panic!("no EBCDIC byte is listed for {character}"),
    };
    text.bytes().map(|it| byte(it.to_ascii_uppercase()) - 0x40 * u8::from(it.is_ascii_lowercase())).collect()
}

fn packed(value: i64, bytes: usize) -> Vec<u8> {
    hex(&format!("{:01$}{2}", value.abs(), 2 * bytes - 1, if value < 0 { "D" } else { "C" }))
}

fn rdw(record: &[u8]) -> Vec<u8> {
    [&(record.len() as u16 + 4).to_be_bytes()[..], &[0, 0], record].concat()
}

const LEDGER: &str = "01 ENTRY. / 05 ACCOUNT PIC 9(6). / 05 BRANCH PIC X(12). / 05 AMOUNT PIC S9(5)V99 COMP-3. \
                      / 05 MEMO PIC X(8). / 05 FEE PIC S9(3) COMP-3.";
const BRANCHES: [&str; 5] = ["Lisbon", "Osaka", "Port Moresby", "Denver", "Oslo"];

/// Records of `LEDGER`, 32 bytes each.
fn ledger(count: usize) -> Vec<Vec<u8>> {
    let entry = |n: usize| {
        let amount = (n as i64 + 1) * 7919 % 99_991 * if n % 4 == 3 { -1 } else { 1 };
        let start = ebcdic(&format!("{:06}{:12}", 1001 + 37 * n % 9000, BRANCHES[n % 5]));
        [
            start,
            packed(amount, 4),
            ebcdic(&format!("{:8}", ["Rent", "Freight", "Tin"][n % 3])),
            packed(n as i64 % 900, 2),
        ]
        .concat()
    };
    (0..count).map(entry).collect()
}

/// Runs a command on `layout.cpy` and `data.dat`, for a screen of so many columns.
fn on_screen(scratch: &Scratch, columns: usize, command: &str, flags: &[&str]) -> Run {
    let mut run = scratch.command();
    run.env("COLUMNS", columns.to_string()).args([command, "-c", "layout.cpy", "data.dat"]).args(flags);
    run.output().unwrap().into()
}

/// Some line of stdout has each of these runs of words, however they are spaced.
#[track_caller]
fn assert_shows(run: &Run, phrases: &[&str]) {
    let lines: Vec<_> =
        run.stdout.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for phrase in phrases {
        assert!(
            lines.iter().any(|line| line.contains(phrase)),
            "no {phrase:?} in:\n{}{}",
            run.stdout,
            run.stderr
        );
    }
}

/// The JSON report of `sniff`.
struct Sniffed {
    scratch: Scratch,
    report: Value,
}

fn sniff(entries: &str, data: &[u8], flags: &[&str]) -> Sniffed {
    let scratch = Scratch::with(entries, data);
    let run = on_screen(&scratch, 80, "sniff", &[flags, &["--to", "json"]].concat());
    let report: Value = serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{}", run.stderr));
    let reads = report["verdict"] == "fits" || report["verdict"] == "undecided";
    assert_eq!(run.status, Some(i32::from(!reads)), "{report:#}");
    Sniffed { scratch, report }
}

impl Sniffed {
    #[track_caller]
    fn is(self, verdict: &str) -> Self {
        assert_eq!(self.report["verdict"], verdict, "{:#}", self.report);
        self
    }

    fn arguments(&self) -> Vec<&str> {
        self.report["arguments"].as_array().into_iter().flatten().filter_map(Value::as_str).skip(2).collect()
    }

    /// The flags after the copybook are exactly these.
    #[track_caller]
    fn offers(self, flags: &str) -> Self {
        assert_eq!(self.arguments().join(" "), flags, "{:#}", self.report);
        self
    }

    #[track_caller]
    fn says(self, section: &str, phrase: &str) -> Self {
        let findings = self.report[section].as_array().unwrap();
        let has = |finding: &Value| finding["text"].as_str().unwrap().contains(phrase);
        assert!(findings.iter().any(has), "no {phrase:?} in {section} of {:#}", self.report);
        self
    }

    fn converted(&self) -> Run {
        self.scratch.jsonl(&self.arguments())
    }
}
