//! Proposes `--when` rules: the key whose values best say which view each record suits.

use std::collections::BTreeMap;

use super::keys::{LengthUse, Observation, RuleKey, keys};
use super::model::Model;
use super::names::ViewNames;
use crate::layout::ItemId;
use crate::text::counted;

/// How many of the best single keys are also tried in pairs.
const PAIRED_KEYS: usize = 12;
const CONTENDERS_NAMED: usize = 6;

#[derive(Default)]
pub(super) struct Proposal {
    /// The rules, as `--when` takes them.
    pub rules: Vec<String>,
    pub evidence: Vec<String>,
    pub doubts: Vec<String>,
    /// Views that no record was found to hold.
    pub unseen: Vec<ItemId>,
}

/// The records that have the same value of each key.
struct Group {
    values: Vec<usize>,
    count: usize,
    /// For each view, the sum of the records' `Observation::regrets`.
    regrets: Vec<f64>,
    /// For each view, how many of the records have flaws when read as it.
    flawed: Vec<usize>,
    /// The view assigned to the group, as an index into the overlay's views.
    view: usize,
    /// The copybook's own values, not the data, chose `view`.
    is_declared: bool,
}

/// The records grouped by up to two keys, with a view for each group. The lowest `cost` wins.
struct Sorting<'a> {
    keys: Vec<&'a RuleKey<'a>>,
    groups: Vec<Group>,
    cost: f64,
}

impl Group {
    fn is_flawed(&self) -> bool {
        2 * self.flawed[self.view] > self.count
    }

    /// The views that fit the group about as well as its assigned view, that one included.
    fn contenders(&self) -> Vec<usize> {
        let lead = (1.5 * self.count as f64).max(8.0);
        let is_close = |&view: &usize| self.regrets[view] - self.regrets[self.view] < lead;
        if self.is_declared { vec![self.view] } else { (0..self.regrets.len()).filter(is_close).collect() }
    }
}

impl<'a> Sorting<'a> {
    fn by(keys: Vec<&'a RuleKey<'a>>, observations: &[Observation]) -> Self {
        let view_count = observations[0].regrets.len();
        let mut groups = BTreeMap::<[usize; 2], Group>::new();
        for (index, observation) in observations.iter().enumerate() {
            let values = [0, 1].map(|position| keys.get(position).map_or(0, |key| key.value_of[index]));
            let group = groups.entry(values).or_insert_with(|| Group {
                values: values[..keys.len()].to_vec(),
                count: 0,
                regrets: vec![0.0; view_count],
                flawed: vec![0; view_count],
                view: 0,
                is_declared: false,
            });
            group.count += 1;
            for view in 0..view_count {
                group.regrets[view] += observation.regrets[view];
                group.flawed[view] += usize::from(observation.is_flawed[view]);
            }
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        for group in &mut groups {
            let declared = if let [key] = keys[..] { key.declared_views[group.values[0]] } else { None };
            let best = (0..view_count).min_by(|&a, &b| group.regrets[a].total_cmp(&group.regrets[b]));
            group.view = declared.or(best).unwrap_or(0);
            group.is_declared = declared.is_some();
        }
        let per_group: f64 = keys.iter().map(|key| key.per_value).sum();
        let priors: f64 =
            keys.iter().map(|key| if keys.len() > 1 { key.prior.max(0.0) } else { key.prior }).sum();
        // A view that the copybook declares is trusted, so evidence against it counts only a quarter.
        let regret = |it: &Group| it.regrets[it.view] * if it.is_declared { 0.25 } else { 1.0 } + per_group;
        Self { cost: priors + groups.iter().map(regret).sum::<f64>(), keys, groups }
    }

    /// Chooses a view for each group that fits several: one whose name the group's code abbreviates, or else
    /// one that no other group has. Returns the groups that no name decided, which stay in doubt.
    fn break_ties(&mut self, model: &Model, views: &[ItemId]) -> Vec<usize> {
        let mut tied: Vec<_> =
            (0..self.groups.len()).filter(|&it| self.groups[it].contenders().len() > 1).collect();
        let view_names = ViewNames::of(model.layout(), views);
        tied.retain(|&index| {
            let group = &mut self.groups[index];
            let code =
                self.keys.last().zip(group.values.last()).and_then(|(key, &value)| key.code(model, value));
            let named = code.and_then(|code| view_names.abbreviated_by(&code));
            let named = named.filter(|view| group.contenders().contains(view));
            group.view = named.unwrap_or(group.view);
            named.is_none()
        });
        for (position, &index) in tied.iter().enumerate() {
            let is_settled = |other: &usize| !tied[position..].contains(other);
            let taken: Vec<_> =
                (0..self.groups.len()).filter(is_settled).map(|it| self.groups[it].view).collect();
            let group = &mut self.groups[index];
            let free = group.contenders().into_iter().filter(|view| !taken.contains(view));
            group.view =
                free.min_by(|&a, &b| group.regrets[a].total_cmp(&group.regrets[b])).unwrap_or(group.view);
        }
        tied
    }

    /// The condition that a record is in one of these groups.
    fn condition(&self, model: &Model, view: ItemId, own: &[&Group]) -> String {
        let mut by_first = BTreeMap::<usize, Vec<usize>>::new();
        own.iter().for_each(|group| by_first.entry(group.values[0]).or_default().extend(group.values.get(1)));
        let is_whole = |first: usize, seconds: &Vec<usize>| {
            self.keys.len() == 1
                || self.groups.iter().filter(|group| group.values[0] == first).count() == seconds.len()
        };
        let (whole, split): (Vec<_>, Vec<_>) =
            by_first.into_iter().partition(|(first, seconds)| is_whole(*first, seconds));
        let firsts: Vec<_> = whole.iter().map(|pair| pair.0).collect();
        let mut parts =
            Vec::from_iter((!firsts.is_empty()).then(|| self.keys[0].condition(model, view, &firsts)));
        parts.extend(split.iter().map(|(first, seconds)| {
            let first = self.keys[0].condition(model, view, &[*first]);
            let second = self.keys[1].condition(model, view, seconds);
            format!("{first} AND {second}")
        }));
        parts.join(" OR ")
    }
}

/// Proposes rules for one overlay. Returns `None` if no key tells its views apart, or no rule is needed.
pub(super) fn propose(
    model: &Model,
    views: &[ItemId],
    observations: &[Observation],
    length_use: LengthUse,
) -> Option<Proposal> {
    observations.first()?;
    let keys = keys(model, views, observations, length_use);
    let mut sortings: Vec<_> = keys.iter().map(|key| Sorting::by(vec![key], observations)).collect();
    sortings.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let is_small = |key: &&RuleKey| (2..=12).contains(&key.values.len());
    let paired: Vec<_> =
        sortings.iter().map(|sorting| sorting.keys[0]).filter(is_small).take(PAIRED_KEYS).collect();
    let is_perfect = sortings.first()?.groups.iter().all(|group| group.regrets[group.view] == 0.0)
        && sortings[0].keys[0].is_credible;
    for (index, &first) in paired.iter().enumerate().filter(|_| !is_perfect) {
        sortings
            .extend(paired[index + 1..].iter().map(|&second| Sorting::by(vec![first, second], observations)));
    }
    let mut best = sortings.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))?;
    let tied = best.break_ties(model, views);

    let unsorted = Sorting::by(Vec::new(), observations);
    let is_declared = best.groups.iter().any(|group| group.is_declared);
    let flawed =
        |sorting: &Sorting| sorting.groups.iter().map(|group| group.flawed[group.view]).sum::<usize>();
    let is_needed = model.are_record_types(views) || flawed(&best) < flawed(&unsorted);
    let has_several = best.groups.iter().any(|group| group.view != best.groups[0].view);
    let is_credible = best.keys.iter().all(|key| key.is_credible);
    let allowance = if is_credible && model.are_record_types(views) { 30.0 } else { 0.0 };
    // With a field that does not look like a type code, so few records can be sorted by chance.
    let may_be_chance = !is_credible && observations.len() < 4 * best.groups.len();
    (is_declared || (is_needed && has_several && !may_be_chance && best.cost < unsorted.cost + allowance))
        .then(|| explain(model, views, &best, &tied, is_credible))
}

