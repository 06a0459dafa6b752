//! Scores how well one record fits a layout: the bits needed to encode it given the layout, and its flaws.

use std::hash::BuildHasher;
use std::ops::{AddAssign, Range};

use foldhash::fast::FixedState;

use super::field_cost::{BAD, FieldCost, Quality};
use super::model::Model;
use super::text_cost::CharacterKind;
use crate::codepage::Family;
use crate::diagnose::placement::{Identity, LOST, Placement, Sizes, Spot, SpotRole};
use crate::kernel::{Exception, Problem};
use crate::layout::ItemId;
use crate::options::Flag;
use crate::plan::{FieldType, counter_of};

/// The extra cost, in bits, of a stretch of non-blank bytes that no field holds.
const STRAY: f64 = 10.0;
/// The extra cost, in bits, of a filler that is not blank.
const IN_FILLER: f64 = 5.0;
/// Added to `STRAY` or `IN_FILLER` for each byte that is not padding.
const PER_LOOSE_BYTE: f64 = 0.5;
/// The cost, in bits, of a record whose length is not what the layout makes it.
pub(super) const OTHER_LENGTH: f64 = 7.0;

/// The cost of some bytes under a layout (lower is better), and counts of their values by `Quality`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Score {
    pub bits: f64,
    /// Values that are neither blank nor missing.
    pub filled: u32,
    /// Valid values of a kind, such as packed decimal, in which most bytes would have been invalid.
    pub valid: u32,
    /// Bad values that would stop a run.
    pub bad: u32,
    /// Bad values that a run only makes null, because they are in a view that no rule selects.
    pub tolerated: u32,
    pub odd: u32,
    pub ragged: u32,
    pub missing: u32,
    /// Fields that the record holds as the copybook stands, and that a prefix or a change moves past its end.
    pub pushed_off: u32,
    /// Stretches of data that no field holds.
    pub stray: u32,
    /// Overlays in which the rules leave no view possible.
    pub unclaimed: u32,
    /// A hash of the values. It is equal for readings that give each field the same bytes.
    pub hash: u64,
    /// The offset at which the layout ends in this record, given the views that were chosen.
    pub end: usize,
}

impl AddAssign for Score {
    fn add_assign(&mut self, later: Self) {
        self.bits += later.bits;
        self.filled += later.filled;
        self.valid += later.valid;
        self.bad += later.bad;
        self.tolerated += later.tolerated;
        self.odd += later.odd;
        self.ragged += later.ragged;
        self.missing += later.missing;
        self.pushed_off += later.pushed_off;
        self.stray += later.stray;
        self.unclaimed += later.unclaimed;
        self.hash = self.hash.wrapping_add(later.hash);
        self.end = later.end;
    }
}

impl Score {
    pub fn invalid(&self) -> u32 {
        self.bad + self.tolerated
    }

    pub fn flaws(&self) -> u32 {
        self.invalid() + self.odd
    }
}

/// One value of a record, with its place and its quality.
#[derive(Clone, Copy)]
pub(super) struct ValueGrade<'a> {
    pub item: ItemId,
    pub offset: usize,
    pub bytes: &'a [u8],
    pub quality: Quality,
}

/// How a record suits one view of an overlay.
#[derive(Clone, Copy)]
pub(super) struct ViewFit {
    pub view: ItemId,
    pub score: Score,
    /// The cost of the area's bytes after the view, and of a record that does not end with it.
    pub rest: f64,
}

/// The details that a scorer can collect besides the score. Only the views that it chooses are entered.
#[derive(Default)]
pub(super) struct Notes<'a> {
    pub marks: Vec<ValueGrade<'a>>,
    /// For each overlay, every view that the rules leave possible.
    pub overlays: Vec<Vec<ViewFit>>,
}

pub(super) struct Scorer<'a> {
    model: &'a Model,
    sizes: &'a Sizes,
    pub placement: Placement<'a>,
    /// Where the layout starts in each record.
    pub start: usize,
    /// Where the user's own flags start it.
    given_start: usize,
    /// The framing, not the layout, gives each record its own length, as length words and line ends do.
    pub has_own_length: bool,
    /// The bytes of the record that hold its length. They cost nothing, as a length word outside the record
    /// costs nothing, so that the two framings compare fairly.
    pub length_bytes: Range<usize>,
    identity: Identity,
}

