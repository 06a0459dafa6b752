//! The AVX2 fast passes, behind safe functions that check the processor and the bounds once per call.
//! Each returns `false`, having changed nothing, where the scalar pass must do the work.

mod numbers;
mod text;

use super::float::hexadecimal_to_doubles;
use super::{Exceptions, Form, Int, Isa, Rows, Scratch, Strings, Text};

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

pub(super) fn text(
    isa: Isa,
    format: &Text,
    rows: Rows,
    lengths: Option<&[u32]>,
    out: &mut Strings,
    exceptions: &mut Exceptions,
    scratch: &mut Scratch,
) -> bool {
    // SAFETY: only detection sets `avx2`, and it tests for the bit instructions too.
    isa.avx2 && unsafe { text::decode(format, rows, lengths, &mut out.0, exceptions, scratch) }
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
