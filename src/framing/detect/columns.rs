//! Finds the length at which a sample's bytes repeat their pattern.

use std::cmp::Ordering;

use super::evidence::Sample;
use crate::codepage::CodePage;

/// How much longer than the layout a record may be and still be looked for.
const MOST_PADDING: usize = 4096;
/// How far from the layout's length to look when the input's size is unknown. The range is small because
/// every length in it has to be tried, not only the divisors of the size.
const NEARBY: usize = 256;
const COMPARED_BYTES: usize = 8 << 10;
const FEWEST_ROWS: usize = 12;

/// The sample with each byte reduced to a kind: NUL, space, digit, letter, punctuation or other. Cut into
/// rows of the true record length, each column tends to hold one kind.
pub(super) struct ByteKinds {
    kinds: Vec<u8>,
}

const KINDS: usize = 6;

impl ByteKinds {
    pub fn new(sample: &Sample, codepage: CodePage) -> Self {
        let kinds: [u8; 256] = std::array::from_fn(|byte| match codepage.single(byte as u8) {
            Some('\0') => 0,
            Some(' ') => 1,
            Some('0'..='9') => 2,
            Some('a'..='z' | 'A'..='Z') => 3,
            Some('!'..='~') => 4,
            _ => 5,
        });
        Self { kinds: sample.window.data().iter().map(|&byte| kinds[usize::from(byte)]).collect() }
    }

    fn rows(&self, length: usize) -> usize {
        (self.kinds.len() / length).min((COMPARED_BYTES / length).max(FEWEST_ROWS))
    }

    /// The chance that two bytes of one column differ in kind, in rows of `length`.
    fn disorder(&self, length: usize) -> f64 {
        let rows = self.rows(length);
        if rows < 2 {
            return 1.0;
        }
        let mut counts = vec![[0u32; KINDS]; length];
        for row in self.kinds.chunks_exact(length).take(rows) {
            counts.iter_mut().zip(row).for_each(|(column, &kind)| column[usize::from(kind)] += 1);
        }
        let alike: u64 = counts.as_flattened().iter().map(|&n| u64::from(n * n.saturating_sub(1))).sum();
        1.0 - alike as f64 / (length * rows * (rows - 1)) as f64
    }

    /// Whether rows of `length` bytes are clearly more regular than rows one byte longer.
    pub fn repeat_at(&self, length: usize) -> bool {
        self.rows(length + 1) >= 3 && 1.5 * self.disorder(length) < self.disorder(length + 1)
    }

    /// Whether rows of `rival` bytes are so much more regular than rows of `length` that it is no accident.
    pub fn prefer(&self, rival: usize, length: usize) -> bool {
        let rows = self.rows(rival);
        let bytes = rows * rival;
        let factor = if rows >= FEWEST_ROWS { 2.0 } else { 4.0 };
        let disorder = self.disorder(length);
        rows >= 3 && bytes >= 24 && disorder * bytes as f64 >= 4.0 && factor * self.disorder(rival) < disorder
    }
}

/// The length, other than the layout's, at which the columns are most regular.
pub(super) fn most_regular(sample: &Sample, columns: &ByteKinds, length: usize) -> Option<usize> {
    let (least, most) = match sample.size {
        Some(_) => (2, (length + MOST_PADDING).max(2 * length)),
        None => (length.saturating_sub(NEARBY).max(2), length + NEARBY),
    };
    // Record types that take turns repeat at multiples of the true length, and tables at fractions.
    let is_related = |other: usize| other.is_multiple_of(length) || length.is_multiple_of(other);
    let divides = |other: usize| sample.size.is_none_or(|size| size.is_multiple_of(other as u64));
    let lengths =
        (least..=most.min(sample.window.length / 2)).filter(|&other| divides(other) && !is_related(other));
    let scored: Vec<_> = lengths.map(|other| (other, columns.disorder(other))).collect();
    // Among equally regular lengths prefer those above the layout's: padding is likelier than truncation.
    let rank = |&(other, disorder): &(usize, f64)| (disorder, other < length);
    let &(best, disorder) =
        scored.iter().min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal))?;
    // Multiples of the true length are as regular as it is, so look for a divisor of `best` that will do.
    let enough = disorder + (columns.disorder(length) - disorder).max(0.0) / 2.0;
    let is_its_unit = |&&(other, disorder): &&(usize, f64)| {
        best.is_multiple_of(other) && disorder <= enough && (other > length || columns.repeat_at(other))
    };
    Some(scored.iter().find(is_its_unit).map_or(best, |pair| pair.0))
}
