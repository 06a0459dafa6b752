//! Decides whether the copybook is what is wrong, and if so from which field on and by how many bytes.

use super::excerpt::Excerpt;
use super::faults::first_wrong_field;
use super::hypothesis::{Hypothesis, Weighed, fixed, margin};
use super::layout_edits::{self, Change, EditKind, Mend};
use super::lengths;
use super::model::{Model, Modeller, without};
use super::report::{Diagnosis, Shift, Verdict};
use super::score::Score;
use super::search::final_span;
use super::survey::Survey;
use crate::framing::detect::candidates;
use crate::framing::format::Framing;
use crate::layout::ItemId;
use crate::options::Flag;
use crate::plan::FieldType;
use crate::text::counted;

const TOPIC: &str = "copybook";

/// A reading with a fix to its copybook, and the scores before and after the fix.
struct Mended {
    /// The survey under the unchanged copybook.
    survey: Survey,
    mend: Mend,
    weighed: Weighed,
    gain: f64,
    before: Score,
    after: Score,
    /// The fix makes clearly more records end where the copybook does: over a quarter of them more.
    explains_lengths: bool,
}

impl Mended {
    fn find(survey: Survey, excerpt: &Excerpt) -> Option<Self> {
        let reading = &survey.reading;
        let model = &survey.reading.model;
        let mend = layout_edits::find(&survey)?;
        let sizes = mend.sizes(model);
        let weighed = reading.weigh_as(&sizes, excerpt, final_span(model))?;
        let longest = model.plan.record_offset + sizes.span(model.layout(), &model.layout().roots);
        let mut scorer = reading.scorer(&sizes);
        let mut after = Score::default();
        let mut explained = 0;
        for record in &survey.records {
            let score = scorer.record(&record.bytes, record.identity, None);
            let length = record.identity.length;
            let was_exact = length == model.facts.longest || length == record.score.end;
            explained += isize::from(length == longest || length == score.end) - isize::from(was_exact);
            after += score;
        }
        let gain = weighed.gain - mend.prior();
        let explains_lengths = 4 * explained > survey.records.len() as isize;
        let before = survey.total();
        // Reject a fix that loses over half of the values: any data fits a copybook with few fields left.
        // Nor does it cure a flaw to push its field off the record.
        let is_a_cure =
            after.pushed_off <= before.pushed_off || after.valid > before.valid + after.pushed_off;
        (2 * after.filled >= before.filled && is_a_cure).then_some(Self {
            before,
            survey,
            mend,
            weighed,
            gain,
            after,
            explains_lengths,
        })
    }

    /// Whether `other` is sound and this reading's fixed records are at least half as long again. This one
    /// may then fit only by hiding some of the other's records in an inserted gap.
    fn swallows(&self, other: &Self) -> bool {
        let length = |it: &Self| match it.survey.reading.framing {
            Framing::Fixed { length, .. } => Some(length),
            _ => None,
        };
        let is_sound = other.after.flaws() == 0 && other.after.missing == 0 && !other.weighed.is_broken;
        is_sound && length(self).zip(length(other)).is_some_and(|(own, theirs)| 2 * own >= 3 * theirs)
    }

    fn beats(&self, other: &Self, margin: f64) -> bool {
        match self.gain - other.gain {
            _ if self.swallows(other) || other.swallows(self) => other.swallows(self),
            lead if lead.abs() < margin => self.after.flaws() < other.after.flaws(),
            lead => lead > 0.0,
        }
    }
}

/// The readings on which to try a fix. The best one is not enough, because its record offset or dialect may
/// only be making up for a wrong copybook.
fn starting_points(
    modeller: &Modeller,
    excerpt: &Excerpt,
    ranked: &[Weighed],
    ruled: &Hypothesis,
) -> Vec<Hypothesis> {
    let plain = |reading: &Hypothesis| {
        let exotic =
            [Flag::RecordOffset, Flag::Dialect, Flag::MinBinarySize, Flag::PointerSize, Flag::MqEncoding];
        let model = modeller.model(&without(&reading.model.flags, &exotic)).ok()?;
        Some(Hypothesis { model, framing: reading.framing, skip: 0 })
    };
    let best = &ranked[0].reading;
    let others = || ranked.iter().filter(|_| 4 * ranked[0].flawed > ranked[0].records());
    let proven = others().find(|it| it.is_proven).and_then(|it| plain(&it.reading));
    let other_cut = others().take(3).find(|it| it.reading.framing != best.framing);
    let is_unmarked = matches!(best.framing, Framing::Fixed { .. } | Framing::Layout) && !ranked[0].is_proven;
    let by_pattern = plain(best).filter(|_| is_unmarked && modeller.is_open(Flag::Lrecl)).map(|plain| {
        let longest = plain.model.facts.longest;
        let options = &plain.model.settings.framing;
        let mut lengths = lengths::likely(excerpt, &plain.model.kinds, longest);
        lengths.retain(|&length| candidates::is_allowed(fixed(length), options));
        let nearest = lengths.iter().take(3).min_by_key(|length| length.abs_diff(longest));
        [lengths.first(), nearest]
            .map(|length| Some(Hypothesis { framing: fixed(*length?), ..plain.clone() }))
    });
    let [clearest, nearest] = by_pattern.unwrap_or_default();
    let mut points: Vec<Hypothesis> = Vec::new();
    let all = [
        plain(best),
        Some(ruled.clone()),
        Some(best.clone()),
        nearest,
        clearest,
        proven,
        other_cut.and_then(|it| plain(&it.reading)),
    ];
    for reading in all.into_iter().flatten() {
        if points.iter().all(|known| known.flags() != reading.flags()) {
            points.push(reading);
        }
    }
    points
}

