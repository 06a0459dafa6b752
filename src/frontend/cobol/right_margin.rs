//! Tells the identification area (columns 73 to 80), which is dropped, from code that runs past column 72,
//! which is read. A *tag* is a sequence number or a change mark in that area.

use foldhash::HashSet;

use super::format::{Indicator, SourceLine, byte_at, width};
use super::words::{
    Usage, can_follow_level, first_word, is_keyword, is_picture_word, level_number, needs_operand,
    opens_entry, starts_clause,
};
use crate::layout::{Sources, Span};

const IDENTIFICATION_COLUMNS: usize = 8;
/// Text past column 72 that touches the code and is shorter than this may be the end of a word, not a tag.
const SHORTEST_TAG: usize = 5;

/// Drops everything past a column that the user gave, and says so where that looks like code.
pub(super) fn cut_at(lines: &mut [SourceLine], column: usize, file: u32, sources: &mut Sources) {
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

/// `margin` is the last column of code: 72, unless the whole source is shifted.
pub(super) fn cut_identification(
    lines: &mut [SourceLine],
    margin: usize,
    is_ansi: bool,
    file: u32,
    sources: &mut Sources,
) {
    drop_shifted_numbers(lines, margin);
    // What follows an entry's period can only be a tag, and shows what the file's tags look like.
    let proven_tags = lines.iter().filter(|line| line.is_code()).filter_map(|line| {
        let (code, tail) = split(line, margin);
        let is_tag = !area(tail).trim().is_empty() && !is_plainly_code(tail);
        (is_tag && ending(code) == Ending::Period && !could_end_number(code, tail)).then(|| shape(area(tail)))
    });
    let tag_shapes: HashSet<String> = proven_tags.collect();
    let follows_periods = follows_periods(lines, margin);
    let mut next: Option<SourceLine> = None;
    for (line, follows_period) in lines.iter_mut().zip(follows_periods).rev() {
        let (code, tail) = split(line, margin);
        let is_continued =
            next.is_some_and(|next| next.indicator == Indicator::Continuation { at_margin: true });
        let is_known_tag = || is_sequence_number(tail.trim()) || tag_shapes.contains(&shape(tail));
        let ending = ending(code);
        let is_between_entries = match ending {
            Ending::Period => !could_end_number(code, tail),
            Ending::Nothing => follows_period,
            _ => false,
        };
        let is_number = tail.trim().bytes().all(|byte| byte.is_ascii_digit());
        let is_stray = || match ending {
            Ending::Nothing if follows_period && is_number && level_number(tail.trim()).is_none() => true,
            _ if !is_ansi || !(line.is_code() || line.indicator == Indicator::Directive) => false,
            _ if is_between_entries && is_sequence_number(area(tail)) => !holds_entry(tail),
            _ if is_plainly_code(tail) || holds_entry(tail) => false,
            _ if is_between_entries => ending == Ending::Nothing || !touches(code, tail) || fits_area(tail),
            Ending::Literal => is_continued && is_sequence_number(area(tail)),
            Ending::Word if touches(code, tail) || lacks_operand(code, next) => false,
            Ending::Word if is_sequence_number(area(tail)) && tag_shapes.contains(&shape(area(tail))) => true,
            Ending::Word if is_number && takes_no_number(code) => true,
            Ending::Word if ends_clause(code) => {
                let is_picture_part = tail.trim_start().starts_with(['(', '9', 'V', 'v', '\'', '"']);
                !is_picture_part && (!fits_area(tail) || is_number)
            }
            _ => false,
        };
        let keeps_tail = match ending {
            _ if tail.trim().is_empty() => !is_continued,
            _ if is_stray() => false,
            _ if !fits_area(tail) => true,
            _ if matches!(line.indicator, Indicator::Comment(_)) => !is_ansi,
            Ending::Comment => !is_ansi,
            Ending::Literal => !is_continued,
            _ if is_plainly_code(tail) => true,
            Ending::Word if lacks_operand(code, next) => true,
            _ if is_known_tag() => false,
            // The tail is a name if only a level number precedes it and a picture follows.
            Ending::Word
                if is_level(code) && next.is_some_and(|next| is_picture_word(&first_word(next.text()))) =>
            {
                true
            }
            _ if !is_ansi => true,
            Ending::Period => could_end_number(code, tail) && next.is_some_and(goes_on),
            Ending::Word if touches(code, tail) => {
                tail.trim().len() < SHORTEST_TAG || !is_keyword(&last_word(code)) || tail.contains('-')
            }
            Ending::Word | Ending::Nothing => is_values(tail),
        };
        if !keeps_tail {
            let is_doubtful = match ending {
                Ending::Word if !fits_area(tail) => !is_sequence_number(area(tail)),
                Ending::Word => {
                    (touches(code, tail) && tail.trim().len() < SHORTEST_TAG)
                        || (is_level(code) && !is_known_tag())
                }
                Ending::Nothing => {
                    !is_known_tag() && !is_sequence_number(area(tail)) && tail.contains(char::is_alphabetic)
                }
                _ => false,
            };
            if is_doubtful && line.is_code() && !tail.trim().is_empty() {
                sources.warn(
                    line.span(file),
                    format!("`{}` is past column {margin} and is not read", tail.trim()),
                );
            }
            cut(line, code, margin);
        }
        if line.is_code() {
            next = Some(*line);
        }
    }
}

/// For each line, whether the code before it ends in a period.
fn follows_periods(lines: &[SourceLine], margin: usize) -> Vec<bool> {
    let mut follows_period = true;
    let note = |line: &SourceLine| {
        let before = follows_period;
        let (code, tail) = split(line, margin);
        let code = if is_plainly_code(tail) { line.text() } else { code };
        if line.is_code() && !code.trim().is_empty() {
            follows_period = ending(code) == Ending::Period;
        }
        before
    };
    lines.iter().map(note).collect()
}

/// Drops sequence numbers that are not in column 73, if most lines end in one. Tabs, double-byte text and a
/// trimmed left margin all move them.
fn drop_shifted_numbers(lines: &mut [SourceLine], margin: usize) {
    const EARLIEST_COLUMN: usize = 40;
    let number_at = |line: &SourceLine| {
        let text = line.text().trim_end();
        let (code, number) = text.split_at_checked(text.len().checked_sub(IDENTIFICATION_COLUMNS)?)?;
        let column = width(&line.raw[..line.start + code.len()]);
        let is_apart = code.ends_with([' ', '\t', '.']) || column == margin;
        (is_sequence_number(number) && is_apart && column >= EARLIEST_COLUMN).then_some((code.len(), column))
    };
    let code_lines = lines.iter().filter(|line| line.is_code());
    let numbered = code_lines.clone().filter(|line| number_at(line).is_some()).count();
    if numbered * 4 < code_lines.count() * 3 {
        return;
    }
    for line in lines {
        if let Some((length, column)) = number_at(line)
            && column != margin
        {
            line.end = line.start + length;
        }
    }
}

/// Returns the line's text up to `column`, and the tail after it.
fn split<'a>(line: &SourceLine<'a>, column: usize) -> (&'a str, &'a str) {
    line.text().split_at(byte_at(line.raw, column).clamp(line.start, line.end) - line.start)
}

