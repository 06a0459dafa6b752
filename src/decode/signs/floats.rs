//! Signs that floats are stored in another format.

use crate::decode::Sightings;
use crate::framing::Chunk;
use crate::kernel::Float;
use crate::options::values::FloatFormat;

/// The magnitudes that business data has. The bytes of one format, read as another, mostly fall outside them.
const LIKELY: std::ops::Range<f64> = 1e-15..1e18;

/// Counts over a sample of the values that are not zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct FloatSigns {
    pub sampled: u64,
    /// Hexadecimal floats whose first digit is zero, which no arithmetic leaves behind.
    pub unnormalised: Sightings,
    pub unlikely: Sightings,
    pub unround: Sightings,
    /// For each of `FORMATS`: how many values are likely in it, and how many are round.
    likely_as: [u64; 4],
    round_as: [u64; 4],
}

/// The commonest first.
const FORMATS: [FloatFormat; 4] =
    [FloatFormat::Ieee, FloatFormat::IeeeLittle, FloatFormat::Hfp, FloatFormat::HfpLittle];

fn is_unnormalised(format: Float, bytes: &[u8]) -> bool {
    format.hexadecimal && format.leading_digits(bytes) >> 4 == 0
}

fn is_likely(format: Float, bytes: &[u8]) -> bool {
    !is_unnormalised(format, bytes) && LIKELY.contains(&format.read(bytes).abs())
}

/// Whether a long float has at most six decimal places. A short one has too few bits to show it.
fn is_round(format: Float, bytes: &[u8]) -> bool {
    let millionths = format.read(bytes).abs() * 1e6;
    format.len == 8
        && (1.0..1e13).contains(&millionths)
        && (millionths - millionths.round()).abs() <= millionths * 1e-15
}

impl FloatSigns {
    pub(in crate::decode) fn add(&mut self, format: Float, bytes: &[u8], chunk: &Chunk, record: u32) {
        let sign_at = if format.little_endian { format.len - 1 } else { 0 };
        let is_zero =
            || bytes.iter().enumerate().all(|(at, &byte)| byte == 0 || (at == sign_at && byte == 0x80));
        if bytes.len() < format.len || is_zero() {
            return;
        }
        self.sampled += 1;
        if is_unnormalised(format, bytes) {
            self.unnormalised.add(chunk, record, 1);
        }
        if !is_likely(format, bytes) {
            self.unlikely.add(chunk, record, 1);
        }
        if !is_round(format, bytes) {
            self.unround.add(chunk, record, 1);
        }
        for (index, other) in FORMATS.into_iter().enumerate() {
            let hexadecimal = matches!(other, FloatFormat::Hfp | FloatFormat::HfpLittle);
            let little_endian = matches!(other, FloatFormat::IeeeLittle | FloatFormat::HfpLittle);
            let other = Float { hexadecimal, little_endian, ..format };
            self.likely_as[index] += u64::from(is_likely(other, bytes));
            self.round_as[index] += u64::from(is_round(other, bytes));
        }
    }

    /// The format in which most values are likely, if nearly all are.
    pub fn likeliest(&self) -> Option<FloatFormat> {
        let (count, format) =
            self.likely_as.into_iter().zip(FORMATS).rev().max_by_key(|&(count, _)| count)?;
        (20 * count >= 19 * self.sampled).then_some(format)
    }

    /// Another format in which nearly all values are round, if most are not so as they were read.
    pub fn rounder(&self) -> Option<FloatFormat> {
        let (count, format) = self.round_as.into_iter().zip(FORMATS).max_by_key(|&(count, _)| count)?;
        (count >= 6 && 10 * count >= 9 * self.sampled && 2 * self.unround.count > self.sampled)
            .then_some(format)
    }

    pub(super) fn merge(&mut self, later: Self) {
        self.unround.merge(later.unround);
        self.round_as.iter_mut().zip(later.round_as).for_each(|(count, more)| *count += more);
        self.sampled += later.sampled;
        self.unnormalised.merge(later.unnormalised);
        self.unlikely.merge(later.unlikely);
        self.likely_as.iter_mut().zip(later.likely_as).for_each(|(count, more)| *count += more);
    }
}
