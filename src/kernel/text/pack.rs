//! The first step for single-byte text: trims one column's values and copies their bytes end to end.

use std::hint::select_unpredictable;

use super::{Text, Trim, is_low_values};
use crate::kernel::{Blobs, Exception, Exceptions, FieldSlices, ROWS_PER_STEP, extremes};
use crate::simd::{BLOCK, ByteVectors, Isa, Lookahead, with_byte_vectors};

pub(super) struct Packer<'a> {
    pub format: &'a Text,
    pub rows: FieldSlices<'a>,
    pub lengths: Option<&'a [u32]>,
    /// Takes each row's trimmed bytes.
    pub dense: &'a mut Vec<u8>,
    /// Receives each value's end offset, as if every byte became one byte of UTF-8.
    pub out: &'a mut Blobs,
    pub exceptions: &'a mut Exceptions,
    pub ahead: &'a mut Lookahead,
}

impl Packer<'_> {
    pub fn run(mut self, isa: Isa) {
        let Self { format, rows, lengths, .. } = self;
        let longest = lengths.map_or(format.len, |lengths| extremes(isa, lengths).1 as usize);
        self.dense.clear();
        self.dense.reserve(format.stored_bytes(rows, lengths) + BLOCK);
        let is_plain = lengths.is_none() && format.trim == Trim::Right;
        // SAFETY: `reaches` checks a block past the longest row, and `dense` has room for all rows and a block.
        let packed = unsafe {
            match (longest, lengths) {
                _ if !rows.reaches(longest + BLOCK) => None,
                (..=16, _) if is_plain => {
                    with_byte_vectors!(isa, vectors => self.in_vectors::<16, true>(vectors, |_| longest))
                }
                (..=32, _) if is_plain => {
                    with_byte_vectors!(isa, vectors => self.in_vectors::<32, true>(vectors, |_| longest))
                }
                (..=64, _) if is_plain => {
                    with_byte_vectors!(isa, vectors => self.in_vectors::<64, true>(vectors, |_| longest))
                }
                (_, None) => {
                    with_byte_vectors!(isa, vectors => self.in_vectors::<BLOCK, false>(vectors, |_| longest))
                }
                (_, Some(lengths)) => {
                    with_byte_vectors!(isa, vectors => self.in_vectors::<BLOCK, false>(vectors, |row| lengths[row] as usize))
                }
            }
        };
        if packed.is_none() {
            self.by_words();
        }
    }

    /// Takes `N` bytes at a time. `SHORT` is for the usual field: `N` bytes at most, trimmed on the right.
    ///
    /// # Safety
    /// `N` bytes must be readable past each row's length, and `dense` must be empty, with room for all the lengths
    /// and `N` more bytes.
    #[inline(always)]
    unsafe fn in_vectors<const N: usize, const SHORT: bool>(
        &mut self,
        vectors: impl ByteVectors,
        length: impl Fn(usize) -> usize,
    ) {
        let Self { format, rows, .. } = *self;
        let Self { dense, out, exceptions, ahead, .. } = self;
        let trim = format.trim;
        let not_space = !format.alphabet.space;
        let to = dense.as_mut_ptr();
        let base = out.data.len();
        let mut end = 0;
        out.offsets.reserve(rows.len());
        let offsets = &mut out.offsets.spare_capacity_mut()[..rows.len()];
        for (step, (at, offsets)) in
            rows.at.chunks(ROWS_PER_STEP).zip(offsets.chunks_mut(ROWS_PER_STEP)).enumerate()
        {
            ahead.step();
            for (index, (&at, offset)) in at.iter().zip(offsets).enumerate() {
                let row = step * ROWS_PER_STEP + index;
                let mut from = at as usize;
                let mut len = length(row);
                // SAFETY: the caller promises this field.
                let field = unsafe { rows.data.get_unchecked(from..from + len) };
                if field.first() == Some(&0) && note_if_blank(field, row, exceptions) {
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
                    // SAFETY: `done` is within the field, or 0, so these bytes end at most `N` past the field,
                    // and as far past the room that the lengths so far take in `dense`.
                    let (bytes, copy) = unsafe {
                        (
                            &*rows.data.as_ptr().add(from + done).cast::<[u8; N]>(),
                            to.add(end + done).cast::<[u8; N]>(),
                        )
                    };
                    let text =
                        vectors.through_last(bytes, not_space, if SHORT { len } else { (len - done).min(N) });
                    // SAFETY: as above.
                    unsafe { copy.write(*bytes) };
                    kept = if SHORT { text } else { select_unpredictable(text > 0, done + text, kept) };
                    done += N;
                    if SHORT || done >= len {
                        break;
                    }
                }
                end += if !SHORT && trim == Trim::None { len } else { kept };
                offset.write((base + end) as i32);
            }
        }
        // SAFETY: the loop wrote an offset for each row, and every byte up to `end`.
        unsafe {
            out.offsets.set_len(out.offsets.len() + rows.len());
            dense.set_len(end);
        }
    }

    fn by_words(&mut self) {
        let Self { format, rows, lengths, dense, out, exceptions, ahead } = self;
        let base = out.data.len();
        out.offsets.extend((0..rows.len()).map(|row| {
            if row % ROWS_PER_STEP == 0 {
                ahead.step();
            }
            let field = format.field(*rows, *lengths, row);
            if is_low_values(field) {
                exceptions.push((row as u32, Exception::Blank));
            } else {
                // Copying the whole field and then truncating takes the same branches for every row.
                let field = &field[format.leading_padding(field)..];
                dense.extend_from_slice(field);
                dense.truncate(dense.len() - field.len() + format.unpadded_length(field));
            }
            (base + dense.len()) as i32
        }));
    }
}

#[cold]
fn note_if_blank(field: &[u8], row: usize, exceptions: &mut Exceptions) -> bool {
    let is_blank = is_low_values(field);
    if is_blank {
        exceptions.push((row as u32, Exception::Blank));
    }
    is_blank
}