impl<'a> Scorer<'a> {
    pub fn new(model: &'a Model, sizes: &'a Sizes) -> Self {
        let placement = Placement::new(&model.plan, sizes, &model.is_leaf);
        let start = model.plan.record_offset;
        let given_start = if model.guesses(Flag::RecordOffset) { 0 } else { start };
        let identity = Identity::default();
        Self {
            model,
            sizes,
            placement,
            start,
            given_start,
            has_own_length: false,
            length_bytes: 0..0,
            identity,
        }
    }

    pub fn bytes(&mut self, record: &'a [u8]) -> Score {
        self.record(record, Identity { number: 0, length: record.len() }, None)
    }

    pub fn record(&mut self, record: &'a [u8], identity: Identity, notes: Option<&mut Notes<'a>>) -> Score {
        self.identity = identity;
        self.placement.place(record, self.start);
        let mut score = Score::default();
        score.bits += self.model.kinds.anything(self.placement.held(&(0..self.start)));
        let is_letter = |at: usize| {
            record.get(at).is_some_and(|&byte| self.model.kinds.coarse(byte) == CharacterKind::Upper)
        };
        // A prefix seldom ends in the middle of a word.
        score.bits += if self.start > 0 && is_letter(self.start - 1) && is_letter(self.start) {
            IN_FILLER
        } else {
            0.0
        };
        let (inner, covered) = self.children(None, self.start, notes);
        score += inner;
        score += Score { end: score.end, ..self.loose(covered..record.len()) };
        score
    }

    /// Scores the spots directly inside `parent`. Also returns the offset up to which bytes have been scored.
    fn children(
        &self,
        parent: Option<usize>,
        start: usize,
        mut notes: Option<&mut Notes<'a>>,
    ) -> (Score, usize) {
        let placement = &self.placement;
        let layout = self.model.layout();
        let mut score = Score { end: start, ..Score::default() };
        let mut covered = start;
        let mut spots = placement.inside(parent).peekable();
        while let Some(index) = spots.next() {
            let spot = &placement.spots[index];
            let is_element = matches!(spot.role, SpotRole::Element(_));
            if spot.bytes.start < LOST {
                score +=
                    self.between(covered, spot.bytes.start, !is_element && self.sizes.gap[spot.item] != 0);
                covered = spot.bytes.start;
            }
            let (inner, end) = if self.model.plan.geometry.overlaid[spot.item] && !is_element {
                let mut views = vec![index];
                let is_view = |&next: &usize| layout.items[placement.spots[next].item].redefines.is_some();
                views.extend(std::iter::from_fn(|| spots.next_if(is_view)));
                self.overlay(&views, notes.as_deref_mut())
            } else if placement.rule_holds(index, self.identity) == Some(false) {
                let bits = self.model.kinds.anything(placement.held(&spot.bytes));
                (Score { bits, end: score.end, ..Score::default() }, spot.bytes.end)
            } else {
                self.spot(index, notes.as_deref_mut())
            };
            score += inner;
            if end < LOST {
                covered = covered.max(end);
            }
        }
        (score, covered)
    }

    /// Scores the gap between two items; `is_meant` says that the layout has slack there. Where the items
    /// overlap, the cost is negative, because the shared bytes are about to be counted again.
    fn between(&self, end: usize, start: usize, is_meant: bool) -> Score {
        let cost = |range| self.model.kinds.anything(self.placement.held(&range));
        match start.cmp(&end) {
            std::cmp::Ordering::Equal => Score::default(),
            std::cmp::Ordering::Less => Score { bits: -cost(start..end), ..Score::default() },
            std::cmp::Ordering::Greater if is_meant => {
                Score { bits: 2.0 + cost(end..start), ..Score::default() }
            }
            std::cmp::Ordering::Greater => self.loose(end..start),
        }
    }

    fn loose(&self, range: Range<usize>) -> Score {
        let (bits, is_stray) = self.unread(self.placement.held(&range), STRAY);
        Score { bits, stray: is_stray.into(), ..Score::default() }
    }

