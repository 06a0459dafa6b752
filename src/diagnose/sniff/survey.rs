//! Applies one reading to the whole excerpt, and keeps a scored sample of the records.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::excerpt::{Excerpt, part};
use super::field_cost::Quality;
use super::hypothesis::{Hypothesis, LONGEST_TRAILER};
use super::score::{Notes, Score, Scorer, ValueGrade};
use crate::diagnose::placement::Identity;
use crate::error::Error;
use crate::framing::cut::{Cut, Cutter, Window};
use crate::framing::format::Framing;
use crate::layout::ItemId;

const MOST_RECORDS: usize = 12_000;
const MOST_BYTES: usize = 3 << 19;
/// How many records at each end of the input are always kept, since headers and trailers lie there.
const AT_EACH_END: usize = 32;
const LONGEST_BLOCK: usize = 32 << 10;

#[derive(Clone)]
pub(super) struct SurveyedRecord {
    pub bytes: Bytes,
    /// The record's length and number. The number is 0 where it is unknown.
    pub identity: Identity,
    pub offset: u64,
    pub score: Score,
}

impl SurveyedRecord {
    pub fn name(&self) -> String {
        match self.identity.number {
            0 => format!("the record at offset {}", self.offset),
            number => format!("record {number}"),
        }
    }

    pub fn stored(&self) -> &[u8] {
        &self.bytes[..self.identity.length]
    }
}

/// The framing fault that stopped the cutting of records.
pub(super) struct SurveyEnd {
    pub fault: Error,
    /// The rest of the input, if that is short enough for a trailer or part of a record.
    pub remainder: Option<Window>,
}

pub(super) struct Survey {
    pub reading: Hypothesis,
    /// The sampled records, in the order of the input.
    pub records: Vec<SurveyedRecord>,
    /// How many bytes of the excerpt's head are taken by the file header and whole records.
    pub used: usize,
    /// How many records the input has, where that is known.
    pub count: Option<u64>,
    pub reaches_end: bool,
    has_gaps: bool,
    pub stop: Option<SurveyEnd>,
}

/// What the surveyed records hold in one field.
#[derive(Default)]
pub(super) struct FieldFindings<'a> {
    /// Values that are neither blank nor missing.
    pub filled: usize,
    pub bad: usize,
    pub odd: usize,
    pub ragged: usize,
    pub missing: usize,
    /// The first of the field's values that has the worst quality, with its record.
    pub example: Option<(&'a SurveyedRecord, ValueGrade<'a>)>,
}

fn severity(quality: Quality) -> u8 {
    match quality {
        Quality::Bad(_) => 3,
        Quality::Odd => 2,
        Quality::Ragged => 1,
        _ => 0,
    }
}

impl Survey {
    pub fn take(reading: &Hypothesis, excerpt: &Excerpt) -> Self {
        let mut survey = Self {
            reading: reading.clone(),
            records: Vec::new(),
            used: 0,
            count: None,
            reaches_end: false,
            has_gaps: !excerpt.is_whole(),
            stop: None,
        };
        let head = part(&excerpt.head.window, reading.skip, usize::MAX);
        let cut = survey.cut(&head, usize::MAX);
        survey.used = reading.skip + cut.used;
        survey.count = head.is_last.then_some(cut.chunk.len() as u64);
        survey.add(&head, cut, Some(1), MOST_BYTES);
        for window in &excerpt.far {
            if survey.stop.is_none()
                && let Some((window, number)) = survey.in_step(window, head.offset)
            {
                let cut = survey.cut(&window, usize::MAX);
                survey.count =
                    number.filter(|_| window.is_last).map(|number| number - 1 + cut.chunk.len() as u64);
                survey.add(&window, cut, number, MOST_BYTES / 2 / excerpt.far.len());
            }
        }
        let options = &reading.model.settings.framing;
        let trailer = if survey.reaches_end { options.skip_trailing_records as usize } else { 0 };
        survey.records.truncate(survey.records.len().saturating_sub(trailer));
        survey.records.retain(|record| !(1..=options.skip_records).contains(&record.identity.number));
        survey.read_as(reading.clone());
        survey
    }

    /// Switches to another reading, and scores the same records again without cutting them anew.
    pub fn read_as(&mut self, reading: Hypothesis) {
        let mut scorer = reading.scorer(&reading.model.sizes);
        let scores: Vec<_> =
            self.records.iter().map(|it| scorer.record(&it.bytes, it.identity, None)).collect();
        self.records.iter_mut().zip(scores).for_each(|(record, score)| record.score = score);
        self.reading = reading;
    }

    pub fn cut(&self, window: &Window, most: usize) -> Cut {
        // Short lines are padded to the layout's length, and must not fill the memory.
        let shape = &self.reading.model.facts;
        let room = if self.reading.framing == Framing::Text {
            (256 << 20) / shape.longest.max(1)
        } else {
            usize::MAX
        };
        Cutter::new(self.reading.framing, shape.clone()).cut(window, most.min(room).min(window.length).max(1))
    }

