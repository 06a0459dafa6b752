//! Finds `--when` rules for the layout's overlays, from the surveyed records.

use super::excerpt::Excerpt;
use super::headerless;
use super::keys::{LengthUse, Observation};
use super::model::{Modeller, with_rules, without};
use super::report::Diagnosis;
use super::rules::{self, Proposal};
use super::survey::Survey;
use crate::framing::format::Framing;
use crate::layout::ItemId;
use crate::options::Flag;
use crate::plan::table_around;

const TOPIC: &str = "record types";
const MOST_OVERLAYS: usize = 8;

/// Adds the rules that it finds to the survey's reading. Returns whether some view was left without a rule,
/// as happens when no record reads best as it.
pub(super) fn find(
    modeller: &Modeller,
    excerpt: &Excerpt,
    survey: &mut Survey,
    report: &mut Diagnosis,
) -> bool {
    let first = survey.reading.model.clone();
    let mut has_unseen = false;
    if let Ok(unruled) = modeller.model(&without(&first.flags, &[Flag::When]))
        && unruled.flags != first.flags
        && let Some((_, proposal)) = headerless::learn(modeller, &unruled, excerpt)
    {
        // The search needed these rules to cut the records at all. Learn them again to report them.
        let described = |rule: &String| rule.replacen(':', " where", 1);
        let evidence = proposal.rules.iter().map(described).collect();
        has_unseen |= tell(survey, Proposal { evidence, ..proposal }, excerpt, report);
    }
    let mut overlays = first.overlays();
    overlays.retain(|views| {
        table_around(first.layout(), views[0]).is_none()
            && views.iter().all(|&view| first.plan.rules.get(view).is_none())
    });
    overlays.retain(|views| views.iter().all(|&view| !first.layout().items[view].is_filler));
    overlays.sort_by_key(|views| (std::cmp::Reverse(first.sizes.width(views)), views[0]));
    for views in overlays.iter().take(MOST_OVERLAYS).filter(|_| modeller.is_open(Flag::When)) {
        let model = survey.reading.model.clone();
        let mut observations = Vec::new();
        survey.visit(|record, notes, _| {
            let fits =
                notes.overlays.iter().find(|fits| fits[0].view == views[0] && fits.len() == views.len());
            observations.extend(fits.map(|fits| Observation::new(&record.bytes, record.identity, fits)));
        });
        let length_use = match survey.reading.framing {
            Framing::Fixed { .. } | Framing::Layout => LengthUse::Ignored,
            _ => LengthUse::Evidence,
        };
        let proposal = rules::propose(&model, views, &observations, length_use);
        let ruled =
            proposal.as_ref().and_then(|it| modeller.model(&with_rules(&model.flags, &it.rules)).ok());
        if let Some((proposal, ruled)) = proposal.zip(ruled) {
            has_unseen |= tell(survey, proposal, excerpt, report);
            survey.read_as(survey.reading.with_model(ruled));
        } else if model.are_record_types(views) && !observations.is_empty() {
            has_unseen = true;
            let suits_all = |view: &usize| observations.iter().all(|it| it.regrets[*view] == 0.0);
            let suited: Vec<_> = (0..views.len()).filter(suits_all).map(|view| views[view]).collect();
            let consequence = "so every view is decoded for every record";
            match suited[..] {
                [only] => report.show(TOPIC, format!("every record sampled reads best as {}; there is no rule, {consequence}", listed(survey, &[only]))),
                _ => report.doubt(TOPIC, format!("No field tells {} apart, {consequence}. If you know the rule, add --when 'ITEM: CONDITION'.", listed(survey, views))),
            }
        }
    }
    has_unseen
}

fn tell(survey: &Survey, proposal: Proposal, excerpt: &Excerpt, report: &mut Diagnosis) -> bool {
    proposal.evidence.into_iter().for_each(|text| report.show(TOPIC, text));
    proposal.doubts.into_iter().for_each(|text| report.doubt(TOPIC, text));
    if !proposal.unseen.is_empty() {
        let views = listed(survey, &proposal.unseen);
        let reach = if excerpt.is_whole() {
            ""
        } else {
            " A record of another type, outside the sample, would be unclaimed."
        };
        report.doubt(TOPIC, format!("No record sampled reads best as {views}. A view with no rule is decoded for every record.{reach}"));
    }
    !proposal.unseen.is_empty()
}

fn listed(survey: &Survey, views: &[ItemId]) -> String {
    let layout = survey.reading.model.layout();
    super::report::listed(views.iter().map(|&view| layout.unique_name(view)))
}