    /// The cost of bytes that no named field reads, and whether any of them is not padding.
    fn unread(&self, bytes: &[u8], surcharge: f64) -> (f64, bool) {
        let kinds = &self.model.kinds;
        match bytes.iter().filter(|&&byte| !kinds.is_padding(byte)).count() {
            0 => (kinds.anything(bytes), false),
            used => (kinds.anything(bytes) + surcharge + PER_LOOSE_BYTE * used as f64, true),
        }
    }

    /// Scores an overlay as the view whose rule holds, or else as the view with no rule that fits best. Also
    /// returns the overlay's end.
    fn overlay(&self, views: &[usize], notes: Option<&mut Notes<'a>>) -> (Score, usize) {
        let placement = &self.placement;
        let spots = &self.placement.spots;
        let start = spots[views[0]].bytes.start;
        let end = start + self.sizes.width(&Vec::from_iter(views.iter().map(|&view| spots[view].item)));
        let truths: Vec<_> = views.iter().map(|&view| placement.rule_holds(view, self.identity)).collect();
        let wanted = truths.contains(&Some(true)).then_some(true);
        let is_possible = |&(&view, &truth): &(&usize, &Option<bool>)| {
            truth == wanted && !self.model.is_mere_room[spots[view].item]
        };
        let fit = |(&view, _)| {
            let (score, covered) = self.spot(view, None);
            let ends_record = self.has_own_length && end >= placement.record.len();
            let length_bits =
                if ends_record && score.end != self.identity.length { OTHER_LENGTH } else { 0.0 };
            let rest = self.loose(if covered < LOST { covered } else { start }..end).bits;
            (view, ViewFit { view: spots[view].item, score, rest: rest + length_bits }, rest)
        };
        let fits: Vec<_> = views.iter().zip(&truths).filter(is_possible).map(fit).collect();
        let demerit = |fit: &ViewFit| fit.score.bits + fit.rest - 1e6 * f64::from(fit.score.bad);
        let Some(&(view, fit, rest)) = fits.iter().min_by(|a, b| demerit(&a.1).total_cmp(&demerit(&b.1)))
        else {
            return (Score { unclaimed: 1, stray: 0, end, ..self.loose(start..end) }, end);
        };
        if let Some(notes) = notes {
            notes.overlays.push(fits.iter().map(|&(_, fit, _)| fit).collect());
            self.spot(view, Some(notes));
        }
        (Score { bits: fit.score.bits + rest + (fits.len() as f64).log2(), ..fit.score }, end)
    }

    fn spot(&self, index: usize, notes: Option<&mut Notes<'a>>) -> (Score, usize) {
        let spot = &self.placement.spots[index];
        let (mut score, end) = match spot.role {
            SpotRole::Table(Err(exception)) => (self.uncounted(index, exception, notes), spot.bytes.start),
            SpotRole::Table(Ok(_)) => {
                let (score, covered) = self.children(Some(index), spot.bytes.start, notes);
                (Score { end: spot.bytes.end, ..score }, covered)
            }
            _ if self.model.is_leaf[spot.item] => (self.leaf(index, notes), spot.bytes.end),
            _ => self.children(Some(index), spot.bytes.start, notes),
        };
        if self.is_pushed_off(spot) {
            score.pushed_off += 1;
            score.bits += 2.0 * BAD;
        }
        (score, end)
    }

    /// Past the record's end no value can be bad, so without this any fault could be cured by moving it there.
    fn is_pushed_off(&self, spot: &Spot) -> bool {
        let model = self.model;
        let layout = model.layout();
        let item = &layout.items[spot.item];
        let length = self.identity.length;
        if !(length..LOST).contains(&spot.bytes.start) || self.given_start + item.offset >= length {
            return false;
        }
        let is_text = matches!(&model.fields[spot.item], Some(FieldCost { stored: FieldType::Text(_), .. }));
        let is_trimmed_line = self.placement.record.len() > length;
        let holds_values = match spot.role {
            SpotRole::Single => model.is_leaf[spot.item],
            SpotRole::Table(_) => !spot.bytes.is_empty(),
            SpotRole::Element(_) => false,
        };
        holds_values
            && !(item.is_filler || (is_text && is_trimmed_line))
            && layout.ancestors(spot.item).all(|id| layout.items[id].occurs.is_none())
    }

