use crate::support::{Scratch, hex};
use crate::{LEDGER, assert_shows, ebcdic, ledger, on_screen};

const PAIR: &str = "01 R. / 05 TOWN PIC X(4). / 05 SUM PIC S9V99 COMP-3 OCCURS 2.";

fn pairs(last: &str) -> Scratch {
    Scratch::with(PAIR, &[ebcdic("Oslo"), hex("125C 300D"), ebcdic("Bern"), hex("4040"), hex(last)].concat())
}

#[test]
fn gives_shares_and_extremes_over_all_elements() {
    let run = on_screen(&pairs("999C"), 80, "check", &["--profile"]).succeeds();
    assert_shows(&run, &["field null bad least greatest", "TOWN 0% 0% Bern Oslo", "SUM 25.0% 0% -3.00 9.99"]);
}

#[test]
fn reads_past_bad_values_but_still_fails() {
    let run = on_screen(&pairs("9A9C"), 80, "check", &["--profile"]).fails(1, &["bad values in 1 record"]);
    assert_shows(&run, &["SUM 50.0% 25.0% 2 -3.00 1.25"]);
    on_screen(&pairs("9A9C"), 80, "check", &["--profile", "--on-error", "null"]).succeeds();
}

#[test]
fn values_stay_out_of_the_report() {
    let scratch = pairs("999C");
    on_screen(&scratch, 80, "check", &["--profile", "--report", "report.json"]).succeeds();
    assert!(["Oslo", "Bern", "9.99"].iter().all(|value| !scratch.read("report.json").contains(value)));
}

#[test]
fn merges_what_every_worker_found() {
    let mut data = ledger(100).concat().repeat(1500);
    data[32 * 149_000..][..6].copy_from_slice(&ebcdic("000007"));
    data[32 * 70_000..][..6].copy_from_slice(&ebcdic("999998"));
    let run = on_screen(
        &Scratch::with(LEDGER, &data),
        80,
        "check",
        &["--profile", "--threads", "3", "--select", "ACCOUNT"],
    );
    assert_shows(&run.succeeds(), &["ACCOUNT 0% 0% 7 999998"]);
}
