//! Conditional compilation.

use crate::outline::{card, entries, source};
use crate::support::{Run, Scratch, copybook};

const THEN: &str = "A:0+9";
const ELSE: &str = "A:0+3";

fn choice(before: &str, condition: &str, flags: &[&str]) -> Run {
    entries(
        &format!("{before} / >>IF {condition} / 01 A PIC X(9). / >>ELSE / 01 A PIC X(3). / >>END-IF"),
        flags,
    )
}

#[test]
fn conditions_choose_a_branch() {
    let names = ">>DEFINE YES AS B'1' / >>DEFINE WIDE AS B'0' / >>DEFINE N AS 2 + 3 * 4 / >>DEFINE S 'Ab' / \
                 >>DEFINE GONE AS 1 / >>DEFINE GONE OFF / 78 K VALUE 5.";
    for (condition, branch) in [
        ("YES", THEN),
        ("WIDE", ELSE),
        ("NOT WIDE *> note", THEN),
        ("WIDE = B'0'", THEN),
        ("N=14", THEN),
        ("N <> 14", ELSE),
        ("N IS NOT LESS THAN 14", THEN),
        ("N GREATER THAN OR EQUAL TO 15", ELSE),
        ("N > 13.5", THEN),
        ("(N + 1) * 2 = K * 6", THEN),
        ("S = 'Ab'", THEN),
        ("S = 'AB'", ELSE),
        ("YES OR WIDE AND N < 0", THEN),
        ("(YES OR WIDE) AND N < 0", ELSE),
        ("NOT (N = 1 OR (K = 2))", THEN),
        ("N IS DEFINED", THEN),
        ("GONE NOT DEFINED", THEN),
        ("GONE DEFINED AND (GONE > 1)", ELSE),
    ] {
        assert_eq!(choice(names, condition, &[]).is(branch).status, Some(0), "{condition}");
    }
}

#[test]
fn the_flag_gives_values_of_every_kind() {
    for (condition, definition, branch) in [
        ("V", "V", THEN),
        ("V", "v=0", ELSE),
        ("V", "V=B'1'", THEN),
        ("V = 1", "V", THEN),
        ("V < 0", "V=-2", THEN),
        ("V = '01'", "V=01", THEN),
        ("V = 'eu'", "V=eu", THEN),
        ("V = 'EU'", "V='US'", ELSE),
        ("V DEFINED", "V=OFF", ELSE),
    ] {
        choice("", condition, &["--define", definition]).is(branch);
    }
    choice("", "V", &["--define", "=1"]).fails(2, &["NAME=VALUE"]);
}

#[test]
fn the_flag_wins_unless_the_source_overrides_it() {
    choice(">>DEFINE V AS 1", "V = 2", &["--define=V=2"]).is(THEN);
    choice(">>DEFINE V AS 1 OVERRIDE", "V = 2", &["--define=V=2"]).is(ELSE);
    choice(">>DEFINE V AS PARAMETER", "V = 2", &["--define=V=2"]).is(THEN);
    choice("CBL DEFINE(V=2) / >>DEFINE V AS PARAMETER", "V = 2", &[]).is(THEN);
    choice(">>DEFINE V AS 1 / >>DEFINE V AS V + 1 OVERRIDE", "V = 2", &[]).is(THEN);
    choice(">>DEFINE V AS 1 / >>DEFINE V AS 2", "V = 2", &[]).refused_at(2, "OVERRIDE");
}

#[test]
fn an_undefined_name_is_never_guessed() {
    for condition in ["V", "V = 1", "NOT V", "V + 1 > 0", "V SET"] {
        choice("", condition, &[]).refused_at(2, "--define V=");
    }
    choice(">>DEFINE V AS PARAMETER", "V = 1", &[]).refused_at(2, "--define V=");
    choice("", "V DEFINED", &[]).has(ELSE).says(&["--define V=OFF"]);
    choice(">>IF V NOT DEFINED / >>DEFINE V AS 1 / >>END-IF", "V = 1", &[]).is(THEN);
}

#[test]
fn an_undecided_condition_stops_only_the_records_that_depend_on_it() {
    let records = "01 A PIC X. / 01 B. / >>IF V / 05 C PIC X. / 78 N VALUE 2. / 01 D PIC X. / >>END-IF / \
                   01 E PIC X(N). / 01 F PIC X.";
    entries(records, &["--root=A,F"]).is("A:0+1 F:0+1");
    entries(">>IF V / 01 A PIC X. / >>ELSE / 01 B PIC X. / >>END-IF", &["--root=B"])
        .refused_at(1, "--define V=");
    for root in ["B", "D", "E"] {
        entries(records, &["--root", root]).refused_at(3, "--define V=");
    }
    entries("01 A PIC X. / PROCEDURE DIVISION. / >>IF V / GOBACK. / >>END-IF", &[]).is("A:0+1");
    for far in ["$SET IBMCOMP", "SPECIAL-NAMES. DECIMAL-POINT IS COMMA.", "REPLACE ==X== BY ==XX==."] {
        entries(&format!("$IF V = 1 / {far} / $END / 01 A PIC X."), &["--root=A"])
            .refused_at(1, "--define V=");
    }
}

