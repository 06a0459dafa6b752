//! One value on its way into a field, and why a field may refuse it.

use std::fmt;

use crate::options::encode::Rounding;
use crate::text::{decimal_text, hex};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Decimal(Decimal),
    Single(f32),
    Double(f64),
    Text(&'a str),
    /// A CSV cell, which may be text or a number.
    Cell(&'a str),
    /// A JSON number, as it was written.
    Numeral(&'a str),
    Bytes(&'a [u8]),
    /// Nanoseconds since 1970.
    Moment(i128),
}

/// `unscaled` over 10^`scale`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub unscaled: i128,
    pub scale: i32,
}

/// Why a value, or a whole row, cannot be written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub reason: String,
    pub help: Option<&'static str>,
}

impl Refusal {
    pub fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), help: None }
    }

    pub fn help(self, what_to_try: &'static str) -> Self {
        Self { help: Some(what_to_try), ..self }
    }

    pub fn too_large() -> Self {
        Self::new("the number is too large for its field")
    }
}

impl Value<'_> {
    pub fn whole(number: i128) -> Self {
        Self::Decimal(Decimal { unscaled: number, scale: 0 })
    }
}

impl Decimal {
    /// The unscaled value at another scale, and whether it had to be rounded.
    pub fn rescaled(self, scale: i32, rounding: Option<Rounding>) -> Result<(i128, bool), Refusal> {
        let power = 10i128.checked_pow(scale.abs_diff(self.scale));
        if self.unscaled == 0 {
            return Ok((0, false));
        } else if scale >= self.scale {
            let scaled = power.and_then(|power| self.unscaled.checked_mul(power));
            return scaled.map(|scaled| (scaled, false)).ok_or_else(Refusal::too_large);
        }
        let (kept, lost) =
            power.map_or((0, self.unscaled), |power| (self.unscaled / power, self.unscaled % power));
        let half = power.map_or(u128::MAX, |power| power as u128 / 2);
        let goes_up = match rounding {
            _ if lost == 0 => return Ok((kept, false)),
            Some(Rounding::Down) => false,
            Some(Rounding::HalfUp) => lost.unsigned_abs() >= half,
            Some(Rounding::HalfEven) => lost.unsigned_abs() + (kept & 1) as u128 > half,
            None => {
                let reason = match scale {
                    ..0 => format!("the field holds only multiples of 1{}", "0".repeat(-scale as usize)),
                    _ => format!("the number has more decimal places than the {scale} of its field"),
                };
                return Err(Refusal::new(reason).help("to round, add --round half-up, half-even or down"));
            }
        };
        Ok((kept + if goes_up { lost.signum() } else { 0 }, true))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.scale {
            0..=38 => out.write_str(&decimal_text(self.unscaled, self.scale as u8)),
            scale => write!(out, "{}e{}", self.unscaled, -scale),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => out.write_str("null"),
            Self::Decimal(decimal) => decimal.fmt(out),
            Self::Single(float) => out.write_str(ryu::Buffer::new().format(float)),
            Self::Double(float) => out.write_str(ryu::Buffer::new().format(float)),
            Self::Text(text) | Self::Cell(text) | Self::Numeral(text) => out.write_str(text),
            Self::Bytes(bytes) => out.write_str(&hex(bytes)),
            Self::Moment(nanoseconds) => {
                let seconds = i64::try_from(nanoseconds.div_euclid(1_000_000_000)).unwrap_or(i64::MAX);
                match chrono::DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(1_000_000_000) as u32)
                {
                    Some(moment) => moment.naive_utc().fmt(out),
                    None => write!(out, "{seconds} seconds from 1970"),
                }
            }
        }
    }
}