fn cut(line: &mut SourceLine, code: &str, column: usize) {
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

/// The part of the tail that lies in the identification area.
fn area(tail: &str) -> &str {
    tail.char_indices().nth(IDENTIFICATION_COLUMNS).map_or(tail, |(end, _)| &tail[..end])
}

fn fits_area(tail: &str) -> bool {
    tail.trim_end().chars().nth(IDENTIFICATION_COLUMNS).is_none()
}

fn touches(code: &str, tail: &str) -> bool {
    !code.ends_with(char::is_whitespace) && !tail.starts_with(char::is_whitespace)
}

fn is_sequence_number(text: &str) -> bool {
    // Eight nines are a picture.
    text.len() == IDENTIFICATION_COLUMNS
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && text != "99999999"
}

/// The tail's pattern of letters and digits, by which tags are compared: `R1142A` and `Q0007B` have the same.
fn shape(tail: &str) -> String {
    let class = |c: char| {
        if c.is_ascii_digit() {
            '9'
        } else if c.is_alphabetic() {
            'A'
        } else {
            c
        }
    };
    tail.trim_end().chars().map(class).collect()
}

fn is_plainly_code(tail: &str) -> bool {
    let ends_entry = tail.trim_end().ends_with('.') || tail.contains(". ");
    ends_entry || opens_entry(tail) || tail.split_whitespace().any(|word| is_keyword(&first_word(word)))
}

/// Whether an entry or a COPY starts anywhere in the tail, as where a line end has been lost.
fn holds_entry(tail: &str) -> bool {
    let mut words = tail.split_whitespace().map(first_word).peekable();
    while let Some(word) = words.next() {
        let is_level =
            level_number(&word).is_some() && words.peek().is_some_and(|name| can_follow_level(name));
        if is_level || is_picture_word(&word) || word == "COPY" {
            return true;
        }
    }
    false
}

/// Whether the code ends in a whole picture or a usage, after which only a keyword or a period can come.
fn ends_clause(code: &str) -> bool {
    let mut words = code.split_whitespace().rev().map(first_word);
    let last = words.next().unwrap_or_default();
    let is_whole = !matches!(&*last, "IS" | "S") && last.contains('(') == last.contains(')');
    Usage::named(&last).is_some() || (is_whole && words.next().is_some_and(|word| is_picture_word(&word)))
}

/// Whether the code is an item's entry that ends in its name or in a quoted value.
fn takes_no_number(code: &str) -> bool {
    let words: Vec<String> = code.split_whitespace().map(first_word).collect();
    let ends_in_name = matches!(&words[..], [_, name] if !is_keyword(name));
    opens_entry(code)
        && !words.iter().any(|word| word == "88")
        && (ends_in_name || code.trim_end().ends_with(['\'', '"']))
}

/// Whether the tail is literals, small numbers or a repeat count, any of which can follow a complete clause.
fn is_values(tail: &str) -> bool {
    let is_number = |word: &str| {
        let digits = word.trim_start_matches(['+', '-']).trim_end_matches([',', ';']);
        digits.parse::<f64>().is_ok()
            && (digits.len() <= 2 || (digits.len() < 6 && !digits.starts_with("00")))
    };
    tail.contains(['\'', '"']) || tail.trim_start().starts_with('(') || tail.split_whitespace().all(is_number)
}

/// Whether the tail could finish a number or a picture, as with `ZZ9.` before the margin and `99` past it.
fn could_end_number(code: &str, tail: &str) -> bool {
    let is_symbol = |c: char| c.is_ascii_digit() || "Z*+-CRDB()".contains(c);
    touches(code, tail) && !is_sequence_number(tail.trim()) && tail.trim().chars().all(is_symbol)
}

fn is_level(code: &str) -> bool {
    level_number(code.trim()).is_some()
}

fn last_word(code: &str) -> String {
    first_word(code.split_whitespace().next_back().unwrap_or(""))
}

/// Whether the line belongs to the entry before it.
fn goes_on(line: SourceLine) -> bool {
    let word = first_word(line.text());
    is_keyword(&word) && !matches!(&*word, "COPY" | "EXEC" | "FD")
}

/// Whether the code ends in a word that needs an operand, and the next line does not start with one.
fn lacks_operand(code: &str, next: Option<SourceLine>) -> bool {
    let last = last_word(code);
    let Some(next) = next else { return needs_operand(&last) };
    let word = first_word(next.text());
    let is_operand = match (&*last, &*word) {
        (_, "IS") | ("IS", "LEADING" | "TRAILING" | "EXTERNAL" | "GLOBAL") => true,
        ("USAGE" | "IS", _) if Usage::named(&word).is_some() => true,
        _ => !starts_clause(&word),
    };
    needs_operand(&last) && !is_operand
}
