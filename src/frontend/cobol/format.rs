//! COBOL's reference formats (column conventions): what each source line is, and where its code starts.
//!
//! Real copybooks mix the formats, so the file sets a default and a line that plainly differs overrules it.

use unicode_width::UnicodeWidthChar;

use super::words::{first_word, is_keyword, is_picture_word, needs_operand, opens_entry, starts_clause};
use super::{directive, right_margin, shift};
use crate::layout::{Sources, Span};
use crate::options::LayoutOptions;
use crate::options::layout::SourceFormat;

pub(super) const SEQUENCE_COLUMNS: usize = 6;
/// The indicator and the code: columns 7 to 72.
const CODE_COLUMNS: usize = 66;

/// The kind of a line. In the ANSI format, the character in column 7 gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Indicator {
    Code,
    /// `at_margin` says that the line before runs to the right margin, however short it is.
    Continuation {
        at_margin: bool,
    },
    /// `*` or `/`, or a space for a comment that starts further right.
    Comment(char),
    /// A debugging line, or an HP conditional line, with its letter.
    Conditional(char),
    /// A line for the compiler or the source library, such as `>>SOURCE` or `++INCLUDE`.
    Directive,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SourceLine<'a> {
    pub number: u32,
    pub indicator: Indicator,
    pub raw: &'a str,
    /// The bytes of `raw` that lie between the indicator and the right margin.
    pub start: usize,
    pub end: usize,
    /// How many spaces the line lacks to reach the right margin. A literal that is continued includes them.
    pub padding: usize,
}

impl<'a> SourceLine<'a> {
    pub fn text(&self) -> &'a str {
        &self.raw[self.start..self.end]
    }

    pub fn is_code(&self) -> bool {
        matches!(self.indicator, Indicator::Code | Indicator::Continuation { .. })
            && !self.text().trim().is_empty()
    }

    pub fn span(&self, file: u32) -> Span {
        let indent = self.text().len() - self.text().trim_start().len();
        Span::new(file, self.number, self.start + indent..self.start + indent + self.text().trim().len())
    }
}

/// The lines of one file, without their margins.
pub(super) fn read_lines<'a>(
    text: &'a str,
    file: u32,
    options: &LayoutOptions,
    sources: &mut Sources,
) -> Vec<SourceLine<'a>> {
    let style = LeftMargin::of(text, options.source_format);
    let mut lines: Vec<SourceLine> = Vec::new();
    let mut awaits_picture = false;
    let mut is_between_programs = true;
    for (raw, number) in text.lines().zip(1..) {
        let (indicator, start) = match options.columns {
            Some(columns) => at_column(raw, columns.first),
            None => style.split(raw),
        };
        let mut line = SourceLine { number, indicator, raw, start, end: raw.len(), padding: 0 };
        if indicator == Indicator::Code && !(awaits_picture && is_starred_picture(line.text())) {
            line.indicator = floating_indicator(line.text());
            if matches!(line.indicator, Indicator::Continuation { .. }) {
                line.start += line.text().find('-').map_or(0, |hyphen| hyphen + 1);
            }
        }
        if is_between_programs && let Some(card) = directive::card_start(raw) {
            line.indicator = Indicator::Directive;
            line.start =
                if raw.get(start..card).is_some_and(|gap| gap.trim().is_empty()) { start } else { card };
        }
        if line.is_code() {
            is_between_programs = match &*first_word(line.text()) {
                "END" => true,
                "EJECT" | "SKIP1" | "SKIP2" | "SKIP3" | "TITLE" => is_between_programs,
                _ => false,
            };
            let mut last_words =
                raw[start..byte_at(raw, 72).max(start)].split_whitespace().rev().map(first_word);
            awaits_picture = last_words.find(|word| word != "IS").is_some_and(|word| is_picture_word(&word));
        }
        if let Some(warning) = style.doubt(&line).filter(|_| options.columns.is_none()) {
            sources.warn(line.span(file), warning);
        }
        lines.push(line);
    }
    let has_margin = options.source_format.is_none_or(|format| format == SourceFormat::Ansi);
    match options.columns {
        Some(columns) => right_margin::cut_at(&mut lines, columns.last, file, sources),
        None if has_margin => {
            let column = style.shifted_indicator.unwrap_or(SEQUENCE_COLUMNS) + CODE_COLUMNS;
            right_margin::cut_identification(&mut lines, column, style.is_ansi, file, sources);
        }
        None => {}
    }
    lines
}

