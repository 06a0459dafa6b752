use crate::{ascii, run_on, variable_file};

#[test]
fn fillers_are_dropped_but_their_named_children_are_kept() {
    let entries = "01 R. / 05 FILLER. / 10 A PIC X. / 10 FILLER PIC X. / 05 EMPTY. / 10 PIC X. / 05 FILLER OCCURS 2. / 10 FEE PIC 9.";
    ascii(entries, &["a-+12"], &["--flatten"]).prints(&[r#"{"A":"a","FEE_1":1,"FEE_2":2}"#]);
    ascii(entries, &["a-+12"], &["--keep-fillers"])
        .prints(&[r#"{"A":"a","FILLER":"-","EMPTY":{"FILLER":"+"},"FILLER_2":[{"FEE":1},{"FEE":2}]}"#]);
}

#[test]
fn flat_names_that_collide_take_their_parents_whatever_else_is_there() {
    let dates = "05 FROM-DT. / 10 YR PIC 9. / 05 TO-DT. / 10 YR PIC 9.";
    ascii(&format!("01 R. / {dates}"), &["12"], &["--flatten"]).prints(&[r#"{"FROM_DT_YR":1,"TO_DT_YR":2}"#]);
    ascii(&format!("01 R. / 05 X PIC 9. / {dates}"), &["012"], &["--flatten"])
        .prints(&[r#"{"X":0,"FROM_DT_YR":1,"TO_DT_YR":2}"#]);
    ascii("01 R. / 05 A PIC 9. / 05 A PIC 9.", &["12"], &[]).prints(&[r#"{"A":1,"A_2":2}"#]);
}

const ORDER: &str = "01 R. / 05 ID PIC X. / 05 N PIC 9. / 05 ITEM OCCURS 0 TO 2 DEPENDING ON N. / 10 SKU PIC X. / \
    10 QTY PIC 9 OCCURS 2. / 05 END-X PIC X.";
const ORDERS: [&str; 3] = ["a2x12y34.", "b0!", "c1z56?"];

#[test]
fn flattening_leaves_unused_elements_null() {
    let run = run_on(&variable_file(ORDER, &ORDERS), "convert", &["--to", "csv", "-o", "-"]);
    run.prints(&[
        "ID,N,SKU_1,QTY_1_1,QTY_1_2,SKU_2,QTY_2_1,QTY_2_2,END_X",
        "a,2,x,1,2,y,3,4,.",
        "b,0,,,,,,,!",
        "c,1,z,5,6,,,,?",
    ]);
}

#[test]
fn exploding_gives_a_row_for_each_element_and_says_which_records_have_none() {
    ascii(ORDER, &ORDERS, &["--explode", "item", "--with", "record,index"])
        .prints(&[
            r#"{"ID":"a","N":2,"SKU":"x","QTY":[1,2],"END_X":".","_record":1,"_index":1}"#,
            r#"{"ID":"a","N":2,"SKU":"y","QTY":[3,4],"END_X":".","_record":1,"_index":2}"#,
            r#"{"ID":"c","N":1,"SKU":"z","QTY":[5,6],"END_X":"?","_record":3,"_index":1}"#,
        ])
        .says(&["no row", "1 record", "2 written, 1 filtered"]);
}

#[test]
fn exploding_an_inner_table_explodes_those_around_it() {
    ascii(ORDER, &ORDERS[..1], &["--explode", "QTY", "--select", "SKU,QTY"]).prints(&[
        r#"{"SKU":"x","QTY":1}"#,
        r#"{"SKU":"x","QTY":2}"#,
        r#"{"SKU":"y","QTY":3}"#,
        r#"{"SKU":"y","QTY":4}"#,
    ]);
    ascii(ORDER, &ORDERS, &["--explode", "ID"]).fails(2, &["no OCCURS"]);
    ascii(ORDER, &ORDERS, &["--explode", "QTY", "--select", "ID"]).fails(2, &["no columns"]);
}

#[test]
fn names_can_be_restyled() {
    let entries = "01 R. / 05 WS-ACCT-NO PIC 9. / 05 WS PIC 9.";
    ascii(entries, &["12"], &["--names", "original"]).prints(&[r#"{"WS-ACCT-NO":1,"WS":2}"#]);
    ascii(entries, &["12"], &["--names", "lower", "--strip-prefix", "ws_"])
        .prints(&[r#"{"acct_no":1,"ws":2}"#]);
}

#[test]
fn provenance_columns() {
    ascii(
        "01 R. / 05 A PIC XX.",
        &["ab", "c"],
        &["--with", "record,offset,length,file,raw", "--where", "A = 'c'"],
    )
    .prints(&[r#"{"A":"c","_record":2,"_offset":10,"_length":1,"_file":"data.dat","_raw":"63"}"#]);
}

#[test]
fn renames_come_out_when_selected() {
    let entries =
        "01 R. / 05 Y PIC 99. / 05 M PIC 99. / 05 D PIC 99. / 66 YM RENAMES Y THRU M. / 66 DAY-NO RENAMES D.";
    ascii(entries, &["261218"], &[]).prints(&[r#"{"Y":26,"M":12,"D":18}"#]);
    ascii(entries, &["261218", "270101"], &["--select", "YM,DAY-NO", "--where", "YM = '2612'"])
        .prints(&[r#"{"YM":"2612","DAY_NO":18}"#]);
}

#[test]
fn select_takes_groups_masks_and_qualified_names() {
    let entries = "01 R. / 05 G. / 10 A PIC 9. / 10 B PIC 9. / 05 H. / 10 A PIC 9.";
    ascii(entries, &["123"], &["--select", "h.a,B"]).prints(&[r#"{"G":{"B":2},"H":{"A":3}}"#]);
    ascii(entries, &["123"], &["--select", "G"]).prints(&[r#"{"G":{"A":1,"B":2}}"#]);
    ascii(entries, &["123"], &["--select", "B*"]).prints(&[r#"{"G":{"B":2}}"#]);
    ascii(entries, &["123"], &["--select", "A"]).fails(2, &["G.A", "H.A"]);
}

#[test]
fn labels_are_the_narrowest_level_88_name_or_else_the_value() {
    let entries = "01 R. / 05 S PIC X. / 88 KNOWN VALUE 'A' THRU 'C'. / 88 IS-OPEN VALUE 'A'. / 88 UNSET VALUE SPACE. / \
        05 N PIC 99. / 88 NONE VALUE 0. / 05 O PIC X.";
    ascii(entries, &["A00x", "B07x", "Z  x", " 00x"], &["--field", "*: labels"]).prints(&[
        r#"{"S":"IS-OPEN","N":"NONE","O":"x"}"#,
        r#"{"S":"KNOWN","N":"7","O":"x"}"#,
        r#"{"S":"Z","N":null,"O":"x"}"#,
        r#"{"S":"UNSET","N":"NONE","O":"x"}"#,
    ]);
    ascii(entries, &["A?0x"], &["--field", "N: labels"]).fails(1, &["field N"]);
    ascii(entries, &[], &["--field", "O: labels"]).fails(2, &["no labels"]);
}

#[test]
fn among_a_thousand_labels_a_value_gets_the_narrowest_that_comes_first() {
    let names = |quote: &str| {
        let one = |code| format!("88 ONE-{code} VALUE {quote}{code:04}{quote}. / ");
        let range = |name, low, high| {
            format!("88 {name} VALUE {quote}{low:04}{quote} THRU {quote}{high:04}{quote}. / ")
        };
        range("MIDDLE", 900, 2500)
            + &range("UPPER", 2000, 2999)
            + &(0..1000).map(|code| one(2 * code)).collect::<String>()
    };
    let entries = format!(
        "01 R. / 05 N PIC 9(4). / {} 88 UNSET VALUE SPACES. / 05 T PIC X(6). / {} 88 RAW VALUE X'30303033'.",
        names(""),
        names("'")
    );
    let mut records: Vec<_> = (0..3100).map(|code| format!("{code:04}{code:04}  ")).collect();
    records.push("    0004\0\0".to_owned());
    let row = |code: usize| {
        let name = match code {
            ..2000 if code.is_multiple_of(2) => Some(format!("ONE-{code}")),
            900..=2500 => Some("MIDDLE".to_owned()),
            2501..3000 => Some("UPPER".to_owned()),
            _ => None,
        };
        let text = name.clone().unwrap_or(if code == 3 { "RAW".to_owned() } else { format!("{code:04}") });
        format!(r#"{{"N":"{}","T":"{text}"}}"#, name.unwrap_or(code.to_string()))
    };
    let rows: Vec<_> = (0..3100).map(row).chain([r#"{"N":"UNSET","T":"ONE-4"}"#.to_owned()]).collect();
    let records: Vec<_> = records.iter().map(String::as_str).collect();
    ascii(&entries, &records, &["--field", "*: labels"])
        .prints(&Vec::from_iter(rows.iter().map(String::as_str)));
}

#[test]
fn exploding_repeats_every_kind_of_column_for_any_count() {
    let entries = "01 R. / 05 G. / 10 S PIC 99. / 10 T PIC X(70). / 05 W PIC 9(20). / 05 K PIC X OCCURS 2. / 05 N PIC 99. / 05 E PIC X OCCURS 0 TO 20 DEPENDING ON N.";
    let mut records = Vec::new();
    let mut rows = Vec::new();
    for (record, count) in [3, 0, 20, 1, 8, 9, 2].into_iter().enumerate() {
        let text = "t".repeat(11 * record);
        let (stored, shown) = if record == 3 {
            (String::new(), "null".to_owned())
        } else {
            (format!("{record:02}"), record.to_string())
        };
        records.push(format!("{stored:2}{text:70}{record:020}a{record}{count:02}{}", "e".repeat(count)));
        let row = format!(
            r#"{{"G":{{"S":{shown},"T":"{text}"}},"W":{record},"K":["a","{record}"],"N":{count},"E":"e","_record":{}}}"#,
            record + 1
        );
        rows.extend(std::iter::repeat_n(row, count));
    }
    let records: Vec<_> = records.iter().map(String::as_str).collect();
    ascii(entries, &records, &["--explode", "E", "--with", "record"])
        .prints(&Vec::from_iter(rows.iter().map(String::as_str)));
}
