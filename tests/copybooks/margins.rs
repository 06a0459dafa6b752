//! Reference formats, margins, comments and continuation lines.

use serde_json::json;

use crate::outline::{card, entries, source};

const CLEAN: &str = "REC:0+7 CODE:0+3 AMOUNT:3+4";

fn tagged(tags: [&str; 4], right: &str) -> String {
    let code = ["01  REC.", "    05  CODE PIC X(3).", "    05  AMOUNT PIC S9(7)", "        COMP-3."];
    tags.iter().zip(code).map(|(tag, code)| card(tag, code, right)).collect()
}

/// A line whose code ends in this column.
fn ending_at(column: usize, start: &str, end: &str) -> String {
    format!("{start}{end:>0$}\n", column - start.len())
}

#[test]
fn change_tags_and_sequence_numbers_are_dropped() {
    for tags in [
        ["000100", "000200", "000300", "000400"],
        ["R1142A", "", "R1142A", "R1142A"],
        ["", "", "", "CHG01"],
        ["1.006A", "02235A", "JB 07", "  ##"],
        ["10", "20", "30", "40"],
        ["*NEW1*", ">>>>>>", "$FIX$", "-V2-"],
        ["", "/CHG1/", "*NEW1*", "*NEW1*"],
    ] {
        for right in ["", "00004100", "CUSTREC", "V1.02", "  R1142A", "12/03/98", "LV003"] {
            source(tagged(tags, right), &[]).is(CLEAN);
        }
    }
}

#[test]
fn a_period_in_column_72_touches_the_sequence_number() {
    let amount = ending_at(80, "000300     05 AMOUNT PIC S9(7)", "COMP-3.00004100");
    source(format!("000100 01 REC.\n000200     05 CODE PIC X(3).\n{amount}"), &[]).is(CLEAN);
}

#[test]
fn a_word_in_column_72_touches_the_sequence_number() {
    let amount = ending_at(80, "           05 AMOUNT", "PIC S9(7)00004100");
    source(format!("       01 REC.\n           05 CODE PIC X(3).\n{amount}           COMP-3.\n"), &[])
        .is(CLEAN);
}

#[test]
fn lines_that_hold_only_a_number_are_dropped() {
    let numbers = ["000150\n".to_owned(), card("", "", "00000250"), "   17\n".into()].concat();
    let text = tagged(["000100"; 4], "").replace('\n', &format!("\n{numbers}"));
    source(text, &[]).is(CLEAN);
}

#[test]
fn line_numbers_may_have_any_width() {
    source("00000100 01 REC.\n00000200* note\n00000300  05 CODE PIC X(3).\n00000400  05 AMOUNT PIC S9(7)\n00000500 COMP-3.", &[]).is(CLEAN);
    source("1 01 REC.\n2  05 CODE PIC X(3).\n3  05 AMOUNT PIC S9(7)\n4 COMP-3.", &[]).is(CLEAN);
}

#[test]
fn sequence_numbers_that_were_shifted_are_still_dropped() {
    let trimmed: String =
        tagged([""; 4], "00004100").lines().map(|line| format!("{}\n", &line[6..])).collect();
    source(trimmed, &[]).is(CLEAN);
    let indented: String = tagged([""; 4], "00004100").lines().map(|line| format!("   {line}\n")).collect();
    source(indented, &[]).is(CLEAN);
}

#[test]
fn code_may_start_in_any_column() {
    for indent in 0..14 {
        let pad = " ".repeat(indent);
        source(
            format!("{pad}01 REC.\n{pad}05 CODE PIC X(3).\n{pad}05 AMOUNT\n{pad}PIC S9(7)\n{pad}COMP-3.\n"),
            &[],
        )
        .is(CLEAN);
    }
}

#[test]
fn code_in_the_margin_of_an_indented_file_is_read() {
    source("        01 REC.\n        05 CODE PIC\n XXX.\n        05 AMOUNT PIC\n S9(7) COMP-3.\n", &[])
        .is(CLEAN);
}

#[test]
fn a_first_line_may_have_lost_its_margin() {
    source(tagged(["", "000200", "R1142A", "000400"], "").trim_start(), &[]).is(CLEAN);
}

#[test]
fn tabs_indent() {
    source("01\tREC.\n\t05\tCODE\tPIC X(3).\n\t\t05 AMOUNT\t\t\t\t\t\t\tPIC S9(7)\t\tCOMP-3.\n", &[])
        .is(CLEAN);
    source("000100\t01 REC.\n000200\t05 CODE PIC X(3).\nFIX\t05 AMOUNT PIC S9(7) COMP-3.\n", &[]).is(CLEAN);
}

#[test]
fn everything_may_be_on_one_line() {
    source("01 REC. 05 CODE PIC X(3). 05 AMOUNT PIC S9(7) COMP-3.", &[]).is(CLEAN);
}

