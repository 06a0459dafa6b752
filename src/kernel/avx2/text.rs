//! Packing and translating single-byte text, 32 bytes at a time.

use std::arch::x86_64::*;
use std::hint::select_unpredictable;

use crate::kernel::dense::Packer;
use crate::kernel::text::{NOT_ASCII, is_low_values};
use crate::kernel::{Alphabet, Exception, Trim, extremes};
use crate::simd::{Avx2, Isa};

const BLOCK: usize = 32;

/// `most_bytes` is the sum of the rows' lengths.
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
pub(super) fn pack(proof: Avx2, packer: &mut Packer, most_bytes: usize) -> bool {
    let format = packer.format;
    let rows = packer.rows;
    let longest = packer.lengths.map_or(format.len, |lengths| extremes(Isa::Avx2(proof), lengths).1 as usize);
    if !rows.reaches(longest + BLOCK) {
        return false;
    }
    packer.dense.clear();
    packer.dense.reserve(most_bytes + BLOCK);
    // SAFETY: each row's length is at most `longest`, which `reaches` checked, and `dense` holds their sum.
    unsafe {
        match packer.lengths {
            Some(lengths) => pack_rows::<false>(packer, |row| lengths[row] as usize),
            None if longest <= BLOCK && format.trim == Trim::Right => pack_rows::<true>(packer, |_| longest),
            None => pack_rows::<false>(packer, |_| longest),
        }
    }
    true
}

/// `SHORT` is for the usual field: one block at most, trimmed on the right.
///
/// # Safety
/// A block must be readable past each row's length, and `dense` must be empty, with room for all the lengths
/// and a block.
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
unsafe fn pack_rows<const SHORT: bool>(packer: &mut Packer, length: impl Fn(usize) -> usize) {
    let format = packer.format;
    let rows = packer.rows;
    let trim = packer.format.trim;
    let Packer { dense, out, exceptions, .. } = packer;
    let not_space = _mm256_set1_epi8(!format.alphabet.space as i8);
    let to = dense.as_mut_ptr();
    let base = out.data.len();
    let mut end = 0;
    out.offsets.reserve(rows.len());
    let offsets = &mut out.offsets.spare_capacity_mut()[..rows.len()];
    for (row, (&at, offset)) in rows.at.iter().zip(offsets).enumerate() {
        let mut from = at as usize;
        let mut len = length(row);
        // SAFETY: the caller promises this field.
        let field = unsafe { rows.data.get_unchecked(from..from + len) };
        if field.first() == Some(&0) && is_low_values(field) {
            exceptions.push((row as u32, Exception::Blank));
            offset.write((base + end) as i32);
            continue;
        } else if !SHORT && trim == Trim::Both {
            let padding = format.leading_padding(field);
            from += padding;
            len -= padding;
        }
        let mut done = 0;
        let mut kept = 0;
        loop {
            // SAFETY: `done` is within the field, or 0, so the block ends at most a block past the field,
            // and as far past the room that the lengths so far take in `dense`.
            let block = unsafe {
                let block = _mm256_loadu_si256(rows.data.as_ptr().add(from + done).cast());
                _mm256_storeu_si256(to.add(end + done).cast(), block);
                block
            };
            let padding = _mm256_cmpeq_epi8(_mm256_and_si256(block, not_space), _mm256_setzero_si256());
            let text = _bzhi_u32(!_mm256_movemask_epi8(padding) as u32, (len - done).min(BLOCK) as u32);
            let through_last = done + BLOCK - text.leading_zeros() as usize;
            kept = if SHORT { through_last } else { select_unpredictable(text != 0, through_last, kept) };
            done += BLOCK;
            if SHORT || done >= len {
                break;
            }
        }
        end += if !SHORT && trim == Trim::None { len } else { kept };
        offset.write((base + end) as i32);
    }
    // SAFETY: the loop wrote an offset for each row, and every byte up to `end`.
    unsafe {
        out.offsets.set_len(out.offsets.len() + rows.len());
        dense.set_len(end);
    }
}

/// Looks bytes up in a 256-byte table with sixteen shuffles. A shuffle gives zero for an index with its top
/// bit set, so as the index falls by 16 a row, a byte meets its own row and those before it in its half. Each
/// row is stored xor the one before, and those cancel.
#[target_feature(enable = "avx2")]
#[inline]
fn look_up(rows: &[[u8; 16]; 16], bytes: __m256i) -> __m256i {
    // SAFETY: each row is 16 bytes.
    let row =
        |index: usize| unsafe { _mm256_broadcastsi128_si256(_mm_loadu_si128(rows[index].as_ptr().cast())) };
    let mut index = _mm256_and_si256(bytes, _mm256_set1_epi8(0x7F));
    let mut low = _mm256_setzero_si256();
    let mut high = _mm256_setzero_si256();
    for step in 0..8 {
        low = _mm256_xor_si256(low, _mm256_shuffle_epi8(row(step), index));
        high = _mm256_xor_si256(high, _mm256_shuffle_epi8(row(step + 8), index));
        index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
    }
    _mm256_blendv_epi8(low, high, bytes)
}

/// Appends the characters of whole blocks, up to the first that is not ASCII, and gives their number and
/// whether the blocks were free of ASCII controls.
#[target_feature(enable = "avx2,bmi1")]
pub(super) fn translate_ascii(alphabet: &Alphabet, bytes: &[u8], out: &mut Vec<u8>) -> (usize, bool) {
    const { assert!(NOT_ASCII == 0x80) };
    out.reserve(bytes.len());
    let to = out.spare_capacity_mut().as_mut_ptr();
    let mut done = 0;
    let spaces = _mm256_set1_epi8(b' ' as i8);
    let mut least = spaces;
    for block in bytes.as_chunks::<BLOCK>().0 {
        // SAFETY: `block` is 32 bytes, and `out` has room for as many bytes as `bytes` has.
        let ascii = unsafe {
            let ascii = look_up(&alphabet.ascii_steps, _mm256_loadu_si256(block.as_ptr().cast()));
            _mm256_storeu_si256(to.add(done).cast(), ascii);
            ascii
        };
        least = _mm256_min_epu8(least, ascii);
        let others = _mm256_movemask_epi8(ascii);
        if others != 0 {
            done += others.trailing_zeros() as usize;
            break;
        }
        done += BLOCK;
    }
    // SAFETY: the blocks covered the first `done` bytes.
    unsafe { out.set_len(out.len() + done) };
    (done, _mm256_movemask_epi8(_mm256_cmpeq_epi8(least, spaces)) == -1)
}
