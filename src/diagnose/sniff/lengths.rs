//! Lengths that fixed records might have, from the data alone.

use super::excerpt::Excerpt;
use super::text_cost::CharacterKinds;

/// How far from the layout's length, in bytes, the search for the record length goes.
const REACH: usize = 4096;
const COMPARED_BYTES: usize = 8 << 10;
/// With fewer records than this, a pattern may not show.
const FEW_RECORDS: usize = 12;

/// For each distance, how much more alike two bytes that far apart are than any two.
struct Likeness(Vec<(usize, f64)>);

impl Likeness {
    fn of(data: &[u8], kinds: &CharacterKinds, longest: usize) -> Self {
        let lags =
            longest.saturating_sub(REACH).max(longest / 8).max(2)..=(longest + REACH).min(data.len() / 2);
        let compared = COMPARED_BYTES.max(2 * longest).min(16 * COMPARED_BYTES);
        let data = &data[..data.len().min(lags.end() + compared)];
        let coarse: Vec<u8> = data.iter().map(|&byte| kinds.coarse(byte) as u8).collect();
        let compared = data.len() - lags.end();
        let likeness = |lag: usize| {
            let alike = |bytes: &[u8]| count_equal(&bytes[..compared], &bytes[lag..lag + compared]);
            (lag, (alike(&coarse) + alike(data) / 2.0) / compared as f64)
        };
        let mut all: Vec<_> = lags.map(likeness).collect();
        let mean = all.iter().map(|pair| pair.1).sum::<f64>() / all.len().max(1) as f64;
        all.iter_mut().for_each(|pair| pair.1 -= mean);
        Self(all)
    }

    /// The smallest divisor of `length` at which the bytes repeat at least `share` times as strongly as at
    /// `length`. If there is none, `length` itself.
    fn unit(&self, length: usize, share: f64) -> usize {
        let own = self.0.iter().find(|pair| pair.0 == length).map_or(0.0, |pair| pair.1);
        // Runs of padding make every short distance alike, so a unit has to stand out from its neighbours.
        let peaks = self.0.windows(3).filter(|it| it[0].1 < it[1].1 && it[1].1 > it[2].1).map(|it| it[1]);
        let mut units = peaks.filter(|&(lag, height)| length.is_multiple_of(lag) && height >= share * own);
        units.next().filter(|_| own > 0.0).map_or(length, |(lag, _)| lag)
    }
}

/// Counts the positions at which the slices are equal. It sums short blocks in a `u8`, which the compiler
/// turns into vector instructions.
fn count_equal(one: &[u8], other: &[u8]) -> f64 {
    let block = |(one, other): (&[u8], &[u8])| {
        u32::from(one.iter().zip(other).fold(0u8, |sum, (a, b)| sum.wrapping_add(u8::from(a == b))))
    };
    one.chunks(224).zip(other.chunks(224)).map(block).sum::<u32>().into()
}

/// Likely record lengths: the distances at which the bytes repeat their pattern, the clearest first; then,
/// for a small input, the lengths near the layout's that leave no partial record.
pub(super) fn likely(excerpt: &Excerpt, kinds: &CharacterKinds, longest: usize) -> Vec<usize> {
    let likeness = Likeness::of(excerpt.data(), kinds, longest);
    let mut found = Vec::new();
    let mut add = |length: usize| found.extend((!found.contains(&length)).then_some(length));
    let mut peaks: Vec<_> = likeness.0.iter().filter(|pair| pair.1 > 0.0).collect();
    let highest = peaks.iter().map(|pair| pair.1).fold(0.0, f64::max);
    for _ in 0..2 {
        let Some(&&(peak, _)) =
            peaks.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > highest / 2.0)
        else {
            break;
        };
        // The peak may not be the true length. Multiples of that repeat as well, or better where record types
        // alternate, and so do fractions of it in a record that is mostly one table.
        let unit = likeness.unit(peak, 0.7);
        let least = likeness.unit(peak, 0.35);
        let nearest = least * ((longest + least / 2) / least).max(1);
        [unit, least, nearest].into_iter().for_each(&mut add);
        peaks.retain(|pair| !pair.0.is_multiple_of(least));
    }
    if let Some(size) = excerpt.head.size.filter(|&size| size < (FEW_RECORDS * longest).max(256) as u64) {
        let divides =
            |&length: &usize| size.is_multiple_of(length as u64) && likeness.unit(length, 0.7) == length;
        (longest + 1..=longest + REACH).filter(divides).take(3).for_each(&mut add);
        (longest.div_ceil(2).max(1)..longest).rev().take(REACH).filter(divides).take(2).for_each(&mut add);
    }
    found
}
