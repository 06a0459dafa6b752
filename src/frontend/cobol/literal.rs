//! Literals and figurative constants.

use super::constants::Constants;
use super::cursor::TokenCursor;
use super::lexer::{Prefix, Token, TokenKind};
use crate::layout::{Literal, Parsed, SourceError, limits};

const LONGEST_JOINED: usize = 2048;

/// What a comma between digits is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comma {
    Separator,
    DecimalPoint,
}

/// Reads the literal at the cursor. `1,2,3` with no spaces is one token, and returns several literals.
pub(super) fn literals(
    cursor: &mut TokenCursor,
    constants: &Constants,
    comma: Comma,
) -> Parsed<Vec<Literal>> {
    let repeats = cursor.accept(&["ALL"]);
    let word = cursor.word();
    if comma == Comma::Separator && word.contains(',') && word.len() < LONGEST_JOINED {
        let numbers = word.split(',').filter(|part| !part.is_empty()).map(number).collect::<Option<Vec<_>>>();
        let numbers =
            numbers.filter(|numbers| !numbers.is_empty()).ok_or_else(|| cursor.expected("a literal"))?;
        cursor.advance(1);
        return Ok(numbers);
    }
    let mut literal = single(cursor, constants)?;
    if cursor.word() == "&" {
        literal = joined(literal, cursor, constants)?;
    }
    Ok(vec![match literal {
        Literal::Text(text) if repeats && !text.is_empty() => Literal::All(text),
        Literal::Joined(_) if repeats => {
            return Err(SourceError::new(
                cursor.span(),
                "ALL cannot repeat both characters and hexadecimal bytes",
            ));
        }
        Literal::Hex(bytes) if repeats && bytes.iter().all(|&byte| byte == 0) => Literal::LowValues,
        Literal::Hex(bytes) if repeats && bytes.iter().all(|&byte| byte == 0xFF) => Literal::HighValues,
        literal => literal,
    }])
}

/// Reads the literals that `&` joins to the first. Characters and bytes stay apart, since only the data's code
/// page can make the one into the other.
fn joined(first: Literal, cursor: &mut TokenCursor, constants: &Constants) -> Parsed<Literal> {
    let span = cursor.span();
    let mut pieces = Vec::new();
    let mut length = 0;
    let mut next = Some(first);
    while let Some(literal) = next {
        let piece = match literal {
            Literal::All(text) => Literal::Text(text),
            Literal::Spaces => Literal::Text(" ".into()),
            Literal::Zeros => Literal::Text("0".into()),
            Literal::LowValues => Literal::Hex(vec![0]),
            Literal::HighValues => Literal::Hex(vec![0xFF]),
            Literal::Number { .. } => return Err(SourceError::new(span, "& cannot join a number")),
            literal => literal,
        };
        if length >= LONGEST_JOINED {
            let reason = format!("the literals joined with & pass the limit of {LONGEST_JOINED} bytes");
            return Err(SourceError::new(span, reason));
        }
        length += footprint(&piece).max(1);
        match (pieces.last_mut(), piece) {
            (Some(Literal::Text(text)), Literal::Text(more)) => text.push_str(&more),
            (Some(Literal::Hex(bytes)), Literal::Hex(more)) => bytes.extend(more),
            // The null character is the same in every code page.
            (Some(Literal::Text(text)), Literal::Hex(more)) if more.iter().all(|&byte| byte == 0) => {
                text.extend(more.into_iter().map(char::from));
            }
            (_, Literal::Joined(more)) => pieces.extend(more),
            (_, piece) => pieces.push(piece),
        }
        next = cursor.accept(&["&"]).then(|| single(cursor, constants)).transpose()?;
    }
    Ok(if pieces.len() == 1 { pieces.remove(0) } else { Literal::Joined(pieces) })
}