#[test]
fn code_past_column_72_is_read_wherever_the_margin_cuts_it() {
    for (head, right) in [("000100", "00000100"), ("", ""), ("", "CUSTREC")] {
        for column in 70..105 {
            let start = [card(head, "01 REC.", right), card(head, "05 CODE PIC X(3).", right)].concat();
            source(start.clone() + &ending_at(column, "       05 AMOUNT", "PIC S9(5)V99 COMP-3."), &[])
                .is(CLEAN);
            let goes_on = ending_at(column, "       05 AMOUNT", "COMP-3 PIC S9(5)V99");
            source(start + &goes_on + "           VALUE 0.\n", &[]).is(CLEAN);
        }
    }
}

#[test]
fn a_tag_is_not_taken_for_the_operand_that_is_on_the_next_line() {
    for right in ["CHG0012", "CUSTREC", "00000100", "0010"] {
        let code = ["01 REC.", "05 CODE PIC", "X(3).", "05 AMOUNT PIC IS", "S9(7) USAGE", "IS", "COMP-3."];
        source(code.map(|code| card("", code, right)).concat(), &[]).is(CLEAN);
        let lone = code.map(|code| card("", code, if code.ends_with('.') { "" } else { right }));
        source(lone.concat(), &[]).is(CLEAN);
    }
}

#[test]
fn values_past_column_72_are_read_among_tagged_lines() {
    let text = [
        card("", "01 T PIC 99 OCCURS", "1 TO"),
        card("", "1.", "CUSTREC"),
        card("", "88 OK VALUE 1 THRU 5", "10 20"),
        card("", "30.", "CUSTREC"),
    ];
    let run = source(text.concat(), &[]).is("T:0+2");
    assert_eq!(run.field("T")["conditions"][0]["values"], json!(["1 THRU 5", "10", "20", "30"]));
}

#[test]
fn a_point_in_column_72_may_be_part_of_a_picture() {
    source(ending_at(75, "       01 PRICE PIC", "ZZ9.99."), &[]).is("PRICE:0+6");
    source(ending_at(74, "       01 PRICE PIC", "ZZ9.99") + "           BLANK WHEN ZERO.\n", &[])
        .is("PRICE:0+6");
}

#[test]
fn a_clause_after_the_period_is_refused() {
    source(card("", "01 AMOUNT PIC S9(7).", "COMP-3."), &[]).refused_at(1, "COMP-3");
    entries("01 AMOUNT PIC S9(7). COMP-3.", &[]).refused_at(1, "period too soon");
    entries("01 AMOUNT PIC S9(7). / COMP-3.", &[]).refused_at(2, "period too soon");
}

#[test]
fn columns_cut_exactly_and_say_so_when_they_cut_code() {
    let text = "XX 01 REC.                    ZZZ\nXX*old\nXX 05 CODE PIC X(3).          PIC\n";
    source(text, &["--columns", "3,30"]).has("REC:0+3 CODE:0+3").says(&["layout.cpy:3", "past column 30"]);
    source(tagged(["000100"; 4], "00004100") + "000500* note\n", &["--columns", "8,72"]).is(CLEAN);
}

#[test]
fn listing_statements_are_ignored() {
    let text = "TITLE 'THE RECORD' / 01 REC. / SKIP1 / 05 CODE / SKIP2. / PIC X(3). / EJECT / eject. / TITLE \"X\". / \
                05 AMOUNT PIC S9(7) / SKIP3 / COMP-3.";
    entries(text, &[]).is(CLEAN);
}

#[test]
fn comments_are_ignored_in_every_style() {
    let text = "      * 05 A PIC X.\n      / page\n       01 REC. *> it's 05 B PIC X.\n       * 05 C PIC X.\n\
                \x20     D    05 DEBUG PIC X.\n      d    05 DEBUG PIC X.\n           05 CODE PIC X(3).*> note\n\
                * column one\n           05 AMOUNT PIC S9(7) COMP-3. * the firm's own\n      *> 05 E PIC X.\n\x0c\n";
    source(text, &[]).is(CLEAN);
}

#[test]
fn a_remark_after_the_period_is_skipped_with_a_warning() {
    entries("01 REC. / 05 CODE PIC X(3). 1 TO 3 / 05 AMOUNT PIC S9(7) COMP-3. net of tax", &[])
        .has(CLEAN)
        .says(&["remark"]);
}

#[test]
fn a_star_in_the_sequence_area_is_never_settled_in_silence() {
    let starred = "*          05 OLD PIC X.\n";
    source(format!("000100 01 REC.\n{starred}"), &[]).has("REC:0+1 OLD:0+1").says(&["sequence area"]);
    source(format!("       01 REC.\n{starred}           05 NEW PIC X.\n"), &[])
        .has("REC:0+1 NEW:0+1")
        .says(&["comment"]);
    source(format!("01 REC.\n{starred}  05 NEW PIC X.\n"), &[]).is("REC:0+1 NEW:0+1");
}

#[test]
fn a_picture_of_stars_may_start_a_line() {
    entries("01 CHEQUE PIC /     **,**9.99.", &[]).is("CHEQUE:0+9");
}

#[test]
fn terminal_format_has_its_indicators_in_column_1() {
    let text = "* note\n/\n01  REC.\n\\D\t05 DEBUG PIC X.\n\\A\t05 OTHER PIC X.\n\t05 CO\n-\tDE PIC X(3) VALUE \"A\n-\t\"BC\".\n\
                \t05 AMOUNT PIC S9(7) COMP-3.\n";
    for flags in [&[][..], &["--source-format", "terminal"]] {
        assert_eq!(source(text, flags).is(CLEAN).field("CODE")["value"], "'ABC'");
    }
}

