//! Detects damage done by file transfers and editors, which no flag can fix.

use super::excerpt::Excerpt;
use super::hypothesis::Hypothesis;
use super::model::{Modeller, with};
use super::survey::Survey;
use crate::codepage::{CodePage, Family};
use crate::diagnose::shown::hex;
use crate::framing::detect::damage::{Narrowed, SENT_AS_TEXT, was_sent_as_text};
use crate::framing::detect::evidence::Trial;
use crate::framing::format::Framing;
use crate::options::Flag;
use crate::text::counted;

/// The most gained or lost bytes that `slip` looks for.
const FARTHEST_SLIP: usize = 512;

/// A change that may have been made to the whole file, and the bytes as they were before it.
pub(super) struct Undoing {
    pub bytes: Vec<u8>,
    pub account: String,
    /// The bytes alone prove the change, without a test against the copybook.
    pub is_certain: bool,
}

pub(super) fn undoings(excerpt: &Excerpt, given_page: Option<CodePage>) -> Vec<Undoing> {
    let data = excerpt.data();
    let mut found = Vec::new();
    if let Some(narrowed) = Narrowed::of(&excerpt.head).filter(|_| given_page != Some(CodePage::UTF_8)) {
        let first = data.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        let repair = match data.windows(3).any(|bytes| bytes == "\u{FFFD}".as_bytes()) {
            true => "EF BF BD stands for bytes that were lost, so this copy cannot be repaired",
            false => "iconv -f UTF-8 -t LATIN1 may undo it",
        };
        found.push(Undoing {
            account: format!(
                "The input was re-encoded as UTF-8: each byte from 80 up has become several, as in {} at offset {}. Transfer the original again in binary mode; {repair}.",
                hex(&data[first..data.len().min(first + 6)]),
                excerpt.head.window.offset + first as u64,
            ),
            is_certain: narrowed.was_ebcdic() && given_page.is_none_or(|page| page.family() == Family::Ebcdic),
            bytes: narrowed.bytes,
        });
    }
    let feeds: Vec<_> = memchr::memchr_iter(b'\n', data).collect();
    if !feeds.is_empty() && feeds.iter().all(|&at| data[..at].ends_with(b"\r")) {
        let is_added = |at: usize| data[at..].starts_with(b"\r\n");
        found.push(Undoing {
            bytes: (0..data.len()).filter(|&at| !is_added(at)).map(|at| data[at]).collect(),
            account: format!(
                "Something took the input for text and put 0D before each 0A, first at offset {}; without those it fits. Transfer the original again in binary mode.",
                excerpt.head.window.offset + feeds[0] as u64 - 1
            ),
            is_certain: false,
        });
    }
    found
}

pub(super) fn sent_as_text(modeller: &Modeller, excerpt: &Excerpt, reading: &Hypothesis) -> Option<String> {
    let trial = Trial::of(&excerpt.sample(reading.skip, usize::MAX), reading.framing, &reading.model.facts);
    let ebcdic = || Some(modeller.model(&with(&reading.model.flags, Flag::Codepage, 37)).ok()?.facts.clone());
    let (first, rest) = SENT_AS_TEXT.split_at(1);
    was_sent_as_text(&trial, ebcdic).then(|| format!("{}{rest}.", first.to_uppercase()))
}

/// Detects bytes gained or lost in a file of fixed records: the records are sound up to some point, and after
/// it only when shifted by a few bytes. Returns the message to report.
pub(super) fn slip(excerpt: &Excerpt, survey: &Survey) -> Option<String> {
    let reading = &survey.reading;
    let records = &survey.records;
    let Framing::Fixed { length, .. } = reading.framing else { return None };
    // The damage is taken to start where the running count of sound records minus flawed ones peaks.
    let mut balance = 0;
    let balances = records.iter().map(|record| {
        balance += if record.score.flaws() == 0 { 1 } else { -1 };
        balance
    });
    let (last_sound, _) =
        balances.enumerate().min_by_key(|&(_, balance)| -balance).filter(|&(_, balance)| balance > 0)?;
    let (before, after) = records.split_at(last_sound + 1);
    let witnesses = after.get(1..after.len().min(9)).filter(|it| it.len() >= 2)?;
    let mut scorer = reading.scorer(&reading.model.sizes);
    let is_sound_at = |&by: &i64| {
        let moved = witnesses
            .iter()
            .filter_map(|it| excerpt.bytes_at(it.offset.checked_add_signed(by)?).get(..length));
        let scores: Vec<_> = moved.map(|record| scorer.bytes(record)).collect();
        !scores.is_empty() && scores.iter().all(|score| score.flaws() == 0 && score.valid > 0)
    };
    if !before.iter().any(|it| it.score.valid > 0)
        || witnesses.iter().filter(|it| it.score.flaws() > 0).count() < 2
    {
        return None;
    }
    let by = (1..=(length / 2).min(FARTHEST_SLIP) as i64).flat_map(|by| [by, -by]).find(is_sound_at)?;
    let sound = &before[last_sound];
    let flawed = &after[0];
    let place = match flawed.identity.number - sound.identity.number {
        1 => format!("in or just before {} (offset {})", flawed.name(), flawed.offset),
        _ => format!(
            "between {} and {}; `copycast check` finds the first bad one",
            sound.name(),
            flawed.name()
        ),
    };
    let count = counted(by.unsigned_abs(), "byte");
    let what = if by > 0 { "gained" } else { "lost" };
    Some(format!(
        "The input has {what} {count} {place}. The records before are sound, and so are those after, once shifted by {by:+}."
    ))
}
