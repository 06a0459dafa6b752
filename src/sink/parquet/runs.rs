//! Columns that come run-end encoded, as those outside a table do under `--explode`.
//!
//! Only the first value of a run, its *head*, is looked up, measured and laid out. The rest become a count, and then
//! repeated keys or Snappy's copies.

use arrow_array::types::Int32Type;
use arrow_array::{Array, ArrayRef, RunArray};

use super::snappy::{put_copy, put_literal};
use crate::output::Buffer;

/// The heads of a column that is run-end encoded. Appends the length of each run that is not null to `lengths`.
pub(super) fn heads_of(runs: &RunArray<Int32Type>, lengths: &mut Vec<u32>) -> ArrayRef {
    let heads = runs.values_slice();
    let mut start = 0;
    let all = runs.run_ends().sliced_values().map(|end| (end - std::mem::replace(&mut start, end)) as u32);
    match heads.nulls() {
        Some(nulls) => {
            lengths.extend(all.zip(nulls).filter_map(|(length, is_valid)| is_valid.then_some(length)))
        }
        None => lengths.extend(all),
    }
    heads
}

/// PLAIN heads, and how often each comes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PlainRuns<'a> {
    pub lengths: &'a [u32],
    /// The bytes of each value; `None` for strings, which start with their length.
    pub size: Option<usize>,
}

impl<'a> PlainRuns<'a> {
    /// Each head, and its run's length.
    #[inline(always)]
    fn of(self, mut heads: &'a [u8]) -> impl Iterator<Item = (&'a [u8], usize)> {
        self.lengths.iter().map_while(move |&length| {
            let size = self.size.or_else(|| Some(4 + u32::from_le_bytes(*heads.first_chunk()?) as usize))?;
            Some((heads.split_off(..size)?, length as usize))
        })
    }

    pub fn spelled_size(self, heads: &'a [u8]) -> usize {
        self.of(heads).map(|(head, length)| head.len() * length).sum()
    }

    pub fn spell_out(self, heads: &'a [u8], out: &mut Buffer) {
        self.of(heads).for_each(|(head, length)| (0..length).for_each(|_| out.extend(head)));
    }

    /// Writes Snappy's elements: each head as a literal, and a copy that overlaps itself for the rest of its run.
    pub fn put_elements(self, heads: &'a [u8], out: &mut Buffer) {
        const LONGEST_COPY: usize = 64;
        /// What the quick way takes: a literal with a tag of one byte, and four copies.
        const SHORT_HEAD: usize = 48;
        const COPIES: usize = 4;
        let mut rest = heads;
        for (head, length) in self.of(heads) {
            let repeated = head.len() * (length - 1);
            match (rest.first_chunk::<SHORT_HEAD>(), u16::try_from(head.len())) {
                (Some(window), _) if head.len() <= SHORT_HEAD && repeated <= COPIES * LONGEST_COPY => {
                    let room = &mut out.room(2 * LONGEST_COPY)[..2 * LONGEST_COPY];
                    room[0] = (head.len() as u8 - 1) << 2;
                    room[1..=SHORT_HEAD].copy_from_slice(window);
                    // All the copies are written, and only those that are needed are kept.
                    for copy in 0..COPIES {
                        let size = repeated.saturating_sub(copy * LONGEST_COPY).clamp(1, LONGEST_COPY);
                        let element = [2 | (size as u8 - 1) << 2, head.len() as u8, 0, 0];
                        room[1 + head.len() + 3 * copy..][..4].copy_from_slice(&element);
                    }
                    out.advance(1 + head.len() + 3 * repeated.div_ceil(LONGEST_COPY));
                }
                (_, Ok(offset)) => {
                    put_literal(out, head);
                    put_copy(out, offset, repeated);
                }
                (_, Err(_)) => (0..length).for_each(|_| put_literal(out, head)),
            }
            rest = &rest[head.len()..];
        }
    }
}
