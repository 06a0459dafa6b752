//! Tells the identification area, which is dropped, from code that runs past column 72, which is read.

use super::format::{Indicator, Line, byte_at, width};
use super::words::{first_word, is_keyword, level_number, needs_operand, opens_entry};
use crate::layout::{Sources, Span};

const LAST_CODE_COLUMN: usize = 72;
const IDENTIFICATION_COLUMNS: usize = 8;

/// Drops everything past a column that the user gave, and says so where that looks like code.
pub(super) fn cut_at(lines: &mut [Line], column: usize, file: u32, sources: &mut Sources) {
    for line in lines {
        let (code, tail) = split(line, column);
        if line.is_code() && ending(code) != Ending::Comment && !tail.trim().is_empty() {
            let cuts_word =
                touches(code, tail) && ending(code) == Ending::Word && !is_sequence_number(tail.trim());
            if cuts_word || is_plainly_code(tail) {
                let span = Span::new(file, line.number, line.start + code.len()..line.end);
                sources.warn(span, format!("`{}` is past column {column} and is not read", tail.trim()));
            }
        }
        cut(line, code, column);
    }
}

pub(super) fn cut_identification(lines: &mut [Line], is_ansi: bool, file: u32, sources: &mut Sources) {
    drop_shifted_numbers(lines);
    let has_identification = lines.iter().any(|line| {
        let (code, tail) = split(line, LAST_CODE_COLUMN);
        let is_apart = line.is_code() && matches!(ending(code), Ending::Period | Ending::Nothing);
        is_apart && fits_area(tail) && !tail.trim().is_empty() && !is_plainly_code(tail)
    });
    let mut next: Option<Line> = None;
    for line in lines.iter_mut().rev() {
        let (code, tail) = split(line, LAST_CODE_COLUMN);
        let is_continued =
            next.is_some_and(|next| next.indicator == Indicator::Continuation { at_margin: true });
        let keeps_tail = match ending(code) {
            _ if tail.trim().is_empty() => !is_continued,
            _ if matches!(line.indicator, Indicator::Comment(_)) => !is_ansi || !fits_area(tail),
            Ending::Comment => !fits_area(tail),
            Ending::Literal => !is_continued || !fits_area(tail),
            _ if !fits_area(tail) || is_plainly_code(tail) => true,
            _ if !is_ansi && !has_identification && !is_sequence_number(tail.trim()) => true,
            Ending::Period => is_rest_of_number(code, tail, next),
            Ending::Nothing => !has_identification || is_literal(tail),
            Ending::Word if touches(code, tail) => {
                let is_tag = is_sequence_number(tail.trim()) || (has_identification && is_tag(code, tail));
                if is_tag && tail.trim().len() < IDENTIFICATION_COLUMNS && line.is_code() {
                    let warning = format!("`{}` is past column 72 and is not read", tail.trim());
                    sources.warn(line.span(file), warning);
                }
                !is_tag
            }
            Ending::Word => is_operand(code, tail, has_identification, next),
        };
        if !keeps_tail {
            cut(line, code, LAST_CODE_COLUMN);
        }
        if line.is_code() {
            next = Some(*line);
        }
    }
}

/// Tabs, double-byte text and a trimmed left margin all move the numbers out of column 73.
fn drop_shifted_numbers(lines: &mut [Line]) {
    const EARLIEST_COLUMN: usize = 40;
    let number_at = |line: &Line| {
        let text = line.text().trim_end();
        let (code, number) = text.split_at_checked(text.len().checked_sub(IDENTIFICATION_COLUMNS)?)?;
        let column = width(&line.raw[..line.start + code.len()]);
        let is_apart = code.ends_with([' ', '\t', '.']) || column == LAST_CODE_COLUMN;
        (is_sequence_number(number) && is_apart && column >= EARLIEST_COLUMN).then_some((code.len(), column))
    };
    let code_lines = lines.iter().filter(|line| line.is_code());
    let numbered = code_lines.clone().filter(|line| number_at(line).is_some()).count();
    if numbered * 4 < code_lines.count() * 3 {
        return;
    }
    for line in lines {
        if let Some((length, column)) = number_at(line)
            && column != LAST_CODE_COLUMN
        {
            line.end = line.start + length;
        }
    }
}

