//! `layout --to mqedit` and `layout --warn`.

use crate::outline::entries;
use crate::support::{Run, Scratch, copybook};

fn format(entries: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("lib/DEPOT.cpy", copybook(entries));
    scratch.run(&[&["layout", "lib/DEPOT.cpy", "--to", "mqedit"], flags].concat())
}

/// The format on one line, with single spaces.
#[track_caller]
fn squeezed(entries: &str, flags: &[&str]) -> String {
    format(entries, flags).succeeds().stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn groups_become_structures_and_tables_arrays() {
    let text = "01 DEPOT. / 10 SITE-NAME PIC X(30). / 10 STREET-LINE PIC X(40) OCCURS 4 TIMES INDEXED BY S. / \
                10 NUM-LOADS PIC 9(5) COMP. / 10 LOAD OCCURS 1 TO 10 TIMES DEPENDING ON NUM-LOADS. / \
                20 DOCKET PIC 9(10). / 20 WEIGHT PIC S9(5)V9(2) COMP-3. / 10 TOTAL PIC S9(7)V9(2) COMP-3.";
    format(text, &[]).prints(&[
        "struct LOAD",
        "{",
        "  char           DOCKET[10];",
        "  packed(5.2)    WEIGHT;",
        "}",
        "",
        "struct DEPOT",
        "{",
        "  char           SITE_NAME[30];",
        "  char           STREET_LINE[40][4];",
        "  uint           NUM_LOADS;",
        "  struct         LOAD[NUM_LOADS];",
        "  packed(7.2)    TOTAL;",
        "}",
    ]);
}

#[test]
fn every_type_is_mapped() {
    let types = [
        ("PIC X(3)", "char A[3]"),
        ("PIC A(3)", "char A[3]"),
        ("PIC 9(3)", "char A[3]"),
        ("PIC X OCCURS 2", "char A[1][2]"),
        ("PIC 99 COMP", "uint8 A"),
        ("PIC 9(4) BINARY", "ushort A"),
        ("PIC 9(9) COMP-4", "uint A"),
        ("PIC 9(10) COMP-5", "uint64 A"),
        ("PIC S99 COMP", "int8 A"),
        ("PIC S9(4) COMP", "short A"),
        ("PIC S9(5) COMP", "int A"),
        ("PIC S9(18) COMP", "int64 A"),
        ("COMP-1", "float A"),
        ("COMP-2", "double A"),
        ("PIC S9(5) COMP-3", "packed(5) A"),
        ("PIC 9(5) PACKED-DECIMAL", "upacked(5) A"),
        ("PIC S9V99 COMP-3", "packed(1.2) A"),
        ("PIC S9(4)", "opunch(4) A"),
        ("PIC S9(4)V9(3)", "opunch(4.3) A"),
        ("PIC S9(4) SIGN LEADING", "opunch(4) A signleft"),
        ("PIC S9(4) SIGN TRAILING", "opunch(4) A signright"),
        ("PIC S9(4) LEADING SEPARATE", "digits(4) A signleft"),
        ("PIC S9(4) TRAILING SEPARATE", "digits(4) A signright"),
        ("PIC ZZ9.99", "char A[6]"),
        ("PIC N(2)", "hex A[4]"),
        ("PIC X(3) COMP-X", "hex A[3]"),
    ];
    let text: Vec<String> = types.iter().map(|(clauses, _)| format!("05 A {clauses}.")).collect();
    let members = types
        .iter()
        .enumerate()
        .map(|(n, (_, member))| member.replace('A', &format!("A_{n}")).replace("_0", "") + ";");
    let expected = format!("struct DEPOT {{ {} }}", members.collect::<Vec<_>>().join(" "));
    assert_eq!(squeezed(&text.join(" / "), &["--min-binary-size", "1"]), expected);
}

#[test]
fn packed_and_signed_numbers_can_be_hex() {
    let text = "05 P PIC S9(5) COMP-3. / 05 Z PIC S9(4) LEADING SEPARATE.";
    assert_eq!(squeezed(text, &["--hex-packed"]), "struct DEPOT { hex P[3]; digits(4) Z signleft; }");
    assert_eq!(squeezed(text, &["--hex-signed"]), "struct DEPOT { packed(5) P; hex Z[5]; }");
}

#[test]
fn a_scale_that_the_format_cannot_show_is_reported() {
    format("05 A PIC S9(5)V99 COMP.", &[]).succeeds().says(&["A is shown as its stored digits"]);
}

#[test]
fn single_valued_conditions_become_an_enum() {
    let text = "01 R. / 05 MODE PIC X(01). / 88 KNOWN VALUES 'R' 'S'. / 88 RAIL VALUE 'R'. / 88 BY-SEA VALUE 'S'. / \
                88 LOW VALUE 'A' THRU 'C'. / 05 BAY PIC 99. / 88 NORTH VALUE 7. / 05 N PIC 9(4) COMP. / 88 NONE VALUE ZERO.";
    assert_eq!(
        squeezed(text, &[]),
        "enum MODE_enum { \"R\", \"RAIL\"; \"S\", \"BY_SEA\"; } enum BAY_enum { \"07\", \"NORTH\"; } enum N_enum { 0, \"NONE\"; } \
         struct DEPOT { char MODE(MODE_enum); char BAY[2](BAY_enum); ushort N(N_enum); }"
    );
    assert!(squeezed(text, &["--limval"]).contains("char MODE(MODE_enum) limval;"));
}

#[test]
fn fillers_are_numbered_and_shown_only_in_high_detail() {
    let text = "05 FILLER PIC X(2). / 05 PIC X(3). / 05 END-FILLER PIC X.";
    assert_eq!(
        squeezed(text, &[]),
        "struct DEPOT { char FILLER[2] high; char FILLER_1[3] high; char END_FILLER high; }"
    );
    assert_eq!(
        squeezed(text, &["--show-fillers"]),
        "struct DEPOT { char FILLER[2]; char FILLER_1[3]; char END_FILLER; }"
    );
}

#[test]
fn names_lose_their_prefix_and_stay_distinct() {
    let text = "01 R. / 05 DP-IN. / 10 DP-AT. / 15 DP-N PIC X. / 05 DP-OUT. / 10 DP-AT. / 15 DP-1ST PIC X.";
    assert_eq!(
        squeezed(text, &["--strip-prefix", "dp_", "--struct-name", "YARD"]),
        "struct AT { char N; } struct IN { struct AT; } struct AT_1 { char _1ST; } struct OUT { struct AT_1; } \
         struct YARD { struct IN; struct OUT; }"
    );
}

#[test]
fn sync_adds_alignment_only_where_it_is_needed() {
    let text = "05 A PIC X. / 05 B PIC S9(9) COMP SYNC. / 05 C PIC S9(4) COMP SYNC. / 05 D PIC S9(9) COMP.";
    assert_eq!(squeezed(text, &[]), "struct DEPOT { char A; align 4; int B; short C; int D; }");
    let table = "05 T OCCURS 2. / 10 B PIC S9(9) COMP SYNC. / 10 C PIC X.";
    assert_eq!(
        squeezed(table, &[]),
        "struct T { int B; char C; hex FILLER[3] high; } struct DEPOT { struct T[2]; }"
    );
}

const VIEWS: &str = "05 A PIC X(4). / 05 ABD REDEFINES A PIC X(4). / 05 ABC REDEFINES A PIC X(2). / \
                     05 D PIC X(2). / 05 D-DATE REDEFINES D PIC 99.";

#[test]
fn masks_choose_views_in_the_order_given() {
    assert_eq!(squeezed(VIEWS, &[]), "struct DEPOT { char A[4]; char D[2]; }");
    assert_eq!(squeezed(VIEWS, &["--use-redefine", "*"]), "struct DEPOT { char ABD[4]; char D_DATE[2]; }");
    assert_eq!(
        squeezed(VIEWS, &["--skip-redefine", "*DATE*", "--use-redefine", "*"]),
        "struct DEPOT { char ABD[4]; char D[2]; }"
    );
    assert_eq!(
        squeezed(VIEWS, &["--use-redefine", "ABC*", "--skip-redefine", "AB*"]),
        "struct DEPOT { char ABC[2]; hex FILLER[2] high; char D[2]; }"
    );
}

#[test]
fn chosen_views_are_reported_unless_quiet() {
    format(VIEWS, &["--use-redefine", "ABC"]).says(&["REDEFINE definition 'ABC' used instead of 'A'"]);
    assert_eq!(format(VIEWS, &["--use-redefine", "ABC", "--quiet"]).stderr, "");
}

#[test]
fn a_counter_must_be_in_its_arrays_structure() {
    let text = "01 R. / 05 N PIC 9. / 05 G. / 10 T PIC X OCCURS 3 DEPENDING ON N.";
    format(text, &[]).refused_at(4, "same structure");
}

#[test]
fn a_table_that_keeps_its_room_is_a_fixed_array() {
    let text = "05 N PIC 9. / 05 T PIC XX OCCURS 3 DEPENDING ON N. / 05 Z PIC X.";
    assert_eq!(squeezed(text, &["--odo", "fixed"]), "struct DEPOT { char N; char T[2][3]; char Z; }");
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    let scratch = Scratch::with("05 A PIC X.", &[]);
    scratch.write("out.fmt", "old");
    let command = ["layout", "layout.cpy", "--to", "mqedit", "-o", "out.fmt", "--overwrite"];
    scratch.run(&command[..6]).fails(2, &["--overwrite"]);
    scratch.run(&command).prints(&[]);
    assert!(scratch.read("out.fmt").starts_with("struct layout\n"));
}

#[test]
fn warn_reports_unaligned_numbers_and_unequal_redefinitions() {
    let text = "01 R. / 05 A PIC X(3). / 05 B REDEFINES A PIC X. / 05 C PIC S9(4) COMP. / 05 D PIC S9 COMP-3. / \
                05 E PIC S9(4) COMP. / 05 T OCCURS 2. / 10 F COMP-1. / 10 G PIC X.";
    let unequal = "warning: layout.cpy:3: B has length 1, but redefines A of length 3 [lint]\n";
    let unaligned = "warning: layout.cpy:4: C is unaligned: offset 3 is not a multiple of its 2 bytes [lint]\n\
                     warning: layout.cpy:8: F is unaligned in later elements of T, which are 5 bytes apart [lint]\n";
    assert_eq!(entries(text, &[]).stderr, "");
    assert_eq!(entries(text, &["--warn"]).succeeds().stderr, [unequal, unaligned].concat());
    assert_eq!(entries(text, &["--warn=unaligned"]).stderr, unaligned);
    assert_eq!(entries(text, &["--warn=redefines"]).stderr, unequal);
}
