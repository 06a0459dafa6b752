use crate::{ASCII, ascii, encode};

const PARTY: &str = "01 R. / 05 KIND PIC X. / 05 FIRM. / 10 TITLE PIC X(4). / 05 SUMS REDEFINES FIRM. / 10 LOW PIC 9. / 10 HIGH PIC S9.";
const RULES: [&str; 4] = ["--when", "FIRM: KIND = 'F'", "--when", "SUMS: KIND = 'S'"];

#[test]
fn the_view_that_has_values_is_written() {
    let rows = "KIND,TITLE,LOW,HIGH\nF,Mill,,\nS,,1,-2\nS,\"\",3,4\n";
    encode(PARTY, rows, ASCII).gives_bytes("FMillS1r  S34  ");
    encode(PARTY, rows, &ascii(&RULES)).gives_bytes("FMillS1r  S34  ");
    encode(PARTY, "KIND,LOW,HIGH\nS,1,2\n", ASCII).gives_bytes("S12  ");
    encode(PARTY, r#"{"KIND":"S","SUMS":{"LOW":1,"HIGH":2}}"#, &ascii(&["--recfm", "text"]))
        .gives_bytes("S12\n");
}

#[test]
fn views_agree_if_their_values_do_however_they_spell_them() {
    encode(PARTY, "KIND,TITLE,LOW,HIGH\nF,12ab,1,2\n", &[]).gives("C6 F1F28182");
}

#[test]
fn views_that_disagree_are_an_error() {
    let rows = "KIND,TITLE,LOW,HIGH\nS,12,1,3\n";
    encode(PARTY, rows, &[]).refuses(&["disagree", "TITLE", "field HIGH", "line 2"]);
    encode(PARTY, rows, &ascii(&RULES)).gives_bytes("S13  ").says(&["1 view left out", "FIRM"]);
}

#[test]
fn values_under_a_rule_that_does_not_hold_are_an_error() {
    encode(PARTY, "KIND,TITLE,LOW,HIGH\nF,,1,2\n", &RULES).refuses(&["rule does not hold", "field SUMS"]);
    encode(PARTY, "KIND,TITLE,LOW,HIGH\nX,12,1,2\n", &RULES).refuses(&["rule does not hold"]);
}

#[test]
fn a_rule_may_read_a_later_field_or_a_filler() {
    let layout = "01 R. / 05 A PIC X. / 05 B REDEFINES A PIC 9. / 05 KIND PIC X.";
    let rules = ascii(&["--when", "A: KIND = 'A'", "--when", "B: KIND = 'B'"]);
    encode(layout, "A,B,KIND\n1,2,A\n1,2,B\n", &rules).gives_bytes("1A2B");
    let layout =
        "01 HEAD. / 05 KIND PIC X. / 05 H PIC X(3). / 01 ITEM. / 05 FILLER PIC X VALUE 'I'. / 05 Q PIC 9.";
    let rules = ascii(&["--when", "HEAD: KIND = 'H'", "--when", "ITEM: KIND = 'I'", "--recfm", "layout"]);
    encode(layout, "KIND,H,Q\nH,abc,\n,,7\n", &rules).gives_bytes("HabcI7");
}

#[test]
fn a_view_needs_all_its_columns_or_none() {
    encode(PARTY, "KIND,LOW\nS,1\n", &[]).refuses(&["missing column", "HIGH"]);
    encode(PARTY, "KIND\nS\n", &[]).refuses(&["missing column", "TITLE"]);
    encode(PARTY, r#"{"KIND":"S"}"#, &[]).refuses(&["no column or key", "TITLE"]);
}