#[test]
fn a_continued_literal_runs_to_column_72() {
    let text = "       01 NOTE PIC X(60) VALUE 'A. B\n      * between\n      -    'C. 05 D'.\n       01 NEXT PIC X.\n";
    let value = source(text, &[]).is("NOTE:0+60 NEXT:0+1").field("NOTE")["value"].clone();
    assert_eq!(value, json!(format!("'{:40}C. 05 D'", "A. B")));
}

#[test]
fn a_doubled_quote_may_be_split_by_the_margin() {
    let text = ending_at(72, "       01 NOTE PIC X(9) VALUE", "'IT'") + "      -    ''S'.\n";
    assert_eq!(source(text, &[]).field("NOTE")["value"], "'IT''S'");
}

#[test]
fn words_and_pictures_may_be_continued() {
    let text = "       01 REC.\n           05 CO\n      -    DE PIC X(\n      -    3).\n           05 AMOUNT PIC S9(7) COMP\n      -    -3.\n";
    source(text, &[]).is(CLEAN);
}

#[test]
fn free_format_joins_literals() {
    let text = ">>SOURCE FORMAT IS FREE\n01 A PIC X(6) VALUE \"AB\"-\n  \"CD\" & 'EF'.\n";
    assert_eq!(source(text, &[]).field("A")["value"], "'ABCDEF'");
}

#[test]
fn a_floating_comment_may_touch_a_change_tag() {
    for tag in ["CH0001", "JB 07 ", "10    ", "000200"] {
        source(format!("000100 01 R.\n{tag}*> 05 B PIC X.\n000300    05 A PIC X(3).\n"), &[])
            .is("R:0+3 A:0+3");
    }
    source("01 R.\n05 ABC*> note\nPIC X.*> note\n", &[]).is("R:0+1 ABC:0+1");
}

#[test]
fn stray_text_past_the_margin_is_dropped() {
    for stray in ["00", "7", "             00", "0002000000", "00020000 THIS IS OLD."] {
        let text = [
            card("000100", "01 REC.", stray),
            card("000200", "", stray),
            card("000300", "05 CODE PIC X(3).", "00030000"),
            card("000400", "05 AMOUNT PIC S9(7) COMP-3.", stray),
        ];
        source(text.concat(), &[]).is(CLEAN);
    }
    for stray in ["00", "00004100XY", "00004100  12"] {
        source(tagged(["000100"; 4], stray), &[]).is(CLEAN);
    }
    source(tagged(["000100"; 4], "         OLD"), &[]).has(CLEAN).says(&["`OLD` is past column 72"]);
}

#[test]
fn a_whole_source_may_be_shifted() {
    for (left, right) in [("000100", "00000100"), ("      ", ""), ("CH0001", "CUSTREC1")] {
        let lines = [
            ('*', "    05 OLD PIC X."),
            (' ', "01 REC."),
            ('D', "    05 DEBUG PIC X."),
            (' ', "    05 NO"),
            ('-', "    TE PIC X(70) VALUE"),
            (' ', "'A"),
            ('/', ""),
            ('-', "    'B'."),
        ];
        let text = lines.map(|(mark, code)| card(&format!("{left}{mark}"), code, right));
        let indented = |by: usize| text.iter().map(|line| " ".repeat(by) + line).collect::<String>();
        let trimmed = text.iter().map(|line| &line[1..]).collect::<String>();
        for shifted in [indented(0), indented(1), indented(4), trimmed] {
            let run = source(&shifted, &[]).is("REC:0+70 NOTE:0+70");
            assert_eq!(run.field("NOTE")["value"], format!("'{:64}B'", "A"), "{shifted}");
        }
    }
}

#[test]
fn tags_show_a_shift_where_no_indicator_does() {
    let lines = ["01 R.", "05 A", "PIC X(3)", "VALUE SPACE."].map(|code| card("", code, "CUSTREC1"));
    source(lines.iter().map(|line| format!("  {line}")).collect::<String>(), &[]).is("R:0+3 A:0+3");
    source(lines.iter().map(|line| &line[1..]).collect::<String>(), &[]).is("R:0+3 A:0+3");
}

#[test]
fn a_number_past_the_margin_is_dropped_where_no_clause_takes_it() {
    let lines = ["01 R.", "05 A", "PIC X(3).", "05 B PIC X VALUE 'B'", "."].map(|code| card("", code, "00"));
    source(lines.concat(), &[]).is("R:0+4 A:0+3 B:3+1");
    source("01 R.\n".to_owned() + &card("", "", "00") + "05 A PIC X.", &[]).is("R:0+1 A:0+1");
}

#[test]
fn one_continuation_mark_may_be_out_of_its_column() {
    let text = "      * note\n       01 A PIC X(3) VALUE 'A\n         -  'B'.\n";
    assert_eq!(source(text, &[]).is("A:0+3").field("A")["value"], "'AB'");
}
