//! Values and bytes as people read them.

use arrow_array::Array;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;

use super::screen::{Cell, Style};
use crate::codepage::CodePage;
use crate::text::spaced_hex;

/// A run of at least this many equal bytes at the end of a field is written once, with its count.
const SHORTEST_RUN: usize = 5;

pub(super) fn null(text: &str) -> Cell {
    Cell::new(text).styled(Style::Faint)
}

/// A leaf's value. Text is quoted only where it could be misread without.
pub(super) fn value(array: &dyn Array, row: usize) -> Cell {
    let is_number = array.data_type().is_numeric();
    let Some(text) = spelled(array, row) else { return Cell { is_number, ..null("null") } };
    let misleads = text.is_empty() || text == "null" || text.starts_with('"') || text.trim() != text;
    Cell { is_number, ..Cell::new(if misleads { format!("\"{text}\"") } else { text }) }
}

/// A leaf's value, with all text quoted; `None` for a null.
pub(super) fn quoted_value(array: &dyn Array, row: usize) -> Option<Cell> {
    let text = spelled(array, row)?;
    Some(Cell::new(if array.data_type() == &DataType::Utf8 { format!("\"{text}\"") } else { text }))
}

fn spelled(array: &dyn Array, row: usize) -> Option<String> {
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::default()).ok()?;
    array.is_valid(row).then(|| formatter.value(row).to_string())
}

/// Hex, with padding at the end as `40×12`.
pub(super) fn hex(bytes: &[u8]) -> String {
    let run = bytes.iter().rev().take_while(|&byte| Some(byte) == bytes.last()).count();
    if run < SHORTEST_RUN {
        return spaced_hex(bytes);
    }
    format!("{}×{run}", spaced_hex(&bytes[..=bytes.len() - run]))
}

/// The bytes as text, as in the margin of a hex dump: a dot stands for each unprintable byte.
pub(super) fn glimpse(bytes: &[u8], page: CodePage) -> String {
    let character = |&byte| page.single(byte).filter(|character| !character.is_control()).unwrap_or('.');
    bytes.iter().map(character).collect::<String>().trim_end_matches(' ').to_owned()
}

/// The first few bytes: in quotes if they are mostly text, and else in hex.
pub(super) fn sample(bytes: &[u8], page: CodePage) -> String {
    const CHARACTERS: usize = 40;
    let text = glimpse(bytes, page);
    let start: String = text.chars().take(CHARACTERS).collect();
    if 2 * start.matches('.').count() >= start.chars().count() {
        return hex(&bytes[..bytes.len().min(12)]);
    }
    format!("\"{start}{}\"", if start.len() < text.len() { "..." } else { "" })
}

/// Formats a percentage. Rounding never makes it 0% or 100% unless it is exactly that.
pub(super) fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        _ if part == 0 => "0%".into(),
        _ if part >= whole => "100%".into(),
        ..0.1 => "<0.1%".into(),
        99.9.. => ">99.9%".into(),
        share => format!("{share:.1}%"),
    }
}
