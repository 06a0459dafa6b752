//! Single-byte text, a column at a time: trim and pack the raw bytes, translate the dense buffer, and repair
//! only the spots that need a character of several bytes. The steps here work a word at a time, and `avx2`
//! has its own.

use std::hint::select_unpredictable;

use super::text::{NOT_ASCII, is_low_values};
use super::{Alphabet, Blobs, Exception, Exceptions, FieldSlices, Scratch, Text, Trim};
use crate::simd::Isa;

/// The inputs and outputs of the packing step, which copies one column's trimmed bytes end to end.
pub(super) struct Packer<'a> {
    pub format: &'a Text,
    pub rows: FieldSlices<'a>,
    pub lengths: Option<&'a [u32]>,
    /// Starts empty, and takes each row's trimmed bytes.
    pub dense: &'a mut Vec<u8>,
    /// Receives each value's end offset, as if every byte became one byte of UTF-8. `shift_offsets` corrects
    /// it.
    pub out: &'a mut Blobs,
    pub exceptions: &'a mut Exceptions,
}

/// Decodes a column of text. Returns `false`, having changed nothing, if a byte is not in the tables, if many
/// characters are not ASCII, or if the offsets could overflow.
pub(super) fn decode(
    isa: Isa,
    format: &Text,
    rows: FieldSlices,
    lengths: Option<&[u32]>,
    out: &mut Blobs,
    exceptions: &mut Exceptions,
    scratch: &mut Scratch,
) -> bool {
    let most_bytes =
        lengths.map_or(rows.len() * format.len, |lengths| lengths.iter().map(|&len| len as usize).sum());
    if out.data.len() + 3 * most_bytes > i32::MAX as usize {
        return false;
    }
    let values = out.offsets.len();
    let bytes = out.data.len();
    let known = exceptions.len();
    let Scratch { dense, grown, .. } = scratch;
    dense.clear();
    let mut packer = Packer { format, rows, lengths, dense, out, exceptions };
    let is_packed = match isa {
        Isa::Scalar => false,
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(proof) => super::avx2::pack_text(proof, &mut packer, most_bytes),
    };
    if !is_packed {
        packer.by_words();
    }
    if !translate(isa, &format.alphabet, dense, out, grown) {
        out.offsets.truncate(values);
        out.data.truncate(bytes);
        exceptions.truncate(known);
        return false;
    }
    shift_offsets(&mut out.offsets[values..], bytes, grown);
    true
}

impl Packer<'_> {
    fn by_words(&mut self) {
        let Self { format, rows, lengths, dense, out, exceptions } = self;
        let alphabet = &*format.alphabet;
        let base = out.data.len();
        out.offsets.extend((0..rows.len()).map(|row| {
            let field = rows.field(row, lengths.map_or(format.len, |lengths| lengths[row] as usize));
            if is_low_values(field) {
                exceptions.push((row as u32, Exception::Blank));
            } else {
                // Copying the whole field and then truncating takes the same branches for every row.
                let field = &field[format.leading_padding(field)..];
                dense.extend_from_slice(field);
                let kept =
                    if format.trim == Trim::None { field.len() } else { unpadded_length(alphabet, field) };
                dense.truncate(dense.len() - field.len() + kept);
            }
            (base + dense.len()) as i32
        }));
    }
}

#[inline]
pub(super) fn unpadded_length(alphabet: &Alphabet, field: &[u8]) -> usize {
    let (first, words) = field.as_rchunks::<8>();
    let mut kept = 0;
    for (&byte, end) in first.iter().zip(1..) {
        kept = select_unpredictable(alphabet.is_padding(byte), kept, end);
    }
    for (word, index) in words.iter().zip(1..) {
        let text = u64::from_le_bytes(*word) & !u64::from_le_bytes([alphabet.space; 8]);
        kept = select_unpredictable(
            text == 0,
            kept,
            first.len() + 8 * index - text.leading_zeros() as usize / 8,
        );
    }
    kept
}

/// Appends the UTF-8 of `dense`, and notes in `grown` the bytes that became several. Returns `false` at a
/// byte that the tables lack, or once more than about a sixth of the text is not ASCII.
fn translate(
    isa: Isa,
    alphabet: &Alphabet,
    dense: &[u8],
    out: &mut Blobs,
    grown: &mut Vec<(u32, u32)>,
) -> bool {
    let Blobs { data: out, ordinary, .. } = out;
    let start = out.len();
    let mut is_ordinary = true;
    grown.clear();
    let mut done = 0;
    loop {
        let (in_blocks, lacks_controls) = match isa {
            Isa::Scalar => (0, true),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(proof) => super::avx2::translate_ascii(proof, alphabet, &dense[done..], out),
        };
        let rest = translate_ascii(alphabet, &dense[done + in_blocks..], out);
        done += in_blocks + rest;
        is_ordinary &= lacks_controls
            && out[out.len() - rest..].iter().fold(b' ', |least, &byte| least.min(byte)) == b' ';
        let Some(&byte) = dense.get(done) else {
            *ordinary += if is_ordinary { out.len() - start } else { 0 };
            return true;
        };
        let entry = alphabet.utf8[usize::from(byte)];
        if entry[3] == 0 || grown.len() > 64 + done / 6 {
            return false;
        }
        let next = dense.get(done + 1).map_or(b' ', |&next| alphabet.ascii[usize::from(next)]);
        is_ordinary &=
            !matches!(entry, [0xC2, ..0xA0, ..] | [..0x80, ..]) && !matches!(next, NOT_ASCII | b'@');
        out.extend_from_slice(&entry);
        out.truncate(out.len() - 4 + usize::from(entry[3]));
        grown.push((done as u32, u32::from(entry[3]) - 1));
        done += 1;
    }
}

/// Appends the characters up to the first that is not ASCII, and gives their number.
#[inline]
fn translate_ascii(alphabet: &Alphabet, bytes: &[u8], out: &mut Vec<u8>) -> usize {
    let start = out.len();
    let ascii = |byte: u8| alphabet.ascii[usize::from(byte)];
    if bytes.first().is_none_or(|&byte| ascii(byte) == NOT_ASCII) {
        return 0;
    }
    let (words, rest) = bytes.as_chunks::<8>();
    for word in words {
        let word = word.map(ascii);
        out.extend_from_slice(&word);
        let others = u64::from_le_bytes(word) & u64::from_le_bytes([NOT_ASCII; 8]);
        if others != 0 {
            out.truncate(out.len() - 8 + others.trailing_zeros() as usize / 8);
            return out.len() - start;
        }
    }
    out.extend(rest.iter().map(|&byte| ascii(byte)).take_while(|&character| character != NOT_ASCII));
    out.len() - start
}

/// Moves each value's end past the bytes that characters before it gained.
fn shift_offsets(ends: &mut [i32], base: usize, grown: &[(u32, u32)]) {
    let mut row = 0;
    let mut gained = 0;
    for &(at, more) in grown {
        while ends[row] <= (base + at as usize) as i32 {
            ends[row] += gained;
            row += 1;
        }
        gained += more as i32;
    }
    if gained > 0 {
        ends[row..].iter_mut().for_each(|end| *end += gained);
    }
}
