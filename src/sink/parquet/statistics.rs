//! The least and greatest value of a column chunk. Readers skip rows on their word, so they err only outwards.

use parquet::basic::Type as PhysicalType;
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::file::statistics::{Statistics, ValueStatistics};

use super::numbers::PhysicalNumber;
use super::strings::JoinedStrings;
use crate::simd::{Isa, vectorised};

/// Longer strings are cut to a bound of about this size, to keep the footer small.
const LONGEST_BOUND: usize = 256;

pub(super) struct NumberBounds {
    physical: PhysicalType,
    /// For floats, in the form that `float_order` gives.
    bounds: Option<(i128, i128)>,
}

/// Maps the bits of a float of `size` bytes to an integer of the same order, and back. NaNs lie beyond the infinities.
#[inline(always)]
fn float_order(bits: i64, size: usize) -> i64 {
    bits ^ (bits >> 63 & i64::MAX >> (64 - 8 * size))
}

#[inline(always)]
fn least_and_greatest<T: Copy, K: Ord + Copy + Into<i128>>(
    values: &[T],
    key: impl Fn(T) -> K,
) -> Option<(i128, i128)> {
    let mut least = key(*values.first()?);
    let mut greatest = key(values[0]);
    for &value in values {
        least = least.min(key(value));
        greatest = greatest.max(key(value));
    }
    Some((least.into(), greatest.into()))
}

impl NumberBounds {
    pub fn new(physical: PhysicalType) -> Self {
        Self { physical, bounds: None }
    }

    pub fn include<T: PhysicalNumber>(&mut self, isa: Isa, values: &[T]) {
        let found = vectorised!(isa, {
            match self.physical {
                PhysicalType::FLOAT | PhysicalType::DOUBLE => {
                    least_and_greatest(values, |bits| float_order(bits.into() as i64, size_of::<T>()))
                }
                _ => least_and_greatest(values, |value| value),
            }
        });
        self.bounds =
            self.bounds.into_iter().chain(found).reduce(|old, new| (old.0.min(new.0), old.1.max(new.1)));
    }

    /// `size` is the bytes of one value.
    pub fn statistics(self, size: usize, nulls: u64) -> Statistics {
        let floats = || {
            let float = |order: i128| match float_order(order as i64, size) {
                bits if size == 4 => f64::from(f32::from_bits(bits as u32)),
                bits => f64::from_bits(bits as u64),
            };
            // Engines disagree on where NaN sorts, so no bounds are safe beside one. A zero stands for both zeros.
            let (least, greatest) = self.bounds.map(|(least, greatest)| (float(least), float(greatest)))?;
            let signed = |bound: f64, zero: f64| if bound == 0.0 { zero } else { bound };
            (!least.is_nan() && !greatest.is_nan()).then(|| (signed(least, -0.0), signed(greatest, 0.0)))
        };
        match self.physical {
            PhysicalType::INT32 => Statistics::Int32(signed(self.bounds, nulls, |bound| bound as i32)),
            PhysicalType::INT64 => Statistics::Int64(signed(self.bounds, nulls, |bound| bound as i64)),
            PhysicalType::FLOAT => Statistics::Float(signed(floats(), nulls, |bound| bound as f32)),
            PhysicalType::DOUBLE => Statistics::Double(signed(floats(), nulls, |bound| bound)),
            _ => Statistics::FixedLenByteArray(exact(self.bounds, nulls, |bound| {
                FixedLenByteArray::from(bound.to_be_bytes()[16 - size..].to_vec())
            })),
        }
    }
}

fn exact<S, T>(bounds: Option<(S, S)>, nulls: u64, convert: impl Fn(S) -> T) -> ValueStatistics<T> {
    let (least, greatest) = bounds.map(|(least, greatest)| (convert(least), convert(greatest))).unzip();
    ValueStatistics::new(least, greatest, None, Some(nulls), false)
}

/// Also fills the fields that old readers use, which are right only for plain signed numbers.
fn signed<S, T>(bounds: Option<(S, S)>, nulls: u64, convert: impl Fn(S) -> T) -> ValueStatistics<T> {
    exact(bounds, nulls, convert).with_backwards_compatible_min_max(true)
}

#[derive(Default)]
pub(super) struct StringBounds(Option<(Vec<u8>, Vec<u8>)>);

/// The first eight bytes, padded with zeros: where two of these differ, they order as their strings do.
#[inline(always)]
fn head(bytes: &[u8], length: usize) -> u64 {
    const KEPT: [u64; 9] = [0, !0 << 56, !0 << 48, !0 << 40, !0 << 32, !0 << 24, !0 << 16, !0 << 8, !0];
    let word = match bytes.first_chunk() {
        Some(word) => *word,
        None => std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)),
    };
    u64::from_be_bytes(word) & KEPT[length.min(8)]
}

impl StringBounds {
    pub fn include(&mut self, values: JoinedStrings) {
        if values.offsets.len() < 2 {
            return;
        }
        let known = self.0.get_or_insert_with(|| (values.get(0).to_vec(), values.get(0).to_vec()));
        let mut least = &known.0[..];
        let mut greatest = &known.1[..];
        let mut low = head(least, least.len());
        let mut high = head(greatest, greatest.len());
        for pair in values.offsets.windows(2) {
            let rest = &values.bytes[pair[0] as usize..];
            let length = (pair[1] - pair[0]) as usize;
            let head = head(rest, length);
            // Blank fields are common and come at random: once one is the least, they must not branch.
            if (head <= low) & !least.is_empty() && rest[..length] < *least {
                least = &rest[..length];
                low = head;
            }
            if head >= high && rest[..length] > *greatest {
                greatest = &rest[..length];
                high = head;
            }
        }
        *known = (least.to_vec(), greatest.to_vec());
    }

    pub fn statistics(self, is_text: bool, nulls: u64) -> Statistics {
        let Some((least, greatest)) = self.0 else {
            return Statistics::ByteArray(exact(None::<(Vec<u8>, _)>, nulls, ByteArray::from));
        };
        let below = least[..cut(&least, is_text)].to_vec();
        let above = bound_above(&greatest, is_text).unwrap_or_else(|| greatest.clone());
        let least_is_exact = below == least;
        let greatest_is_exact = above == greatest;
        let statistics = exact(Some((below, above)), nulls, ByteArray::from);
        Statistics::ByteArray(
            statistics.with_min_is_exact(least_is_exact).with_max_is_exact(greatest_is_exact),
        )
    }
}

/// How many bytes to keep, without splitting a character.
fn cut(value: &[u8], is_text: bool) -> usize {
    let splits = |at: usize| is_text && value.get(at).is_some_and(|byte| byte & 0xC0 == 0x80);
    (0..=value.len().min(LONGEST_BOUND)).rev().find(|&at| !splits(at)).unwrap_or(0)
}

/// A short string above a long one: its start, with the last character that can be raised, raised.
fn bound_above(value: &[u8], is_text: bool) -> Option<Vec<u8>> {
    let start = Some(&value[..cut(value, is_text)]).filter(|start| start.len() < value.len())?;
    if is_text {
        let start = str::from_utf8(start).ok()?;
        let raised = |(at, last)| Some((at, char::from_u32(u32::from(last) + 1)?));
        let (at, last) = start.char_indices().rev().find_map(raised)?;
        Some(format!("{}{last}", &start[..at]).into_bytes())
    } else {
        let at = start.iter().rposition(|&byte| byte < 0xFF)?;
        Some([&start[..at], &[start[at] + 1]].concat())
    }
}
