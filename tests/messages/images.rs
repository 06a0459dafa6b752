//! Model 204 images as layouts.

use crate::outline::source;
use crate::support::{Run, Scratch, hex};

fn image(items: &str) -> Run {
    source(format!("IMAGE I\n{}\nEND IMAGE\n", items.replace(" / ", "\n")), &[])
}

#[test]
fn a_version_2_message_descriptor_is_364_bytes() {
    // Text lengths, with 0 for a 32-bit integer.
    let lengths =
        [4, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0, 24, 24, 0, 48, 48, 12, 32, 32, 0, 28, 8, 8, 4, 24, 0, 0, 0, 0];
    let item = |(n, length)| match length {
        0 => format!("F{n} IS BINARY LEN 4\n* A NUMBER; IT'S SIGNED\n"),
        _ => format!("F{n} IS STRING LEN {length}\n"),
    };
    let run = image(&lengths.into_iter().enumerate().map(item).collect::<String>()).lengths(364, 364);
    assert_eq!(run.field("F24")["offset"], 324);
}

#[test]
fn every_type_is_decoded() {
    let scratch = Scratch::new();
    scratch.write(
        "layout.cpy",
        "begin\nImage Part\n part.name is string len 3 /? a remark\n that goes on ?/\n held is binary -\n  len 2 unsigned\n \
         skip 1 position; cost is packed len 2 dp 2\n bin is type zoned len 2\n mass is float len 4\n owed is binary len 4\nEnd Image\nend\n",
    );
    scratch.write("data.dat", hex("C1 C2 40 / FF FF / 00 / 12 5D / F4 C2 / 41 18 00 00 / FF FF FF FF"));
    scratch
        .jsonl(&["--codepage", "37", "--where", "part.name = 'AB'"])
        .prints(&[r#"{"PART_NAME":"AB","HELD":65535,"COST":-1.25,"BIN":42,"MASS":1.5,"OWED":-1}"#]);
}

#[test]
fn at_overlays_an_item() {
    image("A IS STRING LEN 2 / B IS STRING LEN 2 AT A / C IS STRING LEN 1").is("I:0+3 A:0+2 B:0+2 C:2+1");
}

#[test]
fn items_after_an_at_follow_it_until_after_says_otherwise() {
    image("DATE IS STRING LEN 8 / YEAR IS STRING LEN 4 AT DATE / MONTH IS STRING LEN 2 / Z IS STRING LEN 1 AFTER DATE")
        .is("I:0+9 DATE:0+8 FILLER:0+6 YEAR:0+4 MONTH:4+2 Z:8+1");
}

#[test]
fn an_overlay_may_span_several_items() {
    image("A IS STRING LEN 1 / B IS STRING LEN 2 / C IS STRING LEN 2 / D IS STRING LEN 5 AT B")
        .is("I:0+6 A:0+1 FILLER:1+5 B:1+2 C:3+2 FILLER:5+1 D:1+5");
}

#[test]
fn arrays_repeat_an_item_or_a_group() {
    image("N IS BINARY LEN 4 / A IS STRING LEN 2 OCCURS 3 / ARRAY ROW OCCURS 2 DEPENDING ON N / B IS STRING LEN 1 / C IS ZONED LEN 2 / END ARRAY")
        .is("I:0+16 N:0+4 A:4+2 ROW:10+3 B:10+1 C:11+2")
        .lengths(10, 16);
}

#[test]
fn a_table_can_depend_on_an_earlier_image_of_its_list() {
    image("N IS BINARY LEN 4 / END IMAGE / IMAGE J / A IS STRING LEN 2 OCCURS 3 DEPENDING ON %I:N")
        .lengths(4, 10);
}

#[test]
fn images_of_one_block_overlay_each_other() {
    image("A IS STRING LEN 1 / B IS STRING LEN 3 / IMAGE J / C IS STRING LEN 2 AT B")
        .is("I:0+4 A:0+1 B:1+3 J:0+3 FILLER:0+1 C:1+2");
}

const LIST: &str = "IMAGE HEAD\nA IS STRING LEN 2\nEND IMAGE\nIMAGE BODY\nB IS STRING LEN 3\nEND IMAGE\n";

#[test]
fn separate_images_lie_end_to_end_in_the_order_asked_for() {
    source(LIST, &[]).is("HEAD:0+2 A:0+2 BODY:2+3 B:2+3").lengths(5, 5);
    source(LIST, &["--root", "BODY,HEAD"]).is("BODY:0+3 B:0+3 HEAD:3+2 A:3+2");
    source(LIST, &["--root", "BODY"]).is("BODY:0+3 B:0+3");
}

#[test]
fn images_past_the_end_of_a_message_are_null() {
    let scratch = Scratch::new();
    scratch.write("layout.cpy", LIST);
    scratch.write("data.dat", hex("00 06 00 00 C1 C2"));
    scratch.jsonl(&["--recfm", "V", "--codepage", "37", "--flatten"]).prints(&[r#"{"A":"AB","B":null}"#]);
}

#[test]
fn what_is_not_known_for_certain_is_refused_at_its_line() {
    for (item, phrase) in [
        ("A IS PACKED", "without LEN"),
        ("A IS BINARY LEN 4 BP 2", "BP"),
        ("A IS BINARY LEN 4 ALIGN", "ALIGN"),
        ("A IS BINARY LEN 5", "LEN 5"),
        ("A IS FLOAT LEN 16", "LEN 16"),
        ("A IS PACKED LEN 20", "38 digits"),
        ("A IS STRING LEN UNKNOWN", "UNKNOWN"),
        ("A IS STRING LEN 1 OCCURS UNKNOWN", "UNKNOWN"),
        ("A IS STRING LEN 1 OCCURS 2 DEPENDING ON %N", "%variable"),
        ("A IS STRING LEN 1 AT 5", "numbered position"),
        ("A IS STRING LEN 1 AT B", "not an earlier item"),
        ("A IS STRING LEN 16777216 OCCURS 2", "16 MiB"),
        ("ARRAY OCCURS 2 / A IS STRING LEN 1", "END ARRAY"),
        ("INCLUDE MORE", "INCLUDE"),
    ] {
        image(item).refused_at(2, phrase);
    }
    source("IMAGE I\nA IS STRING LEN 1\n", &[]).refused_at(1, "no END IMAGE");
}
