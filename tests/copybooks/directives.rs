//! Compiler options in `$SET`, `>>SET`, CBL and PROCESS.

use crate::outline::{card, entries, source};
use crate::support::{Scratch, copybook, jsonl};

const ASCII: [&str; 2] = ["--recfm=F", "--codepage=latin1"];

#[test]
fn a_card_may_start_in_any_column() {
    for left in ["", "   ", "       ", "            ", "000100", "000100 ", "CH0001 ", "CH0001", "10 "] {
        for verb in ["CBL", "process"] {
            let text = format!("      * note\n{left}{verb} NUMPROC(MIG),LP(64) RENT\n       01 P POINTER.\n");
            source(text, &[]).is("P:0+8");
        }
    }
    let cards = [card("000100", "CBL RENT", "00000100"), card("000200", "CBL LP(64)", "00000200")];
    source(cards.concat() + &card("000300", "01 P POINTER.", "00000300"), &[]).is("P:0+8");
}

#[test]
fn the_words_of_a_card_may_be_names_and_tags() {
    source("01 PROCESS PIC X.", &[]).is("PROCESS:0+1");
    source("01 CBL\n PIC X.", &[]).is("CBL:0+1");
    source("01 CBL CONSTANT AS 2.\n01 A PIC X(CBL).", &[]).is("A:0+2");
    source("CBL    01 A PIC X.", &[]).is("A:0+1");
}

#[test]
fn ibmcomp_gives_word_sizes_and_keeps_comp_5_native() {
    let layout = "$SET IBMCOMP / 05 A PIC 9 COMP. / 05 X PIC X. / 05 B PIC 9(5) COMP-5 SYNC.";
    for dialect in [&[][..], &["--dialect=microfocus"]] {
        jsonl(layout, "0001 41 00 02000000", &[&ASCII[..], dialect].concat())
            .prints(&[r#"{"A":1,"X":"A","B":2}"#]);
    }
    entries("$SET NOIBMCOMP / 01 A PIC 9(5) COMP.", &[]).is("A:0+3");
    entries("$SET NOIBMCOMP / 01 A PIC 9(5) COMP.", &["--dialect=ibm"]).is("A:0+4");
}

#[test]
fn comp_6_follows_its_directive() {
    for (setting, picture, row) in [
        ("\"1\"", "9(4)", r#"{"N":256}"#),
        ("(2)", "9(4)", r#"{"N":100}"#),
        (" '3'", "S9(4)", r#"{"N":100}"#),
    ] {
        jsonl(&format!("$SET COMP-6{setting} / 05 N PIC {picture} COMP-6."), "0100", &ASCII).prints(&[row]);
    }
}

#[test]
fn a_directive_does_what_its_flag_does_and_yields_to_it() {
    let layout = "01 R. / 05 N PIC 9. / 05 P POINTER. / 05 W PIC N. / 05 Q PIC X VALUE QUOTE. / \
                  05 T PIC X OCCURS 1 TO 3 DEPENDING ON N. / 05 Z PIC X.";
    let with = |directive: &str, flags: &[&str]| entries(&format!("{directive} / {layout}"), flags).json();
    for (directive, same, contrary) in [
        ("CBL LP(64)", "--pointer-size=8", "--pointer-size=4"),
        (">>SET P64", "--pointer-size=8", "--pointer-size=4"),
        ("PROCESS NS(DBCS)", "--nsymbol=dbcs", "--nsymbol=national"),
        ("$SET NSYMBOL\"DBCS\"", "--nsymbol=dbcs", "--nsymbol=national"),
        ("$SET NOODOSLIDE", "--odo=fixed", "--odo=slide"),
    ] {
        assert_ne!(with(directive, &[]), with("", &[]), "{directive}");
        assert_eq!(with(directive, &[]), with("", &[same]), "{directive}");
        assert_eq!(with(directive, &[contrary]), with("", &[contrary]), "{directive}");
    }
    assert_eq!(with("CBL APOST", &[]), with("", &["--apost"]));
    assert_eq!(with("CBL QUOTE", &["--apost"]), with("", &["--apost"]));
}

#[test]
fn the_default_sign_and_the_currency_may_be_set() {
    for setting in ["$SET SIGN\"TRAILING-SEPARATE\"", "SPECIAL-NAMES. NUMERIC SIGN IS TRAILING SEPARATE."] {
        entries(&format!("{setting} / 05 A PIC S99. / 05 B PIC 99. / 05 C PIC S99 LEADING."), &[])
            .is("A:0+3 B:3+2 C:5+2");
    }
    jsonl("$SET SIGN(LEADING) / 05 A PIC S99.", "7132", &ASCII).prints(&[r#"{"A":-12}"#]);
    for setting in ["CBL CURRENCY('F')", "$SET CURRENCY-SIGN\"70\""] {
        entries(&format!("{setting} / 01 A PIC FF9."), &[]).is("A:0+3");
    }
}

#[test]
fn an_option_that_is_not_obeyed_is_named_where_it_matters() {
    for (directive, entry, remedy) in [
        ("CBL CODEPAGE(273)", "PIC X", "--codepage 273"),
        ("$SET CHARSET\"EBCDIC\"", "PIC X", "--codepage"),
        ("$SET SIGN\"REALIA\"", "PIC S9", "--sign realia"),
        ("$SET COMP\"PACKED\"", "PIC 9 COMP", "write the usage"),
        ("$SET COMP-5\"1\"", "PIC 9 COMP-5", "--binary"),
        ("$SET ALIGN\"2\"", "PIC 9 COMP SYNC", "FILLER"),
        ("$SET DIALECT\"RM\"", "PIC X", "$SET"),
        ("CBL LP(16)", "POINTER", "--pointer-size"),
    ] {
        entries(&format!("{directive} / 01 A {entry}."), &[]).succeeds().says(&["is not applied", remedy]);
    }
    entries("$SET ALIGN\"2\" SIGN\"REALIA\" SOURCEFORMAT\"FIXED\" NOTRUNC / 01 A PIC X.", &[]).is("A:0+1");
    let settled = jsonl("CBL CODEPAGE(273) / 05 A PIC X.", "C1", &["--recfm=F", "--codepage=273"]);
    assert!(!settled.succeeds().stderr.contains("warning"));
}

#[test]
fn an_option_that_reaches_further_than_it_may_mean_is_warned_of() {
    entries("01 A PIC 9 COMP. / $SET NOIBMCOMP", &[]).has("A:0+1").says(&["entries before it"]);
    let scratch = Scratch::with("$SET IBMCOMP / 01 A PIC X.", b"");
    scratch.write("other.cpy", copybook("01 B PIC 9 COMP-5."));
    scratch.layout(&["-c", "other.cpy"]).succeeds().says(&["other.cpy", "--dialect"]);
}

#[test]
fn an_unknown_directive_is_refused() {
    entries("01 A. / 05 B PIC X. / >> 05 C PIC X.", &[]).refused_at(3, "directive");
}
