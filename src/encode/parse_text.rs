//! Numbers, dates and bytes as programs and spreadsheets spell them.

use chrono::{NaiveDate, NaiveTime};

use super::value::{Decimal, Refusal};
use crate::options::encode::DecimalMark;
use crate::text::from_hex;

/// What is known of an input's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Known(DecimalMark),
    /// `1.234` is read as having decimals, but `1,234` is refused as ambiguous.
    LikelyPoint,
    Unknown,
}

impl Mark {
    /// The byte that the fast pass may take for the decimal mark without further checks.
    pub fn trusted(self) -> Option<u8> {
        match self {
            Self::Known(DecimalMark::Comma) => Some(b','),
            Self::Known(DecimalMark::Point) | Self::LikelyPoint => Some(b'.'),
            Self::Unknown => None,
        }
    }
}

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
const GROUP_MARKS: [char; 8] = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const NAME_THE_MARK: &str = "say which is meant with --decimal-mark point or --decimal-mark comma";

/// A number taken apart: its sign, its digits with their marks, and its exponent.
struct NumberParts<'a> {
    negative: bool,
    body: &'a str,
    exponent: i32,
}

fn parts(text: &str) -> Option<NumberParts<'_>> {
    let bare = |text| str::trim_matches(text, |c: char| c.is_whitespace() || CURRENCIES.contains(&c));
    let text = text.trim();
    // A spreadsheet may wrap a number in a formula, as in `="0012"`, to keep its leading zeros.
    let text = bare(text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(text));
    let minus = ['-', '\u{2212}'];
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negated = bracketed.or_else(|| text.strip_prefix(minus)).or_else(|| text.strip_suffix(minus));
    let unsigned = negated.or_else(|| text.strip_prefix('+')).or_else(|| text.strip_suffix('+'));
    let unsigned = bare(unsigned.unwrap_or(text));
    let (body, exponent) = match unsigned.split_once(['e', 'E']) {
        Some((body, exponent)) => (body, exponent.parse::<i16>().ok()?.into()),
        None => (unsigned, 0),
    };
    let is_number = body.contains(|c: char| c.is_ascii_digit())
        && body.chars().all(|c| c.is_ascii_digit() || GROUP_MARKS.contains(&c));
    is_number.then_some(NumberParts { negative: negated.is_some(), body, exponent })
}

/// The decimal mark that this number's spelling implies; `None` if it has no mark or is ambiguous.
pub(super) fn proven_mark(text: &str) -> Option<DecimalMark> {
    let body = parts(text)?.body;
    let last = body.rfind(['.', ','])?;
    let before = &body[..last];
    let mark = body.as_bytes()[last];
    let after = &body[last + 1..];
    let could_group = after.len() == 3 && (1..=3).contains(&before.len()) && !before.starts_with('0');
    let is_decimal = match before.contains(char::from(mark)) {
        true => false,
        false if could_group && before.bytes().all(|byte| byte.is_ascii_digit()) => return None,
        false => true,
    };
    Some(if is_decimal == (mark == b'.') { DecimalMark::Point } else { DecimalMark::Comma })
}

/// The sign and the digits, and the power of ten that the last digit stands for.
fn digits(text: &str, mark: Mark) -> Result<(String, i32), Refusal> {
    let not_a_number = || Refusal::new("the text is not a number");
    let NumberParts { negative, body, exponent } = parts(text).ok_or_else(not_a_number)?;
    let point = match (mark, proven_mark(text)) {
        (Mark::Known(known), Some(proven)) if known != proven => {
            let known = if known == DecimalMark::Point { "point" } else { "comma" };
            return Err(Refusal::new(format!("the number does not suit this input's decimal {known}"))
                .help(NAME_THE_MARK));
        }
        (Mark::Known(known), _) | (_, Some(known)) => known,
        (Mark::LikelyPoint, None) if !body.contains(',') => DecimalMark::Point,
        _ if !body.contains(['.', ',']) => DecimalMark::Point,
        _ => {
            let reason = "the number is ambiguous: its mark could set off decimals or thousands";
            return Err(Refusal::new(reason).help(NAME_THE_MARK));
        }
    };
    let point = if point == DecimalMark::Point { '.' } else { ',' };
    let (whole, fraction) = body.split_once(point).unwrap_or((body, ""));
    let groups: Vec<_> = whole.split(GROUP_MARKS).collect();
    let is_well_grouped = match &groups[..] {
        // India groups by twos above the thousands.
        [first, middle @ .., last] => {
            (1..=3).contains(&first.len())
                && middle.iter().all(|group| matches!(group.len(), 2 | 3))
                && last.len() == 3
        }
        _ => true,
    };
    if !is_well_grouped || fraction.contains(GROUP_MARKS) {
        return Err(not_a_number());
    }
    let sign = if negative { "-" } else { "" };
    Ok((format!("{sign}{}{fraction}", groups.concat()), exponent - fraction.len() as i32))
}

