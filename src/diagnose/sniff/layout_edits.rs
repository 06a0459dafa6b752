//! Looks for the change to a copybook that would make it fit the data.

use std::collections::{BTreeSet, HashMap};

use super::hypothesis::{Hypothesis, margin};
use super::model::Model;
use super::score::{OTHER_LENGTH, Score};
use super::survey::{Survey, SurveyedRecord};
use crate::diagnose::placement::{LOST, Sizes};
use crate::framing::format::Framing;
use crate::layout::ItemId;
use crate::plan::counter_of;

/// The evidence, in bits, that each change needs.
const PER_CHANGE: f64 = 16.0;
const MOST_CHANGES: usize = 3;
/// The most neighbouring items that one change can take out.
const MOST_ABSENT: usize = 256;
/// The largest shift, in bytes, that is probed for at a suspect field.
const FARTHEST_SHIFT: isize = 48;
/// Roughly how many bytes of records one step of the search may score, which bounds its time.
const EFFORT: usize = 6 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EditKind {
    /// The data has bytes before the item that the copybook lacks. A negative count is used only to probe for
    /// a shift, and is never reported.
    Inserted,
    Resized,
    /// The data lacks the item and its following siblings, up to and including the one given here.
    Absent(ItemId),
    /// The table has another number of elements.
    Recounted,
}

/// One way in which the data differs from the copybook. What follows it lies `by` bytes later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Change {
    pub item: ItemId,
    pub kind: EditKind,
    pub by: isize,
}

impl Change {
    /// The first item that this change moves, or the number of items if it moves none.
    pub fn first_moved(&self, model: &Model) -> ItemId {
        match self.kind {
            EditKind::Inserted => self.item,
            EditKind::Resized | EditKind::Recounted => model.layout().subtree(self.item).end,
            EditKind::Absent(last) => model.layout().subtree(last).end,
        }
    }

    fn apply(&self, model: &Model, sizes: &mut Sizes) {
        let layout = model.layout();
        let item = self.item;
        match self.kind {
            EditKind::Inserted => sizes.gap[item] += self.by,
            EditKind::Resized => sizes.size[item] = sizes.size[item].saturating_add_signed(self.by),
            EditKind::Recounted => {
                sizes.most[item] =
                    sizes.most[item].saturating_add_signed(self.by / model.sizes.size[item] as isize);
            }
            EditKind::Absent(last) => {
                let is_sibling = |&id: &ItemId| layout.items[id].parent == layout.items[item].parent;
                (item..=last).filter(is_sibling).for_each(|id| sizes.most[id] = 0);
            }
        }
        sizes.settle_around(layout, item);
    }
}

/// A fix for the copybook: up to `MOST_CHANGES` changes, applied together.
#[derive(Clone)]
pub(super) struct Mend {
    pub changes: Vec<Change>,
    /// The total score, with the changes made, of the records that the fix was tried on.
    total: Score,
    /// Other changes that explain the data about as well as the last.
    pub ties: Vec<Change>,
}

impl Mend {
    pub fn sizes(&self, model: &Model) -> Sizes {
        let mut sizes = model.sizes.clone();
        self.changes.iter().for_each(|change| change.apply(model, &mut sizes));
        sizes
    }

    pub fn prior(&self) -> f64 {
        let bits = |change: &Change| match change.kind {
            // These need less evidence: a shift of exactly the size of some items is unlikely by chance.
            EditKind::Absent(_) | EditKind::Recounted => PER_CHANGE - 3.0,
            EditKind::Resized => PER_CHANGE + (change.by.unsigned_abs() as f64).log2() - 1.0,
            EditKind::Inserted => PER_CHANGE,
        };
        self.changes.iter().map(bits).sum()
    }

    fn cost(&self) -> f64 {
        self.total.bits + self.prior()
    }
}

struct Mender<'a> {
    reading: &'a Hypothesis,
    model: &'a Model,
    records: Vec<&'a SurveyedRecord>,
    /// How many candidates one step can afford.
    trials: usize,
}

/// Returns the best fix, if any explains the records better than the copybook as it is.
pub(super) fn find(survey: &Survey) -> Option<Mend> {
    let reading = &survey.reading;
    let model = &*survey.reading.model;
    let weight = model.facts.longest + 8 * model.layout().items.len();
    let each = (EFFORT / 600 / weight).clamp(2, 12);
    let (flawed, sound): (Vec<_>, Vec<_>) =
        survey.records.iter().partition(|record| record.score.flaws() > 0);
    let spread = |records: Vec<_>, count: usize| {
        let step = records.len().div_ceil(count).max(1);
        records.into_iter().skip(step / 2).step_by(step)
    };
    let of_flawed = if sound.is_empty() { 2 } else { 1 };
    let of_sound = if flawed.is_empty() { 2 } else { 1 };
    let records: Vec<_> = spread(flawed, each * of_flawed).chain(spread(sound, each * of_sound)).collect();
    let mender =
        Mender { reading, model, trials: (EFFORT / (weight * records.len().max(1))).max(40), records };

    let unmended = mender.tried(Vec::new());
    let mut best = unmended.clone();
    let mut beam = vec![unmended];
    for _ in 0..MOST_CHANGES {
        let mut next: Vec<_> = beam.iter().flat_map(|mend| mender.extend(mend)).collect();
        next.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        next.truncate(2);
        let needed = if best.changes.is_empty() { 0.0 } else { margin(mender.records.len()) };
        match next.first() {
            Some(first)
                if first.cost() + needed < best.cost() + if needed == 0.0 { PER_CHANGE } else { 0.0 } =>
            {
                best = first.clone();
            }
            _ => break,
        }
        if best.total.flaws() + best.total.stray == 0
            && 4 * best.total.ragged as usize <= mender.records.len()
        {
            break;
        }
        beam = next;
    }
    Some(best).filter(|best| !best.changes.is_empty())
}

