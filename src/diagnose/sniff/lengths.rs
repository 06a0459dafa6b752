//! Lengths that fixed records might have, from the data alone.

use super::text_cost::Kinds;

/// How far from the layout's length a record's is looked for.
const REACH: usize = 4096;
const COMPARED_BYTES: usize = 8 << 10;

/// The distances at which the bytes most repeat their pattern, the best first.
pub(super) fn periods(data: &[u8], kinds: &Kinds, longest: usize) -> Vec<usize> {
    let lags = longest.saturating_sub(REACH).max(longest / 8).max(2)..=(longest + REACH).min(data.len() / 2);
    let data = &data[..data.len().min(lags.end() + COMPARED_BYTES.max(2 * longest).min(16 * COMPARED_BYTES))];
    let coarse: Vec<u8> = data.iter().map(|&byte| kinds.coarse(byte) as u8).collect();
    let likeness = |lag: usize| {
        let compared = (data.len() - lag).min(data.len() - lags.end()).max(1);
        let alike = |bytes: &[u8]| count_equal(&bytes[..compared], &bytes[lag..lag + compared]);
        (alike(&coarse) + alike(data) / 2.0) / compared as f64
    };
    let mut scored: Vec<_> = lags.clone().map(|lag| (lag, likeness(lag))).collect();
    let mean = scored.iter().map(|pair| pair.1).sum::<f64>() / scored.len().max(1) as f64;
    let mut found = Vec::new();
    while found.len() < 3
        && let Some(&(peak, height)) =
            scored.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > mean)
    {
        // Every multiple of the true length repeats as well as it does, or better where record types take turns.
        let divisors = || scored.iter().filter(|&&(lag, _)| peak % lag == 0);
        let first_above =
            |share: f64| divisors().find(|it| it.1 - mean >= share * (height - mean)).map(|it| it.0);
        let nearest =
            divisors().filter(|it| it.1 > mean).min_by_key(|it| it.0.abs_diff(longest)).map(|it| it.0);
        let units: Vec<_> = [first_above(0.8), nearest, first_above(0.4)].into_iter().flatten().collect();
        scored.retain(|(lag, _)| units.iter().all(|unit| lag % unit != 0));
        for unit in units {
            if !found.contains(&unit) {
                found.push(unit);
            }
        }
    }
    found
}

/// Counts in bytes, which the compiler turns into vector instructions.
fn count_equal(one: &[u8], other: &[u8]) -> f64 {
    let block = |(one, other): (&[u8], &[u8])| {
        u32::from(one.iter().zip(other).fold(0u8, |sum, (a, b)| sum.wrapping_add(u8::from(a == b))))
    };
    one.chunks(224).zip(other.chunks(224)).map(block).sum::<u32>().into()
}

/// The lengths nearest to the layout's that leave no partial record.
pub(super) fn divisors(size: u64, longest: usize) -> Vec<usize> {
    let divides = |length: &usize| size.is_multiple_of(*length as u64);
    let longer = (longest + 1..=longest + REACH).filter(divides).take(3);
    longer.chain((longest.div_ceil(2).max(1)..longest).rev().take(REACH).filter(divides).take(2)).collect()
}
