//! Whether text is EBCDIC or ASCII.

use std::sync::LazyLock;

use super::evidence::Trial;
use crate::codepage::{CodePage, Family};
use crate::framing::model::LayoutFacts;

/// Bytes past the layout's end that are looked at in each record.
const MOST_EXTRA_BYTES: usize = 256;

/// For each byte, how much more it is like EBCDIC text than like ASCII text.
static LEAN_TO_EBCDIC: LazyLock<[i8; 256]> = LazyLock::new(|| {
    let likeness = |page: CodePage, byte| match page.single(byte) {
        Some(' ') => 5,
        Some(character) if character.is_ascii_alphanumeric() => 3,
        Some(character) if character.is_ascii_punctuation() => 2,
        Some(character) if !character.is_control() => 0,
        _ => -2,
    };
    std::array::from_fn(|byte| match byte as u8 {
        0xFF => 0,
        byte => likeness(CodePage::EBCDIC_37, byte) - likeness(CodePage::LATIN_1, byte),
    })
});

/// The weight of evidence for each family.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Votes {
    pub ebcdic: u64,
    pub ascii: u64,
}

impl Votes {
    pub fn of(bytes: &[u8]) -> Self {
        let mut votes = Self::default();
        let leans = &*LEAN_TO_EBCDIC;
        bytes.iter().for_each(|&byte| votes.add(leans[usize::from(byte)], 1));
        votes
    }

    fn add(&mut self, lean: i8, times: u64) {
        self.ebcdic += times * lean.max(0) as u64;
        self.ascii += times * (-lean).max(0) as u64;
    }

    /// The family with at least `fewest` votes, and `ratio` times the other's.
    pub fn winner(self, fewest: u64, ratio: u64) -> Option<Family> {
        let wins = |votes: u64, rival: u64| votes >= fewest.max(1) && votes >= ratio * rival;
        let ebcdic = wins(self.ebcdic, self.ascii).then_some(Family::Ebcdic);
        ebcdic.or(wins(self.ascii, self.ebcdic).then_some(Family::Ascii))
    }
}

/// Counts over the records' raw bytes, outside the layout's binary fields. Unlike decoded values, they
/// include fillers and overlays.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ByteTally {
    /// All the bytes looked at, including those of binary fields.
    pub total: u64,
    /// Control characters, other than low-values and high-values (00 and FF), which are padding.
    pub controls: u64,
    pub votes: Votes,
}

impl ByteTally {
    pub fn of<'a>(records: impl Iterator<Item = &'a [u8]>, facts: &LayoutFacts) -> Self {
        let mut tally = Self::default();
        // Counting in four tables in turn keeps a run of spaces from waiting on one counter.
        let mut counts = [[0_u32; 256]; 4];
        for record in records {
            let record = &record[..record.len().min(facts.longest + MOST_EXTRA_BYTES)];
            tally.total += record.len() as u64;
            for text in
                facts.text_spans.iter().filter_map(|span| record.get(span.start..span.end.min(record.len())))
            {
                let (fours, rest) = text.as_chunks::<4>();
                let mut count = |bytes: &[u8]| {
                    counts.iter_mut().zip(bytes).for_each(|(counts, &byte)| counts[usize::from(byte)] += 1)
                };
                fours.iter().for_each(|four| count(four));
                count(rest);
            }
        }
        let count_of =
            |byte: u8| counts.iter().map(|counts| u64::from(counts[usize::from(byte)])).sum::<u64>();
        for (byte, count) in (1..0xFF).map(|byte| (byte, count_of(byte))).filter(|pair| pair.1 > 0) {
            tally.votes.add(LEAN_TO_EBCDIC[usize::from(byte)], count);
            tally.controls += count * u64::from(facts.codepage.single(byte).is_some_and(char::is_control));
        }
        tally
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FamilyEvidence {
    Clear(Family),
    /// Nothing shows the family, as when there is no text and there are no zoned digits.
    Silent,
    Conflicting,
}

/// Compares one framing's trials in the two families. Zoned digits and text fields count before bytes
/// in general, since a filler may hold anything.
pub(super) fn find(ebcdic: &Trial, ascii: &Trial) -> FamilyEvidence {
    let e = ebcdic.values.fit;
    let a = ascii.values.fit;
    // Packed numbers are valid in both families, so subtract what they share to leave the zoned ones.
    let packed = e.good_numbers.min(a.good_numbers);
    let digits = Votes { ebcdic: e.good_numbers - packed, ascii: a.good_numbers - packed };
    let text = Votes { ebcdic: e.plain_characters, ascii: a.plain_characters };
    let bytes = Votes { ebcdic: ebcdic.values.bytes.votes.ebcdic, ascii: ascii.values.bytes.votes.ascii };
    match (digits.winner(e.records.min(a.records).div_ceil(2), 1), text.winner(8, 3)) {
        (Some(one), Some(other)) if one != other => FamilyEvidence::Conflicting,
        (Some(family), _) | (_, Some(family)) => FamilyEvidence::Clear(family),
        _ => match bytes.winner(1, 2).or(digits.winner(1, 1)) {
            Some(family) => FamilyEvidence::Clear(family),
            None if bytes.ebcdic + bytes.ascii > 0 => FamilyEvidence::Conflicting,
            // A binary field that moves counts as binary wherever it can lie, which can
            // leave no text to tally.
            None => text.winner(1, 2).map_or(FamilyEvidence::Silent, FamilyEvidence::Clear),
        },
    }
}

/// Guesses the family from raw bytes, for a sample in which no record was found.
pub(crate) fn of_bytes(bytes: &[u8]) -> FamilyEvidence {
    Votes::of(&bytes[..bytes.len().min(4096)])
        .winner(1, 2)
        .map_or(FamilyEvidence::Silent, FamilyEvidence::Clear)
}
