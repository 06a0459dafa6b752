//! Splits a condition, as `--where` and `--when` take it, into tokens.

use crate::error::{Error, Result};
use crate::layout::Literal;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ConditionToken {
    /// A name or a keyword, in upper case.
    Word(String),
    Literal(TypedLiteral),
    Symbol(&'static str),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TypedLiteral {
    pub literal: Literal,
    /// A number as it was typed, which text is compared with.
    pub spelling: Option<String>,
}

const SYMBOLS: [&str; 11] = ["<=", ">=", "<>", "!=", "==", "=", "<", ">", "(", ")", ","];
const QUOTES: [char; 2] = ['\'', '"'];

/// Each token with its text.
pub(crate) fn tokens(source: &str) -> Result<Vec<(ConditionToken, &str)>> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while !rest.is_empty() {
        let (token, len) = next(rest)?;
        tokens.push((token, &rest[..len]));
        rest = rest[len..].trim_start();
    }
    Ok(tokens)
}

/// The condition with `?` for each literal, so that it tells nothing of the data.
pub(crate) fn without_literals(source: &str) -> String {
    let tokens = tokens(source).unwrap_or_default();
    let words =
        tokens.iter().map(|(token, text)| if let ConditionToken::Literal(_) = token { "?" } else { text });
    words.collect::<Vec<_>>().join(" ")
}

/// A value that stands alone, as in `null=VALUE`: one literal, `ALL` and its text, or text with no quotes.
pub(crate) fn lone_value(text: &str) -> Result<TypedLiteral> {
    let typed = |literal| Ok(TypedLiteral { literal, spelling: None });
    match tokens(text).as_deref() {
        Ok([(ConditionToken::Literal(value), _)]) => Ok(value.clone()),
        Ok(
            [
                (ConditionToken::Word(word), _),
                (ConditionToken::Literal(TypedLiteral { literal: Literal::Text(unit), .. }), _),
            ],
        ) if word == "ALL" && !unit.is_empty() => typed(Literal::All(unit.clone())),
        _ if text.is_empty() || text.contains(QUOTES) => Err(Error::usage(format!(
            "null={text} needs one value"
        ))
        .help("as in null=0, null='N/A', null=X'FFFF' or null=HIGH-VALUES; repeat --field for several")),
        _ => typed(Literal::Text(text.to_owned())),
    }
}

fn next(text: &str) -> Result<(ConditionToken, usize)> {
    let literal = |literal| ConditionToken::Literal(TypedLiteral { literal, spelling: None });
    if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
        return Ok((ConditionToken::Symbol(symbol), symbol.len()));
    } else if text.starts_with(QUOTES) {
        let (content, len) = quoted(text)?;
        return Ok((literal(Literal::Text(content)), len));
    } else if let Some(rest) = text.strip_prefix(['X', 'x']).filter(|rest| rest.starts_with(QUOTES)) {
        let (digits, len) = quoted(rest)?;
        return Ok((literal(Literal::Hex(hex(&digits)?)), len + 1));
    }
    let ends_word = |c: char| c.is_whitespace() || "<>=!(),'\"".contains(c);
    let word = &text[..text.find(ends_word).unwrap_or(text.len())];
    let token = match word.to_uppercase().replace('_', "-").as_str() {
        "" => return Err(Error::usage(format!("cannot read the condition from {text}"))),
        "SPACE" | "SPACES" => literal(Literal::Spaces),
        "ZERO" | "ZEROS" | "ZEROES" => literal(Literal::Zeros),
        "LOW-VALUE" | "LOW-VALUES" => literal(Literal::LowValues),
        "HIGH-VALUE" | "HIGH-VALUES" => literal(Literal::HighValues),
        _ => match number(word)? {
            Some(literal) => {
                ConditionToken::Literal(TypedLiteral { literal, spelling: Some(word.to_owned()) })
            }
            None => ConditionToken::Word(word.to_uppercase()),
        },
    };
    Ok((token, word.len()))
}

/// The content of the literal that starts `text`, where a doubled quote is one, and its length there.
fn quoted(text: &str) -> Result<(String, usize)> {
    let quote = &text[..1];
    let mut content = String::new();
    let mut at = 1;
    loop {
        let len = text[at..]
            .find(quote)
            .ok_or_else(|| Error::usage(format!("the quote in {text} is not closed")))?;
        content.push_str(&text[at..at + len]);
        at += len + 1;
        if !text[at..].starts_with(quote) {
            return Ok((content, at));
        }
        content.push_str(quote);
        at += 1;
    }
}

fn hex(digits: &str) -> Result<Vec<u8>> {
    let bytes = crate::text::from_hex(digits.replace(' ', "").as_bytes()).filter(|bytes| !bytes.is_empty());
    bytes.ok_or_else(|| Error::usage(format!("X'{digits}' is not whole bytes in hex")))
}

/// The number that a word spells, if it spells one.
pub(crate) fn number(word: &str) -> Result<Option<Literal>> {
    let magnitude = word.strip_prefix(['+', '-']).unwrap_or(word);
    let (whole, places) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    let digits = format!("{whole}{places}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    let unscaled = digits.parse::<i128>().ok().filter(|_| places.len() <= 38);
    let unscaled = unscaled.ok_or_else(|| Error::usage(format!("{word} has more than 38 digits")))?;
    let unscaled = if word.starts_with('-') { -unscaled } else { unscaled };
    Ok(Some(Literal::Number { unscaled, scale: places.len() as u8 }))
}