/// Whether the text has a sequence area; `None` when all its lines are merely indented.
pub(super) fn is_ansi(text: &str) -> Option<bool> {
    let style = LeftMargin::of(text, None);
    (!style.is_ansi || style.is_surely_ansi || style.is_numbered)
        .then_some(style.is_ansi || style.is_numbered)
}

/// The byte at which a column (from 0) starts, with tab stops every eight columns.
pub(super) fn byte_at(line: &str, column: usize) -> usize {
    let mut reached = 0;
    for (index, character) in line.char_indices() {
        if reached >= column {
            return index;
        }
        reached = column_after(reached, character);
    }
    line.len()
}

pub(super) fn width(text: &str) -> usize {
    text.chars().fold(0, column_after)
}

fn column_after(column: usize, character: char) -> usize {
    match character {
        '\t' => column / 8 * 8 + 8,
        '\x0C' => column,
        _ => column + character.width().unwrap_or(1),
    }
}

/// What one line's first six columns look like.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Margin {
    Blank,
    /// A sequence number or a change tag, followed by an entry or a comment's indicator.
    Sequence,
    SixDigits,
    Code,
    /// An indicator or a directive that is left of column 7.
    Marked,
    /// A star or a slash and then code: either a change tag, or code that was commented out.
    Starred,
    Unclear,
}

fn margin_of(raw: &str) -> Margin {
    let (margin, rest) = raw.split_at(byte_at(raw, SEQUENCE_COLUMNS));
    let Some(first) = margin.trim_start().chars().next() else { return Margin::Blank };
    let word = first_word(raw);
    let is_spaced = margin.ends_with('\t') || rest.starts_with(char::is_whitespace);
    let precedes_entry = is_spaced && opens_entry(rest);
    let precedes_code = precedes_entry || (is_spaced && starts_clause(&first_word(rest)));
    let precedes_comment = rest.starts_with(['*', '/']) && !rest.starts_with("*>") && !margin.ends_with('\t');
    match first {
        '*' | '/' if precedes_code && !margin.contains('\t') && !margin.contains("*>") => Margin::Starred,
        '*' | '/' | '\\' => Margin::Marked,
        '>' | '$' | '?' | '-' | '+' | '.' if !precedes_code || word == ">>D" || word == "-" => Margin::Marked,
        _ if margin.len() == SEQUENCE_COLUMNS && margin.bytes().all(|byte| byte.is_ascii_digit()) => {
            Margin::SixDigits
        }
        _ if needs_operand(&word) && !precedes_comment => Margin::Code,
        _ if opens_entry(raw) && (margin.contains('.') || !(precedes_entry || precedes_comment)) => {
            Margin::Code
        }
        _ if precedes_entry || precedes_comment => Margin::Sequence,
        _ => Margin::Unclear,
    }
}

/// What a whole file's left margin looks like.
struct LeftMargin {
    given: Option<SourceFormat>,
    is_ansi: bool,
    /// Every line starts with a number that is not six digits wide.
    is_numbered: bool,
    /// Something other than indentation says that the file has a sequence area.
    is_surely_ansi: bool,
    has_comments_in_column_1: bool,
    /// The indicator's column, from 0, if every line has been moved.
    shifted_indicator: Option<usize>,
}

