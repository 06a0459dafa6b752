//! `layout --to xsd`, judged by xmllint, and the physical properties.

use std::process::Command;

use serde_json::json;

use crate::outline::entries;
use crate::support::Scratch;

struct Schema(Scratch);

impl Schema {
    #[track_caller]
    fn of(entries: &str, flags: &[&str]) -> Self {
        let scratch = Scratch::with(entries, &[]);
        scratch
            .run(&[&["layout", "layout.cpy", "--to", "xsd", "-o", "layout.xsd"], flags].concat())
            .succeeds();
        Self(scratch)
    }

    /// The text of an element's declaration, up to the next one.
    fn element(&self, name: &str) -> String {
        let text = self.0.read("layout.xsd");
        text.split("<xsd:element ")
            .find(|part| part.starts_with(&format!("name=\"{name}\"")))
            .expect(name)
            .into()
    }

    /// Checks that the schema compiles, and that it judges each document as given.
    #[track_caller]
    fn judges(&self, documents: &[(&str, bool)]) {
        const DOES_NOT_VALIDATE: i32 = 3;
        for &(document, is_valid) in documents {
            self.0.write("record.xml", document);
            let arguments = ["--noout", "--schema", "layout.xsd", "record.xml"];
            let Ok(output) = Command::new("xmllint").args(arguments).current_dir(self.0.path("")).output()
            else {
                assert!(std::env::var_os("CI").is_none(), "xmllint is not installed");
                return eprintln!("skipped: xmllint is not installed");
            };
            let expected = if is_valid { 0 } else { DOES_NOT_VALIDATE };
            assert_eq!(
                output.status.code(),
                Some(expected),
                "{document}\n{}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}

#[test]
fn each_type_has_its_base_and_its_range() {
    for (clauses, base, valid, invalid) in [
        ("PIC A(3)", "string", "abc", "abcd"),
        ("PIC N(2)", "string", "日本", "日本語"),
        ("PIC G(2)", "string", "日本", "日本語"),
        ("PIC ZZ9.99", "string", "  1.50", "1234.50"),
        ("PIC 9(4)", "short", "9999", "-1"),
        ("PIC S9(4) COMP", "short", "-9999", "10000"),
        ("PIC 9(5) COMP-3", "int", "99999", "100000"),
        ("PIC S9(9)", "int", "-999999999", "-1000000000"),
        ("PIC 9(10)", "long", "9999999999", "10000000000"),
        ("PIC 9(18) COMP", "long", "999999999999999999", "1000000000000000000"),
        ("PIC 9(19)", "integer", "9999999999999999999", "-1"),
        ("PIC S9(3)V99 COMP-3", "decimal", "-999.99", "0.001"),
        ("PIC 99PPP", "int", "99000", "99001"),
        ("PIC 9(4) COMP-5", "int", "65535", "65536"),
        ("COMP-1", "float", "1.5E3", "x"),
        ("COMP-2", "double", "1.5E300", "x"),
        ("POINTER", "hexBinary", "00000000", "00"),
    ] {
        let schema = Schema::of(&format!("01 A {clauses}."), &[]);
        assert!(schema.element("A").contains(&format!("\"xsd:{base}\"")), "{clauses}");
        schema.judges(&[(&format!("<A>{valid}</A>"), true), (&format!("<A>{invalid}</A>"), false)]);
    }
}

#[test]
fn tables_have_bounds_and_overlays_are_choices() {
    let text = "01 R. / 05 N PIC 9. / 05 A PIC X. / 05 B REDEFINES A PIC 9. / 05 T PIC X OCCURS 1 TO 2 DEPENDING ON N. / \
                66 ALIAS RENAMES N. / 77 LONE PIC X.";
    let schema = Schema::of(text, &[]);
    schema.judges(&[
        ("<R><N>1</N><A/><T/></R>", true),
        ("<R><N>2</N><B>1</B><T/><T/></R>", true),
        ("<R><N>1</N><A/><B>1</B><T/></R>", false),
        ("<R><N>0</N><A/></R>", false),
        ("<R><N>3</N><A/><T/><T/><T/></R>", false),
        ("<LONE/>", false),
    ]);
    assert!(schema.element("T").contains("depending_on=\"N\""));
    Schema::of(text, &["--use-redefine", "B"]).judges(&[("<R><N>1</N><A/><T/></R>", false)]);
}

#[test]
fn names_become_distinct_xml_names() {
    let text = "05 1ST-LINE PIC X. / 05 A&B PIC X. / 05 A#B PIC 9. / 05 FILLER PIC X. / 05 FILLER PIC 9. / 05 GRÖSSE PIC X.";
    Schema::of(text, &[]).judges(&[(
        "<layout><_1ST_LINE/><A_B/><A_B_1>1</A_B_1><FILLER/><FILLER_1>1</FILLER_1><GRÖSSE/></layout>",
        true,
    )]);
}

#[test]
fn each_record_is_an_element() {
    Schema::of("01 A PIC X. / 01 B. / 05 C PIC X.", &[]).judges(&[("<A/>", true), ("<B><C/></B>", true)]);
}

#[test]
fn values_become_defaults_on_request_where_they_are_valid() {
    let text = "01 R. / 05 A PIC X(4) VALUE '<\"&'. / 05 B PIC S9V99 VALUE -1.5. / 05 C PIC XX VALUE QUOTES. / \
                05 D PIC 9 VALUE ZERO. / 05 E PIC X VALUE X'00'. / 05 F PIC 9 VALUE 10. / 05 G PIC X VALUE 'AB'.";
    let schema = Schema::of(text, &["--xsd-defaults"]);
    for (name, default) in [("A", "&lt;&quot;&amp;"), ("B", "-1.50"), ("C", "&quot;&quot;"), ("D", "0")] {
        assert!(schema.element(name).contains(&format!(" default=\"{default}\"")), "{name}");
    }
    assert!(["E", "F", "G"].iter().all(|name| !schema.element(name).contains("default")));
    schema.judges(&[("<R><A/><B/><C/><D/><E/><F>1</F><G/></R>", true)]);
    assert!(Schema::of(text, &["--xsd-defaults", "--apost"]).element("C").contains("default=\"''\""));
    assert!(!Schema::of(text, &[]).0.read("layout.xsd").contains("default"));
}

#[test]
fn physical_properties_follow_the_usage() {
    let text = "05 A PIC X(3). / 05 B PIC N(3) JUST. / 05 C PIC S9(3)V99 LEADING SEPARATE. / 05 D PIC 9(4). / \
                05 E PIC 9(4)V99 COMP-3. / 05 F PIC S9(5) COMP. / 05 G COMP-2.";
    let run = entries(text, &[]);
    let summary = |name| {
        let physical = run.field(name)["physical"].take();
        let keys = [
            "type",
            "length",
            "length_units",
            "signed",
            "sign_orientation",
            "virtual_decimal_point",
            "justification",
            "padding_character",
        ];
        json!(keys.map(|key| &physical[key]))
    };
    assert_eq!(summary("A"), json!(["fixed_length_string", 3, "bytes", null, null, null, "left", "SPACE"]));
    assert_eq!(
        summary("B"),
        json!(["fixed_length_string", 3, "characters", null, null, null, "right", "SPACE"])
    );
    assert_eq!(
        summary("C"),
        json!(["external_decimal", 6, "bytes", true, "leading_separate", 2, "right", "0"])
    );
    assert_eq!(summary("D"), json!(["external_decimal", 4, "bytes", false, "trailing", 0, "right", "0"]));
    assert_eq!(summary("E"), json!(["packed_decimal", 4, "bytes", false, null, 2, null, null]));
    assert_eq!(summary("F"), json!(["integer", 4, "bytes", true, null, 0, null, null]));
    assert_eq!(summary("G"), json!(["float", 8, "bytes", true, null, null, null, null]));
    assert!(
        Schema::of(text, &[])
            .element("C")
            .contains("sign_orientation=\"leading_separate\" virtual_decimal_point=\"2\"")
    );
}

#[test]
fn slack_is_counted_once_as_a_leading_or_a_trailing_skip() {
    let text = "01 R. / 05 G. / 10 A PIC X. / 05 B PIC S9(4) COMP SYNC. / 05 C PIC X. / \
                05 T OCCURS 3. / 10 D PIC X. / 10 E PIC S9(7) COMP SYNC. / 10 F PIC X(3).";
    let run = entries(text, &[]);
    let skips = |name| {
        json!(
            ["byte_alignment", "leading_skip", "trailing_skip"]
                .map(|key| run.field(name)["physical"][key].take())
        )
    };
    assert_eq!(
        json!(["G", "B", "T", "E", "F"].map(skips)),
        json!([[1, 0, 0], [2, 1, 0], [1, 0, 2], [4, 2, 0], [1, 0, 0]])
    );
}