impl Mender<'_> {
    fn scores(&self, sizes: &Sizes) -> Vec<Score> {
        let mut scorer = self.reading.scorer(sizes);
        self.records.iter().map(|record| scorer.record(&record.bytes, record.identity, None)).collect()
    }

    fn tried(&self, changes: Vec<Change>) -> Mend {
        let mut mend = Mend { changes, total: Score::default(), ties: Vec::new() };
        let sizes = mend.sizes(self.model);
        let longest =
            self.model.plan.record_offset + sizes.span(self.model.layout(), &self.model.layout().roots);
        for (score, record) in self.scores(&sizes).into_iter().zip(&self.records) {
            let length = record.identity.length;
            let is_variable = !matches!(self.reading.framing, Framing::Fixed { .. });
            mend.total += score;
            mend.total.bits +=
                if is_variable && length != score.end && length != longest { OTHER_LENGTH } else { 0.0 };
        }
        if matches!(self.reading.framing, Framing::Fixed { length, .. } if length != longest) {
            mend.total.bits += 10.0;
        }
        mend
    }

    fn with(&self, base: &Mend, change: Change) -> Mend {
        self.tried(base.changes.iter().copied().chain([change]).collect())
    }

    /// For each likely shift, returns `base` plus the best change that causes that shift.
    fn extend(&self, base: &Mend) -> Vec<Mend> {
        let sizes = base.sizes(self.model);
        let suspect = self.first_suspect(&sizes);
        let shifts = self.shifts(base, &sizes, suspect);
        let best_for = |&(by, near): &(isize, ItemId)| {
            let mut changes = self.changes(&sizes, by);
            changes.retain(|change| base.changes.iter().all(|made| made.item != change.item));
            // Prefer changes at or just before where the shift shows: a cause precedes its symptom.
            changes.sort_by_key(|change| {
                if change.item <= near { near - change.item } else { 4 * (change.item - near) }
            });
            changes.truncate(self.trials / shifts.len().min(3));
            let mut mends: Vec<_> = changes.into_iter().map(|change| self.with(base, change)).collect();
            mends.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
            let best = mends.first()?;
            let is_tied = |mend: &&Mend| {
                mend.cost() - best.cost() < margin(self.records.len())
                    && mend.total.flaws() <= best.total.flaws()
            };
            let ties = mends[1..].iter().filter(is_tied).filter_map(|mend| mend.changes.last().copied());
            Some(Mend { ties: ties.collect(), ..best.clone() })
        };
        shifts.iter().filter_map(best_for).collect()
    }

    /// The first field that is flawed in a fair share of the records.
    fn first_suspect(&self, sizes: &Sizes) -> Option<ItemId> {
        use super::field_cost::Quality::{Bad, Odd, Ragged};
        let mut scorer = self.reading.scorer(sizes);
        let mut notes = super::score::Notes::default();
        for record in &self.records {
            scorer.record(&record.bytes, record.identity, Some(&mut notes));
        }
        let mut weights = HashMap::<ItemId, usize>::new();
        for mark in &notes.marks {
            *weights.entry(mark.item).or_default() += match mark.quality {
                Bad(_) => 8,
                Odd => 4,
                Ragged => 2,
                _ => 0,
            };
        }
        weights.into_iter().filter(|&(_, weight)| weight >= self.records.len()).map(|(item, _)| item).min()
    }

    /// The shifts worth trying, in bytes, each with the item near which to look for its cause.
    fn shifts(&self, base: &Mend, sizes: &Sizes, suspect: Option<ItemId>) -> Vec<(isize, ItemId)> {
        let layout = self.model.layout();
        let last = self.model.layout().items.len() - 1;
        let mut surpluses = HashMap::<isize, usize>::new();
        let longest = self.model.plan.record_offset + sizes.span(layout, &layout.roots);
        for (score, record) in self.scores(sizes).iter().zip(&self.records) {
            let is_fixed = matches!(self.reading.framing, Framing::Fixed { .. });
            let end = if is_fixed || score.end >= LOST { longest } else { score.end };
            *surpluses.entry(record.identity.length as isize - end as isize).or_default() += 1;
        }
        let mut surpluses: Vec<_> = surpluses.into_iter().filter(|&(by, _)| by != 0).collect();
        surpluses.sort_by_key(|&(by, count)| (std::cmp::Reverse(count), by));
        let mut shifts: Vec<_> =
            surpluses.iter().take(2).map(|&(by, _)| (by, suspect.unwrap_or(last))).collect();

        let can_move = |&id: &ItemId| layout.items[id].redefines.is_none() && sizes.most[id] > 0;
        let around = suspect.into_iter().flat_map(|suspect| {
            let tables = layout.lineage(suspect).filter(|&id| layout.items[id].occurs.is_some());
            std::iter::once(suspect).chain(tables.take(2))
        });
        let mut probes: Vec<_> = around.filter(can_move).map(|item| (item, FARTHEST_SHIFT)).collect();
        // The records of a shifted view are scored as another view, and their flaws show there. So probe the
        // first numbers of every record type as well.
        for views in self.model.overlays().iter().filter(|views| self.model.are_record_types(views)) {
            let numbers = |view| {
                layout
                    .subtree(view)
                    .filter(|&id| layout.items[id].storage.as_ref().is_some_and(|it| it.number().is_some()))
            };
            probes.extend(
                views.iter().flat_map(|&view| numbers(view).take(6)).filter(can_move).map(|item| (item, 8)),
            );
        }
        let probes = probes.into_iter().flat_map(|(item, reach)| {
            (1..=reach).flat_map(move |by| [by, -by]).map(move |by| Change {
                item,
                kind: EditKind::Inserted,
                by,
            })
        });
        let mut probed: Vec<_> =
            probes.take(2 * self.trials).map(|probe| (self.with(base, probe).total.bits, probe)).collect();
        probed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let wanted = shifts.len() + 3;
        for (_, probe) in probed.into_iter().filter(|probed| probed.0 < base.total.bits) {
            if shifts.len() < wanted && shifts.iter().all(|&(by, _)| by != probe.by) {
                shifts.push((probe.by, probe.item));
            }
        }
        shifts
    }

    /// Every single change that moves what follows it, or what follows its table, by `total` bytes.
    fn changes(&self, sizes: &Sizes, total: isize) -> Vec<Change> {
        let layout = self.model.layout();
        let mut changes = Vec::new();
        let counters: BTreeSet<_> = (0..layout.items.len()).filter_map(|id| counter_of(layout, id)).collect();
        for (item, entry) in layout.items.iter().enumerate().filter(|&(id, _)| sizes.most[id] > 0) {
            let times = |ids: &mut dyn Iterator<Item = ItemId>| {
                ids.map(|id| sizes.most[id] as isize).product::<isize>()
            };
            let shares = |times: isize| {
                std::iter::once(total).chain((times > 1 && total % times == 0).then(|| total / times))
            };
            let is_bare = entry.children.is_empty()
                || entry.occurs.is_some()
                || self.model.plan.geometry.overlaid[item];
            for by in shares(times(&mut layout.ancestors(item))) {
                let is_own_area = entry.redefines.is_none() && !entry.is_record;
                if by > 0 && is_own_area && is_bare {
                    changes.push(Change { item, kind: EditKind::Inserted, by });
                } else if by < 0 && is_own_area {
                    let last = self.run_of(sizes, item, by.unsigned_abs());
                    let last =
                        last.filter(|&last| counters.range(item..layout.subtree(last).end).next().is_none());
                    changes.extend(last.map(|last| Change { item, kind: EditKind::Absent(last), by }));
                }
                let size = sizes.size[item] as isize;
                let is_counted = entry.occurs.is_some() && size > 0 && sizes.size[item] == entry.size;
                if is_counted && by % size == 0 && sizes.most[item] as isize + by / size > 0 {
                    changes.push(Change { item, kind: EditKind::Recounted, by });
                }
            }
            let Some(field) = self.model.fields[item].as_ref().filter(|_| !counters.contains(&item)) else {
                continue;
            };
            for by in shares(times(&mut layout.lineage(item))) {
                if sizes.size[item]
                    .checked_add_signed(by)
                    .is_some_and(|size| size > 0 && field.resized(size).is_some())
                {
                    changes.push(Change { item, kind: EditKind::Resized, by });
                }
            }
        }
        changes
    }

    /// The last item of the run of siblings that starts at `first` and takes exactly `bytes` bytes, if any.
    fn run_of(&self, sizes: &Sizes, first: ItemId, bytes: usize) -> Option<ItemId> {
        let layout = self.model.layout();
        let siblings =
            layout.items[first].parent.map_or(&layout.roots, |parent| &layout.items[parent].children);
        let mut taken = 0;
        let areas = layout.areas(&siblings[siblings.binary_search(&first).ok()?..]);
        let mut ends = areas.take(MOST_ABSENT).map(|views| {
            taken += sizes.width(views);
            (taken, views[views.len() - 1])
        });
        ends.find(|&(taken, _)| taken >= bytes).filter(|&(taken, _)| taken == bytes).map(|(_, last)| last)
    }
}
