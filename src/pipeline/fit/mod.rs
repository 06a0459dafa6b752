//! Judges from the tallies of a whole run whether the layout and the options suit the data.
//!
//! A warning must be rare on sound files, or nobody will read it. So each sign needs either a cause that the data
//! itself shows, or to be in most values, or to lie where chance would not put it.

mod binary;
mod fields;
mod records;

use crate::decode::signs::PlacedSightings;
use crate::decode::{Sightings, Tally};
use crate::error::{Code, Notice};
use crate::layout::ItemId;
use crate::plan::Plan;
use crate::text::counted;

const SKIP_A_HEADER: &str = "if that is a header, add --skip-records 1, or give it a --when rule";
const SKIP_A_TRAILER: &str = "if that is a trailer, add --skip-trailing-records 1, or give it a --when rule";

/// A sign that is strong enough to warn of.
pub(super) struct Doubt<'a> {
    pub code: Code,
    pub field: Option<ItemId>,
    pub sightings: &'a Sightings,
    /// What `sightings` counts: "record" or "value".
    pub noun: &'static str,
    pub what: String,
    pub advice: String,
}

impl<'a> Doubt<'a> {
    pub fn of_records(
        code: Code,
        sightings: &'a Sightings,
        what: impl Into<String>,
        advice: impl Into<String>,
    ) -> Self {
        Self { code, field: None, sightings, noun: "record", what: what.into(), advice: advice.into() }
    }

    fn in_field(self, field: Option<ItemId>) -> Self {
        Self { field, ..self }
    }
}

pub(super) struct FitJudge<'a> {
    pub plan: &'a Plan,
    pub tally: &'a Tally,
    /// The run started part-way through a file, so its record numbers are not the file's.
    pub is_unnumbered: bool,
}

impl FitJudge<'_> {
    /// One warning for each code. It names the first field that shows the sign, and counts the others.
    pub fn warnings(&self) -> Vec<Notice> {
        let mut doubts = self.doubts_of_records();
        doubts.extend(self.doubts_of_fields());
        let mut warnings = Vec::new();
        while let Some(code) = doubts.first().map(|doubt| doubt.code) {
            let alike: Vec<_> = doubts.extract_if(.., |doubt| doubt.code == code).collect();
            warnings.extend(self.warning(&alike[0], alike.len() - 1));
        }
        warnings
    }

    /// For a run that a bad value has stopped: the warnings that name a flag which changes how fields are found.
    pub fn likely_causes(&self) -> Vec<String> {
        use Code::*;
        let is_a_cause = |notice: &Notice| {
            matches!(
                notice.code,
                UnpaddedVarchar
                    | WidthsInCharacters
                    | EscapedNulls
                    | OtherFraming
                    | OtherCharacterFamily
                    | ByteOrder
                    | LooksLikeUtf8
            )
        };
        self.warnings().into_iter().filter(is_a_cause).map(|notice| notice.text().to_owned()).collect()
    }

    /// `None` if there are no sightings.
    pub fn warning(&self, doubt: &Doubt, more_fields: usize) -> Option<Notice> {
        let (file, record) = doubt.sightings.first.as_ref()?;
        let record = Some(*record).filter(|_| !self.is_unnumbered);
        let first = record.map_or("in".into(), |record| format!("first record {record} of"));
        let count = counted(doubt.sightings.count, doubt.noun);
        let more = match more_fields {
            0 => String::new(),
            more => format!(", and likewise in {}", counted(more as u64, "more field")),
        };
        let text = format!("{}: {count}, {first} {file}{more}; {}", doubt.what, doubt.advice);
        let notice = Notice::new(doubt.code, text).counting(doubt.sightings.count, record);
        Some(doubt.field.into_iter().fold(notice, |notice, field| notice.in_field(self.name(field))))
    }

    fn name(&self, item: ItemId) -> String {
        self.plan.layout.unique_name(item)
    }

    /// The advice to give if every sighting is in the first or the last record of an input.
    fn header_or_trailer(&self, placed: &PlacedSightings) -> Option<&'static str> {
        let records = &self.tally.records;
        let at_starts = if self.is_unnumbered { 0 } else { placed.at_starts };
        let at_ends = if placed.last == records.last { records.inputs.max(1) } else { 0 };
        let elsewhere = placed.seen.count - at_starts;
        if placed.seen.count == 0 || elsewhere > at_ends || records.all.count < placed.seen.count + 2 {
            return None;
        }
        Some(match (at_starts, elsewhere) {
            (_, 0) => SKIP_A_HEADER,
            (0, _) => SKIP_A_TRAILER,
            _ => "if those are a header and a trailer, add --skip-records 1 --skip-trailing-records 1",
        })
    }
}

/// Whether the sightings fill most of one stretch of at least `fewest` records.
fn is_a_stretch(placed: &PlacedSightings, fewest: u64) -> bool {
    match (&placed.seen.first, &placed.last) {
        (Some((file, first)), Some((last_file, last))) if file == last_file && last >= first => {
            let records = last - first + 1;
            records >= fewest && placed.seen.count >= fewest && 2 * placed.seen.count >= records
        }
        _ => false,
    }
}
