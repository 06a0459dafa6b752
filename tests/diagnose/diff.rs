use crate::support::{Scratch, copybook};

const OLD: &str = "01 R. / 05 K PIC X. / 88 OK VALUE 'Y'. / 05 BORN. / 10 YR PIC 9(4). / 05 AMT PIC S9(5) COMP-3. / 05 FILLER PIC X(8).";

/// The changes to the items, and whether old files, tables and flat tables suit, once `from` has become `to`.
fn diff(from: &str, to: &str, flags: &[&str]) -> (Vec<String>, [bool; 3]) {
    assert!(OLD.contains(from));
    let scratch = Scratch::with(OLD, b"");
    scratch.write("new.cpy", copybook(&OLD.replace(from, to)));
    let run = |form| scratch.run(&[&["diff", "layout.cpy", "new.cpy", "--to", form], flags].concat());
    let json: serde_json::Value = serde_json::from_str(&run("json").stdout).unwrap();
    let suits = ["old_files", "old_tables", "old_flat_tables"].map(|key| json[key]["suit"] == true);
    let text = run("text");
    assert_eq!(text.status, Some(i32::from(json["alike"] == false)));
    assert_eq!(text.stdout.contains("do not suit"), suits.contains(&false));
    let change = |item: &serde_json::Value| format!("{} {}", item["change"], item["name"]).replace('"', "");
    (json["items"].as_array().unwrap().iter().map(change).collect(), suits)
}

#[test]
fn each_change_is_named_with_what_it_means_for_old_files_and_tables() {
    let cases: [(&str, &str, &[&str], [bool; 3]); 11] = [
        ("01 R. / 05 K PIC X.", "01 other. / 05 k pic x(1) value 'N'.", &[], [true; 3]),
        ("FILLER PIC X(8)", "FILLER PIC X(3). / 05 PIC X(5)", &[], [true; 3]),
        ("X(8)", "X(9)", &[], [false, true, true]),
        ("FILLER PIC X(8)", "CCY PIC X(3). / 05 PIC X(5)", &["added-in-filler CCY"], [true; 3]),
        ("X(8).", "X(8). / 05 CCY PIC X(3).", &["added CCY"], [false, true, true]),
        ("S9(5) COMP-3", "S9(3)V99 COMP-3", &["retyped AMT"], [false; 3]),
        ("S9(5) COMP-3. / 05 FILLER PIC X(8)", "S9(5). / 05 PIC X(6)", &["retyped AMT"], [false, true, true]),
        (
            "K PIC X.",
            "K PIC XX.",
            &["retyped K", "moved BORN", "moved BORN.YR", "moved AMT"],
            [false, true, true],
        ),
        ("AMT PIC S9(5) COMP-3", "NET PIC S9(5) COMP-3", &["added NET", "removed AMT"], [true; 3]),
        ("AMT PIC S9(5) COMP-3", "CCY PIC X(3)", &["added CCY", "removed AMT"], [false, true, true]),
        (
            "FILLER PIC X(8)",
            "DIED. / 10 YR PIC 9(4). / 05 PIC X(4)",
            &["added-in-filler DIED", "added-in-filler DIED.YR"],
            [true, true, false],
        ),
    ];
    for (from, to, changes, suits) in cases {
        assert_eq!(
            diff(from, to, &[]),
            (changes.iter().map(|&change| change.to_owned()).collect(), suits),
            "{to}"
        );
    }
}

#[test]
fn level_88_names_count_only_where_a_flag_may_use_them() {
    assert!(diff("'Y'", "'J'", &[]).0.is_empty());
    assert_eq!(diff("'Y'", "'J'", &["--where", "OK"]).0, ["conditions K"]);
}
