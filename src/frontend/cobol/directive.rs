//! Directives: lines that are meant for the compiler or the source library, such as `$SET` or `++INCLUDE`.

use super::format::{SEQUENCE_COLUMNS, SourceLine};
use super::lexer::{Token, TokenKind, literal_prefix, plain_quote};
use super::words::{first_word, level_number, opens_entry, starts_clause};
use crate::layout::{Parsed, SourceError, Span};

const MOST_WORDS: usize = 1000;

/// Directives that `Preprocessor` carries out, besides the conditional ones.
const SETTINGS: [&str; 4] = ["SET", "DEFINE", "CBL", "PROCESS"];

pub(super) const CONDITIONALS: [&str; 9] =
    ["IF", "ELIF", "ELSE-IF", "ELSE", "END", "END-IF", "EVALUATE", "WHEN", "END-EVALUATE"];

/// Directives with no bearing on data. The source format is detected line by line.
const HARMLESS: [&str; 15] = [
    "SOURCE",
    "DISPLAY",
    "PAGE",
    "LISTING",
    "LIST",
    "NOLIST",
    "SECTION",
    "TURN",
    "XFD",
    "DATA",
    "INLINE",
    "CALL-CONVENTION",
    "CALLINTERFACE",
    "REGION",
    "END-REGION",
];

/// Whether the text starts with a directive's mark.
pub(super) fn is_marked(text: &str) -> bool {
    let text = text.trim_start();
    match text.chars().next() {
        Some('>') => text.starts_with(">>"),
        Some('?') => text[1..].starts_with(char::is_alphabetic),
        Some('$') => {
            let verb = first_word(text[1..].split(['(', '*']).next().unwrap_or(""));
            CONDITIONALS.contains(&&*verb)
                || matches!(&*verb, "SET" | "XFD" | "DISPLAY" | "REGION" | "END-REGION")
        }
        Some('-' | '+') => matches!(&*first_word(text), "-INC" | "++INCLUDE"),
        _ => false,
    }
}

/// Where the word CBL or PROCESS starts, if the line is a card of compiler options. The word may be in any
/// column, with or without a sequence number before it.
pub(super) fn card_start(line: &str) -> Option<usize> {
    let text = line.trim_start();
    let after_number = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let after_tag = line.get(6..).filter(|_| !text.starts_with(['*', '/']) && !opens_entry(text));
    [Some(text), Some(after_number), after_tag].into_iter().flatten().find_map(|card| {
        let card = card.trim_start();
        let (verb, options) = card.split_once([' ', '\t', ',']).unwrap_or((card, ""));
        let start = line.len() - card.len();
        let options = options.trim();
        // CBL may also be a change tag, and either word may name an item.
        let is_code = opens_entry(options)
            || options.starts_with(['*', '/'])
            || starts_clause(&first_word(options))
            || options.split_whitespace().any(|word| first_word(word) == "DIVISION")
            || (level_number(line[..start].trim()).is_some()
                && (start > SEQUENCE_COLUMNS + 1
                    || options.contains('.')
                    || !options.starts_with(char::is_alphabetic)));
        let is_verb = ["CBL", "PROCESS"].iter().any(|known| verb.eq_ignore_ascii_case(known));
        (is_verb && !is_code).then_some(start)
    })
}

/// Returns the tokens that a directive stands for: a COPY statement, a `Directive` to carry out, or none.
pub(super) fn tokens(line: &SourceLine, file: u32) -> Vec<Token> {
    let span = line.span(file);
    let is_tandem = line.text().trim_start().starts_with('?');
    let text = line.text().trim().trim_start_matches(['>', '$', '?', '+', '-']);
    let words = text.split([' ', '\t', '(', ')', '"', '\'', ',', '*']).filter(|word| !word.is_empty());
    let words: Vec<String> = words.take(2).map(|word| word.trim_end_matches('.').to_uppercase()).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    match words[..] {
        ["SOURCE", ..] if is_tandem => {
            vec![Token::fault(SourceError::new(span, "?SOURCE is not supported").help("use COPY"))]
        }
        ["INC" | "INCLUDE", member] => vec![
            Token::new(TokenKind::Word, "COPY", span),
            Token::new(TokenKind::Word, member, span),
            Token::new(TokenKind::Period, ".", span),
        ],
        [verb, ..] if SETTINGS.contains(&verb) || (CONDITIONALS.contains(&verb) && !is_tandem) => {
            vec![Token { starts_line: true, ..Token::new(TokenKind::Directive, text, span) }]
        }
        [verb, ..] if !HARMLESS.contains(&verb) => {
            vec![Token::fault(SourceError::new(span, format!("the directive {verb} is not supported")))]
        }
        _ => Vec::new(),
    }
}

/// Cuts a directive into words and literals. Unlike in an entry, brackets and relations need no spaces.
pub(super) fn words(text: &str, span: Span) -> Parsed<Vec<Token>> {
    let text: String = text.chars().map(plain_quote).collect();
    let is_separator = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let mut tokens = Vec::new();
    let mut rest = text.trim_start_matches(is_separator);
    while !rest.is_empty() && !rest.starts_with("*>") {
        if tokens.len() == MOST_WORDS {
            return Err(SourceError::new(
                span,
                format!("this directive passes the limit of {MOST_WORDS} words"),
            ));
        }
        if let Some((prefix, skipped)) = literal_prefix(rest) {
            let (content, after) = quoted(&rest[skipped..])
                .ok_or_else(|| SourceError::new(span, "a literal in this directive has no closing quote"))?;
            tokens.push(Token::new(TokenKind::Literal(prefix), &content, span));
            rest = after;
        } else {
            let ends_word = |&(at, c): &(usize, char)| {
                is_separator(c) || "()=<>:'\"".contains(c) || rest[at..].starts_with("*>")
            };
            let length = match rest.char_indices().find(ends_word) {
                _ if ["<=", ">=", "<>"].iter().any(|relation| rest.starts_with(relation)) => 2,
                Some((at, _)) => at.max(1),
                None => rest.len(),
            };
            let word = rest[..length].trim_end_matches('.').to_uppercase();
            tokens.extend((!word.is_empty()).then(|| Token::new(TokenKind::Word, &word, span)));
            rest = &rest[length..];
        }
        rest = rest.trim_start_matches(is_separator);
    }
    Ok(tokens)
}

/// The content of the literal whose quote starts the text, and what follows the literal.
fn quoted(text: &str) -> Option<(String, &str)> {
    let quote = text.chars().next()?;
    let mut content = String::new();
    let mut rest = text;
    loop {
        let (part, after) = rest[1..].split_once(quote)?;
        content.push_str(part);
        if !after.starts_with(quote) {
            return Some((content, after));
        }
        content.push(quote);
        rest = after;
    }
}
