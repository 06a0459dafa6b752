//! Source that asks for too much is refused, and large source that does not is read.

use crate::outline::{entries, source};
use crate::support::{Scratch, copybook};

#[test]
fn a_record_may_be_16_mib_and_no_more() {
    entries("01 R PIC X(16777216).", &[]).is("R:0+16777216");
    entries("01 R. / 05 A PIC X(16777216). / 05 B PIC X.", &[]).refused_at(3, "16 MiB");
    entries("01 R PIC X(99999999999999999999999).", &[]).refused_at(1, "16 MiB");
}

#[test]
fn nested_tables_cannot_overflow() {
    let groups: String = (2..49).map(|level| format!("{level} G OCCURS 16777216. / ")).collect();
    entries(&format!("01 R. / {groups}49 A PIC X."), &[]).fails(2, &["16 MiB"]);
    entries("01 R PIC X OCCURS 18446744073709551617.", &[]).refused_at(1, "limit");
}

#[test]
fn groups_nest_as_deep_as_cobol_allows() {
    let groups: String = (1..49).map(|level| format!("{level} G{level}. / ")).collect();
    entries(&format!("{groups}49 A PIC X."), &[]).lengths(1, 1);
    entries("01 R. / 50 A PIC X.", &[]).refused_at(2, "levels are 01 to 49");
}

#[test]
fn many_counters_of_one_name_are_resolved() {
    let group =
        |n| format!("05 G{n}.\n10 N PIC 9.\n10 T PIC X OCCURS 2 DEPENDING ON N OF G{} OF R.\n", n / 2);
    source(format!("01 R.\n{}", (0..10_000).map(group).collect::<String>()), &[]).lengths(10_000, 30_000);
}

#[test]
fn items_are_limited() {
    source("5 PIC X.\n".repeat(250_001), &[]).fails(2, &["limit of 250000 items"]);
}

#[test]
fn statements_are_limited() {
    source(format!("IMAGE I\n{}\nEND IMAGE\n", "A;".repeat(500_001)), &[])
        .fails(2, &["limit of 500000 entries"]);
}

#[test]
fn source_size_is_limited() {
    source(vec![b' '; (32 << 20) + 1], &[]).fails(2, &["limit of 32 MiB"]);
}

/// Members M0 to M`depth`, of which each but the last holds `body` with the next one's name for `NEXT`.
fn chain(depth: usize, body: &str, last: &str) -> Scratch {
    let scratch = Scratch::with("01 R. / COPY M0.", &[]);
    for n in 0..depth {
        scratch.write(&format!("M{n}"), copybook(&body.replace("NEXT", &format!("M{}", n + 1))));
    }
    scratch.write(&format!("M{depth}"), copybook(last));
    scratch
}

#[test]
fn copy_depth_is_limited() {
    chain(31, "COPY NEXT.", "05 A PIC X.").layout(&[]).is("R:0+1 A:0+1");
    chain(32, "COPY NEXT.", "05 A PIC X.").layout(&[]).fails(2, &["limit of 32"]);
}

#[test]
fn members_that_multiply_are_stopped() {
    chain(30, "COPY NEXT. COPY NEXT. COPY NEXT.", "")
        .layout(&[])
        .fails(2, &["COPY and REPLACE pass the limit"]);
}

#[test]
fn replacing_that_multiplies_is_stopped() {
    let long = "B".repeat(2000);
    let body = format!("COPY NEXT REPLACING ==A== BY ==A A A A A A A A {long}==.");
    chain(30, &body, "A").layout(&[]).fails(2, &["limit of 64 MiB"]);
}

#[test]
fn types_that_multiply_are_stopped() {
    let types: String =
        (1..40).map(|n| format!("01 T{n} TYPEDEF. / 02 A TYPE T{0}. / 02 B TYPE T{0}. / ", n - 1)).collect();
    entries(&format!("01 T0 TYPEDEF PIC X. / {types}01 R TYPE T39."), &[]).fails(2, &["limit"]);
}

#[test]
fn brackets_in_a_constant_are_limited() {
    let text = format!("78 N VALUE {} 1.\n01 A PIC X(N).", "( ".repeat(100_000));
    source(text, &[]).refused_at(1, "cannot be worked out");
}

#[test]
fn a_huge_word_gets_a_short_message() {
    let run = source(format!("01 A PIC {}.", "Q".repeat(1 << 20)), &[]).refused_at(1, "picture");
    assert!(run.stderr.len() < 2000);
}
