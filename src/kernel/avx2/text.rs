//! Single-byte text: trim and pack the raw bytes, then translate the dense buffer, and repair only the
//! spots that need a character of several bytes.

use std::arch::x86_64::*;
use std::hint::select_unpredictable;

use crate::kernel::text::{NOT_ASCII, is_low_values};
use crate::kernel::{Alphabet, Blobs, Exception, Exceptions, Rows, Scratch, Text, Trim};

const BLOCK: usize = 32;

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
pub(super) fn decode(
    format: &Text,
    rows: Rows,
    lengths: Option<&[u32]>,
    out: &mut Blobs,
    exceptions: &mut Exceptions,
    scratch: &mut Scratch,
) -> bool {
    let longest = lengths.map_or(format.len, |lengths| lengths.iter().copied().fold(0, u32::max) as usize);
    let most_bytes =
        lengths.map_or(rows.len() * longest, |lengths| lengths.iter().map(|&n| n as usize).sum());
    if !rows.reaches(longest + BLOCK) || out.data.len() + 3 * most_bytes > i32::MAX as usize {
        return false;
    }
    let (values, bytes, known) = (out.offsets.len(), out.data.len(), exceptions.len());
    scratch.dense.clear();
    scratch.dense.reserve(most_bytes + 2 * BLOCK);
    let packer =
        Packer { format, rows, dense: &mut scratch.dense, out: &mut *out, exceptions: &mut *exceptions };
    // SAFETY: each row's length is at most `longest`, which `reaches` checked, and `dense` holds their sum.
    unsafe {
        match lengths {
            Some(lengths) => packer.run::<false>(|row| lengths[..rows.len()][row] as usize),
            None if longest <= BLOCK && format.trim == Trim::Right => packer.run::<true>(|_| longest),
            None => packer.run::<false>(|_| longest),
        }
    }
    if !translate(&format.alphabet, &mut scratch.dense, &mut out.data, &mut scratch.grown) {
        out.offsets.truncate(values);
        out.data.truncate(bytes);
        exceptions.truncate(known);
        return false;
    }
    shift_offsets(&mut out.offsets[values..], bytes, &scratch.grown);
    true
}

struct Packer<'a> {
    format: &'a Text,
    rows: Rows<'a>,
    dense: &'a mut Vec<u8>,
    out: &'a mut Blobs,
    exceptions: &'a mut Exceptions,
}

impl Packer<'_> {
    /// Copies each row's trimmed bytes to `dense`, and pushes the offsets that they would have in `out`.
    /// `SHORT` is for the usual field: one block at most, trimmed on the right.
    ///
    /// # Safety
    /// A block must be readable past each row's length, and `dense` must be empty, with room for all the
    /// lengths and a block.
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
    #[inline]
    unsafe fn run<const SHORT: bool>(self, length: impl Fn(usize) -> usize) {
        let Self { format, rows, dense, out, exceptions } = self;
        let (alphabet, trim) = (&*format.alphabet, format.trim);
        let not_space = _mm256_set1_epi8(!alphabet.space as i8);
        let (to, base, mut end) = (dense.as_mut_ptr(), out.data.len(), 0);
        out.offsets.reserve(rows.len());
        let offsets = &mut out.offsets.spare_capacity_mut()[..rows.len()];
        for (row, (&at, offset)) in rows.at.iter().zip(offsets).enumerate() {
            // SAFETY: the caller promises this field and the block after it.
            let mut field = unsafe { rows.data.get_unchecked(at as usize..at as usize + length(row)) };
            if field.first() == Some(&0) && is_low_values(field) {
                exceptions.push((row as u32, Exception::Blank));
                field = &field[..0];
            } else if !SHORT && trim == Trim::Both {
                field = &field[field.iter().take_while(|&&byte| alphabet.is_padding(byte)).count()..];
            }
            let from = field.as_ptr().addr() - rows.data.as_ptr().addr();
            let (mut done, mut kept) = (0, 0);
            loop {
                // SAFETY: `done` is within the field, or 0, so the block ends less than a block past the
                // field, and as far past the room that the lengths so far take in `dense`.
                let block = unsafe {
                    let block = _mm256_loadu_si256(rows.data.as_ptr().add(from + done).cast());
                    _mm256_storeu_si256(to.add(end + done).cast(), block);
                    block
                };
                let padding = _mm256_cmpeq_epi8(_mm256_and_si256(block, not_space), _mm256_setzero_si256());
                let left = (field.len() - done).min(BLOCK) as u32;
                let text = _bzhi_u32(!_mm256_movemask_epi8(padding) as u32, left);
                let through_last = done + BLOCK - text.leading_zeros() as usize;
                kept = if SHORT { through_last } else { select_unpredictable(text != 0, through_last, kept) };
                done += BLOCK;
                if SHORT || done >= field.len() {
                    break;
                }
            }
            end += if !SHORT && trim == Trim::None { field.len() } else { kept };
            offset.write((base + end) as i32);
        }
        // SAFETY: the loop wrote an offset for each row, and every byte up to `end`.
        unsafe {
            out.offsets.set_len(out.offsets.len() + rows.len());
            dense.set_len(end);
        }
    }
}

