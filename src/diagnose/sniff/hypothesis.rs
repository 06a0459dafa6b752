//! One way to read an input, and how well it explains the input's start.
//!
//! A reading is measured like a compressor: by how many bits it saves in encoding the bytes. That puts
//! framings, dialects, offsets and altered copybooks on one scale. A lead of n bits is odds of 2^n:1.

use std::rc::Rc;

use super::excerpt::Excerpt;
use super::model::Model;
use super::score::{OTHER_LENGTH, Score, Scorer};
use super::text_cost::CharacterKind;
use crate::diagnose::placement::{Identity, Sizes};
use crate::framing::detect::evidence::Trial;
use crate::framing::format::{Flags, Framing, LengthWord};
use crate::options::Flag;
use crate::options::framing::LineEnd;

/// The penalty, in bits, for a reading that hits a framing fault or leaves a partial record at the end.
const BROKEN: f64 = 16.0;
/// The penalty, in bits, for each record in which no field has a value.
const BLANK_RECORD: f64 = 12.0;
/// The most bytes after the last record that can pass for a trailer, when records are shorter than this.
pub(super) const LONGEST_TRAILER: usize = 512;

/// A reading: one candidate way to cut the input into records and decode them.
#[derive(Clone)]
pub(super) struct Hypothesis {
    pub model: Rc<Model>,
    pub framing: Framing,
    /// The length of the file header before the first record, in bytes.
    pub skip: usize,
}

pub(super) fn fixed(length: usize) -> Framing {
    Framing::Fixed { length, line_end: LineEnd::None }
}

impl Hypothesis {
    pub fn with_model(&self, model: Rc<Model>) -> Self {
        Self { model, ..self.clone() }
    }

    /// The flags that select this reading, other than those the user gave.
    pub fn flags(&self) -> Flags {
        let mut flags = self.framing.flags(self.model.facts.longest);
        flags.extend((self.skip > 0).then(|| (Flag::SkipBytes, self.skip.to_string())));
        flags.extend(self.model.flags.iter().cloned());
        flags
    }

    /// The penalty, in bits, for being unusual: the evidence this reading needs to beat the plainest one.
    pub fn prior(&self) -> f64 {
        let framing = match self.framing {
            Framing::Fixed { length, .. } if length != self.model.facts.longest => 10.0,
            Framing::Words { word, keep, .. } => {
                let flavour = if word == LengthWord::Z_OS { 0.0 } else { 12.0 / word.size() as f64 };
                flavour + if keep { 6.0 } else { 0.0 }
            }
            Framing::Layout => 4.0,
            _ => 0.0,
        };
        self.model.prior() + framing + if self.skip > 0 { 12.0 } else { 0.0 }
    }

    pub fn scorer<'a>(&'a self, sizes: &'a Sizes) -> Scorer<'a> {
        let mut scorer = Scorer::new(&self.model, sizes);
        scorer.has_own_length = !matches!(self.framing, Framing::Fixed { .. } | Framing::Layout);
        let layout = self.model.layout();
        let start = self.model.plan.record_offset;
        let field = self.model.settings.framing.length_field.as_ref().and_then(|name| layout.find(name).ok());
        scorer.length_bytes = match (self.framing, field.map(|id| &layout.items[id])) {
            (Framing::Words { word, keep: true, .. }, _) => 0..word.size(),
            (Framing::Ims { keep: true }, _) => 0..4,
            (_, Some(item)) => start + item.offset..start + item.offset + item.size,
            _ => 0..0,
        };
        scorer
    }

    /// Scores this reading on the first `span` bytes of the input. Returns `None` if they rule it out.
    pub fn weigh(&self, excerpt: &Excerpt, span: usize) -> Option<Weighed> {
        self.weigh_as(&self.model.sizes, excerpt, span)
    }

    /// Like `weigh`, but with the copybook's items altered to these sizes.
    pub fn weigh_as(&self, sizes: &Sizes, excerpt: &Excerpt, span: usize) -> Option<Weighed> {
        let sample = excerpt.sample(self.skip, span.saturating_sub(self.skip));
        let trial = Trial::walk(&sample, self.framing, &self.model.facts);
        let count = trial.walked.len();
        let kinds = &self.model.kinds;
        let is_asked_for = self.model.settings.framing.format().is_some();
        if count == 0 || !(trial.walks(&sample) || (is_asked_for && trial.fault.is_none())) {
            return None;
        }
        let options = &self.model.settings.framing;
        let trailer = if trial.reaches_end { options.skip_trailing_records as usize } else { 0 };
        let header = Some(options.skip_records as usize).filter(|&header| header < count).unwrap_or(0);
        let mut scorer = self.scorer(sizes);
        let mut columns = Vec::new();
        let mut bits = 0.0;
        let mut total = Score::default();
        let mut hashes = Vec::new();
        let mut flawed = 0;
        let mut inexact = 0;
        let mut stored = 0;
        for index in 0..count {
            let record = trial.walked.record(index);
            let length = trial.walked.stored_length(index);
            bits -= regularity(&mut columns, record[..length].iter().map(|&byte| kinds.coarse(byte)));
            stored += length;
            if index < header || index + trailer >= count {
                bits += kinds.anything(record);
                continue;
            }
            let score = scorer.record(record, Identity { number: index as u64 + 1, length }, None);
            bits += score.bits + self.length_bits(&score, length, scorer.has_own_length);
            flawed += usize::from(score.flaws() > 0);
            inexact += usize::from(length != score.end && length != self.model.facts.longest);
            hashes.push(score.hash);
            total += score;
        }

        // Length words and line ends cost nothing, and each of their bytes earns the `regularity` bonus.
        let gain = 8.0 * trial.used as f64 - bits + trial.used.saturating_sub(stored) as f64;
        let rest = &sample.window.data()[trial.used..];
        let rate = gain / trial.used as f64;
        let plain_gain = |bytes: &[u8]| 8.0 * bytes.len() as f64 - kinds.anything(bytes);
        let is_near_end =
            sample.window.is_last && rest.len() <= LONGEST_TRAILER.max(self.model.facts.longest);
        let rest_gain = match trial.fault {
            None => rate * rest.len() as f64,
            Some(_) if is_near_end => plain_gain(rest).min(rate.max(0.0) * rest.len() as f64),
            // The records before the fault are too good to be chance, so the framing is right and the file is
            // damaged. Credit the rest at nearly the same rate.
            Some(_) if trial.is_proven() || total.valid > 20 + 10 * total.flaws() => {
                0.9 * rate * rest.len() as f64
            }
            Some(_) => 0.0,
        };
        let is_broken = trial.is_broken();
        let penalties = self.prior() + if is_broken { BROKEN } else { 0.0 };
        Some(Weighed {
            gain: gain + rest_gain + plain_gain(&excerpt.data()[..self.skip]) - penalties,
            reading: self.clone(),
            is_proven: trial.is_proven(),
            reaches_end: trial.reaches_end,
            total,
            hashes,
            flawed,
            is_inexact: 4 * inexact > count,
            is_broken,
        })
    }

