//! IEEE, IBM hexadecimal and external floating point. Columns hold the IEEE bits as integers.

use super::text_number::characters;
use super::{Alphabet, Binary, Exception, Exceptions, FieldSlices, Form, Int, Integer, Problem, Scratch};
use crate::simd::{Isa, vectorised};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Float {
    /// 4 or 8.
    pub len: usize,
    pub hexadecimal: bool,
    pub little_endian: bool,
}

impl Float {
    fn words(&self) -> Integer {
        let binary = Binary { len: self.len, signed: true, little_endian: self.little_endian };
        Integer { form: Form::Binary(binary), zeros: 0 }
    }

    /// The stored bits in the low `len` bytes of a word, whatever their order in the record.
    pub fn bits(&self, bytes: &[u8]) -> u64 {
        self.words().read(bytes).unwrap_or_default() as u64
    }

    /// The first two digits of a hexadecimal float's fraction.
    pub fn leading_digits(&self, bytes: &[u8]) -> u8 {
        bytes[if self.little_endian { bytes.len() - 2 } else { 1 }]
    }

    /// The definition: one value from exactly its bytes.
    pub fn read(&self, bytes: &[u8]) -> f64 {
        let word = self.bits(bytes);
        if !self.hexadecimal {
            return if self.len == 4 { f32::from_bits(word as u32).into() } else { f64::from_bits(word) };
        }
        let word = word << (64 - 8 * self.len);
        let exponent = (word >> 56 & 0x7F) as i32;
        let magnitude = (word << 8 >> 8) as f64 * 2f64.powi(4 * (exponent - 64) - 56);
        if word >> 63 == 1 { -magnitude } else { magnitude }
    }

    /// Appends each row's stored bits.
    pub fn decode_bits<T: Int>(&self, isa: Isa, rows: FieldSlices, out: &mut Vec<T>, scratch: &mut Scratch) {
        self.words().decode(isa, rows, out, &mut Exceptions::new(), scratch);
    }

    /// Appends the bits of each row's value as a double.
    pub fn decode_doubles(&self, isa: Isa, rows: FieldSlices, out: &mut Vec<i64>, scratch: &mut Scratch) {
        let start = out.len();
        self.decode_bits(isa, rows, out, scratch);
        let words = &mut out[start..];
        if self.hexadecimal {
            let shift = 64 - 8 * self.len as u32;
            vectorised!(isa, { hexadecimal_to_doubles(words, shift) });
        } else if self.len == 4 {
            words
                .iter_mut()
                .for_each(|word| *word = f64::from(f32::from_bits(*word as u32)).to_bits() as i64);
        }
    }
}

/// Converts IBM hexadecimal floats to the bits of doubles, in place. It avoids converting 64-bit integers to
/// floats, which AVX2 cannot do, so that the compiler can vectorise it.
#[inline(always)]
fn hexadecimal_to_doubles(words: &mut [i64], shift: u32) {
    const HALF: u64 = (1 << 28) - 1;
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    let exactly = |half: u64| f64::from_bits(TWO_TO_52.to_bits() | half) - TWO_TO_52;
    for slot in words {
        let word = (*slot as u64) << shift;
        // The one addition is the only step that rounds, and it rounds to even.
        let fraction = exactly(word >> 28 & HALF) * (HALF + 1) as f64 + exactly(word & HALF);
        let scale = f64::from_bits((4 * (word >> 56 & 0x7F) + 1023 - 4 * 64 - 56) << 52);
        *slot = ((fraction * scale).to_bits() | word & 1 << 63) as i64;
    }
}

/// A sign, a mantissa, `E`, a sign and an exponent, as characters.
#[derive(Clone, Debug)]
pub(crate) struct ExternalFloat {
    pub len: usize,
    /// The mantissa's digits after a point that is not stored.
    pub implied_scale: u8,
    pub alphabet: std::sync::Arc<Alphabet>,
}

impl ExternalFloat {
    pub fn read(&self, bytes: &[u8]) -> Result<f64, Exception> {
        let text = characters(&self.alphabet, bytes)?;
        let parse = || {
            let (mantissa, exponent) = text.trim_start().split_once(['E', 'e'])?;
            let mantissa = mantissa.replace(',', ".");
            if !mantissa.trim_start_matches(['+', '-']).chars().all(|c| c.is_ascii_digit() || c == '.') {
                return None;
            }
            let exponent = i32::from(exponent.trim_start().parse::<i8>().ok()?);
            let implied = if mantissa.contains('.') { 0 } else { i32::from(self.implied_scale) };
            format!("{mantissa}e{}", exponent - implied).parse().ok()
        };
        parse().ok_or(Problem::NotANumber.into())
    }
}
