//! `--add-column NAME=VALUE`.

use std::str::FromStr;

use crate::kernel::{Moment, MomentKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ConstantColumn {
    pub name: String,
    pub value: ConstantValue,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ConstantValue {
    /// Days from 1970.
    Date(i32),
    Whole(i64),
    Text(String),
}

impl FromStr for ConstantColumn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let halves = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
        let (name, value) = halves.ok_or("expected NAME=VALUE, such as DAY=2026-03-02")?;
        Ok(Self { name: name.trim().to_owned(), value: value.trim().parse()? })
    }
}

/// A value that only looks like a date or a number is refused, or one night's column would have another type.
impl FromStr for ConstantValue {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let quoted = ['\'', '"'].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
        let shape = text.replace(|character: char| character.is_ascii_digit(), "9");
        let digits = shape.strip_prefix(['-', '+']).unwrap_or(&shape);
        let refusal = |what: &str| format!("{what}; if it is text, put it in quotes: '{text}'");
        match quoted {
            Some(text) => Ok(Self::Text(text.to_owned())),
            None if text.is_empty() => Err(refusal("the value is missing")),
            None if shape == "9999-99-99" => {
                let day = Moment::new("%F", MomentKind::Date, 0)?.read_text(text);
                day.map(|day| Self::Date(day as i32)).map_err(|_| refusal("there is no such date"))
            }
            None if !digits.is_empty() && digits.bytes().all(|byte| byte == b'9') => {
                text.parse().map(Self::Whole).map_err(|_| refusal("the number does not fit 64 bits"))
            }
            None => Ok(Self::Text(text.to_owned())),
        }
    }
}