#[test]
fn evaluate_and_elif_take_the_first_branch_that_holds() {
    for [first, second, third, other, end] in [
        [">>EVALUATE V / >>WHEN 1", ">>WHEN 1 THRU 2", ">>WHEN 1 + 2", ">>WHEN OTHER", ">>END-EVALUATE"],
        [">>EVALUATE TRUE / >>WHEN V < 2", ">>WHEN V < 3", ">>WHEN V < 4", ">>WHEN OTHER", ">>END-EVALUATE"],
        [">>IF V < 2", ">>ELIF V < 3", ">> ELSE-IF V < 4", ">>ELSE", ">>END-IF"],
        ["$if v < 2", "$elif v < 3", "$else / $if v = 3", "$else", "$end / $end"],
    ] {
        let text =
            format!("01 A PIC / {first} / X / {second} / XX / {third} / XXX / {other} / XXXX / {end} / .");
        for size in 1..=4 {
            entries(&text, &[&format!("--define=V={size}")]).is(&format!("A:0+{size}"));
        }
    }
}

#[test]
fn a_branch_that_is_left_out_has_no_effect() {
    let text = ">>IF 1 = 2 / $SET IBMCOMP / COPY ABSENT. / IT'S NO COBOL / >>IF V / >>ELSE / 01 B PIC X. / \
                >>END-IF / >>END-IF / 01 A PIC X(3).";
    entries(text, &["--dialect=gnucobol"]).is(ELSE);
}

#[test]
fn names_pass_into_and_out_of_members() {
    let scratch = Scratch::new();
    scratch.write("wide.cpy", copybook(">>DEFINE W AS 2 OVERRIDE"));
    scratch.write("part.cpy", copybook(">>IF W = 1 / 05 P PIC X. / >>ELSE / 05 P PIC XX. / >>END-IF"));
    let layout = ">>DEFINE W AS 1 / 01 R. / COPY PART. / COPY WIDE. / COPY PART REPLACING P BY Q.";
    scratch.write("layout.cpy", copybook(layout));
    scratch.layout(&[]).is("R:0+3 P:0+1 Q:1+2");
}

#[test]
fn directives_give_constants() {
    for constant in ["$SET CONSTANT N 3", "$SET ANS85 CONSTANT N(3)", ">>DEFINE CONSTANT N AS 3"] {
        let text = format!("{constant} / 78 M VALUE N + 0. / $IF M = N / 01 A PIC X(M). / $END");
        entries(&text, &[]).is(ELSE);
        entries(&text, &["--define=N=9"]).is(THEN);
    }
    entries(">>DEFINE V AS 3 / 01 N CONSTANT FROM V. / 01 A PIC X(N).", &[]).is(ELSE);
    choice("$SET CONSTANT SITE \"eu\"", "SITE = \"eu\"", &[]).is(THEN);
    choice("", "P64 SET", &["--pointer-size=8"]).is(THEN);
}

#[test]
fn directives_may_have_sequence_numbers_and_tags() {
    let lines =
        [("CH0001$", "IF 1 = 2"), ("000200", "01 A PIC X(9)."), ("CH0001>", ">ELSE"), ("", "01 A PIC X(3).")];
    let text = lines.map(|(left, code)| card(left, code, "00000100")).concat();
    source(text + &card("000500", ">>END-IF", "CUSTREC"), &[]).is(ELSE);
}

#[test]
fn malformed_directives_are_refused() {
    entries("01 A PIC X. / >>IF 1 = 2", &[]).refused_at(2, "never ended");
    entries("01 A PIC X. / >>ELSE", &[]).refused_at(2, "belongs to no IF");
    entries(">>IF 1 = 1 / >>WHEN 1", &[]).refused_at(2, "belongs to no EVALUATE");
    entries(">>IF 1 = 1 / >>ELSE / >>ELSE", &[]).refused_at(3, "last branch");
    entries(&">>IF 1 = 1 / ".repeat(300), &[]).refused_at(257, "limit");
    choice("", "", &[]).refused_at(2, "lacks");
    choice("", "2 = 3 OR 1", &[]).refused_at(2, "in full");
    choice("", "1 = 'A'", &[]).refused_at(2, "different kinds");
    choice("", "'A' < '1'", &[]).refused_at(2, "EBCDIC");
    choice("", "1\t/\t0 = 1", &[]).refused_at(2, "arithmetic");
}
