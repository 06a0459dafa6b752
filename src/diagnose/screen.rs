//! Text laid out for a terminal.

use std::io::IsTerminal;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::text::printable;

/// The number of spaces between columns.
pub(super) const GAP: usize = 2;
const WIDTH_OF_A_PIPE: usize = 120;
const NARROWEST: usize = 40;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Screen {
    pub width: usize,
    /// Whether prose and commands are wrapped to the width. They are not when no width is known, as in a
    /// pipe, because a program that reads them wants each on one line.
    pub(super) breaks_lines: bool,
    has_colour: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Style {
    #[default]
    Plain,
    Heading,
    Faint,
    Fault,
}

/// Text that is safe to print.
#[derive(Clone, Debug, Default)]
pub(super) struct Cell {
    pub text: String,
    pub style: Style,
    pub is_number: bool,
}

impl Cell {
    pub fn new(text: impl AsRef<str>) -> Self {
        Self { text: printable(text.as_ref()).into_owned(), ..Self::default() }
    }

    pub fn number(value: impl ToString) -> Self {
        Self { is_number: true, ..Self::new(value.to_string()) }
    }

    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }

    pub fn width(&self) -> usize {
        self.text.width()
    }

    /// The cell cut to at most `width` columns, with an ellipsis if it was cut.
    pub fn clipped(self, width: usize) -> Self {
        if self.width() <= width {
            return self;
        }
        Self { text: pieces(&self.text, width.saturating_sub(1)).swap_remove(0) + "…", ..self }
    }
}

impl Screen {
    pub fn of_stdout() -> Self {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let stated = variable("COLUMNS").and_then(|columns| columns.parse().ok());
        let width = stated.or_else(terminal_width);
        let is_plain = variable("NO_COLOR").is_some() || variable("TERM").is_none_or(|name| name == "dumb");
        Self {
            width: width.filter(|&width| width > 0).unwrap_or(WIDTH_OF_A_PIPE).max(NARROWEST),
            breaks_lines: width.is_some(),
            has_colour: std::io::stdout().is_terminal() && !is_plain,
        }
    }

    pub(super) fn paint(&self, text: &str, style: Style) -> String {
        let code = match style {
            Style::Heading => "1",
            Style::Faint => "2",
            Style::Fault => "1;31",
            Style::Plain => "",
        };
        if self.has_colour && !code.is_empty() && !text.is_empty() {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    }

    /// One line of cells, in columns of these widths.
    pub(super) fn line(&self, cells: &[Cell], widths: &[usize]) -> String {
        let mut line = String::new();
        for (cell, width) in cells.iter().zip(widths) {
            let text = self.paint(&cell.text, cell.style);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            line.extend(if cell.is_number { [padding, text] } else { [text, padding] });
            line.push_str(&" ".repeat(GAP));
        }
        line.trim_end_matches(' ').to_owned() + "\n"
    }

    pub(super) fn grid(&self, rows: &[Vec<Cell>]) -> String {
        let widths = column_widths(rows);
        rows.iter().map(|row| self.line(row, &widths)).collect()
    }

    /// The text, broken between words, with `lead` before its first line and as much space before the rest.
    pub(super) fn paragraph(&self, lead: &str, text: &str, style: Style) -> String {
        let indent = " ".repeat(lead.width());
        let room = self.width.saturating_sub(indent.len()).max(NARROWEST / 2);
        let lines = wrapped(&printable(text), if self.breaks_lines { room } else { usize::MAX });
        let leads = std::iter::once(lead).chain(std::iter::repeat(&*indent));
        leads.zip(lines).map(|(lead, line)| format!("{lead}{}\n", self.paint(&line, style))).collect()
    }
}

fn terminal_width() -> Option<usize> {
    #[cfg(feature = "cli")]
    return terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0.into());
    #[cfg(not(feature = "cli"))]
    None
}

pub(super) fn column_widths(rows: &[Vec<Cell>]) -> Vec<usize> {
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(Cell::width).max().unwrap_or(0);
    (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect()
}

pub(super) fn total_width(widths: &[usize]) -> usize {
    (widths.iter().sum::<usize>() + GAP * widths.len()).saturating_sub(GAP)
}

/// Lines of whole words. A flag stays with its value.
pub(super) fn wrapped(text: &str, width: usize) -> Vec<String> {
    let words: Vec<_> = text.split(' ').collect();
    let mut lines: Vec<String> = Vec::new();
    for phrase in words.chunk_by(|word, _| word.starts_with("--")).map(|words| words.join(" ")) {
        match lines.last_mut().filter(|line| line.width() + 1 + phrase.width() <= width) {
            Some(line) => line.extend([" ", &phrase]),
            None => lines.push(phrase),
        }
    }
    lines
}

/// The text cut at every `width` columns; one piece at least.
pub(super) fn pieces(text: &str, width: usize) -> Vec<String> {
    let mut pieces = Vec::new();
    let mut piece = String::new();
    let mut used = 0;
    for character in text.chars() {
        let needed = character.width().unwrap_or(0);
        if used + needed > width && used > 0 {
            pieces.push(std::mem::take(&mut piece));
            used = 0;
        }
        piece.push(character);
        used += needed;
    }
    pieces.push(piece);
    pieces
}
