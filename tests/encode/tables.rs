use crate::{ASCII, ascii, encode};

const ORDER: &str = "01 R. / 05 N PIC 9. / 05 T PIC XX OCCURS 1 TO 3 DEPENDING ON N. / 05 Z PIC X.";

#[test]
fn a_counter_is_derived_from_a_list_or_from_flat_columns() {
    for rows in [
        r#"{"T":["a","b"],"Z":"z"}"#,
        r#"{"N":null,"T":["a","b"],"Z":"z"}"#,
        "Z,T_1,T_2,T_3\nz,a,b,\n",
        "t_1,t_2,z\na,b,z\n",
    ] {
        encode(ORDER, rows, ASCII).gives_bytes("2a b z  ");
        encode(ORDER, rows, &ascii(&["--odo", "fixed"])).gives_bytes("2a b   z");
        encode(ORDER, rows, &ascii(&["--recfm", "layout"])).gives_bytes("2a b z");
    }
}

#[test]
fn a_counter_that_is_given_must_agree() {
    encode(ORDER, r#"{"N":1,"T":["a","b"],"Z":"z"}"#, &[])
        .refuses(&["N is 1, but the list has 2", "field T"]);
    encode(ORDER, "N,T_1,T_2,Z\n1,a,b,z\n", &[]).refuses(&["N is 1, but element 2 has values", "line 2"]);
    encode(ORDER, "N,T_1,Z\n2,a,z\n", &[]).refuses(&["no column", "T(2)"]);
    encode(ORDER, r#"{"T":["a","b","c","d"],"Z":"z"}"#, &[]).refuses(&["occurs 1 to 3 times"]);
    encode(ORDER, "N,T_1,T_2,Z\n2,a,,z\n", ASCII).gives_bytes("2a   z  ");
}

#[test]
fn two_tables_on_one_counter_must_agree() {
    let layout =
        "01 R. / 05 N PIC 9. / 05 A PIC X OCCURS 0 TO 2 DEPENDING N. / 05 B PIC X OCCURS 0 TO 2 DEPENDING N.";
    encode(layout, r#"{"A":["a"],"B":["b"]}"#, ASCII).gives_bytes("1ab  ");
    encode(layout, r#"{"A":["a"],"B":[]}"#, ASCII).refuses(&["N is 1, but the list has 0"]);
}

#[test]
fn each_element_can_have_its_own_counter() {
    let layout = "01 R. / 05 G OCCURS 2. / 10 N PIC 9. / 10 T PIC X OCCURS 0 TO 3 DEPENDING N. / 05 Z PIC X.";
    let row = r#"{"G":[{"T":["a"]},{"T":["b","c","d"]}],"Z":"z"}"#;
    encode(layout, row, &ascii(&["--recfm", "text"])).gives_bytes("1a3bcdz\n");
}

#[test]
fn a_fixed_table_takes_exactly_its_elements() {
    let layout = "01 R. / 05 T PIC 9 OCCURS 2.";
    encode(layout, r#"{"T":[1,2,3]}"#, &[]).refuses(&["3 elements", "table has 2"]);
    encode(layout, r#"{"T":[1]}"#, &[]).refuses(&["--allow-missing"]);
    encode(layout, r#"{"T":[1]}"#, &["--allow-missing"]).gives("F140");
    encode(layout, r#"{"T":[1,22]}"#, &[]).refuses(&["field T(2)"]);
    encode(layout, r#"{"T":1}"#, &[]).refuses(&["not a list"]);
}

#[test]
fn groups_may_be_nested_flat_or_dotted() {
    let layout = "01 R. / 05 OLD. / 10 YR PIC 9. / 05 NEW. / 10 YR PIC 9. / 10 MO-NO PIC 9.";
    for rows in [
        r#"{"new":{"mo-no":3,"yr":2},"Old":{"YR":1}}"#,
        r#"{"R":{"OLD":{"YR":1},"NEW":{"YR":2,"MO_NO":3}}}"#,
        "MO NO,NEW_YR,OLD_YR\n3,2,1\n",
        "OLD.YR,NEW.YR,NEW.MO_NO\n1,2,3\n",
    ] {
        encode(layout, rows, ASCII).gives_bytes("123");
    }
    encode(layout, "YR,MO_NO\n1,3\n", &[]).refuses(&["missing column"]);
}