fn split<'a>(line: &Line<'a>, column: usize) -> (&'a str, &'a str) {
    line.text().split_at(byte_at(line.raw, column).clamp(line.start, line.end) - line.start)
}

fn cut(line: &mut Line, code: &str, column: usize) {
    const WIDEST_CARD: usize = 256;
    if line.end == line.raw.len() {
        line.padding = column.min(WIDEST_CARD).saturating_sub(width(&line.raw[..line.start + code.len()]));
    }
    line.end = line.start + code.len();
}

/// How the code before the margin ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Nothing,
    Word,
    Period,
    /// Inside a literal.
    Literal,
    /// Inside a `*>` comment.
    Comment,
}

pub(super) fn ending(code: &str) -> Ending {
    let mut quote = None;
    for (index, character) in code.char_indices() {
        match quote {
            Some(open) if character == open => quote = None,
            None if character == '\'' || character == '"' => quote = Some(character),
            None if code[index..].starts_with("*>") => return Ending::Comment,
            _ => {}
        }
    }
    match code.trim_end().chars().next_back() {
        _ if quote.is_some() => Ending::Literal,
        None => Ending::Nothing,
        Some('.') => Ending::Period,
        Some(_) => Ending::Word,
    }
}

fn fits_area(tail: &str) -> bool {
    tail.trim_end().chars().nth(IDENTIFICATION_COLUMNS).is_none()
}

fn touches(code: &str, tail: &str) -> bool {
    !code.ends_with(char::is_whitespace) && !tail.starts_with(char::is_whitespace)
}

fn is_sequence_number(text: &str) -> bool {
    text.len() == IDENTIFICATION_COLUMNS && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_literal(tail: &str) -> bool {
    tail.contains(['\'', '"'])
}

fn is_plainly_code(tail: &str) -> bool {
    let ends_entry = tail.trim_end().ends_with('.') || tail.contains(". ");
    ends_entry || opens_entry(tail) || is_keyword(&first_word(tail))
}

/// `ZZ9.` in the code and `99` past it, with the entry going on below.
fn is_rest_of_number(code: &str, tail: &str, next: Option<Line>) -> bool {
    let goes_on =
        next.is_some_and(|next| is_keyword(&first_word(next.text())) && first_word(next.text()) != "COPY");
    touches(code, tail)
        && goes_on
        && tail.trim().chars().all(|c| "9Z*+-CRDB()".contains(c) || c.is_ascii_digit())
}

/// Whether text that touches the code is a tag like the other lines have, and not the end of a word.
fn is_tag(code: &str, tail: &str) -> bool {
    let word = format!("{}{}", code.rsplit(char::is_whitespace).next().unwrap_or(""), tail.trim());
    let is_picture = tail.trim().chars().all(|c| "9XVZ".contains(c.to_ascii_uppercase()));
    tail.trim().len() > 3
        && !tail.contains(['(', ')', '\'', '"'])
        && !is_picture
        && !is_keyword(&first_word(&word))
}

/// Whether a word that stands apart in the identification area belongs to the code before it.
fn is_operand(code: &str, tail: &str, has_identification: bool, next: Option<Line>) -> bool {
    let last_word = first_word(code.split_whitespace().next_back().unwrap_or(""));
    let is_number = |word: &str| word.parse::<i64>().is_ok();
    let next_word = next.map(|next| first_word(next.text())).unwrap_or_default();
    let next_has_operand = !next_word.is_empty() && !is_keyword(&next_word);
    match tail.trim() {
        word if is_sequence_number(word) && word.starts_with('0') => false,
        word if is_literal(word) || word.starts_with('(') => true,
        _ if needs_operand(&last_word) || level_number(code.trim()).is_some() => {
            !next_has_operand || !has_identification && is_number(tail.trim())
        }
        word => is_number(word) && !has_identification && is_number(&last_word),
    }
}