fn explain(
    model: &Model,
    views: &[ItemId],
    sorting: &Sorting,
    tied: &[usize],
    is_credible: bool,
) -> Proposal {
    let mut proposal = Proposal::default();
    let groups = &sorting.groups;
    let name = |view: usize| model.layout().unique_name(views[view]);
    let described = |group: &Group| {
        format!(
            "{} ({})",
            sorting.condition(model, views[group.view], &[group]),
            counted(group.count as u64, "record")
        )
    };
    let declared =
        |view: usize| if let [key] = sorting.keys[..] { key.declared[view].as_ref() } else { None };
    let is_shared = |group: &Group| {
        groups.iter().any(|it| {
            it.view == group.view && !it.is_flawed() && it.count >= group.count && it.values != group.values
        })
    };
    let is_unknown = |group: &Group| {
        !group.is_declared && (declared(group.view).is_some() || (group.is_flawed() && is_shared(group)))
    };
    for (index, group) in groups.iter().enumerate() {
        proposal.doubts.extend(if is_unknown(group) {
            Some(format!("No view is known for {}; no rule claims those.", described(group)))
        } else if tied.contains(&index) {
            let all = group.contenders();
            let mut contenders: Vec<_> = all.iter().copied().take(CONTENDERS_NAMED).map(name).collect();
            contenders.extend((all.len() > CONTENDERS_NAMED).then(|| "another".to_owned()));
            Some(format!(
                "{} could be {}; {} is a guess.",
                described(group),
                contenders.join(" or "),
                name(group.view)
            ))
        } else {
            (!group.is_declared && group.count < 3 && is_shared(group) && sorting.keys.len() == 1).then(
                || {
                    format!(
                        "{} reads best as {}, but may be of a type that the copybook lacks.",
                        described(group),
                        name(group.view)
                    )
                },
            )
        });
    }
    for (view, &item) in views.iter().enumerate() {
        let own: Vec<_> = groups.iter().filter(|group| group.view == view && !is_unknown(group)).collect();
        let Some(condition) =
            declared(view).cloned().or_else(|| own.first().map(|_| sorting.condition(model, item, &own)))
        else {
            proposal.unseen.push(item);
            continue;
        };
        let count = counted(own.iter().map(|group| group.count as u64).sum(), "record");
        let source = if declared(view).is_some() { "as the copybook's values say" } else { "by the data" };
        proposal.evidence.push(format!("{} where {condition}: {count}, {source}", name(view)));
        proposal.rules.push(format!("{}: {condition}", name(view)));
    }
    let (records, astray) =
        groups.iter().fold((0, 0.0), |sums, it| (sums.0 + it.count, sums.1 + it.regrets[it.view]));
    if !is_credible && groups.iter().any(|group| group.count < 3) {
        proposal.doubts.push("So few records could be sorted this way by chance; check the rules.".into());
    } else if sorting.keys.iter().any(|key| key.is_fragile) {
        proposal.doubts.push(
            "The rules rest on a blank in one view's own field, and on no type code; check them.".into(),
        );
    } else if astray > 2.0 * records as f64 && !groups.iter().any(|group| group.is_declared) {
        proposal
            .doubts
            .push("Some records suit another view better than the one that their rule gives them.".into());
    }
    proposal
}