/// Returns whether the copybook is at fault, and if so reports how. If it only may be, adds a doubt.
pub(super) fn examine(
    modeller: &Modeller,
    excerpt: &Excerpt,
    ranked: &[Weighed],
    survey: &Survey,
    report: &mut Diagnosis,
) -> bool {
    let best = &ranked[0];
    let total = survey.total();
    let found =
        starting_points(modeller, excerpt, ranked, &survey.reading).into_iter().filter_map(|reading| {
            let mut own = Survey::take(&reading, excerpt);
            if (reading.framing, reading.skip) == (survey.reading.framing, survey.reading.skip) {
                // Reuse the main survey's records, from which headers and trailers have been removed.
                own.records.clone_from(&survey.records);
                own.read_as(reading);
            }
            Mended::find(own, excerpt)
        });
    let better =
        |one: Mended, other: Mended| if other.beats(&one, margin(best.records())) { other } else { one };
    let Some(mended) = found.reduce(better) else { return false };

    let Mended { before, after, mend, .. } = &mended;
    let model = &*mended.survey.reading.model;
    // Flaws may lie beyond the bytes that the search scored, so also measure the fix on the whole survey.
    let by_survey = (before.bits - after.bits - mend.prior()) / margin(mended.survey.records.len());
    let by_weight = (mended.gain - best.gain) / margin(best.records());
    let is_far_longer = matches!((best.reading.framing, mended.survey.reading.framing),
        (Framing::Fixed { length, .. }, Framing::Fixed { length: own, .. }) if 2 * length >= 3 * own);
    let lead = if (best.flawed == 0 && total.flaws() > 0)
        || (is_far_longer && total.stray > 0 && after.flaws() + after.missing == 0)
    {
        by_survey.max(by_weight)
    } else {
        by_weight
    };
    let cures = before.flaws() > 0 && 2 * after.flaws() <= before.flaws();
    let is_widespread = 2 * survey.count_of(|score| score.invalid() > 0) >= survey.records.len();
    let is_no_worse = after.flaws() <= total.flaws() || lead > 4.0;
    let moves_a_field = |change: &Change| first_named(model, change.first_moved(model)).is_some();
    let loses_a_field = |change: &Change| {
        change.by < 0 && !model.layout().items[change.item].is_filler && total.missing + total.bad > 0
    };
    let matters = mend.changes.iter().any(|change| moves_a_field(change) || loses_a_field(change) || cures);
    if !matters
        || !is_no_worse
        || (total.flaws() == 0 && mended.weighed.gives_the_same_values_as(best) && total.missing == 0)
    {
        return false;
    }
    // Extra digits before a numeric first field fit a record prefix as well as a longer number, so they are
    // no evidence against the copybook.
    let is_a_prefix = |change: &Change| {
        let is_number = model.fields[change.item]
            .as_ref()
            .is_some_and(|it| matches!(it.stored, FieldType::Number { .. }));
        is_number
            && model.layout().items[change.item].offset == 0
            && change.by == best.reading.model.plan.record_offset as isize
    };
    if total.flaws() == 0 && mend.changes.iter().all(is_a_prefix) {
        return false;
    }
    // A copybook may describe only the start of each record. A gap can then bring its last fields to the
    // record's end, but if they read no better there, that shows nothing.
    let added: isize = mend.changes.iter().map(|change| change.by).sum();
    let reads_no_better =
        total.flaws() + total.missing == 0 && after.valid <= total.valid && 2 * after.ragged >= total.ragged;
    if reads_no_better && added > 0 && (after.flaws() > 0 || 2 * added >= model.length as isize) {
        return false;
    }
    let has_hard_evidence = cures || (mended.explains_lengths && 4 * after.invalid() <= 3 * before.invalid());
    let is_short_by_design = !matches!(survey.reading.framing, Framing::Fixed { .. })
        && !cures
        && !mend.changes.iter().any(moves_a_field);
    if !is_short_by_design && ((lead > 1.0 && has_hard_evidence) || (lead > -1.0 && cures && is_widespread)) {
        tell(&mended, report);
        return true;
    }
    let is_padded =
        total.stray == 0 && total.flaws() == 0 && lead < 0.0 && mend.changes.iter().all(|it| it.by > 0);
    if (lead > -1.0 && has_hard_evidence && !is_padded) || (lead > 1.0 && 2 * after.ragged < before.ragged) {
        let changes: Vec<_> = mend.changes.iter().map(|change| cause(model, change)).collect();
        report.doubt(
            TOPIC,
            format!(
                "The copybook may be out of step with the data, which reads about as well or better if {}.",
                changes.join(", and ")
            ),
        );
    }
    false
}