    fn length_bits(&self, score: &Score, length: usize, has_own_length: bool) -> f64 {
        let blank = if score.filled == 0 { BLANK_RECORD } else { 0.0 };
        let is_expected = length == score.end || length == self.model.facts.longest;
        blank
            + match has_own_length {
                true if !is_expected => OTHER_LENGTH,
                false if score.missing > 0 => OTHER_LENGTH,
                _ => 0.0,
            }
    }
}

/// The bonus for one record: a bit for each byte of the same kind as the byte in that column of the record
/// before. It shows where records start even when the copybook is wrong.
fn regularity(columns: &mut Vec<CharacterKind>, record: impl Iterator<Item = CharacterKind>) -> f64 {
    let mut halves = 0u32;
    for (column, kind) in record.enumerate() {
        match columns.get_mut(column) {
            Some(above) => halves += 2 * u32::from(std::mem::replace(above, kind) == kind),
            None => {
                columns.push(kind);
                halves += 1;
            }
        }
    }
    f64::from(halves) / 2.0
}

/// A reading with its scores on the start of the input.
#[derive(Clone)]
pub(super) struct Weighed {
    pub reading: Hypothesis,
    /// The bits that the reading saves, less its penalties. Higher is better.
    pub gain: f64,
    pub total: Score,
    /// The `Score::hash` of each record, to tell whether two readings give the same values.
    hashes: Vec<u64>,
    /// How many records have an invalid or unlikely value.
    pub flawed: usize,
    /// Over a quarter of the records do not end where the layout does.
    pub is_inexact: bool,
    /// The reading hits a framing fault, or leaves a partial record at the end.
    pub is_broken: bool,
    /// The framing's markers, such as length words or line ends, line up too well to be chance.
    pub is_proven: bool,
    reaches_end: bool,
}

/// The lead, in bits, that counts as decisive over `count` records or values. It grows with the count because
/// the costs are estimates, whose errors add up.
pub(super) fn margin(count: usize) -> f64 {
    12.0 + 4.0 * (count as f64).sqrt()
}

impl Weighed {
    pub fn records(&self) -> usize {
        self.hashes.len()
    }

    pub fn is_clean(&self) -> bool {
        !self.is_broken && self.flawed == 0
    }

    /// Whether this reading is ordinary and fits so well that more unusual ones need not be tried.
    pub fn is_settled(&self) -> bool {
        let Score { stray, missing, ragged, .. } = self.total;
        let is_plain =
            self.reading.prior() < 10.0 && (!self.is_inexact || self.reading.framing == Framing::Text);
        self.is_clean() && is_plain && stray + missing == 0 && 4 * ragged as usize <= self.records()
    }

    pub fn gives_the_same_values_as(&self, other: &Self) -> bool {
        let mine = self.records();
        let theirs = other.records();
        let is_as_long =
            mine == theirs || (!self.reaches_end && !other.reaches_end && mine.abs_diff(theirs) <= 1);
        is_as_long && self.hashes.iter().zip(&other.hashes).all(|(mine, theirs)| mine == theirs)
    }

    /// Whether this reading gives other values than `best`, and fits too nearly as well to be ruled out.
    pub fn rivals(&self, best: &Self) -> bool {
        let demerits = |it: &Self| {
            let Score { odd, stray, missing, .. } = it.total;
            [it.is_broken.into(), it.total.invalid(), odd, stray, missing]
        };
        let pairs = || demerits(self).into_iter().zip(demerits(best));
        let is_plainly_worse =
            pairs().any(|(own, best)| own > best) && pairs().all(|(own, best)| own >= best);
        // EBCDIC against ASCII depends little on the estimated costs, so half the margin decides it.
        let share = if self.reading.model.family() == best.reading.model.family() { 1.0 } else { 0.5 };
        best.gain - self.gain < share * margin(best.records())
            && !is_plainly_worse
            && !self.gives_the_same_values_as(best)
    }
}
