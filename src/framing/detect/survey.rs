//! Every candidate reading of one sample, with its evidence.

use std::sync::Arc;

use super::evidence::{Sample, Trial};
use super::family::{self, FamilyEvidence};
use super::ranking;
use crate::codepage::Family;
use crate::framing::format::Framing;
use crate::framing::model::LayoutFacts;

/// A framing, in the code page that suits it best.
pub(super) struct Candidate {
    pub trial: Trial,
    /// Nothing in the sample rules this candidate out.
    pub is_possible: bool,
    pub family: FamilyEvidence,
}

/// Why a framing is tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// The framing is one of several, and is dropped if the sample does not fit it.
    Rival,
    /// The framing will be used whatever the sample shows.
    Forced,
}

impl Candidate {
    /// `all_facts` has one code page, or one of each family with EBCDIC first. Values are decoded only
    /// where the walk succeeds, unless the framing is forced.
    pub fn new(
        sample: &Sample,
        framing: Framing,
        all_facts: &[Arc<LayoutFacts>],
        standing: Standing,
    ) -> Self {
        let is_forced = standing == Standing::Forced;
        let try_with = |facts: &Arc<LayoutFacts>| {
            let trial = Trial::walk(sample, framing, facts);
            let walks = trial.walks(sample);
            let trial = if walks || is_forced { trial.decode() } else { trial };
            let family = FamilyEvidence::Clear(facts.codepage.family());
            Self { is_possible: walks && trial.has_possible_values(), trial, family }
        };
        let ebcdic = try_with(&all_facts[0]);
        let Some(ascii) = all_facts.get(1).map(try_with) else { return ebcdic };
        if ebcdic.is_possible != ascii.is_possible {
            // Only one family's line ends or counters work. Take that family, unless the text
            // looks like the other.
            let (mut possible, other) = if ebcdic.is_possible { (ebcdic, ascii) } else { (ascii, ebcdic) };
            let other_family = other.trial.facts.codepage.family();
            if possible.trial.values.bytes.votes.winner(1, 2) != Some(other_family) {
                return possible;
            }
            possible.is_possible = false;
            return if is_forced { other } else { possible };
        }
        let family = match family::find(&ebcdic.trial, &ascii.trial) {
            FamilyEvidence::Silent if ebcdic.trial.walked.len() == 0 => {
                family::of_bytes(sample.window.data())
            }
            finding => finding,
        };
        Self { family, ..if family == FamilyEvidence::Clear(Family::Ascii) { ascii } else { ebcdic } }
    }
}

/// The possible readings that no other beats.
pub(super) fn best(candidates: &[Candidate]) -> Vec<&Candidate> {
    let possible: Vec<_> = candidates.iter().filter(|one| one.is_possible).map(|one| &one.trial).collect();
    let winners = ranking::winners(&possible);
    candidates.iter().filter(|one| winners.iter().any(|winner| winner.framing == one.trial.framing)).collect()
}
