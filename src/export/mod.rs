//! A layout as text for people and for other tools.

mod json;
mod physical;
mod table;

pub(crate) use json::json;
pub(crate) use table::table;

use crate::error::spaced_hex;
use crate::layout::Literal;

/// `unscaled` over 10^`scale`, with every digit.
fn decimal(unscaled: i128, scale: u8) -> String {
    let digits = format!("{:01$}", unscaled.unsigned_abs(), usize::from(scale) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(scale));
    let (sign, point) = (if unscaled < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" });
    format!("{sign}{whole}{point}{fraction}")
}

/// A literal as COBOL writes it.
fn cobol_literal(literal: &Literal) -> String {
    let quoted = |text: &str| format!("'{}'", text.replace('\'', "''"));
    match literal {
        Literal::Text(text) => quoted(text),
        Literal::Hex(bytes) => format!("X'{}'", spaced_hex(bytes).replace(' ', "")),
        Literal::Number { unscaled, scale } => decimal(*unscaled, *scale),
        Literal::All(text) => format!("ALL {}", quoted(text)),
        Literal::Spaces => "SPACES".into(),
        Literal::Zeros => "ZEROS".into(),
        Literal::LowValues => "LOW-VALUES".into(),
        Literal::HighValues => "HIGH-VALUES".into(),
    }
}
