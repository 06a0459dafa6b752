//! Packed decimal: two digits a byte, and usually a sign in the last nibble.

use super::problem::is_blank;
use super::{Exception, Problem};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    pub digits: u8,
    pub has_sign: bool,
    pub allows_minus: bool,
    /// The bytes, but not the nibbles in them, are in reverse order.
    pub reversed: bool,
    pub space: u8,
}

/// Sets of sign nibbles: bit `n` is set if nibble `n` means plus or, in `MINUS`, minus.
const PLUS: u16 = 1 << 0xA | 1 << 0xC | 1 << 0xE | 1 << 0xF;
pub(super) const MINUS: u16 = 1 << 0xB | 1 << 0xD;

impl Packed {
    pub fn len(&self) -> usize {
        (usize::from(self.digits) + usize::from(self.has_sign)).div_ceil(2)
    }

    /// A bit for each sign nibble that this field accepts.
    pub(super) fn valid_signs(&self) -> u16 {
        if self.allows_minus { PLUS | MINUS } else { PLUS }
    }

    pub(super) fn read(&self, bytes: &[u8]) -> Result<i128, Exception> {
        // With no sign nibble, zeros and spaces are valid digits.
        if is_blank(bytes, self.space) && (self.has_sign || bytes[0] == 0xFF) {
            return Err(Exception::Blank);
        }
        let nibble = |index: usize| {
            let byte = bytes[if self.reversed { bytes.len() - 1 - index / 2 } else { index / 2 }];
            if index.is_multiple_of(2) { byte >> 4 } else { byte & 0xF }
        };
        let end = bytes.len() * 2 - usize::from(self.has_sign);
        let first = end - usize::from(self.digits);
        let mut value = 0i128;
        for digit in (first..end).map(nibble) {
            if digit > 9 {
                return Err(Problem::PackedDigit.into());
            }
            value = value * 10 + i128::from(digit);
        }
        let sign = if self.has_sign { 1 << nibble(end) } else { PLUS };
        if sign & (PLUS | MINUS) == 0 {
            Err(Problem::PackedSign.into())
        } else if first == 1 && nibble(0) != 0 {
            Err(Problem::PadNibble.into())
        } else if sign & self.valid_signs() == 0 {
            Err(Problem::MinusInUnsigned.into())
        } else {
            Ok(if sign & MINUS != 0 { -value } else { value })
        }
    }

    /// Returns the fast reader for a field of up to 8 bytes. It reads from the start of `tail`, and returns
    /// `None` to leave a value to `read`.
    #[inline]
    pub(super) fn word_reader(&self) -> impl Fn(&[u8]) -> Option<i128> + use<> {
        let unused_bits = 64 - 8 * self.len() as u32;
        let reversed = self.reversed;
        let sign_bits = 4 * u32::from(self.has_sign);
        let past_digits = u64::MAX.unbounded_shl(4 * u32::from(self.digits));
        let (valid_signs, minus_signs) =
            if self.has_sign { (self.valid_signs(), MINUS) } else { (u16::MAX, 0) };
        move |tail| {
            let bytes = *tail.first_chunk()?;
            let top =
                if reversed { u64::from_le_bytes(bytes) << unused_bits } else { u64::from_be_bytes(bytes) };
            let sign = 1 << (top >> unused_bits & 0xF);
            let nibbles = top >> (unused_bits + sign_bits);
            let value = sixteen_digits(nibbles)
                .filter(|_| sign & valid_signs != 0 && nibbles & past_digits == 0)?
                as i64;
            Some(std::hint::select_unpredictable(sign & minus_signs != 0, -value, value).into())
        }
    }

    /// The fast reader for a field of up to 16 bytes at the start of `tail`. `None` leaves the value to
    /// `read`.
    #[inline]
    pub(super) fn read_words(&self, tail: &[u8]) -> Option<i128> {
        let unused_bits = 128u32.checked_sub(8 * self.len() as u32)?;
        let bytes = *tail.first_chunk()?;
        let mut nibbles = match self.reversed {
            true => u128::from_le_bytes(bytes) << unused_bits,
            false => u128::from_be_bytes(bytes),
        } >> unused_bits;
        let mut sign = PLUS;
        if self.has_sign {
            sign = 1 << (nibbles & 0xF);
            nibbles >>= 4;
        }
        if sign & self.valid_signs() == 0 || nibbles >> (4 * self.digits - 1) > 1 {
            return None;
        }
        let mut value = i128::from(sixteen_digits(nibbles as u64)?);
        if self.digits > 16 {
            value += i128::from(sixteen_digits((nibbles >> 64) as u64)?) * 10i128.pow(16);
        }
        Some(std::hint::select_unpredictable(sign & MINUS != 0, -value, value))
    }
}

#[inline]
fn sixteen_digits(nibbles: u64) -> Option<u64> {
    let above_nine = nibbles & (nibbles << 1 | nibbles << 2) & 0x8888_8888_8888_8888;
    // Each step joins the two halves of every lane. The upper half is weighted by a power of 16 and should be
    // weighted by a power of 10, so the difference is subtracted.
    let pairs = nibbles - (16 - 10) * (nibbles >> 4 & 0x0F0F_0F0F_0F0F_0F0F);
    let fours = pairs - (0x100 - 100) * (pairs >> 8 & 0x00FF_00FF_00FF_00FF);
    let eights = fours - (0x1_0000 - 10_000) * (fours >> 16 & 0x0000_FFFF_0000_FFFF);
    (above_nine == 0).then(|| eights - (0x1_0000_0000 - 100_000_000) * (eights >> 32))
}
