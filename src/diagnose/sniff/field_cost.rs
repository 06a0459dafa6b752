//! How surprising bytes are as the value of a field, in bits. The kernels decide whether they are valid.

use std::f64::consts::LOG2_10;
use std::rc::Rc;

use super::text_cost::{CharacterKind, CharacterKinds, Padded};
use crate::codepage::Family;
use crate::error::Result;
use crate::kernel::{Binary, Exception, Float, Form, Integer, Packed, Problem, Text, Units, Zoned};
use crate::layout::{ItemId, Storage};
use crate::plan::{FieldType, Sentinels, Types};

/// What a bad value costs beyond its bytes.
pub(super) const BAD: f64 = 14.0;
const BLANK: f64 = 4.0;
/// The extra cost, in bits, of a value that reads better in another byte order or float format. Those are
/// chosen after the search, so until then a value is rated in whichever suits it.
const OTHER_FORMAT: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quality {
    Blank,
    /// Past the record's end.
    Missing,
    /// Nothing is wrong, but that proves little: this kind of field accepts nearly any bytes.
    Plain,
    /// Valid in a kind of field where most bytes would be invalid, which is real evidence for the reading.
    Valid,
    /// Text that starts again after padding.
    Ragged,
    /// Valid but unlikely: text with control characters, or a binary number beyond its picture.
    Odd,
    Bad(Problem),
}

#[derive(Clone)]
pub(super) struct FieldCost {
    pub stored: FieldType,
    pub kinds: Rc<CharacterKinds>,
    /// The picture's digits, for a number that has to keep to them.
    digits: Option<u8>,
    is_signed: bool,
    padded: Padded,
    sentinels: Option<std::sync::Arc<Sentinels>>,
}

impl FieldCost {
    pub fn new(
        types: &Types,
        id: ItemId,
        kinds_of: impl Fn(Option<&Text>) -> Rc<CharacterKinds>,
    ) -> Result<Self> {
        let item = &types.layout.items[id];
        let (column, sentinels) = match types.column(id)? {
            FieldType::Nullable { inner, sentinels } => (*inner, Some(sentinels)),
            column => (column, None),
        };
        let is_as_bytes = matches!(column, FieldType::Text(_) | FieldType::Bytes(_) | FieldType::Hex(_));
        let stored = if is_as_bytes { column } else { types.compared(id)? };
        let number = item.storage.as_ref().and_then(Storage::number);
        let is_unbounded = matches!(item.storage, Some(Storage::Binary { native: true, .. }));
        Ok(Self {
            kinds: kinds_of(if let FieldType::Text(text) = &stored { Some(text) } else { None }),
            stored,
            sentinels,
            digits: number.filter(|_| !is_unbounded).map(|number| number.digits),
            is_signed: number.is_some_and(|number| number.signed),
            padded: if item.justified_right || matches!(item.storage, Some(Storage::Edited(_))) {
                Padded::OnEitherSide
            } else {
                Padded::OnTheRight
            },
        })
    }

    /// The same kind of field with a length of `len` bytes, if that kind can have that length.
    pub fn resized(&self, len: usize) -> Option<Self> {
        let digits = |count: usize| u8::try_from(count).ok().filter(|count| (1..=38).contains(count));
        let stored = match &self.stored {
            FieldType::Text(text) => FieldType::Text(Text { len, ..text.clone() }),
            FieldType::Float(float) if len == 4 || len == 8 => FieldType::Float(Float { len, ..*float }),
            FieldType::Number { format, scale } => {
                let form = match format.form {
                    Form::Packed(it) => Form::Packed(Packed {
                        digits: digits((2 * len).checked_sub(it.has_sign.into())?)?,
                        ..it
                    }),
                    Form::Zoned(it) if !it.national => Form::Zoned(Zoned {
                        digits: digits(len.checked_sub(it.sign.separate.into())?)?,
                        ..it
                    }),
                    Form::Binary(it) if (1..=8).contains(&len) => Form::Binary(Binary { len, ..it }),
                    _ => return None,
                };
                FieldType::Number { format: Integer { form, zeros: 0 }, scale: *scale }
            }
            _ => return None,
        };
        Some(Self { stored, digits: None, ..self.clone() })
    }

    pub fn binary(&self) -> Option<Binary> {
        match self.stored {
            FieldType::Number { format: Integer { form: Form::Binary(binary), .. }, .. } => Some(binary),
            _ => None,
        }
    }

