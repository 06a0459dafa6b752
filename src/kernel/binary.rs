//! Two's complement and unsigned integers of 1 to 16 bytes.

use super::{Exception, Problem};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Binary {
    pub len: usize,
    pub signed: bool,
    pub little_endian: bool,
}

impl Binary {
    /// The bits that a signed type needs to hold every value.
    pub fn bits(&self) -> usize {
        8 * self.len + usize::from(!self.signed)
    }

    pub(super) fn digits(&self) -> u8 {
        // The largest magnitude is 2^(bits - 1), and the fraction is the logarithm of 2.
        ((self.bits() - 1) * 30_103 / 100_000) as u8 + 1
    }

    pub fn read(&self, bytes: &[u8]) -> Result<i128, Exception> {
        let shift_in = |word: u128, &byte: &u8| word << 8 | u128::from(byte);
        let word = match self.little_endian {
            true => bytes.iter().rev().fold(0, shift_in),
            false => bytes.iter().fold(0, shift_in),
        };
        let unused_bits = 128 - 8 * self.len;
        match self.signed {
            true => Ok(((word << unused_bits) as i128) >> unused_bits),
            false => i128::try_from(word).map_err(|_| Problem::TooLarge.into()),
        }
    }

    /// A value of up to 15 bytes from the start of `tail`.
    #[inline(always)]
    pub(super) fn read_words(&self, tail: &[u8]) -> Option<i128> {
        let unused_bits = 128 - 8 * self.len;
        let bytes = *tail.first_chunk()?;
        let top = match self.little_endian {
            true => u128::from_le_bytes(bytes) << unused_bits,
            false => u128::from_be_bytes(bytes),
        };
        Some(if self.signed { top as i128 >> unused_bits } else { (top >> unused_bits) as i128 })
    }

    /// A value of up to 8 bytes from the start of `tail`.
    #[inline]
    pub(super) fn read_word(&self, tail: &[u8]) -> Option<i128> {
        let unused_bits = 64usize.checked_sub(8 * self.len)?;
        let bytes = *tail.first_chunk()?;
        let top = match self.little_endian {
            true => u64::from_le_bytes(bytes) << unused_bits,
            false => u64::from_be_bytes(bytes),
        };
        Some(if self.signed { (top as i64 >> unused_bits).into() } else { (top >> unused_bits).into() })
    }
}