/// Roughly how many bytes of memory the literal's content takes.
pub(super) fn footprint(literal: &Literal) -> usize {
    match literal {
        Literal::Text(text) | Literal::All(text) => text.len(),
        Literal::Hex(bytes) => bytes.len(),
        Literal::Joined(pieces) => pieces.iter().map(|piece| footprint(piece) + size_of::<Literal>()).sum(),
        _ => 0,
    }
}

/// Whether a literal starts at the cursor.
pub(super) fn is_next(cursor: &TokenCursor, constants: &Constants) -> bool {
    let word = cursor.word();
    cursor.peek().is_some_and(Token::is_literal)
        || word == "ALL"
        || figurative(word, constants).is_some()
        || word.trim_start_matches(['+', '-', '.', ',']).starts_with(|c: char| c.is_ascii_digit())
        || constants.has(word)
}

fn single(cursor: &mut TokenCursor, constants: &Constants) -> Parsed<Literal> {
    let literal = match cursor.peek() {
        Some(token @ Token { kind: TokenKind::Literal(prefix), .. }) => quoted(*prefix, &token.text)
            .ok_or_else(|| {
                SourceError::new(token.span, "this literal does not hold whole hexadecimal characters")
            })?,
        Some(token) if constants.has(token.word()) => constants.value(token.word(), token.span)?,
        _ => {
            let word = cursor.word().trim_end_matches('.');
            figurative(word, constants)
                .or_else(|| number(word))
                .ok_or_else(|| cursor.expected("a literal"))?
        }
    };
    cursor.advance(1);
    Ok(literal)
}

fn figurative(word: &str, constants: &Constants) -> Option<Literal> {
    Some(match word {
        "SPACE" | "SPACES" => Literal::Spaces,
        "ZERO" | "ZEROS" | "ZEROES" => Literal::Zeros,
        "LOW-VALUE" | "LOW-VALUES" | "NULL" | "NULLS" => Literal::LowValues,
        "HIGH-VALUE" | "HIGH-VALUES" => Literal::HighValues,
        "QUOTE" | "QUOTES" => Literal::All(constants.quote.into()),
        _ => return None,
    })
}

/// Parses a numeric literal, such as `-12.5`, `0,5` or `1.5E+3`.
pub(super) fn number(word: &str) -> Option<Literal> {
    let (mantissa, exponent) = match word.split_once('E') {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i16>().ok()?),
        None => (word, 0),
    };
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let unscaled: i128 = format!("{whole}{fraction}").parse().ok()?;
    let scale = i32::try_from(fraction.len()).ok()? - i32::from(exponent);
    let unscaled = unscaled.checked_mul(10i128.checked_pow((-scale).max(0) as u32)?)?;
    (scale <= limits::DIGITS as i32).then_some(Literal::Number { unscaled, scale: scale.max(0) as u8 })
}

pub(crate) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let digits = text.chars().map(|digit| digit.to_digit(16)).collect::<Option<Vec<_>>>()?;
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    Some(pairs.iter().map(|[high, low]| (high * 16 + low) as u8).collect())
}

fn quoted(prefix: Prefix, text: &str) -> Option<Literal> {
    Some(match prefix {
        Prefix::None | Prefix::Wide | Prefix::Bits => Literal::Text(text.into()),
        Prefix::NullTerminated => Literal::Text(format!("{text}\0")),
        Prefix::Hex => Literal::Hex(hex_bytes(text)?),
        Prefix::Utf8Hex => Literal::Text(String::from_utf8(hex_bytes(text)?).ok()?),
        Prefix::HexNumber => {
            Literal::Number { unscaled: u64::from_str_radix(text, 16).ok()?.into(), scale: 0 }
        }
        Prefix::NationalHex => {
            let bytes = hex_bytes(text)?;
            let (units, []) = bytes.as_chunks::<2>() else { return None };
            Literal::Text(String::from_utf16_lossy(
                &units.iter().map(|&unit| u16::from_be_bytes(unit)).collect::<Vec<_>>(),
            ))
        }
    })
}
