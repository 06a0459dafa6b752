//! Converts source between the ANSI and the terminal reference formats, as HP's REFORMAT does.

use std::fmt::Write;

use clap::ValueEnum;

use super::format::{self, Indicator, SourceLine, byte_at, width};
use super::right_margin::{Ending, ending};
use crate::error::{Error, Result};
use crate::frontend::{SourceFiles, SourceText};
use crate::layout::Sources;
use crate::options::LayoutOptions;
use crate::options::layout::SourceFormat;

/// Columns 8 to 72.
const CODE_WIDTH: usize = 65;
/// Columns 12 to 72, where the rest of a long line goes.
const AREA_B_WIDTH: usize = 61;
const IDENTIFICATION_WIDTH: usize = 8;
const FORM_FEED: char = '\x0C';

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum TargetFormat {
    /// Numbered 80-column lines
    Ansi,
    /// No margins, and the indicator in column 1
    Terminal,
}

/// Returns the source converted to the `target` format. Warnings are added to `files.sources`.
pub(crate) fn reformat(
    source: &SourceText,
    target: TargetFormat,
    identification: &str,
    files: &mut SourceFiles,
) -> Result<String> {
    if width(identification) > IDENTIFICATION_WIDTH || identification.contains(char::is_control) {
        return Err(Error::usage("the identification must fit columns 73 to 80"));
    }
    if source.text.is_empty() {
        let name = source.path.as_ref().map_or("the source".into(), |path| path.to_string_lossy());
        return Err(Error::layout(format!("{name} is empty")));
    }
    // Indentation alone does not show the format, so assume the opposite of the target.
    let is_ansi = format::is_ansi(&source.text).unwrap_or(target == TargetFormat::Terminal);
    let source_format = files.options.source_format.or((!is_ansi).then_some(SourceFormat::Terminal));
    let options = LayoutOptions { source_format, ..files.options.clone() };
    let lines = format::read_lines(&source.text, source.file, &options, &mut files.sources);
    let mut writer = SourceWriter { out: String::new(), number: 0, target, identification };
    // From the last line up, since a line must know whether it is continued.
    let mut next = None;
    let continuations: Vec<_> = (lines.iter().rev())
        .map(|line| if line.is_code() { next.replace(line.indicator) } else { None })
        .collect();
    for (line, next) in lines.iter().zip(continuations.into_iter().rev()) {
        writer.line(line, next, source.file, &mut files.sources);
    }
    Ok(writer.out)
}

struct SourceWriter<'a> {
    out: String,
    number: u32,
    target: TargetFormat,
    identification: &'a str,
}

impl SourceWriter<'_> {
    fn line(&mut self, line: &SourceLine, next: Option<Indicator>, file: u32, sources: &mut Sources) {
        if line.raw.trim_start_matches(' ').starts_with(FORM_FEED) {
            self.write(Indicator::Comment('/'), "");
            if line.raw.trim().is_empty() {
                return;
            }
        }
        let mut text = line.text().replace(FORM_FEED, "");
        let open_literal = next.filter(|next| {
            matches!(next, Indicator::Continuation { .. }) && ending(&text) == Ending::Literal
        });
        match open_literal {
            Some(Indicator::Continuation { at_margin: true }) => {
                text.extend(std::iter::repeat_n(' ', line.padding))
            }
            Some(_) => {}
            None => text.truncate(text.trim_end().len()),
        }
        if self.target == TargetFormat::Terminal {
            return self.write(line.indicator, &text);
        }
        if line.is_code() && text.rfind('\t').is_some_and(|tab| ending(&text[..tab]) == Ending::Literal) {
            sources.warn(line.span(file), "a tab inside a literal becomes spaces");
        }
        let text = without_tabs(&text);
        match line.indicator {
            Indicator::Comment(_) => self.comment(line.indicator, &text),
            _ if self.code(line.indicator, &text, open_literal.is_some()) => {}
            _ => sources
                .warn(line.span(file), "column 7 cannot mark this line as both conditional and continued"),
        }
    }

    fn comment(&mut self, indicator: Indicator, mut text: &str) {
        if indicator == Indicator::Comment(' ') && width(text) > CODE_WIDTH {
            text = text.trim_start();
        }
        let (first, mut rest) = text.split_at(fitting(text, CODE_WIDTH));
        self.write(indicator, first);
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(fitting(rest, CODE_WIDTH - 1));
            self.write(Indicator::Comment('*'), &right_justified(part));
        }
    }

    /// Writes as many lines as the code needs. Returns false if they are not valid source.
    fn code(&mut self, first_indicator: Indicator, mut rest: &str, is_continued: bool) -> bool {
        let is_conditional = matches!(first_indicator, Indicator::Conditional(_));
        let mut indicator = first_indicator;
        let mut reopening = String::new();
        let mut is_first = true;
        let mut is_valid = true;
        loop {
            let room = if is_first { CODE_WIDTH } else { AREA_B_WIDTH };
            if is_first
                && width(rest) > room
                && width(&rest[..rest.len() - rest.trim_start().len()]) > room / 2
            {
                rest = rest.trim_start();
                is_first = false;
                continue;
            }
            let Some(cut) = find_cut(&reopening, rest, room) else {
                let last = reopening + rest;
                self.write(indicator, &if is_first && !is_continued { last } else { right_justified(&last) });
                return is_valid;
            };
            let part = reopening + &rest[..cut.at];
            let stays_left = is_first && !matches!(cut.kind, LineBreakKind::InLiteral(_));
            self.write(indicator, &if stays_left { part } else { right_justified(&part) });
            rest = &rest[cut.at..];
            reopening = String::new();
            is_first = false;
            match cut.kind {
                LineBreakKind::BeforeComment => {
                    self.comment(Indicator::Comment(' '), rest.trim_start());
                    return is_valid;
                }
                LineBreakKind::BetweenWords => (rest, indicator) = (rest.trim_start(), Indicator::Code),
                LineBreakKind::InWord => indicator = Indicator::Continuation { at_margin: true },
                LineBreakKind::InLiteral(quote) => {
                    (reopening, indicator) = (quote.into(), Indicator::Continuation { at_margin: true })
                }
            }
            if is_conditional {
                is_valid &= indicator == Indicator::Code;
                indicator = first_indicator;
            }
        }
    }

    fn write(&mut self, indicator: Indicator, text: &str) {
        let mark = match indicator {
            Indicator::Comment(mark) | Indicator::Conditional(mark) => mark,
            Indicator::Continuation { .. } => '-',
            Indicator::Code | Indicator::Directive => ' ',
        };
        let _ = match (self.target, indicator) {
            (TargetFormat::Ansi, _) => {
                self.number = (self.number + 10) % 1_000_000;
                let pad = |text: &str, columns: usize| {
                    format!("{text}{}", " ".repeat(columns.saturating_sub(width(text))))
                };
                let code = pad(text, CODE_WIDTH);
                let identification = pad(self.identification, IDENTIFICATION_WIDTH);
                writeln!(self.out, "{:06}{mark}{code}{identification}", self.number)
            }
            (_, Indicator::Conditional(_)) => writeln!(self.out, "\\{mark}{text}"),
            // Code must not start with what column 1 would take for an indicator.
            (_, Indicator::Code) if text.starts_with(['*', '/', '-', '\\']) => writeln!(self.out, " {text}"),
            _ if mark == ' ' => writeln!(self.out, "{text}"),
            _ => writeln!(self.out, "{mark}{text}"),
        };
    }
}