impl LeftMargin {
    fn of(text: &str, given: Option<SourceFormat>) -> Self {
        let mut sequence = 0;
        let mut code = 0;
        let mut indicators_in_7 = 0;
        let mut has_comments_in_column_1 = false;
        let mut lines = 0;
        let mut numbered = 0;
        let mut numbered_entries = 0;
        for raw in text.lines().filter(|raw| !raw.trim().is_empty()) {
            let margin = margin_of(raw);
            match margin {
                Margin::Sequence | Margin::SixDigits => sequence += 1,
                Margin::Code => code += 1,
                Margin::Blank if raw.starts_with("      *") || raw.starts_with("      - ") => {
                    indicators_in_7 += 1
                }
                Margin::Marked
                    if raw.starts_with('*') && !raw[byte_at(raw, SEQUENCE_COLUMNS)..].starts_with('*') =>
                {
                    has_comments_in_column_1 = true
                }
                _ => {}
            }
            lines += 1;
            let after = after_number(raw);
            if after > 0 && after != SEQUENCE_COLUMNS {
                numbered += 1;
                numbered_entries += usize::from(opens_entry(&raw[after..]));
            }
        }
        let shifted_indicator = given.is_none().then(|| shift::indicator_column(text)).flatten();
        let is_shifted = shifted_indicator.is_some();
        let is_ansi =
            given.map_or(is_shifted || code == 0 || sequence > code, |format| format == SourceFormat::Ansi);
        Self {
            given,
            is_ansi,
            is_numbered: given.is_none() && numbered == lines && numbered_entries > 0,
            is_surely_ansi: is_shifted || (is_ansi && sequence + indicators_in_7 > 0),
            shifted_indicator,
            has_comments_in_column_1,
        }
    }

    fn split(&self, raw: &str) -> (Indicator, usize) {
        if let Some(column) = self.shifted_indicator {
            return self.in_column_7(raw, byte_at(raw, column));
        }
        let area = byte_at(raw, SEQUENCE_COLUMNS);
        let ansi = || {
            if raw[..area].ends_with('\t') { (Indicator::Code, area) } else { self.in_column_7(raw, area) }
        };
        match (self.given, margin_of(raw)) {
            (Some(SourceFormat::Free), _) => (Indicator::Code, 0),
            (Some(SourceFormat::Terminal), _) => in_column_1(raw),
            (_, Margin::Marked) if floating_indicator(raw) == Indicator::Directive => {
                (Indicator::Directive, 0)
            }
            (Some(SourceFormat::Ansi), _) => ansi(),
            _ if self.is_numbered => self.in_column_7(raw, after_number(raw)),
            (_, Margin::Blank | Margin::Sequence) => ansi(),
            (_, Margin::SixDigits) if self.is_ansi || raw.starts_with('0') => ansi(),
            (_, Margin::Starred) if self.takes_star_as_tag(&raw[..area]) => ansi(),
            (_, Margin::Unclear) if self.is_ansi && self.is_tag(raw, area) => ansi(),
            // A signed number or a picture that was put on a line of its own.
            _ if raw
                .strip_prefix('-')
                .is_some_and(|rest| rest.starts_with(|c| "0123456789-(.,$Z".contains(c))) =>
            {
                (Indicator::Code, 0)
            }
            _ => in_column_1(raw),
        }
    }

    fn takes_star_as_tag(&self, margin: &str) -> bool {
        let is_tag = margin.chars().any(char::is_alphanumeric) && !margin.trim().contains(' ');
        let signs = [self.is_surely_ansi, is_tag, !self.has_comments_in_column_1];
        self.is_ansi && signs.into_iter().filter(|&sign| sign).count() >= 2
    }

    fn is_tag(&self, raw: &str, area: usize) -> bool {
        let (margin, rest) = raw.split_at(area);
        let is_indicator = |c: char| c.is_whitespace() || (self.is_surely_ansi && "-Dd".contains(c));
        let fits = margin.ends_with('\t')
            || rest.starts_with("*>")
            || directive::is_marked(rest)
            || rest.chars().next().is_none_or(is_indicator)
            || opens_entry(rest);
        let is_punctuated = margin.trim() == "."
            || (!self.is_surely_ansi && (margin.contains('(') || margin.trim_end().ends_with('.')));
        fits && !is_keyword(&first_word(raw)) && !margin.contains(['\'', '"']) && !is_punctuated
    }

