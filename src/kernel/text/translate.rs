//! The second step for single-byte text: translates the packed bytes to UTF-8, a block at a time.

use super::Alphabet;
use crate::kernel::Blobs;
use crate::simd::{BLOCK, ByteVectors, Isa, WOVEN, vectorised, with_byte_vectors};

/// Which bytes of a block became several bytes of UTF-8.
#[derive(Clone, Copy, Default)]
pub(in crate::kernel) struct Growth {
    /// A bit for each byte that became at least two, and for each that became three.
    second: u64,
    third: u64,
    /// How many bytes the blocks before this one gained.
    before: u32,
}

impl Growth {
    /// How many bytes were gained up to `at` within the block.
    #[inline(always)]
    fn gained(&self, at: usize) -> u32 {
        let earlier = (1 << at) - 1;
        self.before + (self.second & earlier).count_ones() + (self.third & earlier).count_ones()
    }
}

pub(super) struct Translator<'a> {
    pub alphabet: &'a Alphabet,
    pub dense: &'a mut Vec<u8>,
    pub out: &'a mut Blobs,
    pub growth: &'a mut Vec<Growth>,
}

impl Translator<'_> {
    /// Appends the UTF-8 of `dense`, and corrects the offsets of its `rows` values. Returns `false` at a byte that
    /// the tables lack.
    pub fn run(self, isa: Isa, rows: usize) -> bool {
        let Self { alphabet, dense, out, growth } = self;
        let start = out.data.len();
        let stored = dense.len();
        // At least one space follows, so that the last value's end lies in a block.
        dense.resize((stored + 1).next_multiple_of(BLOCK), alphabet.space);
        growth.clear();
        let blocks = dense.as_chunks().0;
        let data = &mut out.data;
        let in_vectors =
            with_byte_vectors!(isa, vectors => in_vectors(vectors, alphabet, blocks, data, growth));
        let Some(is_ordinary) = in_vectors.unwrap_or_else(|| in_words(alphabet, blocks, data, growth)) else {
            return false;
        };
        data.truncate(data.len() - (dense.len() - stored));
        out.ordinary += if is_ordinary { data.len() - start } else { 0 };
        if !growth.is_empty() {
            growth.resize(blocks.len(), Growth::default());
            let first = out.offsets.len() - rows;
            vectorised!(isa, { shift_ends(&mut out.offsets[first..], start, growth) });
        }
        true
    }
}

/// Returns whether the text is [ordinary](crate::kernel::Strings::is_ordinary), or `None` at a byte that the tables
/// lack. `growth` ends with the last block that grew.
#[inline(always)]
fn in_vectors(
    vectors: impl ByteVectors,
    alphabet: &Alphabet,
    blocks: &[[u8; BLOCK]],
    out: &mut Vec<u8>,
    growth: &mut Vec<Growth>,
) -> Option<bool> {
    let mut odd = 0;
    let mut follows_accent = 0;

    for (index, block) in blocks.iter().enumerate() {
        let stored = vectors.load(block);
        let firsts = vectors.look_up(&alphabet.firsts, stored);
        if vectors.is_printable(firsts) && follows_accent == 0 {
            out.extend_from_slice(&vectors.to_bytes(firsts));
            continue;
        }
        let seconds = vectors.look_up(&alphabet.seconds, stored);
        // Whole alphabets, such as Cyrillic and Greek, lie past Latin-1 and take two bytes.
        let mut second = vectors.within(firsts, 0xC4, 0xDF);
        if (second | vectors.within(firsts, 0x20, 0x7F) != u64::MAX) | (follows_accent != 0) {
            let accents = vectors.within(firsts, 0xC2, 0xC3);
            odd |= vectors.within(firsts, 0x01, 0x1F)
                | vectors.within(firsts, 0xC2, 0xC2) & vectors.within(seconds, 0x80, 0x9E)
                | (accents << 1 | follows_accent) & (accents | vectors.within(firsts, b'@', b'@'));
            follows_accent = accents >> (BLOCK - 1);
            second |= accents;
            if vectors.within(firsts, 0xE0, 0xFF) != 0 {
                note_growth(growth, index, by_table(alphabet, block, out)?);
                continue;
            }
        }
        out.reserve(WOVEN);
        vectors.weave(firsts, seconds, second, out.spare_capacity_mut().first_chunk_mut()?);
        // SAFETY: `weave` has written every first byte, and a second byte for each bit.
        unsafe { out.set_len(out.len() + BLOCK + second.count_ones() as usize) };
        note_growth(growth, index, Growth { second, ..Growth::default() });
    }
    Some(odd == 0)
}

/// Like `in_vectors`, but only printable ASCII is found ordinary.
fn in_words(
    alphabet: &Alphabet,
    blocks: &[[u8; BLOCK]],
    out: &mut Vec<u8>,
    growth: &mut Vec<Growth>,
) -> Option<bool> {
    let mut is_ordinary = true;
    for (index, block) in blocks.iter().enumerate() {
        let start = out.len();
        // A top bit is set by a character that is not ASCII, and by the borrow that a control causes.
        let mut others = 0;
        for stored in block.as_chunks::<8>().0 {
            let word =
                stored.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(alphabet.firsts.get(byte)));
            others |= word | word.wrapping_sub(u64::from_le_bytes([b' '; 8]));
            out.extend_from_slice(&word.to_le_bytes());
        }
        if others & u64::from_le_bytes([0x80; 8]) != 0 {
            out.truncate(start);
            is_ordinary = false;
            note_growth(growth, index, by_table(alphabet, block, out)?);
        }
    }
    Some(is_ordinary)
}

#[inline(always)]
fn note_growth(growth: &mut Vec<Growth>, block: usize, grown: Growth) {
    while growth.len() < block {
        growth.push(Growth::default());
    }
    growth.push(grown);
}

/// Appends a block with no branch on any of its characters.
fn by_table(alphabet: &Alphabet, block: &[u8; BLOCK], out: &mut Vec<u8>) -> Option<Growth> {
    let mut text = [0; 256 + 4];
    let mut end = 0_u8;
    let mut growth = Growth::default();
    let mut is_complete = true;
    for (at, &byte) in block.iter().enumerate() {
        let entry = alphabet.utf8[usize::from(byte)];
        text[end.into()..][..4].copy_from_slice(&entry);
        end += entry[3];
        is_complete &= entry[3] > 0;
        growth.second |= u64::from(entry[3] > 1) << at;
        growth.third |= u64::from(entry[3] > 2) << at;
    }
    out.extend_from_slice(&text[..end.into()]);
    is_complete.then_some(growth)
}

/// Moves each value's end past the bytes that characters before it gained. The text starts at `base`.
#[inline(always)]
fn shift_ends(ends: &mut [i32], base: usize, growth: &mut [Growth]) {
    let mut gained = 0;
    for block in growth.iter_mut() {
        block.before = gained;
        gained += block.second.count_ones() + block.third.count_ones();
    }
    for end in ends {
        let at = *end as usize - base;
        *end += growth[at / BLOCK].gained(at % BLOCK) as i32;
    }
}
