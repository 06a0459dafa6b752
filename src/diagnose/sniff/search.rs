//! Tries readings, from the plain to the unusual, and ranks them.

use std::rc::Rc;

use super::excerpt::Excerpt;
use super::hypothesis::{Hypothesis, Weighed, fixed};
use super::model::{Model, Modeller, with, without};
use super::score::Scorer;
use super::{grounds, headerless, lengths};
use crate::diagnose::placement::Identity;
use crate::error::Result;
use crate::framing::cut::Cutter;
use crate::framing::detect::candidates;
use crate::framing::detect::family::{self, FamilyEvidence};
use crate::framing::format::Framing;
use crate::kernel::{Form, Integer};
use crate::options::framing::Recfm;
use crate::options::{Flag, FramingOptions};
use crate::plan::{FieldType, table_around};

/// How many of the best readings are scored again, on more of the input, in the final round.
const FINALISTS: usize = 12;
/// The longest file header and the longest record prefix that the search looks for, in bytes.
const LONGEST_HEADER: usize = 1024;
const LONGEST_PREFIX: usize = 64;
/// How many bytes of each record are scored to find where in it the layout starts.
const PROBED_BYTES: usize = 256;
/// A layout with many items is probed on fewer records, so that about this many are scored at each start.
const PROBED_ITEMS: usize = 6000;

pub(super) struct Search<'a> {
    pub modeller: &'a Modeller,
    pub excerpt: &'a Excerpt,
    options: FramingOptions,
    /// How many bytes of the input each reading is scored on, in the first round.
    span: usize,
    /// The readings not ruled out so far, in the order tried.
    found: Vec<Weighed>,
    /// The readings that pass over bytes without strong evidence. They are never offered.
    groundless: Vec<Weighed>,
}

pub(super) struct Ranking {
    /// The readings that the data does not rule out, the best first.
    pub readings: Vec<Weighed>,
    /// A reading that scores better still, but only by a skip or an offset that the data does not prove.
    pub possibility: Option<Hypothesis>,
}

/// How many bytes of the input the best readings are scored on, in the final round.
pub(super) fn final_span(model: &Model) -> usize {
    (128 << 10).min(model.affordable_bytes()).max(8 * model.facts.longest)
}

pub(super) fn rank(modeller: &Modeller, excerpt: &Excerpt) -> Result<Ranking> {
    let mut models = modeller.starting_models()?;
    let longest = models[0].facts.longest;
    let options = models[0].settings.framing.clone();
    let span = (24 * longest).clamp(8 << 10, 64 << 10).min(models[0].affordable_bytes());
    let span = span.max(4 * longest).max(4 * options.lrecl.unwrap_or(0));
    let last_span = final_span(&models[0]).max(span);
    let mut search = Search { modeller, excerpt, options, span, found: Vec::new(), groundless: Vec::new() };
    models.extend(search.other_byte_orders(&models));
    models.iter().for_each(|model| search.usual_framings(model));

    let by_bytes = family::of_bytes(excerpt.data());
    let by_fit = search.best().map(|best| best.reading.model.family());
    models.retain(|it| {
        by_fit.is_none_or(|family| family == it.family()) || by_bytes == FamilyEvidence::Clear(it.family())
    });
    search.other_lengths(&models);
    if !search.best().is_some_and(Weighed::is_settled) {
        search.headers_before_words(&models);
        search.record_prefixes();
    }
    if !search.best().is_some_and(|best| best.is_proven || (best.is_settled() && best.total.valid > 0)) {
        models.iter().take(3).for_each(|model| search.own_lengths(model));
    }
    Ok(Ranking { possibility: search.possibility(), readings: search.finalists(last_span) })
}

