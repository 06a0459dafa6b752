//! Finds `--when` rules for records of several types and lengths that have no length words or line ends.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::excerpt::Excerpt;
use super::keys::{LengthUse, Observation};
use super::model::{Model, Modeller, with_rules};
use super::rules::{self, Proposal};
use super::score::{Notes, Scorer, ViewFit};
use crate::diagnose::placement::Identity;
use crate::framing::cut::Cutter;
use crate::framing::format::Framing;
use crate::layout::ItemId;
use crate::options::Flag;

/// `parse` covers about this many times the longest record's length.
const PARSED_RECORDS: usize = 32;
/// The most record starts that `parse` tries.
const MOST_STARTS: usize = 600;
/// The most rounds of learning. Each adds the records from where the last round's rules stopped cutting.
const MOST_ROUNDS: usize = 8;

/// The model with the rules under which `--recfm layout` cuts records furthest into the input.
pub(super) fn ruled_model(modeller: &Modeller, model: &Model, excerpt: &Excerpt) -> Option<Rc<Model>> {
    learn(modeller, model, excerpt).map(|(model, _)| model)
}

pub(super) fn learn(modeller: &Modeller, model: &Model, excerpt: &Excerpt) -> Option<(Rc<Model>, Proposal)> {
    let layout = model.layout();
    let ends_record = |views: &Vec<ItemId>| {
        let width = model.sizes.width(views);
        views.iter().any(|&view| layout.subtree(view).end == layout.items.len())
            && views.iter().any(|&view| layout.items[view].total_size() != width)
    };
    let views = model.overlays().into_iter().find(ends_record).filter(|_| modeller.is_open(Flag::When))?;
    let mut observations = Vec::new();
    let mut stopped_at = 0;
    let mut learnt = None;
    for _ in 0..MOST_ROUNDS {
        let known = observations.len();
        observations.extend(parse(model, &views, &excerpt.data()[stopped_at..], excerpt.is_whole()));
        let Some(proposal) = rules::propose(model, &views, &observations, LengthUse::Ignored)
            .filter(|_| observations.len() > known)
        else {
            break;
        };
        let ruled = modeller.model(&with_rules(&model.flags, &proposal.rules)).ok()?;
        let window = &excerpt.head.window;
        let cut = Cutter::new(Framing::Layout, ruled.facts.clone()).cut(window, window.length);
        if cut.used <= stopped_at {
            break;
        }
        stopped_at = cut.used;
        learnt = Some((ruled, proposal));
        if cut.fault.is_none() {
            break;
        }
    }
    learnt
}

/// The likeliest way to cut the start of `data` into records, each of which is one of the views.
fn parse<'a>(model: &'a Model, views: &[ItemId], data: &'a [u8], is_last: bool) -> Vec<Observation<'a>> {
    let longest = model.facts.longest;
    let goal = data.len().min(PARSED_RECORDS * longest);
    // For each offset where a record can start: the best gain up to it, and the start and the view of the
    // record that ends there.
    let mut reached = BTreeMap::from([(0, (0.0, 0, 0))]);
    let mut scorer = Scorer::new(model, &model.sizes);
    let mut next = 0;
    for _ in 0..MOST_STARTS {
        let Some((&at, &(gain, ..))) = reached.range(next..goal.max(next)).next() else { break };
        next = at + 1;
        let record = &data[at..data.len().min(at + longest)];
        let mut notes = Notes::default();
        scorer.record(record, Identity::default(), Some(&mut notes));
        let Some(fits) = notes.overlays.iter().find(|fits| fits[0].view == views[0]) else { continue };
        let start = model.plan.record_offset + model.layout().items[views[0]].offset;
        let common = notes.marks.iter().filter(|mark| mark.offset < start);
        let common_bits: f64 =
            common.filter_map(|it| Some(model.fields[it.item].as_ref()?.rate(it.bytes).0)).sum();
        let is_whole = |fit: &&ViewFit| (1..=record.len()).contains(&fit.score.end);
        let fewest_flaws = fits.iter().filter(is_whole).map(|fit| fit.score.flaws()).min();
        for (view, fit) in fits
            .iter()
            .enumerate()
            .filter(|(_, fit)| is_whole(fit) && Some(fit.score.flaws()) == fewest_flaws)
        {
            let step = (gain + 8.0 * fit.score.end as f64 - fit.score.bits - common_bits, at, view);
            let known = reached.entry(at + fit.score.end).or_insert(step);
            *known = if step.0 > known.0 { step } else { *known };
        }
    }
    let furthest = reached.last_key_value().map_or(0, |(&at, _)| at);
    let nearest =
        if is_last && furthest == data.len() { furthest } else { furthest.saturating_sub(longest).max(1) };
    let ends = reached.range(nearest..).map(|(&at, &(gain, ..))| (at, gain / at as f64));
    let mut end = ends.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |it| it.0);
    let mut observations = Vec::new();
    while end > 0 {
        let (_, start, view) = reached[&end];
        observations.push(Observation {
            record: &data[start..data.len().min(start + longest)],
            identity: Identity { number: 0, length: end - start },
            regrets: (0..views.len()).map(|other| if other == view { 0.0 } else { 26.0 }).collect(),
            is_flawed: (0..views.len()).map(|other| other != view).collect(),
        });
        end = start;
    }
    // Unless the parse reached the input's end, drop its last records: nothing after them confirms them.
    let unproven = if nearest == data.len() { 0 } else { observations.len().min(8) / 4 };
    observations.into_iter().skip(unproven).rev().collect()
}
