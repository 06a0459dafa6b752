//! Names, clauses and literals.

use serde_json::json;

use crate::outline::entries;
use crate::support::jsonl;

#[test]
fn odd_names_are_accepted() {
    let names = "V S X9 COMP-PLAN-CD MAIL@HOME CODE- 1ST-NAME DATE STATUS ACCT# $TOTAL A_B 100-200 VALUE SIGN INDEX \
                 USAGE TYPE KEY COUNT POINTER DISPLAY NATIONAL BINARY BLANK COPY TITLE PICTURE GLOBAL FD SECTION-NO \
                 LEADING IS REPLACE EXEC PROCEDURE CURRENCY SELECT CONSTANT";
    for name in names.split_whitespace() {
        let text = format!(
            "01 R. / 05 {name} PIC X(2). / 05 G. / 10 {name}. / 15 Z PIC X. / 05 Y REDEFINES G PIC X."
        );
        let group = if name == "BINARY" { "BINARY-DATA" } else { name };
        let text = text.replace(&format!("10 {name}."), &format!("10 {group}."));
        entries(&text, &[]).is(&format!("R:0+3 {name}:0+2 G:2+1 {group}:2+1 Z:2+1 Y:2+1"));
    }
}

#[test]
fn tags_that_nothing_replaces_lose_their_marks() {
    for tag in [":ACC:", "(ACC)", "<ACC>", "'ACC'"] {
        jsonl(&format!("01 {tag}-REC. / 05 {tag}-OPEN-DT PIC X."), "C1", &[])
            .prints(&[r#"{"ACC_OPEN_DT":"A"}"#]);
    }
    entries("01 R. / 05 WS-:T:-N PIC 9. / 05 :T:-A PIC X OCCURS 3 DEPENDING ON WS-:T:-N.", &[])
        .is("R:0+4 WS-T-N:0+1 T-A:1+1");
}

#[test]
fn an_entry_may_have_no_name() {
    let text = "01 R. / 05 PIC X. / 05 COMP-3 PIC S999. / 05 OCCURS 2. / 10 A PIC X. / 05. / 10 B PIC X. / \
                05 VALUE 'AB' PIC XX. / 05 REDEFINES FILLER PIC 99. / 05 COMP-1.";
    entries(text, &[]).is(
        "R:0+12 FILLER:0+1 FILLER:1+2 FILLER:3+1 A:3+1 FILLER:5+1 B:5+1 FILLER:6+2 FILLER:6+2 FILLER:8+4",
    );
}

#[test]
fn clauses_that_move_nothing_are_accepted() {
    let text = "01 R IS EXTERNAL GLOBAL. / 05 A PIC X(2) JUSTIFIED RIGHT. / 05 B PIC 99 BLANK WHEN ZERO. / \
                05 T OCCURS 2 TIMES ASCENDING KEY IS K DESCENDING L / INDEXED BY I, J. / 10 K PIC X JUST. / \
                10 L PIC 9 BLANK ZEROS VOLATILE. / 05 U OCCURS 2 INDEXED IX PIC X. / 05 D PIC 9(6) DATE FORMAT YYXXXX.";
    entries(text, &[]).is("R:0+16 A:0+2 B:2+2 T:4+2 K:4+1 L:5+1 U:8+1 D:10+6");
}

#[test]
fn clauses_come_in_any_order_and_with_any_separators() {
    let text = "01 R. / 05 A PIC 9(4)V99, VALUE 0. / 05 B OCCURS 2 COMP-3 PIC S999. / 05 C PIC X (10). / \
                05 D; PICTURE IS X( 2 ); USAGE IS DISPLAY . / 05 E PIC S9(3) V99 COMPUTATIONAL-3.. / 05 F PIC XX..";
    entries(text, &[]).is("R:0+27 A:0+6 B:6+2 C:10+10 D:20+2 E:22+3 F:25+2");
}

#[test]
fn a_clause_may_touch_a_pictures_bracket() {
    entries("05 A PIC S9(5)COMP-3. / 05 B PIC X(2)VALUE'B'. / 05 (P)VALUE PIC X.", &[])
        .is("A:0+3 B:3+2 PVALUE:5+1");
}

#[test]
fn an_entry_ends_only_at_a_separator_period() {
    let text = "01 R. / 05 A PIC 99V99. / 88 OK VALUE 0.5 THRU 99.95. / 88 SOME VALUES ARE 1, 2,3 / 10 THROUGH 20 / \
                30 40 -.5 +1.5E1 ZERO. / 05 B PIC X(4) VALUE 'A. B'. / 88 NUL VALUE X'00' WHEN SET TO FALSE IS 'N'. / \
                88 MARKS VALUE \"*>\",'\"' 'IT''S' ALL '-' HIGH-VALUES N'Z'.";
    let run = entries(text, &[]).is("R:0+8 A:0+4 B:4+4");
    let values = |item: &str, index: usize| run.field(item)["conditions"][index]["values"].clone();
    assert_eq!(values("A", 0), json!(["0.5 THRU 99.95"]));
    assert_eq!(values("A", 1), json!(["1", "2", "3", "10 THRU 20", "30", "40", "-0.5", "15", "ZEROS"]));
    assert_eq!(run.field("B")["value"], "'A. B'");
    assert_eq!(values("B", 0), json!(["X'00'"]));
    assert_eq!(values("B", 1), json!(["'*>'", "'\"'", "'IT''S'", "ALL '-'", "HIGH-VALUES", "'Z'"]));
}

#[test]
fn a_missing_period_is_supplied_with_a_warning() {
    entries("01 R / 05 A PIC 9 / 88 ONE VALUE 1 / 05 B PIC X VALUE 'B' / 05 C PIC X", &[])
        .has("R:0+3 A:0+1 B:1+1 C:2+1")
        .says(&["layout.cpy:2: A has no period"]);
}

#[test]
fn constants_size_pictures_and_tables() {
    let text = "78 WIDTH VALUE 4. / 01 ROWS CONSTANT AS (WIDTH - 1) * 2. / 01 R. / 05 A PIC X(WIDTH). / \
                78 YES VALUE 'Y'. / 78 UNUSED VALUE LENGTH OF A. / 05 B PIC X OCCURS ROWS. / 88 OK VALUE YES.";
    let run = entries(text, &[]).is("R:0+10 A:0+4 B:4+1");
    assert_eq!(run.field("B")["conditions"][0]["values"], json!(["'Y'"]));
}

#[test]
fn arithmetic_in_constants_follows_the_dialect() {
    let text = "78 N VALUE 1 + 2 * 3. / 01 A PIC X(N).";
    entries(text, &["--dialect", "microfocus"]).is("A:0+9");
    entries(text, &["--dialect", "gnucobol"]).is("A:0+7");
    entries(text, &[]).refused_at(1, "compilers disagree");
}

#[test]
fn types_lend_their_descriptions() {
    let text = "01 MONEY IS TYPEDEF PIC S9(5)V99 COMP-3. / 01 DAY-T TYPEDEF. / 05 MM PIC 99. / 05 DD PIC 99. / \
                01 R. / 10 A USAGE MONEY. / 10 B TYPE TO DAY-T OCCURS 2. / 10 C SAME AS A.";
    entries(text, &[]).is("R:0+16 A:0+4 B:4+4 MM:4+2 DD:6+2 C:12+4");
}

#[test]
fn what_is_not_supported_is_refused_by_name_at_its_line() {
    for (clauses, phrase) in [
        ("PIC S9(19) COMP", "more than 18"),
        ("PIC S9(3).99", "S9(3).99"),
        ("PIC 9(4) COMP-9", "COMP-9 is not supported"),
        ("PIC 9(4) USAGE COMP-0", "COMP-0 is not supported"),
        ("PIC 9(4) USAGE IS WIDGET", "WIDGET is not supported"),
        ("USAGE FLOAT-DECIMAL-16", "FLOAT-DECIMAL-16"),
        ("USAGE SQL TYPE IS CLOB(1M)", "SQL TYPE"),
        ("PIC X DYNAMIC LENGTH", "DYNAMIC"),
        ("PIC X(9) VARYING", "VARYING"),
        ("PIC 1(8)", "bits"),
        ("PIC 9(39)", "38 digits"),
        ("PIC 9(3) SIGN LEADING SEPARATE", "no S"),
        ("PIC X OCCURS 1 TO UNBOUNDED", "UNBOUNDED"),
        ("PIC X OCCURS 5 TO 2", "backwards"),
        ("PIC X OCCURS 0", "at least one"),
        ("PIC X(0)", "less than once"),
        ("PIC X(N)", "level-78"),
        ("PIC X(3", "unclosed"),
        ("PIC 9V9V9", "decimal point"),
        ("PIC 9P9", "P between"),
        ("PIC X(3) COMP-3", "does not go with"),
        ("PIC X PIC X", "second PIC"),
        ("PIC X VALUE 'A", "closing quote"),
        ("PIC 9 COMP3", "did you mean COMP-3"),
        ("", "no PICTURE"),
    ] {
        entries(&format!("01 R. / 05 A {clauses}. / 05 B PIC X."), &[]).refused_at(2, phrase);
    }
}

#[test]
fn an_error_shows_the_line_and_points_at_the_token() {
    let expected = "\
error: USAGE COMP-9 is not supported
 --> layout.cpy:2:22
  |
2 |        05 A PIC 9(4) COMP-9.
  |                      ^^^^^^
";
    entries("01 R. / 05 A PIC 9(4) COMP-9.", &[]).fails(2, &[expected]);
}

#[test]
fn a_constant_may_be_global() {
    for constant in ["78 N GLOBAL VALUE 3.", "78 N IS GLOBAL VALUE IS 1 + 2.", "78 N VALUE 3 GLOBAL."] {
        entries(&format!("{constant} / 01 R PIC X(N)."), &[]).is("R:0+3");
    }
}

#[test]
fn every_word_but_false_is_optional_in_its_phrase() {
    for phrase in ["WHEN SET TO FALSE IS", "SET TO FALSE", "TO FALSE", "SET FALSE", "WHEN FALSE", "FALSE IS"]
    {
        let run = entries(&format!("01 A PIC 9. / 88 V VALUE 1 / 2 {phrase} 0."), &[]).is("A:0+1");
        assert_eq!(run.field("A")["conditions"][0]["values"], serde_json::json!(["1", "2"]));
    }
}

#[test]
fn literals_of_every_kind_are_joined() {
    for (written, value) in [
        ("X'B4' & 'A' & X'C3'", "X'B4' & 'A' & X'C3'"),
        ("'A'&X'C2'&HIGH-VALUE", "'A' & X'C2FF'"),
        ("SPACE&'A' & ZERO", "' A0'"),
    ] {
        assert_eq!(entries(&format!("01 A VALUE {written}."), &[]).is("A:0+3").field("A")["value"], value);
    }
    entries("01 A PIC XX. / 88 V VALUE 'A' & 1.", &[]).refused_at(2, "cannot join a number");
}

#[test]
fn a_joined_literal_has_its_characters_in_the_code_page_of_the_data() {
    let layout = "05 A PIC XX. / 88 ENDED VALUE 'A' & X'15'. / 05 N PIC 9.";
    let flags = ["--recfm=F", "--codepage=37", "--where=ENDED", "--select=N"];
    crate::support::jsonl(layout, "C13DF1 C115F2 4115F3", &flags).prints(&[r#"{"N":2}"#]);
}
