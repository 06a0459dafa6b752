use crate::support::Scratch;
use crate::{ascii, ebcdic};

const SLIDING: &str = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 0 TO 3 DEPENDING ON N. / 05 Z PIC X.";

#[test]
fn items_follow_the_last_used_element_or_the_largest_size() {
    let row = [r#"{"N":1,"T":["A"],"Z":"Z"}"#];
    ascii(SLIDING, &["1AZ"], &[]).prints(&row);
    ebcdic(SLIDING, "F1 C1 E9 40 40", &[]).prints(&row);
    ebcdic(SLIDING, "F1 C1 40 40 E9", &["--odo", "fixed"]).prints(&row);
}

#[test]
fn data_after_the_end_that_the_counters_give_is_reported() {
    ebcdic(SLIDING, "F1 C1 40 40 E9", &[]).succeeds().says(&["data follows the end", "--odo fixed"]);
    assert!(!ebcdic(SLIDING, "F1 C1 E9 40 00", &[]).succeeds().stderr.contains("warning"));
}

#[test]
fn one_counter_outside_sizes_every_element_alike() {
    let entries =
        "01 R. / 05 N PIC 9. / 05 G OCCURS 2. / 10 K PIC X. / 10 W PIC 9 OCCURS 1 TO 3 DEPENDING ON N.";
    ebcdic(entries, "F2 C1 F1 F2 C2 F3 F4 40 40", &[])
        .prints(&[r#"{"N":2,"G":[{"K":"A","W":[1,2]},{"K":"B","W":[3,4]}]}"#]);
}

const PER_ELEMENT: &str = "01 R. / 05 N PIC 9. / 05 G OCCURS 0 TO 2 DEPENDING ON N. / 10 C PIC 9. / \
    10 W PIC X OCCURS 0 TO 3 DEPENDING ON C. / 10 E PIC X. / 05 Z PIC X.";

#[test]
fn a_counter_inside_a_table_counts_per_element() {
    ascii(PER_ELEMENT, &["22abX0YZ", "0Z"], &[]).prints(&[
        r#"{"N":2,"G":[{"C":2,"W":["a","b"],"E":"X"},{"C":0,"W":[],"E":"Y"}],"Z":"Z"}"#,
        r#"{"N":0,"G":[],"Z":"Z"}"#,
    ]);
    ascii(PER_ELEMENT, &["21aX7YZ"], &[]).fails(1, &["outside its table's range", "field C", "offset 8"]);
    ascii(PER_ELEMENT, &["21aX3"], &[]).fails(1, &["claims more elements"]);
}

#[test]
fn zero_and_blank_counters_are_always_allowed() {
    let entries = "01 R. / 05 N PIC 9. / 05 T PIC X OCCURS 2 TO 3 DEPENDING ON N.";
    ascii(entries, &["0", " "], &[]).prints(&[r#"{"N":0,"T":[]}"#, r#"{"N":null,"T":[]}"#]);
    ascii(entries, &["1A"], &[]).fails(1, &["outside its table's range", "T occurs 2 to 3 times"]);
}

#[test]
fn a_bad_counter_is_an_error_even_when_only_what_follows_is_selected() {
    ascii(SLIDING, &["4ABCZ"], &["--select", "Z"])
        .fails(1, &["record 1", "offset 4", "field N", "bytes: 34"]);
    ascii(SLIDING, &["4ABCZ"], &["--select", "N", "--where", "Z = 'Z'"]).fails(1, &["field N"]);
    ascii(SLIDING, &["3AB"], &[]).fails(1, &["claims more elements than the record holds"]);
}

#[test]
fn a_bad_counter_made_null_takes_what_it_places_with_it() {
    let rows = [r#"{"N":4,"T":null,"Z":null}"#, r#"{"N":1,"T":["A"],"Z":"Z"}"#];
    ascii(SLIDING, &["4ABCZ", "1AZ"], &["--on-error", "null"]).prints(&rows);
}

#[test]
fn a_fixed_table_in_a_short_record_has_null_elements() {
    ascii("01 R. / 05 T PIC 99 OCCURS 3.", &["0102", ""], &[])
        .prints(&[r#"{"T":[1,2,null]}"#, r#"{"T":[null,null,null]}"#]);
}

#[test]
fn a_bad_element_is_reported_in_its_own_record() {
    let entries = "01 R. / 05 G OCCURS 2. / 10 T PIC 9 OCCURS 2.";
    ascii(entries, &["1234", "12?4"], &[]).fails(1, &["record 2", "offset 14", "field T", "bytes: 3F"]);
}

#[test]
fn a_plan_does_not_grow_with_occurs() {
    let plan = |count| {
        let scratch = Scratch::with(
            &format!("01 R. / 05 G OCCURS {count}. / 10 A PIC S9(5) COMP-3. / 10 B PIC X."),
            &[],
        );
        scratch.run(&["layout", "layout.cpy", "--to", "plan"]).succeeds().stdout
    };
    assert_eq!(plan(2).lines().count(), plan(20_000).lines().count());
    assert!(
        ["expand", "2 x 4 bytes", "packed.signed", "text.37"].iter().all(|word| plan(2).contains(word)),
        "{}",
        plan(2)
    );
}

#[test]
fn an_item_that_is_not_selected_has_no_opcode_and_cannot_be_bad() {
    let plan = Scratch::with(SLIDING, &[])
        .run(&["layout", "layout.cpy", "--to", "plan", "--select", "N"])
        .succeeds();
    assert_eq!(plan.stdout.lines().count(), 1);
    ascii("01 R. / 05 A PIC 9. / 05 B PIC 9.", &["1?"], &["--select", "A"]).prints(&[r#"{"A":1}"#]);
}