impl Search<'_> {
    fn best(&self) -> Option<&Weighed> {
        self.found.iter().rev().max_by(|a, b| a.gain.total_cmp(&b.gain))
    }

    /// Scores a reading and adds it to `found`, unless it is disallowed, already there or ruled out by the
    /// data. Returns whether it was added.
    fn weigh(&mut self, model: &Rc<Model>, framing: Framing, skip: usize) -> bool {
        let is_same =
            |it: &Hypothesis| (it.framing, it.skip) == (framing, skip) && it.model.flags == model.flags;
        let is_tried = self.found.iter().chain(&self.groundless).any(|it| is_same(&it.reading));
        if !candidates::is_allowed(framing, &self.options) || is_tried {
            return false;
        }
        let reading = Hypothesis { model: model.clone(), framing, skip };
        let Some(weighed) = reading.weigh(self.excerpt, self.span) else { return false };
        let has_grounds = self.has_grounds(&weighed);
        if has_grounds { &mut self.found } else { &mut self.groundless }.push(weighed);
        has_grounds
    }

    /// Whether the data bears out the reading's file header and its record prefix, each against the same
    /// reading without it.
    fn has_grounds(&self, weighed: &Weighed) -> bool {
        let reading = &weighed.reading;
        let unskipped = || Hypothesis { skip: 0, ..reading.clone() }.weigh(self.excerpt, self.span);
        let unprefixed = || {
            let model = self.modeller.model(&without(&reading.model.flags, &[Flag::RecordOffset])).ok()?;
            reading.with_model(model).weigh(self.excerpt, self.span)
        };
        (reading.skip == 0 || unskipped().is_none_or(|plain| grounds::for_a_header(weighed, &plain)))
            && (!reading.model.guesses(Flag::RecordOffset)
                || unprefixed().is_some_and(|plain| grounds::for_a_prefix(weighed, &plain)))
    }

    fn possibility(&self) -> Option<Hypothesis> {
        let best = self.best()?;
        let is_worth_a_word = |it: &&Weighed| {
            it.gain > best.gain && !it.is_inexact && !it.is_broken && it.total.flaws() <= best.total.flaws()
        };
        let likeliest =
            self.groundless.iter().filter(is_worth_a_word).max_by(|a, b| a.gain.total_cmp(&b.gain));
        likeliest.map(|it| it.reading.clone())
    }

    /// Little-endian versions of the models in which byte order decides whether values are valid: those with
    /// binary counters, VARCHARs or packed fields. For the rest, `formats` chooses the order later.
    fn other_byte_orders(&self, models: &[Rc<Model>]) -> Vec<Rc<Model>> {
        let is_binary = |format: &Integer| matches!(format.form, Form::Binary(binary) if binary.len > 1);
        let mut others = Vec::new();
        for model in models
            .iter()
            .filter(|_| self.modeller.is_open(Flag::Binary) && self.modeller.is_open(Flag::MqEncoding))
        {
            let has_varchar = model.stated_lengths.iter().any(Option::is_some);
            if has_varchar || model.plan.geometry.counters.values().any(is_binary) {
                others.extend(self.modeller.model_with(model, Flag::Binary, "little"));
            }
            if !model.facts.packed_fields.is_empty()
                && self.modeller.variant_of(model).spellings[0].is_empty()
            {
                others.extend(self.modeller.model_with(model, Flag::MqEncoding, 546));
            }
        }
        others
    }

    fn usual_framings(&mut self, model: &Rc<Model>) {
        for framing in candidates::all(&self.options, &model.facts) {
            let walks = self.weigh(model, framing, 0);
            match framing {
                Framing::Words { word, blocked, keep: false } if walks => {
                    self.weigh(model, Framing::Words { word, blocked, keep: true }, 0);
                }
                Framing::Ims { keep: false } if walks => {
                    _ = self.weigh(model, Framing::Ims { keep: true }, 0)
                }
                _ => {}
            }
        }
    }

    /// Tries fixed records of other lengths than the layout's, and with a file header or a record prefix.
    fn other_lengths(&mut self, models: &[Rc<Model>]) {
        let Some(first) = models.first() else { return };
        let is_marked = self.best().is_some_and(|best| best.is_proven && !best.is_broken);
        if is_marked || !candidates::is_allowed(fixed(1), &self.options) {
            return;
        }
        let longest = first.facts.longest;
        let is_clean = self.best().is_some_and(Weighed::is_clean);
        let mut lengths = Vec::from_iter(self.options.lrecl);
        if lengths.is_empty() {
            lengths = lengths::likely(self.excerpt, &first.kinds, longest);
            // A table makes the bytes repeat at a fraction of the true length. So if the best reading is
            // clean, drop the divisors of the layout's length.
            lengths.retain(|&length| !(is_clean && longest.is_multiple_of(length)));
        }
        for model in models {
            for &length in &lengths {
                let is_multiple = length > longest && length.is_multiple_of(longest);
                if self.weigh(model, fixed(length), 0)
                    && is_multiple
                    && is_clean
                    && self.options.lrecl.is_none()
                {
                    // Keep a multiple of the layout's length only if the unread bytes are blank.
                    self.found.pop_if(|it| it.total.stray > 0);
                }
            }
        }
        if self.best().is_some_and(|best| best.is_settled() && best.reading.framing == fixed(longest)) {
            return;
        }
        for (index, model) in models.iter().enumerate().take(6) {
            let own = self.options.lrecl.unwrap_or(model.facts.longest);
            let others =
                lengths.iter().copied().filter(|&length| length > own).take(if index < 2 { 3 } else { 0 });
            for length in std::iter::once(own).chain(others) {
                self.phases(model, length).into_iter().for_each(|phase| self.start_at(model, length, phase));
            }
        }
    }

    /// The likeliest nonzero offsets at which the layout starts, if the input is cut into rows of `length`.
    fn phases(&self, model: &Model, length: usize) -> Vec<usize> {
        let data = self.excerpt.data();
        let rows = data.len().min(self.span) / length;
        let probes = (PROBED_ITEMS / model.is_leaf.len().max(1)).clamp(1, 6);
        let probed: Vec<_> = (rows.min(3) / 3..rows).step_by(rows.div_ceil(probes).max(1)).collect();
        let mut scorer = Scorer::new(model, &model.sizes);
        let mut merit = |phase: usize| {
            let starts = probed.iter().map(|row| phase + row * length);
            let records =
                starts.filter_map(|at| data.get(at..at + model.facts.longest.min(length).min(PROBED_BYTES)));
            records.map(|record| model.kinds.anything(record) - scorer.bytes(record).bits).sum::<f64>()
        };
        let mut phases: Vec<_> = (1..length.min(LONGEST_HEADER)).map(|phase| (phase, merit(phase))).collect();
        phases.sort_by(|a, b| b.1.total_cmp(&a.1));
        let remainder = self.excerpt.head.size.map(|size| (size % length as u64) as usize);
        let natural = remainder.into_iter().chain(length.checked_sub(model.facts.longest));
        phases.into_iter().take(3).map(|pair| pair.0).chain(natural).filter(|&phase| phase > 0).collect()
    }

    /// Tries the ways to explain a layout that starts `phase` bytes into the input: a file header, a prefix
    /// in each record, or both.
    fn start_at(&mut self, model: &Rc<Model>, length: usize, phase: usize) {
        let remainder = self.excerpt.head.size.map_or(0, |size| (size % length as u64) as usize);
        for header in [0, remainder, phase] {
            let prefix = (phase + length - header) % length;
            let is_possible = (header == 0 || self.modeller.is_open(Flag::SkipBytes))
                && (prefix == 0
                    || (self.modeller.is_open(Flag::RecordOffset)
                        && prefix + model.facts.longest <= length
                        && prefix <= LONGEST_PREFIX.max(model.facts.longest / 2)));
            let model = match prefix {
                _ if !is_possible => continue,
                0 => Some(model.clone()),
                _ => self.modeller.model_with(model, Flag::RecordOffset, prefix),
            };
            model.into_iter().for_each(|model| _ = self.weigh(&model, fixed(length), header));
        }
    }

    fn headers_before_words(&mut self, models: &[Rc<Model>]) {
        let Some(first) = models.first().filter(|_| self.modeller.is_open(Flag::SkipBytes)) else { return };
        if self.found.iter().any(|it| it.is_proven && it.reading.framing != Framing::Text) {
            return;
        }
        for framing in candidates::all(&self.options, &first.facts) {
            let is_a_start = |&skip: &usize| {
                let window = self.excerpt.sample(skip, self.span).window;
                let cut = Cutter::new(framing, first.facts.clone()).cut(&window, 4);
                let is_modest =
                    |index| (1..=first.facts.longest + 256).contains(&cut.chunk.stored_length(index));
                cut.fault.is_none() && cut.chunk.len() >= 2 && (0..cut.chunk.len()).all(is_modest)
            };
            if matches!(framing, Framing::Words { word, .. } if word.size() == 4)
                && let Some(skip) = (1..LONGEST_HEADER.min(self.excerpt.data().len())).find(is_a_start)
            {
                models.iter().for_each(|model| _ = self.weigh(model, framing, skip));
            }
        }
    }

    /// Tries a prefix before the layout, in records whose bounds are marked, as by length words or line ends.
    fn record_prefixes(&mut self) {
        let is_marked = |it: &&Weighed| match it.reading.framing {
            Framing::Fixed { line_end, .. } => !line_end.bytes().is_empty(),
            Framing::Layout | Framing::LengthField { .. } | Framing::Words { keep: true, .. } => false,
            _ => true,
        };
        let mut marked: Vec<_> = self.found.iter().filter(is_marked).cloned().collect();
        marked.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        // Until the prefix is known, the layout's variants are ranked by chance, so try them all.
        let Some(best) = marked.first().map(|it| &it.reading) else { return };
        let is_alike =
            |it: &&Hypothesis| (it.framing, it.model.family()) == (best.framing, best.model.family());
        for reading in marked.iter().map(|it| &it.reading).filter(is_alike) {
            if self.modeller.is_open(Flag::RecordOffset) {
                self.prefixes_of(reading);
            }
        }
    }

    fn prefixes_of(&mut self, reading: &Hypothesis) {
        let model = &reading.model;
        let window = self.excerpt.sample(reading.skip, self.span).window;
        let chunk = Cutter::new(reading.framing, model.facts.clone()).cut(&window, 12).chunk;
        let most = (0..chunk.len()).map(|index| chunk.stored_length(index)).max().unwrap_or(0);
        let mut scorer = reading.scorer(&model.sizes);
        let cost = |prefix: usize| {
            scorer.start = prefix;
            let bits = |index| {
                let identity = Identity { number: 0, length: chunk.stored_length(index) };
                scorer.record(chunk.record(index), identity, None).bits
            };
            (prefix, (0..chunk.len()).map(bits).sum::<f64>())
        };
        let mut costs: Vec<_> = (1..most.min(LONGEST_PREFIX)).map(cost).collect();
        costs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let natural = most.checked_sub(model.facts.longest).filter(|&prefix| prefix > 0);
        for prefix in costs.iter().take(2).map(|pair| pair.0).chain(natural) {
            if let Some(model) = self.modeller.model_with(model, Flag::RecordOffset, prefix) {
                self.weigh(&model, reading.framing, reading.skip);
            }
        }
    }

    /// Tries records with no length words, whose record type or length field says how long they are.
    fn own_lengths(&mut self, model: &Rc<Model>) {
        if self.options.format().is_some_and(|format| format != Recfm::Layout)
            || self.options.length_field.is_some()
        {
            return;
        }
        if let Some(ruled) = headerless::ruled_model(self.modeller, model, self.excerpt) {
            self.weigh(&ruled, Framing::Layout, 0);
        }
        let layout = model.layout();
        let data = self.excerpt.data();
        let whole_numbers =
            model.fields.iter().enumerate().filter_map(|(id, field)| match &field.as_ref()?.stored {
                FieldType::Number { format, scale: None } if !layout.items[id].is_filler => {
                    Some((id, format))
                }
                _ => None,
            });
        for (id, format) in whole_numbers.filter(|&(id, _)| table_around(layout, id).is_none()).take(6) {
            let start = model.plan.record_offset + layout.items[id].offset;
            let plausible = (start + format.len()) as i128..=model.facts.longest as i128 + 64;
            let chains = |&adjust: &i64| {
                let mut at = 0;
                let mut lengths = Vec::new();
                while at < data.len() && lengths.len() < 24 {
                    let value =
                        data.get(at + start..at + start + format.len()).and_then(|it| format.read(it).ok());
                    let length =
                        value.map(|value| value + i128::from(adjust)).filter(|it| plausible.contains(it));
                    let Some(length) = length else { return false };
                    at += length as usize;
                    lengths.push(length);
                }
                at <= data.len() && lengths.iter().any(|&length| length != lengths[0])
            };
            let adjusts = (0..=model.facts.longest.min(LONGEST_HEADER) as i64).chain(-8..0);
            for adjust in adjusts.filter(chains).take(3).collect::<Vec<_>>() {
                let flags = with(&model.flags, Flag::LengthField, layout.unique_name(id));
                let flags = if adjust == 0 { flags } else { with(&flags, Flag::LengthAdjust, adjust) };
                if let Ok(model) = self.modeller.model(&flags) {
                    self.weigh(&model, Framing::LengthField { adjust }, 0);
                }
            }
        }
    }

    fn finalists(self, span: usize) -> Vec<Weighed> {
        let mut order: Vec<_> = (0..self.found.len()).collect();
        order.sort_by(|&a, &b| self.found[b].gain.total_cmp(&self.found[a].gain));
        // Also keep the best of the remaining proven framings: a very wrong copybook can make the right
        // framing score badly.
        let proven = order.iter().copied().skip(FINALISTS).find(|&index| self.found[index].is_proven);
        order.truncate(FINALISTS);
        order.extend(proven);
        order.sort_unstable();
        let again = |index: usize| match self.excerpt.data().len() > self.span {
            true => self.found[index].reading.weigh(self.excerpt, span),
            false => Some(self.found[index].clone()),
        };
        // Of readings that give the same values, keep only the plainest, with the highest gain among them.
        let mut distinct: Vec<Weighed> = Vec::new();
        for weighed in order.into_iter().filter_map(again) {
            let Some(twin) = distinct.iter_mut().find(|other| other.gives_the_same_values_as(&weighed))
            else {
                distinct.push(weighed);
                continue;
            };
            let gain = twin.gain.max(weighed.gain);
            let demerit = |it: &Weighed| (it.is_broken, it.reading.prior());
            if demerit(&weighed) < demerit(twin) {
                *twin = weighed;
            }
            twin.gain = gain;
        }
        distinct.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        distinct
    }
}