/// A 256-byte table as sixteen shuffles. A shuffle gives zero for an index with its top bit set, so as the
/// index falls by 16 a row, a byte meets its own row and those before it in its half. Each row is stored
/// xor the one before, and those cancel.
struct Lookup([__m256i; 16]);

impl Lookup {
    #[target_feature(enable = "avx2")]
    fn new(table: &[u8; 256]) -> Self {
        let (rows, _) = table.as_chunks::<16>();
        // SAFETY: each row is 16 bytes.
        let row = |index: usize| {
            _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(rows[index].as_ptr().cast()) })
        };
        Self(std::array::from_fn(
            |at| if at % 8 == 0 { row(at) } else { _mm256_xor_si256(row(at), row(at - 1)) },
        ))
    }

    #[target_feature(enable = "avx2")]
    #[inline]
    fn apply(&self, bytes: __m256i) -> __m256i {
        let mut index = _mm256_and_si256(bytes, _mm256_set1_epi8(0x7F));
        let (mut low, mut high) = (_mm256_setzero_si256(), _mm256_setzero_si256());
        for row in 0..8 {
            low = _mm256_xor_si256(low, _mm256_shuffle_epi8(self.0[row], index));
            high = _mm256_xor_si256(high, _mm256_shuffle_epi8(self.0[row + 8], index));
            index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
        }
        _mm256_blendv_epi8(low, high, bytes)
    }
}

/// Appends the UTF-8 of `dense`. Gives up at a byte that the tables lack, and on text that is mostly not
/// ASCII, where the scalar pass is quicker.
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
fn translate(
    alphabet: &Alphabet,
    dense: &mut Vec<u8>,
    out: &mut Vec<u8>,
    grown: &mut Vec<(u32, u32)>,
) -> bool {
    let len = dense.len();
    dense.extend_from_slice(&[alphabet.space; BLOCK]);
    grown.clear();
    let lookup = Lookup::new(&alphabet.ascii);
    let mut done = 0;
    while done < len {
        out.reserve(len - done + BLOCK);
        let (to, start) = (out.spare_capacity_mut().as_mut_ptr(), done);
        let mut others = 0;
        while others == 0 && done < len {
            // SAFETY: `dense` runs on for a block past `len`, and so does the room just reserved.
            let ascii = unsafe {
                let ascii = lookup.apply(_mm256_loadu_si256(dense.as_ptr().add(done).cast()));
                _mm256_storeu_si256(to.add(done - start).cast(), ascii);
                ascii
            };
            const { assert!(NOT_ASCII == 0x80) };
            others = _mm256_movemask_epi8(ascii) as u32;
            done += BLOCK;
        }
        done = (done - BLOCK + others.trailing_zeros() as usize).min(len);
        // SAFETY: the blocks covered every byte from `start` to `done`.
        unsafe { out.set_len(out.len() + done - start) };
        if done < len {
            let entry = alphabet.utf8[usize::from(dense[done])];
            if entry[3] == 0 || grown.len() > 64 + done / 6 {
                return false;
            }
            out.extend_from_slice(&entry);
            out.truncate(out.len() - 4 + usize::from(entry[3]));
            grown.push((done as u32, u32::from(entry[3]) - 1));
            done += 1;
        }
    }
    true
}

/// Moves each value's end past the bytes that characters before it gained.
#[target_feature(enable = "avx2")]
fn shift_offsets(ends: &mut [i32], base: usize, grown: &[(u32, u32)]) {
    let (mut row, mut gained) = (0, 0);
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
