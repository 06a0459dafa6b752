use std::collections::BTreeSet;

use serde_json::Value;

use crate::bytes_of;
use crate::support::Scratch;

fn generate(scratch: &Scratch, flags: &[&str]) -> Vec<u8> {
    scratch
        .run(&[&["generate", "-c", "layout.cpy", "-o", "data.dat", "--overwrite"], flags].concat())
        .succeeds();
    bytes_of(scratch, "data.dat")
}

fn rows(entries: &str, flags: &[&str]) -> Vec<Value> {
    let scratch = Scratch::with(entries, b"");
    generate(&scratch, &[&["-n", "400"], flags].concat());
    let run = scratch.jsonl(flags).succeeds();
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    let rows: Vec<Value> = run.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(rows.len(), 400, "{flags:?}");
    rows
}

fn distinct(rows: &[Value], column: &str) -> String {
    Vec::from_iter(BTreeSet::from_iter(rows.iter().map(|row| row[column].to_string()))).join(" ")
}

#[test]
fn the_seed_alone_decides_the_bytes() {
    let scratch = Scratch::with("01 R. / 05 NOTE PIC X(200). / 05 AMOUNT PIC S9(7)V99 COMP-3.", b"");
    let long = generate(&scratch, &["-n", "9000", "--seed", "5", "--threads", "3"]);
    assert_eq!(long.len(), 9000 * 205);
    assert!(long.starts_with(&generate(&scratch, &["-n", "6000", "--seed", "5", "--threads", "1"])));
    assert!(!long.starts_with(&generate(&scratch, &["-n", "10", "--seed", "6"])));
}

#[test]
fn level_88_values_and_table_ranges_are_honoured() {
    let layout = "01 R. / 05 S PIC X. / 88 LIVE VALUE 'A' 'B'. / 88 GONE VALUE 'Z'. / 05 G PIC 99 COMP-3. / 88 FINE VALUE 4 THRU 6. \
                  / 05 N PIC 99. / 05 T PIC X OCCURS 2 TO 4 DEPENDING ON N.";
    let rows = rows(layout, &[]);
    assert_eq!(["S", "G", "N"].map(|column| distinct(&rows, column)), [r#""A" "B" "Z""#, "4 5 6", "2 3 4"]);
}

#[test]
fn names_hint_at_values() {
    let layout = "01 R. / 05 ORDER-ID PIC 9(6). / 05 SHIP-DATE PIC 9(8) COMP-3. / 05 CCY-CODE PIC X(3). / 05 DUE PIC X(6).";
    for (number, row) in (1..).zip(rows(layout, &["--field", "DUE: date=%d%m%y", "--recfm", "F"])) {
        assert_eq!(row["ORDER_ID"], number);
        assert!(chrono::NaiveDate::parse_from_str(&row["SHIP_DATE"].to_string(), "%Y%m%d").is_ok(), "{row}");
        assert!(
            "USD EUR GBP JPY CHF CAD AUD SEK".contains(row["CCY_CODE"].as_str().unwrap())
                && row["DUE"].is_string()
        );
    }
}

#[test]
fn every_record_is_of_exactly_one_type_that_a_rule_names() {
    let layout = "01 HEAD. / 05 KIND PIC X. / 05 STAMP PIC 9(8). / 01 SMALL. / 05 FILLER PIC X. / 05 Q PIC S9(3) COMP-3. \
                  / 01 LARGE. / 05 FILLER PIC X(3). / 05 BIG PIC S9(9) COMP-3.";
    let rules = [
        "HEAD: _record = 1",
        "SMALL: _record > 1 AND KIND IN ('S', 'T') AND Q > 5 AND Q < 9",
        "LARGE: _record > 1 AND KIND = 'L'",
    ];
    let rows = rows(layout, &[rules.map(|rule| ["--when", rule]).as_flattened(), &["--recfm", "V"]].concat());
    let types = |row: &Value| {
        Vec::from_iter(["HEAD", "SMALL", "LARGE"].into_iter().filter(|view| !row[view].is_null()))
    };
    assert_eq!(types(&rows[0]), ["HEAD"]);
    assert_eq!(
        BTreeSet::from_iter(rows[1..].iter().map(types)),
        BTreeSet::from([vec!["SMALL"], vec!["LARGE"]])
    );
}

#[test]
fn every_framing_reads_back() {
    let layout = "01 R. / 05 LEN PIC 9(4) COMP. / 05 SUM-DUE PIC S9(7) COMP-3. / 05 N PIC 9. / 05 T PIC X(9) OCCURS 1 TO 5 DEPENDING N.";
    for flags in [
        "F",
        "F --line-end nl",
        "V --bdw yes",
        "VBS",
        "text",
        "layout",
        "microfocus",
        "gnucobol",
        "ims",
        "ftp-block",
        "layout --length-field LEN",
    ] {
        rows(layout, &Vec::from_iter(format!("--codepage 37 --recfm {flags}").split(' ')));
    }
}

#[test]
fn rules_that_cannot_be_met_are_reported() {
    let scratch = Scratch::with("01 R. / 05 A PIC X. / 05 B REDEFINES A PIC X.", b"");
    let flags = ["--when", "A: A = 'x' AND A = 'y'", "--when", "B: B = 'x' AND B = 'y'", "-o", "out.dat"];
    scratch
        .run(&[&["generate", "-c", "layout.cpy"], &flags[..]].concat())
        .fails(2, &["cannot make a valid record 1"]);
}
