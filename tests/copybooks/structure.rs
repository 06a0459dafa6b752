//! Levels, redefinitions, tables and names.

use serde_json::json;

use crate::outline::entries;
use crate::support::{Scratch, copybook, jsonl};

#[test]
fn a_root_is_implied_and_levels_may_be_uneven() {
    let text = "05 G. / 10 P PIC X. / 04 Q PIC X";
    entries(text, &[]).is("G:0+1 P:0+1 Q:1+1").lengths(2, 2);
    jsonl(text, "C1 C2", &[]).prints(&[r#"{"G":{"P":"A"},"Q":"B"}"#]);
    entries("1 R. / 5 G. / 10 A PIC X. / 7 B PIC X. / 10 C PIC X.", &[]).is("R:0+3 G:0+3 A:0+1 B:1+1 C:2+1");
}

#[test]
fn an_item_with_a_picture_has_no_items_under_it() {
    entries("01 R. / 05 A PIC X(2). / 10 B PIC X.", &[]).refused_at(2, "both a PICTURE and items");
}

#[test]
fn several_01_levels_overlay_each_other() {
    let text = "01 A PIC X(4). / 01 B. / 05 C PIC X(9). / 01 D REDEFINES B PIC X(2).";
    entries(text, &[]).is("A:0+4 B:0+9 C:0+9 D:0+2").lengths(2, 9);
    entries(text, &["--root", "b"]).is("B:0+9 C:0+9");
    entries(text, &["--root", "D,A"]).is("A:0+4 D:0+2");
    entries(text, &["--root", "E"]).fails(2, &["--root E", "A, B, D"]);
}

#[test]
fn several_copybooks_overlay_each_other() {
    let scratch = Scratch::new();
    scratch.write("layout.cpy", copybook("05 A PIC X. / 05 B PIC X."));
    scratch.write("more.cpy", copybook("01 C PIC X(3)."));
    scratch.layout(&["more.cpy"]).is("LAYOUT:0+2 A:0+1 B:1+1 C:0+3").lengths(2, 3);
}

#[test]
fn a_group_can_be_the_root() {
    entries("01 R COMP-3. / 05 A PIC 9. / 05 G. / 10 B PIC 999. / 05 C PIC 9.", &["--root", "G"])
        .is("G:0+2 B:0+2");
}

#[test]
fn level_77_is_in_no_record() {
    let text = "77 N PIC 9. / 01 R. / 05 A PIC X. / 77 M PIC 99. / 05 B PIC X.";
    entries(text, &[]).has("R:0+2 A:0+1 B:1+1").says(&["level 77", "N, M"]);
    entries(text, &["--root", "M"]).is("M:0+2");
}

#[test]
fn level_66_names_a_stretch_of_the_record() {
    let text = "01 R. / 05 A PIC X. / 05 B PIC X(2). / 05 C PIC X. / 66 BC RENAMES B THRU C OF R. / 66 ONLY-A RENAMES A.";
    let renames = entries(text, &[]).is("R:0+4 A:0+1 B:1+2 C:3+1").json()["renames"].take();
    assert_eq!(
        renames,
        json!([{"name": "BC", "offset": 1, "length": 3}, {"name": "ONLY-A", "offset": 0, "length": 1}])
    );
    jsonl(text, "C1 C2 C3 C4", &["--select", "bc"]).prints(&[r#"{"BC":"BCD"}"#]);
    entries("01 R. / 05 A PIC X. / 66 B RENAMES Z.", &[]).refused_at(3, "not an item");
}

#[test]
fn a_longer_redefinition_widens_its_area() {
    entries(
        "01 R. / 05 A PIC X(2). / 05 B REDEFINES A PIC X(5). / 05 C REDEFINES B PIC X. / 05 D PIC X.",
        &[],
    )
    .has("R:0+6 A:0+2 B:0+5 C:0+1 D:5+1")
    .says(&["layout.cpy:3", "B (5 bytes) is longer than A (2 bytes)"]);
}

#[test]
fn a_redefinition_follows_its_target() {
    entries("01 R. / 05 A PIC X. / 05 B REDEFINES Z PIC X.", &[]).refused_at(3, "no earlier item");
    entries("01 R. / 05 A PIC X. / 05 B PIC X. / 05 C REDEFINES A PIC X.", &[]).refused_at(4, "lie between");
    entries("05 A REDEFINES AREA PIC X. / 05 B REDEFINES AREA PIC X.", &[])
        .has("A:0+1 B:0+1")
        .says(&["not here"]);
}

#[test]
fn named_items_in_a_filler_table_come_out() {
    let text = "01 R. / 05 FILLER OCCURS 2. / 10 FEE PIC S9(3) COMP-3. / 05 PIC X(2).";
    entries(text, &[]).is("R:0+6 FILLER:0+2 FEE:0+2 FILLER:4+2");
    let run = jsonl(text, "12 3C 45 6D 40 40", &[]).succeeds();
    assert!(run.stdout.contains("123") && run.stdout.contains("-456"), "{}", run.stdout);
}

#[test]
fn flat_names_that_collide_take_their_groups_name() {
    let text = "01 R. / 05 FROM-DT. / 10 YR PIC 9. / 05 TO-DT. / 10 YR PIC 9.";
    jsonl(text, "F1 F2", &["--flatten"]).prints(&[r#"{"FROM_DT_YR":1,"TO_DT_YR":2}"#]);
    let grown = text.replace("01 R.", "01 R. / 05 NEW PIC 9.");
    jsonl(&grown, "F0 F1 F2", &["--flatten"]).prints(&[r#"{"NEW":0,"FROM_DT_YR":1,"TO_DT_YR":2}"#]);
}

#[test]
fn names_in_flags_may_be_qualified() {
    let text = "01 R. / 05 FROM-DT. / 10 D. / 15 YR PIC 9. / 05 TO-DT. / 10 YR PIC 9.";
    jsonl(text, "F1 F2", &["--select", "from_dt.yr"]).prints(&[r#"{"FROM_DT":{"D":{"YR":1}}}"#]);
    jsonl(text, "F1 F2", &["--where", "YR = 1"]).fails(2, &["ambiguous", "D.YR, TO-DT.YR"]);
    jsonl(text, "F1 F2", &["--select", "FORM-DT"]).fails(2, &["did you mean FROM-DT?"]);
}

#[test]
fn a_variable_table_without_to_starts_at_zero() {
    let run = entries("01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 5 DEPENDING ON N.", &[]).lengths(1, 6);
    assert_eq!(run.field("T")["occurs"], json!({"min": 0, "max": 5}));
}

#[test]
fn the_shortest_record_depends_on_whether_items_slide() {
    let text = "01 R. / 05 N PIC 9. / 05 G OCCURS 1 TO 3 DEPENDING N. / 10 K PIC X. / \
                10 W PIC X OCCURS 2 TO 4 TIMES DEPENDING ON N. / 05 Z PIC X.";
    entries(text, &[]).is("R:0+17 N:0+1 G:1+5 K:1+1 W:2+1 Z:16+1").lengths(5, 17);
    entries(text, &["--odo", "fixed"]).lengths(17, 17);
    entries(text, &["--dialect", "gnucobol"]).lengths(17, 17);
    entries(text, &["--dialect", "microfocus", "--odo", "slide"]).lengths(5, 17);
}

#[test]
fn a_counter_is_found_by_its_qualifiers_or_its_nearness() {
    let text = "01 R. / 05 A. / 10 N PIC 9. / 05 B. / 10 N PIC 9. / 10 T PIC X OCCURS 2 DEPENDING ON N. / \
                05 U PIC X OCCURS 2 DEPENDING ON N IN A OF R.";
    let run = entries(text, &[]);
    assert_eq!(
        (run.field("T")["depending_on"].clone(), run.field("U")["depending_on"].clone()),
        (json!("B.N"), json!("A.N"))
    );
    entries(&text.replace(" IN A OF R", ""), &[]).refused_at(7, "could be A.N or B.N");
}

#[test]
fn a_counter_must_be_an_earlier_integer_of_the_same_element() {
    entries("01 R. / 05 N PIC X. / 05 T PIC X OCCURS 2 DEPENDING ON N.", &[]).refused_at(3, "not an integer");
    entries("01 R. / 05 N PIC 9 OCCURS 2. / 05 T PIC X OCCURS 2 DEPENDING ON N.", &[])
        .refused_at(3, "repeats with");
    entries("01 R. / 05 G OCCURS 2. / 10 N PIC 9. / 10 T PIC X OCCURS 2 DEPENDING ON N (I).", &[])
        .lengths(2, 6);
}

#[test]
fn a_counter_outside_the_record_is_replaced_by_its_length() {
    let text = "01 R. / 05 T PIC X OCCURS 1 TO 3 DEPENDING ON WS-COUNT.";
    entries(text, &[]).lengths(1, 3);
    entries(text, &["--odo", "fixed"]).lengths(3, 3).says(&["all 3 elements are read"]);
}

#[test]
fn the_table_lists_every_item() {
    let scratch =
        Scratch::with("01 R. / 05 N PIC 9 COMP-3. / 05 T PIC X(10) OCCURS 1 TO 2 DEPENDING ON N.", &[]);
    scratch.run(&["layout", "layout.cpy"]).prints(&[
        "item    offset  length  picture  type    notes",
        "01 R         0      21           group",
        "  05 N       0       1  9        packed",
        "  05 T       1      10  X(10)    text    occurs 1 to 2 depending on N",
        "",
        "record length: 11 to 21 bytes",
    ]);
}
