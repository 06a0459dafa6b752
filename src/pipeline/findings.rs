//! What the user should know of a run that succeeded.

use super::report::Report;
use crate::decode::{Sightings, Tally};
use crate::options::{OnError, RunOptions};

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn findings(report: &Report, tally: &Tally, rowless: u64, options: &RunOptions) -> Vec<String> {
    let records = |sightings: &Sightings, what: &str, advice: &str| {
        let (file, record) = sightings.first.as_ref()?;
        let count = counted(sightings.count, "record");
        let first = if report.is_unnumbered { "in".into() } else { format!("first record {record} of") };
        Some(format!("warning: {what}: {count}, {first} {file}; {advice}"))
    };
    let mut findings = Vec::from_iter(records(
        &tally.longer,
        "records longer than the layout",
        "the extra bytes are not read",
    ));
    findings.extend(records(
        &tally.leftover,
        "data follows the end that the counters give",
        "if the items after a variable table do not move, add --odo fixed",
    ));
    findings.extend(records(&tally.unclaimed, "unclaimed by any --when rule", "no view holds their data"));
    if rowless > 0 {
        let records = counted(rowless, "record");
        findings
            .push(format!("warning: no row under --split or --explode for {records}, counted as filtered"));
    }
    let tolerated: u64 = tally.fields.iter().map(|field| field.tolerated.count).sum();
    if tolerated > 0 {
        let values = counted(tolerated, "bad value");
        findings.push(format!(
            "null for {values} in overlays that have no rule; --when says which view a record holds"
        ));
    }
    if report.records.bad > 0 {
        let fate = if options.on_error == OnError::Skip { "left out" } else { "bad values made null in" };
        let rejects = options
            .rejects
            .as_ref()
            .map_or("--rejects FILE lists them".into(), |path| format!("see {}", path.display()));
        findings.push(format!("warning: {fate} {}; {rejects}", counted(report.records.bad, "bad record")));
    }
    findings
}
