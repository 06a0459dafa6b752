//! Splits source in SOUL, Model 204's language, into statements and their words.

use crate::frontend::cobol::plain_quote;
use crate::frontend::{SourceText, too_many_entries};
use crate::layout::{Parsed, SourceError, Span, limits};

/// A word of a statement. It is in upper case, unless it holds a quoted string.
pub(super) struct ImageWord {
    pub text: String,
    pub span: Span,
}

/// A statement ends with its line or at a semicolon; a hyphen that ends the line continues it.
pub(super) fn statements(source: &SourceText) -> Parsed<Vec<Vec<ImageWord>>> {
    let mut statements = Vec::new();
    let mut words = Vec::<ImageWord>::new();
    let mut open_comment = None;
    let mut count = 0;
    for (line, number) in source.text.lines().zip(1..) {
        let mut rest = line.trim_start();
        while !rest.is_empty() {
            let at = line.len() - rest.len();
            let span = |length| Span::new(source.file, number, at..at + length);
            let length = if open_comment.is_some() {
                rest.find("?/").inspect(|_| open_comment = None).map_or(rest.len(), |end| end + 2)
            } else if rest.starts_with("/?") {
                open_comment = Some(span(2));
                2
            } else if rest.starts_with('*') && words.is_empty() {
                rest.len()
            } else if rest.starts_with(';') {
                statements.extend((!words.is_empty()).then(|| std::mem::take(&mut words)));
                1
            } else {
                let length = word_length(rest);
                let text: String = rest[..length].chars().map(plain_quote).collect();
                words.push(ImageWord {
                    text: if text.contains('\'') { text } else { text.to_uppercase() },
                    span: span(length),
                });
                if statements.len() == limits::ENTRIES {
                    return Err(too_many_entries(span(length)));
                }
                count += 1;
                if count > limits::WORDS {
                    return Err(SourceError::new(
                        span(length),
                        format!("the source passes the limit of {} words", limits::WORDS),
                    ));
                }
                length
            };
            rest = rest[length..].trim_start();
        }
        if words.pop_if(|last| last.text == "-").is_none() && !words.is_empty() {
            statements.push(std::mem::take(&mut words));
        }
    }
    statements.extend((!words.is_empty()).then_some(words));
    open_comment.map_or(Ok(statements), |span| Err(SourceError::new(span, "this comment has no ?/")))
}

fn word_length(text: &str) -> usize {
    let mut is_quoted = false;
    let is_end = |&(index, character): &(usize, char)| {
        is_quoted ^= plain_quote(character) == '\'';
        !is_quoted && (character.is_whitespace() || character == ';' || text[index..].starts_with("/?"))
    };
    text.char_indices().find(is_end).map_or(text.len(), |(index, _)| index)
}