/// The first field that is not a filler, from this item on.
fn first_named(model: &Model, from: ItemId) -> Option<ItemId> {
    (from..model.is_leaf.len()).find(|&id| model.is_leaf[id] && !model.layout().items[id].is_filler)
}

fn cause(model: &Model, change: &Change) -> String {
    let layout = model.layout();
    let item = &model.layout().items[change.item];
    let name = |id: ItemId| match layout.items[id].is_filler {
        true => format!("the FILLER at offset {}", layout.items[id].offset),
        false => layout.unique_name(id),
    };
    let own = name(change.item);
    let bytes = counted(change.by.unsigned_abs() as u64, "byte");
    match change.kind {
        EditKind::Inserted => format!("the copybook lacks {bytes} before {own}"),
        EditKind::Resized => format!(
            "{own} takes {}, not {}",
            counted(item.size.saturating_add_signed(change.by) as u64, "byte"),
            item.size
        ),
        EditKind::Absent(last) if last == change.item => format!("the data has no {own}"),
        EditKind::Absent(last) => format!("the data has none of {own} to {}", name(last)),
        EditKind::Recounted => {
            let most = model.sizes.most[change.item];
            format!(
                "{own} occurs {} times, not {most}",
                most.saturating_add_signed(change.by / item.size as isize)
            )
        }
    }
}

fn tell(mended: &Mended, report: &mut Diagnosis) {
    let Mended { survey, mend, before, after, .. } = mended;
    let model = &*survey.reading.model;
    let layout = survey.reading.model.layout();
    report.clear();
    super::evidence::of_framing(survey, report);
    if let Some((field, text)) = first_wrong_field(survey) {
        report.first_wrong_field = Some(layout.unique_name(field));
        report.fail(Verdict::Mismatch, "first fault", text);
    }
    let mut changes = mend.changes.clone();
    changes.sort_by_key(|change| change.first_moved(model));
    for (index, change) in changes.iter().enumerate() {
        let from = first_named(model, change.first_moved(model));
        let bytes = counted(change.by.unsigned_abs() as u64, "byte");
        let way = if change.by > 0 { "later" } else { "earlier" };
        let further = if index > 0 { "a further " } else { "" };
        let effect = from.map(|from| {
            let name = layout.unique_name(from);
            let offset = layout.items[from].offset;
            format!("From {name} (offset {offset}) on, the data lies {further}{bytes} {way} than the copybook says: a shift of {:+}. ", change.by)
        });
        let mut text = format!(
            "{}Most likely {} ({}).",
            effect.unwrap_or_default(),
            cause(model, change),
            layout.place_of(change.item)
        );
        let is_repeated = change.kind == EditKind::Resized && layout.items[change.item].occurs.is_some();
        if is_repeated || layout.ancestors(change.item).any(|id| layout.items[id].occurs.is_some()) {
            text += " The shift adds up over the table's elements.";
        }
        let ties: Vec<_> = mend.ties.iter().filter(|_| mend.changes.last() == Some(change)).collect();
        let ends = ties.iter().copied().chain([change]).map(|it| it.item);
        let first = ends.clone().min().unwrap_or(0);
        let last = ends.max().unwrap_or(0);
        match ties[..] {
            [] => {}
            [only] => text += &format!(" It fits as well if {}.", cause(model, only)),
            _ => {
                text += &format!(
                    " The data alone cannot place the change more closely than from {} to {}.",
                    layout.unique_name(first),
                    layout.unique_name(last)
                )
            }
        }
        report.fail(Verdict::Mismatch, "shift", text);
        report.shifts.push(Shift {
            from: from.map(|from| layout.unique_name(from)),
            offset: from.map(|from| layout.items[from].offset),
            bytes: change.by,
            cause: cause(model, change),
            between: [first, last].map(|id| layout.unique_name(id)),
        });
    }
    let outcome = match (before.invalid(), after.invalid()) {
        (0, 0) => "the fields line up with the data".to_owned(),
        (before, 0) => format!("none of the sample's {} is left", counted(before.into(), "bad value")),
        (before, after) => format!(
            "{after} of the sample's {} are left, so something else is wrong too",
            counted(before.into(), "bad value")
        ),
    };
    report.fail(
        Verdict::Mismatch,
        "mended",
        format!("With {}, {outcome}.", if changes.len() > 1 { "those changes" } else { "that change" }),
    );
}
