//! Finds the indicator column of ANSI source whose every line has been moved left or right.

use super::directive;
use super::format::SEQUENCE_COLUMNS;
use super::words::{first_word, is_keyword, level_number, opens_entry};

const FURTHEST: usize = 24;

/// The indicator's column, from 0, if some line shows that it has moved and no line says otherwise. Comments
/// show nothing, since they may start anywhere.
pub(super) fn indicator_column(text: &str) -> Option<usize> {
    let column = text.lines().find_map(shown_column).or_else(|| column_by_tags(text))?;
    let has_moved = column != SEQUENCE_COLUMNS && (1..=FURTHEST).contains(&column);
    (has_moved && text.lines().all(|line| fits(line, column))).then_some(column)
}

fn shown_column(line: &str) -> Option<usize> {
    let text = line.trim_start_matches(' ');
    let indent = line.len() - text.len();
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric());
    let tag = &text[..text.len() - rest.len()];
    let is_indented_entry = indent > 0 && rest.starts_with(' ') && opens_entry(rest);
    let is_continuation = rest.strip_prefix('-').is_some_and(|after| {
        after.trim_start().starts_with(['\'', '"'])
            || (after.starts_with(' ') && !opens_entry(after) && matches!(tag.len(), 0 | SEQUENCE_COLUMNS))
    });
    match tag {
        "D" | "d" if is_indented_entry && indent > SEQUENCE_COLUMNS => Some(indent),
        _ if is_continuation || (is_indented_entry && tag.len() == SEQUENCE_COLUMNS) => {
            Some(indent + tag.len())
        }
        _ => None,
    }
}

/// The indicator's column, if every line of code ends in a name that fills the identification area.
fn column_by_tags(text: &str) -> Option<usize> {
    const TAG: usize = 8;
    const CARD: usize = 80;
    let mut lines = text.lines().map(str::trim_end).filter(|line| !line.is_empty() && !line.contains('*'));
    let length = lines.clone().next()?.len();
    let is_tagged = |line: &str| {
        let tag = line.rsplit([' ', '.']).next().unwrap_or("");
        line.is_ascii() && line.len() == length && tag.len() == TAG && tag.contains(char::is_alphabetic)
    };
    let has_period = lines.clone().any(|line| line.contains(". "));
    (length + SEQUENCE_COLUMNS)
        .checked_sub(CARD)
        .filter(|_| lines.clone().count() > 1 && has_period && lines.all(is_tagged))
}

fn fits(line: &str, column: usize) -> bool {
    let Some((margin, rest)) = line.split_at_checked(column.min(line.len())) else { return false };
    let tag = margin.trim_matches(' ');
    let is_tag = tag.len() <= SEQUENCE_COLUMNS
        && tag.chars().all(|c| c.is_ascii_alphanumeric())
        && level_number(tag).is_none()
        && !is_keyword(&first_word(tag));
    let is_marked = rest.chars().next().is_none_or(|mark| " */-Dd$>".contains(mark));
    (is_tag && is_marked) || directive::card_start(line).is_some()
}