pub(super) fn decimal(text: &str, mark: Mark) -> Result<Decimal, Refusal> {
    let (digits, power) = digits(text, mark)?;
    let significant = digits.trim_end_matches('0');
    let scale = -power - (digits.len() - significant.len()) as i32;
    match significant {
        "" | "-" => Ok(Decimal { unscaled: 0, scale: 0 }),
        _ => match significant.parse() {
            Ok(unscaled) => Ok(Decimal { unscaled, scale }),
            Err(_) => Err(Refusal::new("the number has more digits than any field holds")),
        },
    }
}

/// Whether the text looks like `1.23457E+11`: a long number whose last digits a spreadsheet has dropped.
pub(super) fn is_shortened(text: &str, mark: Mark) -> bool {
    text.contains("E+")
        && parts(text).is_some_and(|parts| parts.exponent > 10)
        && digits(text, mark).is_ok_and(|(_, power)| power > 0)
}

/// Respells the number in a form that Rust's float parser accepts.
pub(super) fn float(text: &str, mark: Mark) -> Result<String, Refusal> {
    if !text.contains(|c: char| c.is_ascii_digit()) && text.trim().parse::<f64>().is_ok() {
        return Ok(text.trim().to_owned());
    }
    digits(text, mark).map(|(digits, power)| format!("{digits}e{power}"))
}

/// Nanoseconds since 1970, from a date with its year first, and perhaps a time.
pub(super) fn moment(text: &str) -> Result<i128, Refusal> {
    let text = text.trim().trim_end_matches('Z').trim_end_matches("+00:00");
    let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "00:00"));
    let has_year_first = date.bytes().take_while(u8::is_ascii_digit).count() == 4;
    let date =
        NaiveDate::parse_from_str(&date.replace(['/', '.'], "-"), "%F").ok().filter(|_| has_year_first);
    let time = ["%T%.f", "%R"].iter().find_map(|format| NaiveTime::parse_from_str(time, format).ok());
    let moment = date.zip(time).map(|(date, time)| date.and_time(time).and_utc()).ok_or_else(|| {
        Refusal::new("the text is not a date in the form 2024-12-31 or 2024-12-31 23:59:59").help(
            "with the year last, day and month could change places unseen: save dates with the year first",
        )
    })?;
    Ok(i128::from(moment.timestamp()) * 1_000_000_000 + i128::from(moment.timestamp_subsec_nanos()))
}

pub(super) fn unhex(text: &str) -> Result<Vec<u8>, Refusal> {
    from_hex(text.trim().as_bytes())
        .ok_or_else(|| Refusal::new("the field takes bytes, as two hex digits each"))
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    fn cents(text: &str, mark: Mark) -> Option<i128> {
        Some(decimal(text, mark).ok()?.rescaled(2, None).ok()?.0)
    }

    #[test]
    fn every_usual_spelling_gives_the_same_number() {
        for text in
            ["-1234.5", "-1,234.50", "(1.234,50)", "1 234,5-", "-$1,234.50", "−1’234.5 €", "-1.2345e3"]
        {
            assert_eq!(cents(text, Mark::Unknown), Some(-123_450), "{text}");
        }
    }

    #[test]
    fn three_digits_after_one_mark_need_the_mark_named() {
        assert_eq!(cents("1.250", Mark::Unknown), None);
        assert_eq!(cents("1,250", Mark::LikelyPoint), None);
        assert_eq!(cents("1.250", Mark::LikelyPoint), Some(125));
        assert_eq!(cents("1.250", Mark::Known(Comma)), Some(125_000));
        assert_eq!(cents("1,250", Mark::Known(Point)), Some(125_000));
    }

    #[test]
    fn near_misses_are_refused() {
        for text in ["", "-", "1,25", "1.2.3", "12 34", "5%", "--1", "1e", "0x10", "1.5,000", "(-1)"] {
            assert_eq!(cents(text, Mark::Known(Point)), None, "{text}");
        }
    }
}
