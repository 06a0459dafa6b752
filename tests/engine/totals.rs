use crate::support::Run;
use crate::{ascii, run_on, variable_file};

const BATCH: &str = "01 DTL. / 05 KIND PIC X. / 05 AMT PIC S9V9. / 05 FEE PIC 9 OCCURS 2. / \
    01 TRL. / 05 PIC X. / 05 T-COUNT PIC 9(6). / 05 T-SUM PIC S9(6)V99.";
const RULES: [&str; 4] = ["--when", "DTL: KIND = 'D'", "--when", "TRL: KIND = 'T'"];
const EXPECT: [&str; 4] = ["--expect", "T-COUNT = count(DTL)", "--expect", "t_sum = SUM( AMT )"];

fn reconciled(records: &[&str], flags: &[&str]) -> Run {
    ascii(BATCH, records, &[&RULES[..], &EXPECT, flags].concat())
}

#[test]
fn a_trailer_or_a_header_that_agrees_passes() {
    reconciled(&["D1500", "D2u00", "T0000020000010p"], &[]).succeeds();
    reconciled(&["T00000200000400", "D1500", "D2500"], &[]).succeeds();
}

#[test]
fn a_total_that_disagrees_leaves_no_output() {
    let scratch = variable_file(BATCH, &["D1500", "D2500", "T00000200000401"]);
    run_on(&scratch, "convert", &[&RULES[..], &EXPECT, &["-o", "out.parquet"]].concat())
        .fails(1, &["T-SUM is 4.01, but SUM( AMT ) is 4.0", "record 3"]);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy"]);
    reconciled(&["D1500", "T00000200000150"], &[]).fails(1, &["T-COUNT is 2, but count(DTL) is 1"]);
}

#[test]
fn a_missing_trailer_is_bad_data() {
    reconciled(&["D1500"], &[]).fails(1, &["no record states T-COUNT"]);
    reconciled(&[], &[]).fails(1, &["no records"]);
}

#[test]
fn each_batch_is_held_to_its_own_trailer() {
    let batches = ["D1500", "T00000100000150", "D1000", "D1000", "T00000200000200"];
    reconciled(&batches, &[]).succeeds();
    reconciled(&[&batches[..], &["D1000"]].concat(), &[]).fails(1, &["records follow the last one"]);
    reconciled(&[&batches[..], &["T00000300000350"]].concat(), &[]).fails(1, &["record 6"]);
}

#[test]
fn totals_are_of_the_file_whatever_is_kept() {
    reconciled(&["D1500", "D2500", "T00000200000400"], &["--where", "AMT > 2", "--select", "KIND"])
        .prints(&[r#"{"DTL":{"KIND":"D"}}"#]);
}

#[test]
fn elements_of_tables_can_be_counted_and_added() {
    let flags = [&RULES[..], &["--expect", "T-COUNT = count(FEE)", "--expect", "T-SUM = sum(FEE)"]].concat();
    ascii(BATCH, &["D0012", "D0034", "T00000400001000"], &flags).succeeds();
    ascii(BATCH, &["D0012", "D0035", "T00000400001000"], &flags).fails(1, &["sum(FEE) is 11"]);
}

#[test]
fn totals_run_across_chunks_and_start_again_in_each_input() {
    let mut records = vec!["D1000"; 300_000];
    records.push("T30000030000000");
    let scratch = variable_file(BATCH, &records);
    run_on(&scratch, "check", &[&RULES[..], &EXPECT, &["data.dat", "--threads", "3"]].concat()).succeeds();
}

#[test]
fn an_expectation_that_cannot_be_checked_is_refused() {
    ascii(BATCH, &[], &["--expect", "T-COUNT = count(DTL)"]).fails(2, &["which record states T-COUNT"]);
    ascii(BATCH, &[], &[&RULES[..], &["--expect", "T-SUM = sum(KIND)"]].concat())
        .fails(2, &["not a fixed-point number"]);
    ascii(BATCH, &[], &["--expect", "T-SUM = avg(AMT)"]).fails(2, &["count(ITEM)"]);
}