/// Tab stops are at positions 5, 13, 21 and so on, so that the first tab reaches area B.
fn without_tabs(text: &str) -> String {
    let mut spaced = String::with_capacity(text.len());
    let mut column = 0;
    for (index, part) in text.split('\t').enumerate() {
        let gap = if index == 0 { 0 } else { 8 - (column + 4) % 8 };
        spaced.extend(std::iter::repeat_n(" ", gap).chain([part]));
        column += gap + width(part);
    }
    spaced
}

fn right_justified(text: &str) -> String {
    " ".repeat(CODE_WIDTH.saturating_sub(width(text))) + text
}

/// The bytes at the start of the text that fit so many columns.
fn fitting(text: &str, columns: usize) -> usize {
    let end = byte_at(text, columns);
    if width(&text[..end]) > columns { byte_at(text, columns - 1) } else { end }
}

#[derive(Clone, Copy)]
enum LineBreakKind {
    BetweenWords,
    BeforeComment,
    InWord,
    InLiteral(char),
}

#[derive(Clone, Copy)]
struct LineBreak {
    at: usize,
    kind: LineBreakKind,
}

/// Where to end a line that starts with `reopening` and goes on with `text`; `None` if it all fits.
fn find_cut(reopening: &str, text: &str, room: usize) -> Option<LineBreak> {
    let end = fitting(text, room - reopening.len());
    if end == text.len() {
        return None;
    }
    let mut quote = reopening.chars().next();
    let mut previous = ' ';
    let mut between_words = None;
    let mut in_token = LineBreak { at: end, kind: LineBreakKind::InWord };
    let mut is_mid_pair = false;
    for (at, character) in text.char_indices().take_while(|&(at, _)| at <= end) {
        match quote {
            Some(open) if is_mid_pair => is_mid_pair = character != open,
            Some(open) => {
                is_mid_pair = character == open && text[at + 1..].starts_with(open);
                // A line that starts with two quotes would read as the second half of a pair.
                if at > 0 && character != open {
                    in_token = LineBreak { at, kind: LineBreakKind::InLiteral(open) };
                }
                quote = quote.filter(|_| character != open || is_mid_pair);
            }
            None if text[at..].starts_with("*>") => {
                return Some(LineBreak {
                    at: text[..at].trim_end().len(),
                    kind: LineBreakKind::BeforeComment,
                });
            }
            None if character == '\'' || character == '"' => quote = Some(character),
            None if character == ' ' && previous != ' ' => {
                let next = text[at..].trim_start();
                // Do not break before a character that would read as a comment or a directive at
                // the start of a line.
                if next.starts_with("*>") || !next.starts_with(['*', '/', '?', '>']) {
                    between_words = Some(LineBreak { at, kind: LineBreakKind::BetweenWords });
                }
            }
            None => {}
        }
        previous = character;
    }
    // A literal that straddles the margin is continued, as REFORMAT does; a word moves down whole.
    let straddles = quote.is_some() && matches!(in_token.kind, LineBreakKind::InLiteral(_));
    Some(between_words.filter(|cut| !straddles || cut.at > in_token.at).unwrap_or(in_token))
}
