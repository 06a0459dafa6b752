//! Checks the layout's length against the data, since fixed records have nothing else to prove them.

use super::evidence::{Sample, Trial};
use crate::codepage::CodePage;
use crate::error::Error;
use crate::framing::format::Framing;
use crate::options::framing::LineEnd;

/// How much longer than the layout a record may be and still be looked for.
const MOST_PADDING: usize = 4096;
/// The same when the input's size is unknown, and every length has to be tried.
const NEARBY: usize = 256;
const COMPARED_BYTES: usize = 8 << 10;
const FEWEST_ROWS: usize = 12;

/// The sample as kinds of bytes. In rows of the true record length, each column keeps to its kind.
pub(super) struct Columns {
    kinds: Vec<u8>,
}

const KINDS: usize = 6;

impl Columns {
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

    /// Whether the bytes repeat their pattern at this length, and not at the next.
    pub fn repeat_at(&self, length: usize) -> bool {
        self.rows(length + 1) >= 3 && 1.5 * self.disorder(length) < self.disorder(length + 1)
    }

    /// Whether rows of `rival` bytes are so much more regular than rows of `length` that it is no accident.
    fn prefer(&self, rival: usize, length: usize) -> bool {
        let rows = self.rows(rival);
        let (bytes, factor) = (rows * rival, if rows >= FEWEST_ROWS { 2.0 } else { 4.0 });
        let disorder = self.disorder(length);
        rows >= 3 && bytes >= 24 && disorder * bytes as f64 >= 4.0 && factor * self.disorder(rival) < disorder
    }
}

/// Another record length that the data suggests.
pub(super) struct Rival {
    pub length: usize,
    /// The data is plainly better read with it.
    pub is_better: bool,
}

pub(super) fn rival(sample: &Sample, columns: &Columns, trial: &Trial, length: usize) -> Option<Rival> {
    let lengths = match sample.size {
        Some(_) => 2..=(length + MOST_PADDING).max(2 * length),
        None => length.saturating_sub(NEARBY).max(2)..=length + NEARBY,
    };
    // Record types that take turns repeat at multiples of the true length, and tables at fractions.
    let is_related = |other: usize| other.is_multiple_of(length) || length.is_multiple_of(other);
    let divides = |other: usize| sample.size.is_none_or(|size| size.is_multiple_of(other as u64));
    let scored: Vec<_> = lengths
        .filter(|&other| divides(other) && !is_related(other))
        .map(|other| (other, columns.disorder(other)))
        .collect();
    let least = scored.iter().map(|pair| pair.1).reduce(f64::min)?;
    let near_best = || scored.iter().filter(|pair| pair.1 <= least * 1.25).map(|pair| pair.0);
    // Multiples of the true length are as regular as it is. Padding is likelier than a cut record.
    let longer = near_best().find(|&other| other > length);
    let shorter =
        near_best().find(|&other| other < length && longer.is_none_or(|longer| longer % other == 0));
    let best =
        shorter.filter(|&other| 2 * other > length && columns.repeat_at(other)).or(longer).or(shorter)?;

    let framing = Framing::Fixed { length: best, line_end: LineEnd::None };
    let other = Trial::of(sample, framing, &trial.shape);
    if trial.has_better_values_than(&other) && best > length {
        return None;
    }
    let mends_values = trial.is_uneven && best > length && other.has_better_values_than(trial);
    let is_better = mends_values || columns.prefer(best, length);
    let is_worth_offering = trial.is_uneven && (best > length || columns.repeat_at(best));
    (is_better || is_worth_offering).then_some(Rival { length: best, is_better })
}

/// The multiple of the layout's length at which records stand, if all between them is blank.
pub(super) fn padded_multiple(trial: &Trial, fewest_records: usize) -> Option<usize> {
    let space = trial.shape.codepage.space();
    let is_blank: Vec<_> =
        trial.stored_records().map(|record| record.iter().all(|&b| b == space || b == 0)).collect();
    let step = 1 + is_blank.iter().skip(1).position(|&blank| !blank)?;
    let is_regular = is_blank.iter().enumerate().all(|(index, &blank)| blank == (index % step != 0));
    (step > 1 && is_regular && is_blank.len() >= step * fewest_records).then_some(step)
}

pub(super) fn offer(sample: &Sample, length: usize, rival: usize) -> String {
    let count = sample.size.map_or(String::new(), |size| format!("{} ", size / rival as u64));
    format!(
        "if the input is {count}records of {rival} bytes, not the layout's {length}, pass --lrecl {rival}"
    )
}

/// What else could explain a size that is not a multiple of the record length.
pub(super) fn other_causes(sample: &Sample, trial: &Trial, length: usize) -> Vec<String> {
    let mut causes = Vec::new();
    let extra = sample.size.map_or(0, |size| (size % length as u64) as usize);
    if let Some(rest) = sample.window.data().get(extra..).filter(|_| extra > 0 && !trial.has_valid_numbers())
    {
        let shifted = Trial::of(&sample.with_bytes(rest.to_vec()), trial.framing, &trial.shape);
        if shifted.has_valid_numbers() {
            causes.push(format!("the values are valid after a header: pass --skip-bytes {extra}"));
        }
    }
    if trial.shape.shortest != trial.shape.longest {
        causes.push(
            "if a transfer dropped the length words of variable records, pass --recfm layout, with a --when rule \
             for each record type"
                .to_owned(),
        );
    }
    causes
}

/// The fault at the end of an input whose size is not a multiple of the record length.
pub(super) fn uneven(sample: &Sample, length: usize) -> Error {
    let size = sample.size.unwrap_or(0);
    let (records, left) = (size / length as u64, size % length as u64);
    let reason = format!(
        "the input's {size} bytes are not a whole number of {length}-byte records: it ends in a partial record \
         of {left} bytes"
    );
    let partial = sample.window.data().get((size - left) as usize..).filter(|_| sample.window.is_last);
    Error::data(reason)
        .in_file(&sample.name)
        .in_record(records + 1)
        .at_offset(sample.window.offset + size - left)
        .with_bytes(partial.unwrap_or_default())
}
