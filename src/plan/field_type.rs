//! What a field holds: the kernel that reads it, and the Arrow type that it becomes.

use std::fmt;
use std::sync::Arc;

use arrow_schema::{DataType, TimeUnit};

use super::Labels;
use crate::codepage::{CodePage, Family};
use crate::kernel::{Alphabet, ExternalFloat, Float, Form, Integer, Moment, Text, Units, Zones};

/// The Arrow type of decimals of up to 18 digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimals {
    /// `Decimal128`, which every reader of Arrow takes.
    Wide,
    /// `Decimal64`, which saves widening values that a writer would only narrow again.
    Narrow,
}

#[derive(Clone, Debug)]
pub(crate) enum FieldType {
    /// `scale` is `None` for a whole number whose picture has no `V` or `P`.
    Number {
        format: Integer,
        scale: Option<u8>,
    },
    Float(Float),
    ExternalFloat(ExternalFloat),
    Text(Text),
    /// This many bytes, unchanged.
    Bytes(usize),
    /// This many bytes, shown as lower-case hex.
    Hex(usize),
    /// A date or a timestamp, stored as a number or as text.
    Moment {
        stored: Box<FieldType>,
        format: Moment,
    },
    Labels(Arc<Labels>),
}

impl FieldType {
    pub fn len(&self) -> usize {
        match self {
            Self::Number { format, .. } => format.len(),
            Self::Float(float) => float.len,
            Self::ExternalFloat(float) => float.len,
            Self::Text(text) => text.len,
            Self::Bytes(len) | Self::Hex(len) => *len,
            Self::Moment { stored, .. } => stored.len(),
            Self::Labels(labels) => labels.stored.len(),
        }
    }

    /// Whether the field still has a value when the record ends inside it, as text does and a number does
    /// not.
    pub fn survives_a_cut(&self) -> bool {
        matches!(self, Self::Text(_) | Self::Bytes(_) | Self::Hex(_))
    }

    /// Whether its bytes are all characters of this code page.
    pub fn is_text_in(&self, codepage: CodePage) -> bool {
        let is_native =
            |alphabet: &Alphabet| alphabet.units == Units::Native && alphabet.codepage == codepage;
        match self {
            Self::Number { format: Integer { form: Form::Zoned(zoned), .. }, .. } => {
                !zoned.national && (zoned.zones == Zones::Ebcdic) == (codepage.family() == Family::Ebcdic)
            }
            Self::Number { format: Integer { form: Form::Text(spelled), .. }, .. } => {
                is_native(&spelled.alphabet)
            }
            Self::ExternalFloat(float) => is_native(&float.alphabet),
            Self::Moment { stored, .. } => stored.is_text_in(codepage),
            Self::Labels(labels) => labels.stored.is_text_in(codepage),
            Self::Text(text) => is_native(&text.alphabet),
            _ => false,
        }
    }

    pub fn data_type(&self, decimals: Decimals) -> DataType {
        match self {
            Self::Number { format, scale } => number_type(format, *scale, decimals),
            Self::Float(Float { len: 4, hexadecimal: false, .. }) => DataType::Float32,
            Self::Float(_) | Self::ExternalFloat(_) => DataType::Float64,
            Self::Text(_) | Self::Hex(_) | Self::Labels(_) => DataType::Utf8,
            Self::Moment { format, .. } if format.is_timestamp => {
                DataType::Timestamp(TimeUnit::Microsecond, None)
            }
            Self::Moment { .. } => DataType::Date32,
            Self::Bytes(_) => DataType::Binary,
        }
    }
}

fn number_type(format: &Integer, scale: Option<u8>, decimals: Decimals) -> DataType {
    let bits = match (&format.form, format.digits()) {
        (Form::Binary(binary), _) => binary.bits(),
        (_, ..=4) => 16,
        (_, 5..=9) => 32,
        (_, 10..=18) => 64,
        _ => 128,
    };
    let places = scale.unwrap_or(0);
    let precision = format.digits().max(places).min(38);
    match (scale, bits) {
        (None, ..=16) => DataType::Int16,
        (None, 17..=32) => DataType::Int32,
        (None, 33..=64) => DataType::Int64,
        _ if decimals == Decimals::Narrow && precision <= 18 => DataType::Decimal64(precision, places as i8),
        _ => DataType::Decimal128(precision, places as i8),
    }
}

/// The opcode's name and operands, as the printed plan shows them.
impl fmt::Display for FieldType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = |little_endian| if little_endian { "le" } else { "be" };
        let sign = |signed| if signed { "signed" } else { "unsigned" };
        match self {
            Self::Number { format, .. } => match &format.form {
                Form::Packed(packed) => {
                    let kind = if packed.has_sign { sign(packed.allows_minus) } else { "signless" };
                    write!(out, "packed.{kind}{}", if packed.reversed { ".reversed" } else { "" })
                }
                Form::Zoned(zoned) => {
                    let zones = if zoned.zones == Zones::Ebcdic { "ebcdic" } else { "ascii" };
                    write!(out, "zoned.{}.", if zoned.national { "national" } else { zones })?;
                    let side = if zoned.sign.leading { "leading" } else { "trailing" };
                    let side = if zoned.allows_minus { side } else { "unsigned" };
                    write!(out, "{side}{}", if zoned.sign.separate { ".separate" } else { "" })
                }
                Form::Binary(binary) => {
                    write!(out, "binary.{}.{}", order(binary.little_endian), sign(binary.signed))
                }
                Form::Text(_) => write!(out, "de-edit"),
            },
            Self::Float(float) => {
                write!(
                    out,
                    "float.{}.{}",
                    if float.hexadecimal { "hfp" } else { "ieee" },
                    order(float.little_endian)
                )
            }
            Self::ExternalFloat(_) => write!(out, "float.external"),
            Self::Text(text) => match text.alphabet.units {
                Units::Native => write!(out, "text.{}", text.alphabet.codepage),
                Units::Double => write!(out, "text.{}.double", text.alphabet.codepage),
                Units::Utf16 { little_endian } => write!(out, "text.utf-16{}", order(little_endian)),
            },
            Self::Bytes(_) => write!(out, "bytes"),
            Self::Hex(_) => write!(out, "hex"),
            Self::Moment { stored, format } => {
                write!(out, "{stored}.{}", if format.is_timestamp { "timestamp" } else { "date" })
            }
            Self::Labels(labels) => write!(out, "{}.labels", labels.stored),
        }
    }
}