    fn uncounted(&self, table: usize, exception: Exception, notes: Option<&mut Notes<'a>>) -> Score {
        let id = self.placement.spots[table].item;
        let counter =
            counter_of(self.model.layout(), id).and_then(|counter| self.placement.find(counter, table));
        let mut score = Score { end: LOST, ..Score::default() };
        // Any other fault in the counter is found when it is read as a value.
        if let (Exception::Bad(problem @ (Problem::CounterRange | Problem::CounterPastEnd)), Some(counter)) =
            (exception, counter)
        {
            score.bits = 2.0 * BAD;
            *(if self.model.plan.rules.tolerant[id] { &mut score.tolerated } else { &mut score.bad }) = 1;
            let item = counter.item;
            let offset = counter.bytes.start;
            let bytes = self.placement.held(&counter.bytes);
            notes.into_iter().for_each(|it| {
                it.marks.push(ValueGrade { item, offset, bytes, quality: Quality::Bad(problem) })
            });
        }
        score
    }

    fn leaf(&self, index: usize, notes: Option<&mut Notes<'a>>) -> Score {
        let model = self.model;
        let spot = &self.placement.spots[index];
        let item = spot.item;
        let bytes = self.placement.held(&spot.bytes);
        let mut score = Score { end: spot.bytes.end, ..Score::default() };
        let resized;
        let field = match &model.fields[item] {
            Some(field) if field.stored.len() != spot.bytes.len() => {
                resized = field.resized(spot.bytes.len());
                resized.as_ref()
            }
            field => field.as_ref(),
        };
        let Some(field) = field.filter(|_| !model.layout().items[item].is_filler) else {
            return Score { bits: self.unread(bytes, IN_FILLER).0, ..score };
        };
        let (bits, quality) = self.varchar(index, field, bytes).unwrap_or_else(|| field.rate(bytes));
        let is_length =
            self.length_bytes.start <= spot.bytes.start && spot.bytes.end <= self.length_bytes.end;
        let is_bad = matches!(quality, Quality::Bad(_));
        score.bits = if is_length && !is_bad && quality != Quality::Odd { 0.0 } else { bits };
        match quality {
            Quality::Valid => score.valid = 1,
            Quality::Missing => score.missing = 1,
            Quality::Ragged => score.ragged = 1,
            Quality::Odd => score.odd = 1,
            Quality::Bad(_) if model.plan.rules.tolerant[item] => score.tolerated = 1,
            Quality::Bad(_) => score.bad = 1,
            Quality::Blank | Quality::Plain => {}
        }
        if !matches!(quality, Quality::Blank | Quality::Missing) {
            let is_text = matches!(field.stored, FieldType::Text(_));
            let value = if is_text { field.kinds.unpadded(bytes) } else { bytes };
            let is_ascii = field.is_characters() && field.kinds.family == Family::Ascii;
            let element = if let SpotRole::Element(element) = spot.role { element } else { 0 };
            score.filled = 1;
            score.hash = FixedState::default().hash_one((item, element, is_ascii, is_bad, value));
        }
        notes.into_iter().for_each(|notes| {
            notes.marks.push(ValueGrade { item, offset: spot.bytes.start, bytes, quality })
        });
        score
    }

    /// Rates the text of a VARCHAR up to its stated length, since the bytes after that are leftovers and may
    /// be anything. Returns `None` if the field is no VARCHAR or its length cannot be read.
    fn varchar(&self, index: usize, field: &FieldCost, bytes: &[u8]) -> Option<(f64, Quality)> {
        let length =
            self.model.stated_lengths[self.placement.spots[index].item].filter(|_| field.is_characters())?;
        let FieldType::Number { format, .. } = &self.model.fields[length].as_ref()?.stored else {
            return None;
        };
        let stored = self.placement.held(&self.placement.find(length, index)?.bytes);
        let stated = format.read(Some(stored).filter(|stored| stored.len() == format.len())?).ok()?;
        let Some(used) = usize::try_from(stated).ok().filter(|&used| used <= field.stored.len()) else {
            return Some((field.kinds.anything(bytes) + BAD, Quality::Bad(Problem::VarcharLength)));
        };
        let (text, rest) = bytes.split_at(used.min(bytes.len()));
        let (bits, quality) = if text.is_empty() { (0.0, Quality::Blank) } else { field.rate(text) };
        Some((bits + field.kinds.anything(rest), quality))
    }
}
