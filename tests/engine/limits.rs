//! Demanding inputs end well, or in a clear refusal, with the memory capped at 2 GB.
#![cfg(target_os = "linux")]

use crate::support::{Run, Scratch};
use crate::{VARIABLE_ASCII, variable_file};

fn capped(scratch: &Scratch, flags: &[&str]) -> Run {
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 2000000; exec \"$0\" \"$@\"", crate::support::PROGRAM]);
    shell.args(["check", "-c", "layout.cpy", "data.dat", "--threads", "2"]).args(VARIABLE_ASCII).args(flags);
    shell.current_dir(scratch.path("")).output().unwrap().into()
}

#[test]
fn a_condition_has_a_limit_on_depth_but_not_on_length() {
    let scratch = variable_file("01 R. / 05 A PIC 9.", &["1"]);
    let nested = |depth| format!("{}A = 1{}", "(".repeat(depth), ")".repeat(depth));
    capped(&scratch, &["--where", &nested(63)]).succeeds();
    capped(&scratch, &["--where", &nested(50_000)]).fails(2, &["more than 64 deep"]);
    capped(&scratch, &["--where", &format!("{}A = 1", "NOT ".repeat(20_000))])
        .fails(2, &["more than 64 deep"]);
    capped(&scratch, &["--where", &vec!["A = 1"; 10_000].join(" OR ")]).succeeds();
}

#[test]
fn too_many_flat_columns_are_refused() {
    let scratch = variable_file("01 R. / 05 G OCCURS 4000. / 10 T PIC X OCCURS 4000.", &["a"]);
    capped(&scratch, &["--flatten"]).fails(2, &["16000000 columns", "65536"]);
}

#[test]
fn tiny_records_under_a_huge_table_stay_within_memory() {
    let scratch = variable_file("01 R. / 05 T PIC S9(20) COMP-3 OCCURS 100000.", &[""; 150]);
    assert!(capped(&scratch, &[]).succeeds().stdout.contains("15000000"));
}

#[test]
fn a_file_in_which_every_value_is_bad_stays_within_memory() {
    let scratch = variable_file("01 R. / 05 T PIC 9 OCCURS 100.", &vec!["?".repeat(100); 20_000]);
    assert!(capped(&scratch, &["--on-error", "skip"]).succeeds().stdout.contains("20000 rejected"));
}

#[test]
fn thousands_of_sliding_tables_compile_and_decode() {
    let tables: String = (0..3000)
        .map(|n| format!(" / 05 N{n} PIC 9. / 05 T{n} PIC X OCCURS 0 TO 2 DEPENDING ON N{n}."))
        .collect();
    let scratch = variable_file(&format!("01 R.{tables}"), &["1a".repeat(2999) + "3abc"]);
    capped(&scratch, &["--select", "T2999"]).fails(1, &["field N2999"]);
}
