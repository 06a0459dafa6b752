//! What the ordinary records of an input look like, so that a header or a trailer can be told from them.

use super::model::Model;
use super::survey::SurveyedRecord;
use super::text_cost::CharacterKind;
use crate::diagnose::shown::glimpse;
use crate::options::Flag;

/// A label lies within this many bytes of the start.
const LABEL_BYTES: usize = 24;

/// The start or the end of an input.
pub(super) struct InputSide {
    pub role: &'static str,
    pub skip_records: Flag,
    /// Words that hardly mean anything else.
    labels: &'static [&'static str],
    /// Words that also occur in names and addresses.
    hints: &'static [&'static str],
}

pub(super) const HEADER: InputSide = InputSide {
    role: "header",
    skip_records: Flag::SkipRecords,
    labels: &["HDR", "HEADER", "BOF"],
    hints: &["HEAD", "VOL"],
};

pub(super) const TRAILER: InputSide = InputSide {
    role: "trailer",
    skip_records: Flag::SkipTrailingRecords,
    labels: &["TRL", "TLR", "TRAILER", "FOOTER", "EOF"],
    hints: &["TRAIL", "END", "TOTAL", "TOTALS"],
};

/// What some bytes say of themselves, in words that ordinary records lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Labelling {
    None,
    /// They have a word such as TOTAL, or a label that is not their first word.
    Hinted,
    /// They open with a word such as HDR.
    Plain,
}

/// The kind of byte that nearly all ordinary records have in each column, where there is one.
pub(super) struct UsualKinds<'a> {
    pub model: &'a Model,
    columns: Vec<Option<CharacterKind>>,
    pub ordinary: &'a [SurveyedRecord],
}

fn kind(model: &Model, byte: u8) -> CharacterKind {
    match model.kinds.coarse(byte) {
        CharacterKind::Low | CharacterKind::Punctuation => CharacterKind::Control,
        kind => kind,
    }
}

impl<'a> UsualKinds<'a> {
    pub fn of(model: &'a Model, ordinary: &'a [SurveyedRecord]) -> Self {
        let rows: Vec<_> = ordinary.iter().step_by(ordinary.len().div_ceil(200).max(1)).collect();
        let column = |column: usize| {
            let kinds = || rows.iter().filter_map(|row| Some(kind(model, *row.stored().get(column)?)));
            let is_steady = |&usual: &CharacterKind| {
                20 * kinds().filter(|&kind| kind == usual).count() >= 19 * rows.len()
            };
            kinds()
                .take(2)
                .find(is_steady)
                .filter(|&usual| usual != CharacterKind::Space && !model.facts.is_binary_at(column))
        };
        Self { model, columns: (0..model.facts.longest.min(1024)).map(column).collect(), ordinary }
    }

    /// Whether the bytes differ from the usual kind in at least `share` of the columns that have one.
    pub fn is_broken_by(&self, bytes: &[u8], share: f64) -> bool {
        let pairs = || bytes.iter().zip(&self.columns).filter_map(|(&byte, &usual)| Some((byte, usual?)));
        let breaks = pairs().filter(|&(byte, usual)| kind(self.model, byte) != usual).count();
        breaks > 0 && breaks as f64 >= share * pairs().count() as f64
    }

    pub fn labelling(&self, bytes: &[u8], side: &InputSide) -> Labelling {
        let words = |bytes: &[u8]| -> Vec<String> {
            let is_letter = |byte: &u8| self.model.kinds.coarse(*byte) == CharacterKind::Upper;
            let runs = bytes[..bytes.len().min(LABEL_BYTES)].split(|byte| !is_letter(byte));
            let spelled = |run: &[u8]| glimpse(run, self.model.plan.codepage).to_ascii_uppercase();
            runs.filter(|run| !run.is_empty()).map(spelled).collect()
        };
        let is_rare =
            |word: &String| !self.ordinary.iter().take(200).any(|it| words(&it.bytes).contains(word));
        let is_among = |word: &String, known: &[&str]| known.contains(&word.as_str()) && is_rare(word);
        let own = words(bytes);
        if own.first().is_some_and(|word| is_among(word, side.labels)) {
            Labelling::Plain
        } else if own.iter().any(|word| is_among(word, side.labels) || is_among(word, side.hints)) {
            Labelling::Hinted
        } else {
            Labelling::None
        }
    }
}