    /// Whether the field's value depends on the character family, EBCDIC or ASCII.
    pub fn is_characters(&self) -> bool {
        match &self.stored {
            FieldType::Text(text) => text.alphabet.units == Units::Native,
            FieldType::Number { format, .. } => {
                matches!(format.form, Form::Zoned(Zoned { national: false, .. }))
            }
            _ => false,
        }
    }

    /// The cost in bits and the quality of one value. `bytes` is as much of the field as the record holds.
    pub fn rate(&self, bytes: &[u8]) -> (f64, Quality) {
        let read = match &self.stored {
            _ if bytes.is_empty() => return (0.5, Quality::Missing),
            _ if self.sentinels.as_ref().is_some_and(|it| it.matches(bytes)) => Err(Exception::Blank),
            FieldType::Text(text) => return self.text(text, bytes),
            stored if bytes.len() < stored.len() && !stored.survives_a_cut() => Err(Problem::Cut.into()),
            FieldType::Number { format, .. } => match format.form {
                Form::Binary(binary) => return self.in_either_order(binary, bytes),
                _ => format.read(bytes).map(|value| self.decimal_bits(format, value, bytes)),
            },
            FieldType::Float(float) => return (float_bits_in_any_format(*float, bytes), Quality::Plain),
            FieldType::ExternalFloat(float) => float.read(bytes).map(|_| 3.0 * bytes.len() as f64),
            _ => return (self.kinds.anything(bytes), Quality::Plain),
        };
        match read {
            Ok(bits) => (bits, Quality::Valid),
            Err(Exception::Bad(problem)) => (self.kinds.anything(bytes) + BAD, Quality::Bad(problem)),
            Err(_) => (BLANK, Quality::Blank),
        }
    }

    fn text(&self, text: &Text, bytes: &[u8]) -> (f64, Quality) {
        if text.alphabet.units != Units::Native {
            return wide_text(text, bytes);
        }
        let cost = self.kinds.text(bytes, self.padded);
        let may_be_undefined = cost.has_accents || cost.has_controls || bytes.contains(&0xFF);
        if may_be_undefined && let Err(Exception::Bad(problem)) = text.read(bytes, &mut String::new()) {
            return (cost.bits + BAD, Quality::Bad(problem));
        }
        let quality = match () {
            () if cost.has_controls => Quality::Odd,
            () if self.kinds.is_blank(bytes) => Quality::Blank,
            () if cost.is_ragged => Quality::Ragged,
            () => Quality::Plain,
        };
        (cost.bits, quality)
    }

    /// The cost of a valid decimal number. Every count of significant digits is taken as equally likely, and
    /// the signs that compilers write as the likeliest.
    fn decimal_bits(&self, format: &Integer, value: i128, bytes: &[u8]) -> f64 {
        let used = value
            .unsigned_abs()
            .checked_ilog10()
            .map_or(0, |log| log + 1)
            .saturating_sub(format.zeros.into());
        let digits = f64::from(format.digits() + 1).log2() + f64::from(used) * LOG2_10;
        let last = bytes[bytes.len() - 1];
        let sign = match format.form {
            Form::Packed(packed) if packed.has_sign => 0xF & if packed.reversed { bytes[0] } else { last },
            Form::Zoned(zoned) if !zoned.national && !zoned.sign.separate => {
                let byte = if zoned.sign.leading { bytes[0] } else { last };
                match self.kinds.family {
                    Family::Ebcdic => byte >> 4,
                    Family::Ascii if self.kinds.kind(byte) == CharacterKind::Digit => {
                        return digits + self.lead_bits(bytes);
                    }
                    Family::Ascii => 0xC,
                }
            }
            _ => return digits,
        };
        let sign_bits = match (sign, self.is_signed) {
            (0xF, false) => 0.1,
            (0xC, true) => 0.8,
            (0xD | 0xF, true) => 2.2,
            (0xC, false) => 4.0,
            _ => 8.0,
        };
        digits + sign_bits + if self.is_characters() { self.lead_bits(bytes) } else { 0.0 }
    }

    fn lead_bits(&self, bytes: &[u8]) -> f64 {
        if self.kinds.kind(bytes[0]) == CharacterKind::Space { 5.0 } else { 0.0 }
    }

    fn in_either_order(&self, binary: Binary, bytes: &[u8]) -> (f64, Quality) {
        let (own, quality) = self.binary_bits(binary, bytes);
        let (other, other_quality) =
            self.binary_bits(Binary { little_endian: !binary.little_endian, ..binary }, bytes);
        (own.min(other + OTHER_FORMAT), if quality == Quality::Odd { other_quality } else { quality })
    }

