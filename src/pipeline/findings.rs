//! What the user should know of a run that succeeded.

use crate::decode::{Sightings, Tally};
use crate::error::{Code, Notice};
use crate::run::Report;
use crate::text::counted;

pub(super) fn findings(report: &Report, tally: &Tally, rowless: u64) -> Vec<Notice> {
    let records = |code: Code, sightings: &Sightings, what: &str, advice: &str| {
        let (file, record) = sightings.first.as_ref()?;
        let count = counted(sightings.count, "record");
        let record = Some(*record).filter(|_| !report.is_unnumbered);
        let first = record.map_or("in".into(), |record| format!("first record {record} of"));
        Some(
            Notice::new(code, format!("{what}: {count}, {first} {file}; {advice}"))
                .counting(sightings.count, record),
        )
    };
    let tolerated: u64 = tally.fields.iter().map(|field| field.tolerated.count).sum();
    let findings = [
        records(
            Code::LongerThanLayout,
            &tally.longer,
            "records longer than the layout",
            "the extra bytes are not read",
        ),
        records(
            Code::DataAfterTable,
            &tally.leftover,
            "data follows the end that the counters give",
            "if the items after a variable table do not move, add --odo fixed",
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
        (tolerated > 0).then(|| {
            let values = counted(tolerated, "bad value");
            let text = format!(
                "null for {values} in overlays that have no rule; --when says which view a record holds"
            );
            Notice::new(Code::OverlayValues, text).counting(tolerated, None)
        }),
    ];
    findings.into_iter().flatten().collect()
}
