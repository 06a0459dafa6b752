//! Every candidate reading of one sample, with its evidence.

use std::sync::Arc;

use super::evidence::{Sample, Trial};
use super::family::{self, Finding};
use super::ranking;
use crate::codepage::Family;
use crate::framing::format::Framing;
use crate::framing::model::Shape;

/// A framing, in the code page that suits it best.
pub(super) struct Candidate {
    pub trial: Trial,
    /// Nothing in the sample rules it out.
    pub is_possible: bool,
    pub family: Finding,
}

impl Candidate {
    /// `shapes` has one code page, or one of each family with EBCDIC first. Values are decoded only
    /// where the walk succeeds, unless the framing `is_forced`.
    pub fn new(sample: &Sample, framing: Framing, shapes: &[Arc<Shape>], is_forced: bool) -> Self {
        let try_with = |shape: &Arc<Shape>| {
            let trial = Trial::walk(sample, framing, shape);
            let walks = trial.walks(sample);
            let trial = if walks || is_forced { trial.decode() } else { trial };
            let family = Finding::Clear(shape.codepage.family());
            Self { is_possible: walks && trial.has_possible_values(), trial, family }
        };
        let ebcdic = try_with(&shapes[0]);
        let Some(ascii) = shapes.get(1).map(try_with) else { return ebcdic };
        if ebcdic.is_possible != ascii.is_possible {
            // Line ends and counters tell the family, if the bytes in between agree.
            let (mut possible, other) = if ebcdic.is_possible { (ebcdic, ascii) } else { (ascii, ebcdic) };
            let other_family = other.trial.shape.codepage.family();
            if possible.trial.values.bytes.votes.winner(1, 2) != Some(other_family) {
                return possible;
            }
            possible.is_possible = false;
            return if is_forced { other } else { possible };
        }
        let family = match family::find(&ebcdic.trial, &ascii.trial) {
            Finding::Silent if ebcdic.trial.walked.len() == 0 => family::of_bytes(sample.window.data()),
            finding => finding,
        };
        Self { family, ..if family == Finding::Clear(Family::Ascii) { ascii } else { ebcdic } }
    }
}

/// The possible readings that no other beats.
pub(super) fn best(candidates: &[Candidate]) -> Vec<&Candidate> {
    let possible: Vec<_> = candidates.iter().filter(|one| one.is_possible).map(|one| &one.trial).collect();
    let winners = ranking::winners(&possible);
    candidates.iter().filter(|one| winners.iter().any(|winner| winner.framing == one.trial.framing)).collect()
}