    /// The cost and quality of a binary number. Every count of significant bits is taken as equally likely.
    pub fn binary_bits(&self, binary: Binary, bytes: &[u8]) -> (f64, Quality) {
        let whole = 8.0 * bytes.len() as f64;
        if bytes.len() > 1 && bytes.iter().all(|&byte| self.kinds.kind(byte) == CharacterKind::Space) {
            return (2.0 * BLANK, Quality::Blank);
        }
        let value = Integer { form: Form::Binary(binary), zeros: 0 }.read(bytes).unwrap_or(i128::MAX);
        let used = f64::from(value.unsigned_abs().checked_ilog2().unwrap_or(0));
        let bits = whole.log2() + used + if value < 0 { 2.0 } else { 0.3 };
        match self.digits.is_some_and(|digits| value.unsigned_abs() >= 10u128.pow(digits.into())) {
            true => ((bits + 6.0).min(whole + 8.0), Quality::Odd),
            false => (bits, if value == 0 { Quality::Blank } else { Quality::Plain }),
        }
    }
}

fn wide_text(text: &Text, bytes: &[u8]) -> (f64, Quality) {
    let bits = |character: char| match character {
        ' '..='~' => 5.5,
        _ if character.is_control() => 20.0,
        ..'\u{600}' => 9.0,
        _ => 15.0,
    };
    match text.read(bytes, &mut String::new()) {
        Ok("") | Err(Exception::Blank | Exception::Missing) => (BLANK, Quality::Blank),
        Ok(value) => (2.0 + value.trim_end().chars().map(bits).sum::<f64>(), Quality::Plain),
        Err(Exception::Bad(problem)) => (8.0 * bytes.len() as f64 + BAD, Quality::Bad(problem)),
    }
}

fn float_bits_in_any_format(float: Float, bytes: &[u8]) -> f64 {
    let formats = [(false, false), (false, true), (true, false), (true, true)];
    let others = formats.map(|(hexadecimal, little_endian)| {
        magnitude_bits(Float { hexadecimal, little_endian, ..float }, bytes) + OTHER_FORMAT
    });
    others.into_iter().fold(magnitude_bits(float, bytes), f64::min)
}

/// The cost of a float by its magnitude. Everyday magnitudes are equally likely, and others far less so.
fn magnitude_bits(float: Float, bytes: &[u8]) -> f64 {
    let value = float.read(bytes).abs();
    let whole = 8.0 * bytes.len() as f64;
    if bytes.iter().all(|&byte| byte == 0) {
        return 3.0;
    } else if !value.is_normal() {
        return whole + 10.0;
    }
    let precision = if float.hexadecimal {
        // Processors normalize their results, so a fraction whose first hex digit is zero is very unlikely.
        let first = float.leading_digits(bytes);
        if first < 0x10 {
            return whole + 10.0;
        }
        whole - 16.0 + (f64::from(first) + 0.5).log2()
    } else {
        let binade = value.log2().fract().rem_euclid(1.0);
        binade + if bytes.len() == 4 { 23.0 } else { 52.0 }
    };
    let remoteness = (value.log10() - 4.0).abs() - 8.0;
    (precision + 6.2 + remoteness.clamp(0.0, 8.0)).min(whole + 10.0)
}

/// As [`magnitude_bits`], but a number that people would write with few digits is likelier still.
pub(super) fn float_bits(float: Float, bytes: &[u8]) -> f64 {
    let value = float.read(bytes).abs();
    let by_magnitude = magnitude_bits(float, bytes);
    if !(1e-6..1e15).contains(&value) || by_magnitude >= 8.0 * bytes.len() as f64 + 10.0 {
        return by_magnitude;
    }
    // Halves and sixteenths are round too. Unless they count, a format that scales them to whole numbers would win.
    let unused_bits = float.bits(bytes).trailing_zeros().min(8 * bytes.len() as u32 - 12);
    let by_magnitude = by_magnitude - f64::from(unused_bits.saturating_sub(2));
    let (most_digits, tolerance) = if bytes.len() == 4 { (5, 1e-6) } else { (13, 1e-15) };
    let is_enough = |&digits: &usize| {
        let rounded = format!("{value:.*e}", digits - 1).parse::<f64>();
        rounded.is_ok_and(|rounded| (rounded - value).abs() <= tolerance * value)
    };
    (1..=most_digits)
        .find(is_enough)
        .map_or(by_magnitude, |digits| by_magnitude.min(8.0 + digits as f64 * LOG2_10))
}
