//! Whole programs, and Db2 declarations.

use crate::outline::entries;
use crate::support::{Scratch, copybook};

const PROGRAM: &str = "CBL APOST,TRUNC(BIN) / IDENTIFICATION DIVISION. / PROGRAM-ID. BILLING. / \
    AUTHOR. THE FIRM'S OWN COPY OF IT. / 01 JANUARY. / ENVIRONMENT DIVISION. / CONFIGURATION SECTION. / \
    SPECIAL-NAMES. DECIMAL-POINT IS COMMA / CURRENCY SIGN IS 'EUR' WITH PICTURE SYMBOL 'U'. / \
    INPUT-OUTPUT SECTION. / FILE-CONTROL. SELECT BILLS ASSIGN TO BILLIN. / DATA DIVISION. / FILE SECTION. / \
    FD BILLS RECORDING MODE IS V BLOCK CONTAINS / 10 RECORDS RECORD CONTAINS 1 TO / 9 CHARACTERS. / \
    01 HEAD PIC X. / 01 BILL. / 05 DUE PIC UZZ9,99. / WORKING-STORAGE SECTION. / \
    01 ODD. / 05 X PIC 9 COMP-9. / COPY UNSEEN. / 01 TOTALS. / 05 SUM PIC S9(9) COMP-3. / COPY DFHAID. / \
    LINKAGE SECTION. / 01 PARM PIC X(80). / SCREEN SECTION. / 01 FORM. / 05 LINE 1 VALUE 'HELLO'. / \
    PROCEDURE DIVISION USING PARM. / COPY STEPS. / DISPLAY '01 X PIC X.' / GOBACK.";

#[test]
fn root_picks_a_record_from_any_section() {
    entries(PROGRAM, &["--root", "TOTALS"]).is("TOTALS:0+5 SUM:0+5");
    entries(PROGRAM, &["--root", "parm"]).is("PARM:0+80");
}

#[test]
fn root_picks_all_the_records_of_a_file() {
    let run = entries(PROGRAM, &["--root", "BILLS"]).is("HEAD:0+1 BILL:0+9 DUE:0+9");
    assert_eq!(run.field("DUE")["scale"], 2);
}

#[test]
fn a_programs_only_file_is_its_layout() {
    entries(PROGRAM, &[]).has("HEAD:0+1 BILL:0+9 DUE:0+9").says(&["outside FD BILLS: ODD, TOTALS, PARM"]);
}

#[test]
fn a_fault_counts_only_in_the_record_that_is_used() {
    entries(PROGRAM, &["--root", "ODD"]).fails(2, &["COMP-9"]);
}

#[test]
fn records_that_are_not_under_one_file_overlay_with_a_warning() {
    entries("WORKING-STORAGE SECTION. / 01 A PIC X. / 01 B PIC XX.", &[])
        .has("A:0+1 B:0+2")
        .says(&["--root: A, B"]);
}

#[test]
fn a_root_that_may_be_in_a_missing_member_says_so() {
    entries("01 A PIC X. / COPY UNSEEN.", &["--root", "B"]).refused_at(2, "UNSEEN");
    entries("01 A PIC X. / COPY UNSEEN.", &["--root", "A"]).is("A:0+1");
}

const DCLGEN: &str = "EXEC SQL DECLARE SHOP.PARTS TABLE / ( PART_NO DECIMAL(6, 0) NOT NULL, -- the part's number / \
    WEIGHT FLOAT, / NOTE VARCHAR(4) / ) END-EXEC. / 01 DCLPARTS. / 10 PART-NO PIC S9(6)V USAGE COMP-3. / \
    10 WEIGHT USAGE COMP-2. / 10 NOTE. / 49 NOTE-LEN PIC S9(4) USAGE COMP. / 49 NOTE-TEXT PIC X(4).";
const PARTS: &str = "DCLPARTS:0+18 PART-NO:0+4 WEIGHT:4+8 NOTE:12+6 NOTE-LEN:12+2 NOTE-TEXT:14+4";

#[test]
fn the_sql_of_a_dclgen_is_skipped() {
    entries(DCLGEN, &[]).is(PARTS);
}

#[test]
fn sql_include_is_followed() {
    let scratch =
        Scratch::with("EXEC SQL INCLUDE SQLCA END-EXEC / EXEC SQL / INCLUDE PARTS / END-EXEC.", &[]);
    scratch.write("PARTS.dcl", copybook(DCLGEN));
    scratch.layout(&[]).is(PARTS);
}

#[test]
fn sql_that_never_ends_is_refused() {
    entries("EXEC SQL DECLARE T TABLE / 01 A PIC X.", &[]).refused_at(1, "END-EXEC");
}
