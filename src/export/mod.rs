//! A layout as text for people and for other tools.

mod json;
mod lint;
mod mqedit;
mod physical;
mod sql;
mod table;
mod xsd;

use foldhash::{HashMap, HashSet};

use crate::layout::Literal;
use crate::text::{decimal_text, spaced_hex};

pub(crate) use json::json;
pub(crate) use lint::{Lint, lint};
pub(crate) use mqedit::{MqEditOptions, mqedit};
pub(crate) use sql::SqlOptions;
pub(crate) use table::table;
pub(crate) use xsd::{XsdOptions, xsd};

/// A literal as COBOL writes it.
fn cobol_literal(literal: &Literal) -> String {
    let quoted = |text: &str| format!("'{}'", text.replace('\'', "''"));
    match literal {
        Literal::Text(text) => quoted(text),
        Literal::Hex(bytes) => format!("X'{}'", spaced_hex(bytes).replace(' ', "")),
        Literal::Number { unscaled, scale } => decimal_text(*unscaled, *scale),
        Literal::All(text) => format!("ALL {}", quoted(text)),
        Literal::Joined(pieces) => pieces.iter().map(cobol_literal).collect::<Vec<_>>().join(" & "),
        Literal::Spaces => "SPACES".into(),
        Literal::Zeros => "ZEROS".into(),
        Literal::LowValues => "LOW-VALUES".into(),
        Literal::HighValues => "HIGH-VALUES".into(),
    }
}

/// Makes a name valid in other languages, with `_` for each character that they reject and
/// before a leading digit.
pub(crate) fn identifier(name: &str) -> String {
    let is_letter = |c: char| {
        c.is_ascii_alphanumeric()
            || matches!(c, 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='ÿ' | 'Α'..='Ρ' | 'Σ'..='Ω' | 'А'..='я' | 'ぁ'..='ゔ' | 'ァ'..='ヺ' | '一'..='龥' | '가'..='힣')
    };
    let lead = if name.is_empty() || name.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
    lead.chars().chain(name.chars().map(|c| if is_letter(c) { c } else { '_' })).collect()
}

/// Hands out unique names, by adding `_1`, `_2` and so on to one that is already taken.
#[derive(Default)]
struct Namespace {
    taken: HashSet<String>,
    last_number: HashMap<String, usize>,
}

impl Namespace {
    fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.to_owned()).or_default();
            *number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}
