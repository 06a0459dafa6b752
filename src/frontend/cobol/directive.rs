//! Directives: lines that are meant for the compiler or the source library, such as `$SET` or `++INCLUDE`.

use super::format::SourceLine;
use super::lexer::{Token, TokenKind};
use crate::layout::{SourceError, Sources};

/// Settings that move or resize items, with the flag that has the same effect.
const LAYOUT_SETTINGS: [(&str, &str); 5] = [
    ("IBMCOMP", "--dialect ibm"),
    ("ODOSLIDE", "--odo slide"),
    ("NOODOSLIDE", "--odo fixed"),
    ("NSYMBOL", "--nsymbol"),
    ("P64", "--pointer-size 8"),
];

/// Directives with no bearing on data. The source format is detected line by line.
const HARMLESS: [&str; 17] = [
    "SOURCE",
    "DEFINE",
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
    "END",
    "END-IF",
    "END-EVALUATE",
];

/// Returns the ordinary tokens that a directive stands for, such as a COPY statement. Most stand for none.
pub(super) fn tokens(line: &SourceLine, file: u32, sources: &mut Sources) -> Vec<Token> {
    let span = line.span(file);
    let text = line.text().trim().trim_start_matches(['>', '$', '?', '+', '-']).to_uppercase();
    let words: Vec<&str> =
        text.split([' ', '\t', '(', ')', '"', '\'']).filter(|word| !word.is_empty()).take(64).collect();
    let sentence = |words: &[&str]| {
        let words = words.iter().map(|word| Token::new(TokenKind::Word, word.trim_end_matches('.'), span));
        words.chain([Token::new(TokenKind::Period, ".", span)]).collect()
    };
    match words[..] {
        ["SOURCE", ..] if line.text().trim_start().starts_with('?') => {
            vec![Token::fault(SourceError::new(span, "?SOURCE is not supported").help("use COPY"))]
        }
        ["INC" | "INCLUDE", member, ..] => sentence(&["COPY", member]),
        ["SET", "CONSTANT", name, value] | ["DEFINE", "CONSTANT", name, "AS", value] => {
            sentence(&["78", name, "VALUE", value])
        }
        [word @ ("IF" | "ELSE" | "ELIF" | "EVALUATE" | "WHEN"), ..] => vec![Token::fault(
            SourceError::new(span, format!("conditional compilation ({word}) is not supported"))
                .help("keep the branch that made the data, and remove the rest"),
        )],
        ["SET", ..] => {
            for (setting, flag) in LAYOUT_SETTINGS.iter().filter(|(setting, _)| words.contains(setting)) {
                sources.warn(span, format!("the directive {setting} is not applied; {flag} does the same"));
            }
            Vec::new()
        }
        [word, ..] if !HARMLESS.contains(&word) => {
            vec![Token::fault(SourceError::new(span, format!("the directive {word} is not supported")))]
        }
        _ => Vec::new(),
    }
}
