//! The AVX2 fast passes, behind safe functions that check the processor and the bounds once per call.
//! Each returns `false`, having changed nothing, where the scalar pass must do the work.

mod numbers;
mod text;

use super::dense::Packer;
use super::float::hexadecimal_to_doubles;
use super::{Alphabet, Form, Int, Isa, Rows};

pub(super) fn integers<T: Int>(
    isa: Isa,
    form: &Form,
    rows: Rows,
    out: &mut Vec<T>,
    doubtful: &mut Vec<u32>,
) -> bool {
    // SAFETY: only detection sets `avx2`, and it tests for the bit instructions too.
    isa.avx2 && unsafe { numbers::decode(form, rows, out, doubtful) }
}

pub(super) fn pack_text(isa: Isa, packer: &mut Packer, most_bytes: usize) -> bool {
    // SAFETY: only detection sets `avx2`, and it tests for the bit instructions too.
    isa.avx2 && unsafe { text::pack(packer, most_bytes) }
}

/// Gives how many of the bytes it took.
#[inline]
pub(super) fn translate_ascii(isa: Isa, alphabet: &Alphabet, bytes: &[u8], out: &mut Vec<u8>) -> usize {
    // SAFETY: only detection sets `avx2`, and it tests for the bit instructions too.
    if isa.avx2 { unsafe { text::translate_ascii(alphabet, bytes, out) } } else { 0 }
}

pub(super) fn hexadecimal_floats(isa: Isa, words: &mut [i64], shift: u32) -> bool {
    #[target_feature(enable = "avx2")]
    fn vectorised(words: &mut [i64], shift: u32) {
        hexadecimal_to_doubles(words, shift);
    }
    if isa.avx2 {
        // SAFETY: only detection sets `avx2`.
        unsafe { vectorised(words, shift) };
    }
    isa.avx2
}
