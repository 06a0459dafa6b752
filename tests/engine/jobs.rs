//! What a nightly job adds to a conversion: its own file, constant columns, new names and totals from outside.

use crate::support::Scratch;
use crate::{ascii, run_on, variable_file};

const SALES: &str = "01 R. / 05 SHOP PIC X(4). / 05 G. / 10 AMT PIC S9V99 SIGN LEADING SEPARATE.";
const RECORDS: [&str; 2] = ["OSLO+125", "BERN-250"];

#[test]
fn a_job_lies_in_config_files_of_which_the_later_wins() {
    let scratch = Scratch::with(SALES, RECORDS.concat().as_bytes());
    scratch.write("shop.toml", "recfm = 'F'\ncodepage = 'ascii'\nnames = 'original'\noutput = 'other.csv'");
    scratch.write(
        "jobs/a.toml",
        "copybook = '../layout.cpy'\nnames = 'lower'\ninput = ['../data.dat']\noutput = 'o.tsv'",
    );
    let with =
        |args: &[&str]| scratch.run(&[args, &["--config", "shop.toml", "--config", "jobs/a.toml"]].concat());
    with(&["convert"]).succeeds();
    assert_eq!(scratch.read("jobs/o.tsv"), "shop\tamt\nOSLO\t1.25\nBERN\t-2.50\n");
    scratch.write("one.dat", "ROME+001");
    with(&["convert", "one.dat", "--to", "csv", "-o", "-"]).prints(&["shop,amt", "ROME,0.01"]);
    assert!(with(&["head"]).succeeds().stdout.contains("BERN"));
    scratch.run(&["check", "--config", "shop.toml"]).fails(2, &["INPUT", "`input` in --config"]);
    scratch.write("bad.toml", "\ninput = 7");
    scratch.run(&["check", "--config", "bad.toml"]).fails(2, &["bad.toml", "must be a path"]);
}

#[test]
fn constants_are_dates_whole_numbers_or_text() {
    let flags =
        ["D=2026-03-02", "N=-7", "Q='007'", "T=a=b,c", "F=1.5"].map(|value| format!("--add-column={value}"));
    ascii(SALES, &RECORDS[..1], &[&flags.each_ref().map(String::as_str)[..], &["--select", "SHOP"]].concat())
        .prints(&[r#"{"SHOP":"OSLO","D":"2026-03-02","N":-7,"Q":"007","T":"a=b,c","F":"1.5"}"#]);
    for (value, reason) in [
        ("D=2026-02-30", "no such date"),
        ("N=99999999999999999999", "64 bits"),
        ("E=", "missing"),
        ("shop=1", "already"),
    ] {
        ascii(SALES, &RECORDS, &["--add-column", value]).fails(2, &[reason]);
    }
    let scratch = variable_file(SALES, &RECORDS);
    run_on(
        &scratch,
        "convert",
        &["--add-column=DAY=2026-03-02", "--partition-by=DAY", "--to=csv", "-o", "out"],
    )
    .succeeds();
    assert_eq!(scratch.read("out/DAY=2026-03-02/part-00000.csv"), "SHOP,AMT\nOSLO,1.25\nBERN,-2.50\n");
}

#[test]
fn a_renamed_item_keeps_its_own_name_in_other_flags() {
    ascii(
        SALES,
        &RECORDS,
        &["--rename", "amt=Net-Sum", "--rename", "G=SHOP", "--rename", "SHOP=G", "--where", "AMT > 0"],
    )
    .prints(&[r#"{"G":"OSLO","SHOP":{"Net-Sum":1.25}}"#]);
    ascii(SALES, &RECORDS, &["--rename", "G=shop"]).fails(2, &["G=shop", "already"]);
    ascii(SALES, &RECORDS, &["--rename", "SHOP"]).fails(2, &["OLD=NEW"]);
}

#[test]
fn totals_from_outside_cover_all_inputs_whatever_is_kept() {
    let scratch = variable_file(SALES, &RECORDS);
    let expect = |total| {
        run_on(&scratch, "convert", &["data.dat", "--where=AMT > 0", "--expect", total, "-o", "o.csv"])
    };
    expect("count() = 2").fails(1, &["count() is 4, but --expect says 2"]);
    expect("sum(AMT) = -2.501").fails(1, &["sum(AMT) is -2.50"]);
    expect("sum() = 1").fails(2, &["count() = 1200"]);
    assert!(!scratch.path("o.csv").exists());
    for total in ["count() = 4", "4 = COUNT(G)", "sum(AMT) = -2.5"] {
        run_on(&scratch, "check", &["data.dat", "--where=AMT > 0", "--expect", total]).succeeds();
    }
    ascii(SALES, &[], &["--expect", "count() = 0"]).succeeds();
    ascii(SALES, &[], &["--expect", "count() = 1"]).fails(1, &["count() is 0"]);
    ascii(SALES, &["OSLO+1?5"], &["--expect", "count() = 1", "--on-error", "skip"])
        .succeeds()
        .says(&["totals-include-rejects"]);
}
