//! What the user should know of a run that succeeded.

use super::fit::{Doubt, FitJudge};
use crate::decode::Sightings;
use crate::error::{Code, Notice};
use crate::run::Report;
use crate::text::counted;

pub(super) fn findings(judge: &FitJudge, report: &Report, rowless: u64) -> Vec<Notice> {
    let tally = judge.tally;
    let records = |code: Code, sightings: &Sightings, what: &str, advice: &str| {
        judge.warning(&Doubt::of_records(code, sightings, what, advice), 0)
    };
    let tolerated: u64 = tally.fields.iter().map(|field| field.tolerated.count).sum();
    let findings = [
        records(
            Code::LongerThanLayout,
            &tally.longer,
            "records longer than the layout",
            "the extra bytes are not read",
        )
        .filter(|_| tally.is_extra_unexpected),
        records(
            Code::DataAfterTable,
            &tally.leftover,
            "data follows the end that the counters give",
            if judge.plan.layout.varchar_slides {
                "if VARCHARs are padded, leave out --varchar slide"
            } else {
                "if the items after a variable table do not move, add --odo fixed"
            },
        ),
        records(
            Code::UnclaimedRecords,
            &tally.unclaimed,
            "unclaimed by any --when rule",
            "no view holds their data",
        ),
        (rowless > 0).then(|| {
            let records = counted(rowless, "record");
            let text = format!("no row under --split or --explode for {records}, counted as filtered");
            Notice::new(Code::RecordsWithoutRows, text).counting(rowless, None)
        }),
        (judge.plan.hidden.has_totals() && report.records.rejected > 0).then(|| {
            let stating = judge.plan.hidden.expectations.first();
            let name = stating.map_or("--expect".to_owned(), |expectation| {
                judge.plan.layout.unique_name(expectation.field)
            });
            let records = counted(report.records.rejected, "rejected record");
            let text = format!(
                "{name} agrees with the input, but the output lacks {records}, so its own totals may differ"
            );
            Notice::new(Code::TotalsIncludeRejects, text)
                .in_field(name)
                .counting(report.records.rejected, None)
        }),
        (tolerated > 0).then(|| {
            let values = counted(tolerated, "bad value");
            let text = format!(
                "null for {values} in overlays that have no rule; --when says which view a record holds"
            );
            Notice::new(Code::OverlayValues, text).counting(tolerated, None)
        }),
    ];
    judge.warnings().into_iter().chain(findings.into_iter().flatten()).collect()
}
