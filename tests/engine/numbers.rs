use crate::support::{Scratch, jsonl};
use crate::{ascii, ebcdic, json};

#[track_caller]
fn is(clauses: &str, data: &str, flags: &[&str], value: &str) {
    ebcdic(&format!("01 R. / 05 A {clauses}."), data, flags).prints(&[&format!(r#"{{"A":{value}}}"#)]);
}

#[track_caller]
fn is_bad(clauses: &str, data: &str, flags: &[&str], reason: &str) {
    ebcdic(&format!("01 R. / 05 A {clauses}."), data, flags).fails(1, &[reason, "record 1", "field A", data]);
}

#[test]
fn blank_numbers_are_null_and_counted_apart_from_bad_ones() {
    let data = "4040404040 404040 / 0000000000 000000 / FFFFFFFFFF FFFFFF / C1C1C1C1C1 00001C";
    let scratch =
        Scratch::with("01 R. / 05 Z PIC 9(3)V99. / 05 P PIC S9(5) COMP-3.", &crate::support::hex(data));
    let null = r#"{"Z":null,"P":null}"#;
    let flags = ["--recfm", "F", "--codepage", "37", "--on-error", "null", "--report", "r.json"];
    scratch.jsonl(&flags).prints(&[null, null, null, r#"{"Z":null,"P":1}"#]);
    let field = &json(&scratch.read("r.json"))["fields"][0];
    assert_eq!([&field["null"], &field["blank"], &field["bad"], &field["first_bad_record"]], [4, 3, 1, 4]);
}

#[test]
fn a_binary_value_is_never_blank_and_never_cut_to_its_picture() {
    is("PIC S9(9) COMP", "40 40 40 40", &[], "1077952576");
    is("PIC S9(4) COMP", "75 30", &[], "30000");
    is("PIC 9(4) COMP", "FF FF", &[], "65535");
    is("PIC 9(18) COMP", "FF FF FF FF FF FF FF FF", &[], "18446744073709551615");
    is("PIC S9(16)V99 COMP", "80 00 00 00 00 00 00 00", &[], "-92233720368547758.08");
    is("PIC S9(4) COMP", "2E FB", &["--binary", "little"], "-1234");
}

#[test]
fn a_damaged_zoned_number_is_never_guessed() {
    is_bad("PIC 9(3)", "C1 C2 C3", &[], "not a digit");
    is_bad("PIC 9(4)", "F7 40 F0 F0", &[], "not a digit");
    is_bad("PIC 9(2)", "F1 D7", &[], "minus sign in an unsigned field");
    is_bad("PIC 9(4)", "F1 F2 40 40", &[], "--lenient-numbers");
    is_bad("PIC 9(4)", "00 00 F1 F2", &[], "not a digit");
}

#[test]
fn a_plus_in_an_unsigned_field_and_leading_spaces_are_fine() {
    is("PIC 9(2)", "F1 C7", &[], "17");
    is("PIC 9(4)", "40 40 F1 F2", &[], "12");
    is("PIC S9V9", "F0 D0", &[], "0.0");
}

#[test]
fn lenient_numbers_take_right_padding_and_a_minus() {
    is("PIC 9(4)", "F1 F2 40 00", &["--lenient-numbers"], "12");
    is("PIC 9(2)", "F1 D7", &["--lenient-numbers"], "-17");
    is("PIC 9(3) COMP-3", "01 7D", &["--lenient-numbers"], "-17");
    is_bad("PIC 9(4)", "F1 40 F2 40", &["--lenient-numbers"], "not a digit");
}

#[test]
fn both_ascii_sign_conventions_are_read() {
    let rows = [r#"{"A":12.0}"#, r#"{"A":-12.0}"#, r#"{"A":-12.9}"#, r#"{"A":-12.9}"#];
    ascii("01 R. / 05 A PIC S9(3)V9.", &["012{", "012}", "012R", "012y"], &[]).prints(&rows);
    ascii("01 R. / 05 A PIC S9(3)V9.", &["012R"], &["--sign", "ascii"]).fails(1, &["sign is not valid"]);
}

#[test]
fn scaling_positions_are_exact() {
    is("PIC SV9(4)", "F0 F1 F2 D5", &[], "-0.0125");
    is("PIC SVPP9(3) COMP-3", "12 3C", &[], "0.00123");
    is("PIC S9(3)PPP COMP", "7F FF", &[], "32767000");
    let nines = format!("09 {}9D", "99 ".repeat(18));
    is("PIC S9(20)V9(18) COMP-3", &nines, &[], "-99999999999999999999.999999999999999999");
}

#[test]
fn floats_follow_the_character_family_or_the_flag() {
    is("COMP-1", "41 18 00 00", &[], "1.5");
    let run = ebcdic("01 R. / 05 A COMP-1.", "C2 19 00 00", &[]).succeeds();
    assert_eq!(json(&run.stdout)["A"].as_f64(), Some(-25.0));
    is("COMP-1", "3F C0 00 00", &["--float", "ieee"], "1.5");
    is("COMP-1", "00 00 18 41", &["--float", "hfp-little"], "1.5");
    let flags = ["--recfm", "F", "--codepage", "ascii"];
    jsonl("01 R. / 05 A COMP-2.", "00 00 00 00 00 00 F8 3F", &flags).prints(&[r#"{"A":1.5}"#]);
}

#[test]
fn external_floating_point() {
    is("PIC +99.99E+99", "4E F1 F2 4B F3 F4 C5 4E F0 F1", &[], "123.4");
    is("PIC -9V99E-99", "40 F1 F2 F5 C5 60 F0 F1", &[], "0.125");
    is_bad("PIC +9.9E+99", "4E F1 4B C1 C5 4E F0 F1", &[], "not a number");
}

#[test]
fn national_decimals() {
    is("PIC S99 NATIONAL SIGN LEADING SEPARATE", "00 2D 00 31 00 32", &[], "-12");
    is("PIC 99 USAGE NATIONAL", "00 20 00 20", &[], "null");
    is_bad("PIC 99 USAGE NATIONAL", "00 31 00 41", &[], "zoned");
}

#[test]
fn an_mq_encoding_reverses_integers_packed_numbers_and_floats() {
    let entries = "01 R. / 05 B PIC S9(4) COMP. / 05 P PIC S9(5) COMP-3. / 05 F COMP-1.";
    let row = [r#"{"B":1234,"P":12345,"F":1.5}"#];
    ebcdic(entries, "D204 5C3412 0000C03F", &["--mq-encoding", "546"]).prints(&row);
    ebcdic(entries, "04D2 12345C 3FC00000", &["--mq-encoding", "273"]).prints(&row);
    ebcdic(entries, "04D2 12345C 41180000", &["--mq-encoding", "785"]).prints(&row);
    ebcdic(entries, "", &["--mq-encoding", "1041"]).fails(2, &["TNS"]);
}

#[test]
fn edited_numbers_are_text_until_asked_for() {
    is("PIC 9(5)+", "F0 F0 F3 F1 F0 60", &[], r#""00310-""#);
    is("PIC 9(5)+", "F0 F0 F3 F1 F0 60", &["--field", "A: number"], "-310");
    is("PIC ZZ,ZZ9.99CR", "40 F1 6B F2 F5 F0 4B F7 F5 C3 D9", &["--field", "A: number"], "-1250.75");
}

#[track_caller]
fn de_edits(picture: &str, text: &str, flags: &[&str], value: Result<&str, &str>) {
    let run =
        ascii(&format!("01 R. / 05 A PIC {picture}."), &[text], &[&["--field", "a: number"], flags].concat());
    match value {
        Ok(value) => run.prints(&[&format!(r#"{{"A":{value}}}"#)]),
        Err(reason) => run.fails(1, &[reason]),
    };
}

#[test]
fn de_editing_follows_the_picture() {
    de_edits("$$,$$9.99-", "   $12.50-", &[], Ok("-12.50"));
    de_edits("$**,**9.99DB", "$****12.50DB", &[], Ok("-12.50"));
    de_edits("***.**", "***.**", &[], Ok("0.00"));
    de_edits("Z(4)VZZ-", "    05-", &[], Ok("-0.05"));
    de_edits("99/99B99", "12/34 56", &[], Ok("123456"));
    de_edits("990099", "120034", &[], Ok("1234"));
    de_edits("99,99,999", "12,34,567", &[], Ok("1234567"));
    de_edits("ZZZ.ZZ", "      ", &[], Ok("null"));
    de_edits("ZZ.ZZ9,99", " 1.250,75", &["--decimal-comma"], Ok("1250.75"));
}

#[test]
fn de_editing_is_lenient_but_never_guesses() {
    de_edits("ZZ,ZZ9.99", "-1250.7  ", &[], Ok("-1250.70"));
    de_edits("X(8)", " - 1,250", &[], Ok("-1250"));
    de_edits("S9(3)V9", "-1.5", &[], Ok("-1.5"));
    de_edits("ZZ,ZZ9.99", "     1,25", &[], Err("not a number"));
    de_edits("ZZ,ZZ9.99", "    1.255", &[], Err("more decimal places"));
    de_edits("ZZ,ZZ9.99", "123456789", &[], Err("more digits"));
    de_edits("ZZZ9", "****", &[], Err("not a number"));
    de_edits("X(5)", "-12- ", &[], Err("not a number"));
    de_edits("X(5)", "1 2  ", &[], Err("not a number"));
}

#[test]
fn decimal_point_is_comma_in_a_program_is_honoured() {
    let program = "IDENTIFICATION DIVISION. / PROGRAM-ID. RATES. / ENVIRONMENT DIVISION. / CONFIGURATION SECTION. / \
        SPECIAL-NAMES. DECIMAL-POINT IS COMMA. / DATA DIVISION. / WORKING-STORAGE SECTION. / 01 R. / 05 A PIC Z.ZZ9,99.";
    ascii(program, &["1.250,75"], &["--field", "A: number"]).prints(&[r#"{"A":1250.75}"#]);
}

#[test]
fn a_picture_can_be_replaced_by_one_of_the_same_size() {
    is("PIC X(4)", "20 31 07 15", &["--field", "A: pic=9(8) COMP-6"], "20310715");
    ebcdic("01 R. / 05 A PIC X(4).", "", &["--field", "A: pic=9(9)"]).fails(2, &["4 bytes", "has 9"]);
    let flags = ["--field", "A: pic=-9.99", "--field", "A: number"];
    ascii("01 R. / 05 A PIC X(5).", &["-1.25"], &flags).prints(&[r#"{"A":-1.25}"#]);
}

#[test]
fn each_number_gets_the_arrow_type_that_holds_it() {
    let types = [
        ("PIC S9(4)", "Int16"),
        ("PIC 9(5) COMP-3", "Int32"),
        ("PIC S9(18)", "Int64"),
        ("PIC S9(19) COMP-3", "Decimal128(19, 0)"),
        ("PIC S9(4) COMP", "Int16"),
        ("PIC 9(4) COMP", "Int32"),
        ("PIC 9(9) COMP-5", "Int64"),
        ("PIC 9(18) COMP", "Decimal128(20, 0)"),
        ("PIC S9(2)V99 COMP", "Decimal128(5, 2)"),
        ("PIC S9(6)V COMP-3", "Decimal128(6, 0)"),
        ("PIC 9(3)PP", "Decimal128(5, 0)"),
        ("PIC PP9(3)", "Decimal128(5, 5)"),
        ("COMP-1", "Float64"),
        ("FLOAT-SHORT", "Float32"),
        ("USAGE POINTER", "Binary"),
    ];
    let entries: String =
        types.iter().enumerate().map(|(n, (clauses, _))| format!(" / 05 F{n} {clauses}.")).collect();
    let lines: Vec<_> = types.iter().enumerate().map(|(n, (_, arrow))| format!("F{n}: {arrow}")).collect();
    let run = Scratch::with(&format!("01 R.{entries}"), &[]).run(&["layout", "layout.cpy", "--to", "arrow"]);
    run.prints(&lines.iter().map(String::as_str).collect::<Vec<_>>());
}

/// Reads records of one field through both kinds of kernel. They are repeated, so that the fast passes run.
#[track_caller]
fn signs_give(clauses: &str, records: &[&str], flags: &[&str], values: &[&str]) {
    let rows: Vec<_> = values.repeat(9).iter().map(|value| format!(r#"{{"A":{value}}}"#)).collect();
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    for kernels in [&[][..], &["--kernels", "scalar"]] {
        ascii(&format!("01 R. / 05 A {clauses}."), &records.repeat(9), &[flags, kernels].concat())
            .prints(&rows);
    }
}

#[test]
fn realia_signs_and_their_space() {
    let realia = ["--sign", "realia"];
    let trailing = ["012#", "0123", "012 ", "  1)", "  1 ", "    "];
    signs_give("PIC S9(4)", &trailing, &realia, &["-123", "123", "-120", "-19", "-10", "null"]);
    signs_give(
        "PIC S9(4) LEADING",
        &["!234", " 123", "0123", "    "],
        &realia,
        &["-1234", "-123", "123", "null"],
    );
    signs_give("PIC S9", &["!", " ", "0"], &realia, &["-1", "null", "0"]);
    signs_give("PIC S99 LEADING SEPARATE", &["-12", " +3"], &realia, &["-12", "3"]);
    let lenient = ["--sign", "realia", "--lenient-numbers"];
    signs_give("PIC 9(4)", &["123 ", " 123", "012#"], &lenient, &["123", "123", "-123"]);
    ascii("01 R. / 05 A PIC S9(4).", &["12  "], &lenient).fails(1, &["not a digit"]);
    ascii("01 R. / 05 A PIC S9(4) LEADING.", &["  12"], &realia).fails(1, &["not a digit"]);
    ascii("01 R. / 05 A PIC S9(4).", &["012s"], &realia).fails(1, &["sign is not valid"]);
}

#[test]
fn a_sign_table_gives_any_other_convention() {
    let table = ["--sign-table", "@ABCDEFGHIPQRSTUVWXY"];
    signs_give("PIC S9(4)", &["012@", "150P", "092Y", "0077"], &table, &["120", "-1500", "-929", "77"]);
    signs_give("PIC S9(20) LEADING", &["Q0000000000000000002"], &table, &["-10000000000000000002"]);
    let german = ["--sign-table", "äABCDEFGHIüJKLMNOPQR"];
    let flags = [&["--recfm", "F", "--codepage", "latin1"], &german[..]].concat();
    jsonl("01 R. / 05 A PIC S99.", "31E4 31FC", &flags).prints(&[r#"{"A":10}"#, r#"{"A":-10}"#]);
    is("PIC S99", "F1 DC", &german, "-10");
    is("PIC S99", "F1 F2", &german, "12");
    is("PIC S99 TRAILING SEPARATE", "F1 F2 60", &german, "-12");
}

#[test]
fn a_sign_table_that_cannot_work_is_refused() {
    let refused =
        |flags: &[&str], words: &[&str]| ascii("01 R. / 05 A PIC S99.", &["12"], flags).fails(2, words);
    refused(&["--sign-table", "@ABC"], &["20 characters", "not 4"]);
    refused(&["--sign-table", "@ABCDEFGHI@QRSTUVWXY"], &["'@' cannot mean both +0 and -0"]);
    refused(&["--sign-table", "@ABCDEFGHI0123456789"], &["'0' cannot mean both +0 and -0"]);
    refused(&["--sign-table", "€ABCDEFGHIPQRSTUVWXY"], &["'€'", "code page"]);
    refused(&["--sign-table", "@ABCDEFGHIPQRSTUVWXY", "--sign", "ascii"], &["cannot be used with"]);
}

#[test]
fn an_unknown_sign_names_the_flags_that_read_it() {
    let read = |record| ascii("01 R. / 05 A PIC S9(4).", &[record], &[]);
    read("012#").fails(1, &["--sign realia", "--sign-table"]);
    read("012 ").fails(1, &["--sign realia", "--lenient-numbers"]);
    assert!(!read("012@").fails(1, &["--sign-table"]).stderr.contains("realia"));
}

#[test]
fn a_sentinel_is_null_however_it_is_stored() {
    let null = |value: &str| format!("A: null={value}");
    for (clauses, data, value) in [
        ("PIC S9(3)V99 COMP-3", "99 99 9D", "-999.99"),
        ("PIC S9(3)V99 COMP-3", "99 99 9F", "99999"),
        ("PIC S9(3) COMP-3", "5C 5C", "X'5C5C'"),
        ("PIC S999", "F0 F0 D1", "'-1'"),
        ("PIC 9(4)", "D5 61 C1 40", "N/A"),
        ("PIC S9(4) COMP", "40 40", "SPACES"),
        ("PIC S9(4) COMP", "80 00", "-32768"),
        ("PIC 9(4) COMP", "FF FF", "HIGH-VALUES"),
        ("COMP-1", "40 19 99 99", "0.1"),
        ("PIC X(4)", "D5 61 C1 00", "'N/A'"),
        ("PIC X(4) JUSTIFIED", "40 D5 61 C1", "N/A"),
        ("PIC X(2)", "40 40", "''"),
        ("PIC X(2)", "F0 F0", "ZEROS"),
        ("PIC X(2)", "5C 5C", "ALL '*'"),
        ("PIC N(2)", "00 2D 00 20", "-"),
    ] {
        is(clauses, data, &["--field", &null(value)], "null");
    }
    is("PIC S9(4) COMP", "00 00", &["--field", "A: null=SPACES"], "0");
    is("PIC X(4)", "D5 61 C1 C1", &["--field", "A: null=N/A"], r#""N/AA""#);
    is("COMP-1", "41 10 00 01", &["--field", "A: null=1"], "1.0000009536743164");
    is_bad("PIC 9(4)", "D5 61 C2 40", &["--field", "A: null=N/A"], "not a digit");
}

#[test]
fn sentinels_combine_with_other_settings_in_any_order() {
    for (clauses, data, setting, value) in [
        ("PIC X(2)", "99 9D", "pic=S999 COMP-3", "-999"),
        ("PIC ZZ9.9", "40 40 F1 4B F5", "number", "1.5"),
        ("PIC 999", "F0 F0 F7", "text", "7"),
        ("PIC X(2)", "FF FF", "bytes", "HIGH-VALUES"),
        ("PIC X(2)", "4E 41", "codepage=ascii", "NA"),
        ("PIC X. / 88 UNKNOWN VALUE 'U'", "E4", "labels", "U"),
    ] {
        let flags = [format!("--field=A: {setting}"), format!("--field=A: null={value}")];
        is(clauses, data, &[&flags[0], &flags[1]], "null");
        is(clauses, data, &[&flags[1], &flags[0]], "null");
    }
    let flags = ["--field", "*: null=999", "--field", "A: null=0"];
    ascii("01 R. / 05 A PIC 999. / 05 B PIC 9.", &["9999", "0000", "0011", ""], &flags).prints(&[
        r#"{"A":null,"B":9}"#,
        r#"{"A":null,"B":0}"#,
        r#"{"A":1,"B":1}"#,
        r#"{"A":null,"B":null}"#,
    ]);
}

#[test]
fn a_sentinel_is_left_out_of_a_total_and_found_within_a_varchar() {
    let entries = "01 R. / 05 K PIC X. / 05 A PIC 99. / 05 T REDEFINES A PIC 99.";
    let flags = ["--when=A: K = 'D'", "--when=T: K = 'T'", "--expect=T = sum(A)", "--field=A: null=99"];
    ascii(entries, &["D05", "D99", "T05"], &flags).succeeds();
    let entries = "01 R. / 05 V. / 49 L PIC S9(4) COMP. / 49 T PIC X(3).";
    let flags = ["--field=T: null=NA", "--flatten", "--where=T IS NULL OR T LIKE '___'"];
    ascii(entries, &["\0\x02NAB", "\0\x03NAB", "\0\x01NA "], &flags)
        .prints(&[r#"{"L":2,"T":null}"#, r#"{"L":3,"T":"NAB"}"#]);
}

#[test]
fn a_sentinel_is_no_fault_to_sniff_or_inspect() {
    let scratch = crate::variable_file("01 R. / 05 N PIC 999. / 05 T PIC X(4).", &["N/AOSLO", "001BERN"]);
    crate::run_on(&scratch, "sniff", &["--field=N: null=N/A"]).succeeds();
    let run = crate::run_on(&scratch, "inspect", &["--field=N: null=N/A"]).succeeds();
    assert!(run.stdout.contains("a value of null="), "{}", run.stdout);
}

#[test]
fn a_sentinel_that_could_never_match_is_refused() {
    let entries = "01 R. / 05 G. / 10 P PIC 999 COMP-3. / 10 T PIC XX.";
    for setting in ["P: null=1000", "P: null=-1", "P: null=1.5", "P: null=NA", "P: null=X'FF'", "T: null=N/A"]
    {
        ebcdic(entries, "", &["--field", setting]).fails(2, &["cannot hold"]);
    }
    ebcdic(entries, "", &["--field", "G: null=SPACES"]).fails(2, &["is a group"]);
    ebcdic(entries, "", &["--field", "*: null=12345"]).fails(2, &["matches no item"]);
    ebcdic(entries, "", &["--field", "T: null='A' 'B'"]).fails(2, &["needs one value"]);
}