    fn add(&mut self, window: &Window, cut: Cut, first_number: Option<u64>, most_bytes: usize) {
        let chunk = &cut.chunk;
        let longest = self.reading.model.facts.longest.max(1);
        let count = chunk.len();
        let most_records = MOST_RECORDS.min(self.reading.model.affordable_bytes() / longest * 4);
        let step =
            count.div_ceil((most_bytes / longest).min(most_records * most_bytes / MOST_BYTES).max(1)).max(1);
        let ends = AT_EACH_END.min(most_bytes / longest).max(3);
        // Sample at random: a fixed step could keep missing a record type that recurs at fixed intervals.
        let mut dice = fastrand::Rng::with_seed(window.offset);
        let mut is_kept = |index: usize| {
            let is_at_end =
                (index < ends && self.records.is_empty()) || (window.is_last && index + ends >= count);
            is_at_end || dice.usize(..step) == 0
        };
        let kept: Vec<_> = (0..count).filter(|&index| is_kept(index)).collect();
        self.has_gaps |= kept.len() < count;
        self.records.extend(kept.into_iter().map(|index| SurveyedRecord {
            bytes: chunk.bytes.slice_ref(chunk.record(index)),
            identity: Identity {
                number: first_number.map_or(0, |first| first + index as u64),
                length: chunk.stored_length(index),
            },
            offset: chunk.file_offset(index, 0),
            score: Score::default(),
        }));
        let rest = part(window, cut.used, usize::MAX);
        let fixed_length = if let Framing::Fixed { length, .. } = self.reading.framing { length } else { 0 };
        let is_near_end = window.is_last && rest.length <= LONGEST_TRAILER.max(longest + 8).max(fixed_length);
        self.reaches_end = is_near_end && (rest.length == 0 || cut.fault.is_some());
        self.stop = cut.fault.map(|fault| SurveyEnd {
            fault: first_number.into_iter().fold(fault, |fault, first| fault.in_record(first + count as u64)),
            remainder: is_near_end.then_some(rest),
        });
    }

    /// Finds a record boundary in a window from the middle of the input. Returns the window from there on,
    /// and that record's number if it can be known.
    fn in_step(&self, window: &Window, start: u64) -> Option<(Window, Option<u64>)> {
        let model = &self.reading.model;
        let from = |skip| part(window, skip, usize::MAX);
        let (reach, is_marked) = match self.reading.framing {
            Framing::Fixed { length, line_end } => {
                let stride = (length + line_end.bytes().len()) as u64;
                let before = window.offset.saturating_sub(start).div_ceil(stride);
                return Some((from((start + before * stride - window.offset) as usize), Some(before + 1)));
            }
            Framing::Text if !model.facts.has_binary() => {
                return Some((from(self.cut(window, 1).used), None));
            }
            Framing::MicroFocus => return None,
            Framing::Words { word, blocked, .. } if word.size() == 4 => {
                (if blocked { LONGEST_BLOCK } else { model.facts.longest + 256 }, true)
            }
            _ => (model.facts.longest.min(2048) + 8, false),
        };
        let is_a_start = |window: &Window, most| {
            let cut = self.cut(window, most);
            let mut scorer = Scorer::new(model, &model.sizes);
            let mut records = (0..cut.chunk.len()).map(|index| cut.chunk.record(index));
            let is_sound = |score: Score| score.flaws() == 0 && score.valid > 0;
            cut.fault.is_none()
                && cut.chunk.len() >= 3
                && records.all(|record| !record.is_empty() && (is_marked || is_sound(scorer.bytes(record))))
        };
        // Without length words, only a long run of sound records shows that a start is a true boundary.
        let mut starts = (0..reach).map(from).filter(|window| is_a_start(window, 6)).take(4);
        starts.find(|window| is_marked || is_a_start(window, usize::MAX)).map(|window| (window, None))
    }

    /// Whether every record of the input was looked at.
    pub fn is_complete(&self) -> bool {
        self.reaches_end && !self.has_gaps
    }

    pub fn total(&self) -> Score {
        let mut total = Score::default();
        self.records.iter().for_each(|record| total += record.score);
        total
    }

    pub fn count_of(&self, test: impl Fn(&Score) -> bool) -> usize {
        self.records.iter().filter(|record| test(&record.score)).count()
    }

    /// Calls `visit` with each record, the notes on its values and views, and the scorer that placed it.
    pub fn visit<'a>(&'a self, mut visit: impl FnMut(&'a SurveyedRecord, &Notes<'a>, &Scorer<'a>)) {
        let mut scorer = self.reading.scorer(&self.reading.model.sizes);
        let mut notes = Notes::default();
        for record in &self.records {
            notes.marks.clear();
            notes.overlays.clear();
            scorer.record(&record.bytes, record.identity, Some(&mut notes));
            visit(record, &notes, &scorer);
        }
    }

    /// The findings for each field, in the order of the layout.
    pub fn fields(&self) -> BTreeMap<ItemId, FieldFindings<'_>> {
        let mut fields = BTreeMap::<_, FieldFindings>::new();
        self.visit(|record, notes, _| {
            for &mark in &notes.marks {
                let field = fields.entry(mark.item).or_default();
                field.filled += usize::from(!matches!(mark.quality, Quality::Blank | Quality::Missing));
                field.bad += usize::from(matches!(mark.quality, Quality::Bad(_)));
                field.odd += usize::from(mark.quality == Quality::Odd);
                field.ragged += usize::from(mark.quality == Quality::Ragged);
                field.missing += usize::from(mark.quality == Quality::Missing);
                if field.example.is_none_or(|(_, known)| severity(known.quality) < severity(mark.quality)) {
                    field.example = Some((record, mark));
                }
            }
        });
        fields
    }
}