    fn in_column_7(&self, raw: &str, at: usize) -> (Indicator, usize) {
        let Some(mark) = raw[at..].chars().next() else { return (Indicator::Code, at) };
        let next = at + mark.len_utf8();
        let rest = &raw[next..];
        let stands_alone = rest.chars().next().is_none_or(char::is_whitespace);
        let is_numbered = self.is_ansi && !raw[..at].trim().is_empty();
        match mark {
            '*' if rest.starts_with('>') => (Indicator::Comment(' '), at),
            '*' | '/' => (Indicator::Comment(mark), next),
            '-' if self.is_ansi || stands_alone || rest.starts_with(['\'', '"']) => {
                (Indicator::Continuation { at_margin: true }, next)
            }
            'A'..='Z' | 'a'..='z'
                if opens_entry(rest)
                    || (stands_alone && (self.is_ansi || rest.starts_with("  ")))
                    || (is_numbered && !is_keyword(&first_word(&raw[at..]))) =>
            {
                (Indicator::Conditional(mark), next)
            }
            ' ' => (Indicator::Code, next),
            _ => (Indicator::Code, at),
        }
    }

    /// Returns a warning for a line that another compiler would read differently.
    fn doubt(&self, line: &SourceLine) -> Option<String> {
        match line.indicator {
            Indicator::Conditional(letter) if !"Dd".contains(letter) && !line.raw.starts_with('\\') => {
                Some(format!("the {letter} in column 7 marks a conditional line, which is left out"))
            }
            _ if self.shifted_indicator.is_some() => None,
            _ if self.given.is_some() || !self.is_ansi || margin_of(line.raw) != Margin::Starred => None,
            Indicator::Code if line.raw[..line.start].chars().any(char::is_alphanumeric) => None,
            Indicator::Code => Some(
                "the mark is in the sequence area, so this line is read; --source-format terminal makes it a comment".into(),
            ),
            _ if self.is_surely_ansi || !self.has_comments_in_column_1 => {
                Some("the mark before column 7 is taken as a comment; --source-format ansi reads the line".into())
            }
            _ => None,
        }
    }
}

/// The end of the number that starts the line, or 0.
fn after_number(raw: &str) -> usize {
    let rest = raw.trim_start().trim_start_matches(|c: char| c.is_ascii_digit());
    let is_number =
        rest.len() < raw.trim_start().len() && rest.chars().next().is_none_or(|c| " \t*/-D".contains(c));
    if is_number { raw.len() - rest.len() } else { 0 }
}

fn in_column_1(raw: &str) -> (Indicator, usize) {
    let mut characters = raw.chars();
    match (characters.next(), characters.next()) {
        (Some('*'), Some('>')) => (Indicator::Comment(' '), 0),
        (Some(mark @ ('*' | '/')), _) => (Indicator::Comment(mark), 1),
        (Some('-'), _) if first_word(raw) != "-INC" => (Indicator::Continuation { at_margin: false }, 1),
        (Some('\\'), Some(letter)) => (Indicator::Conditional(letter), 1 + letter.len_utf8()),
        _ => (Indicator::Code, 0),
    }
}

/// Returns a line's indicator and the start of its code under `--columns`, whose `first` column may be either
/// the indicator's or the one after it.
fn at_column(raw: &str, first: usize) -> (Indicator, usize) {
    let at = byte_at(raw, first - 1);
    let before = byte_at(raw, first.saturating_sub(2));
    let style = LeftMargin::of("", Some(SourceFormat::Ansi));
    match &raw[before..at] {
        "*" | "/" | "-" | "D" | "d" if first == SEQUENCE_COLUMNS + 2 => style.in_column_7(raw, before),
        _ if first == 1 => in_column_1(raw),
        _ if first == SEQUENCE_COLUMNS + 1 || !raw[at..].starts_with(char::is_alphabetic) => {
            style.in_column_7(raw, at)
        }
        _ => (Indicator::Code, at),
    }
}

/// Comments and directives are known by their first character, wherever it stands.
fn floating_indicator(text: &str) -> Indicator {
    let text = text.trim_start();
    match text.chars().next() {
        Some('*' | '/') => Indicator::Comment(' '),
        Some('.') if text.starts_with("./ ") => Indicator::Comment(' '),
        _ if directive::is_marked(text) => Indicator::Directive,
        Some('-') if text[1..].trim_start().starts_with(['\'', '"']) => {
            Indicator::Continuation { at_margin: false }
        }
        _ => Indicator::Code,
    }
}

fn is_starred_picture(text: &str) -> bool {
    let word = first_word(text);
    word.contains(['9', '.', '(']) && word.chars().all(|c| c.is_ascii_digit() || "*,.()+-$VBCRD/".contains(c))
}
