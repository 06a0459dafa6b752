//! Safe entry points to the AVX2 fast passes. Each takes an `Avx2`, which proves that the processor supports
//! it, and bounds are checked once for each call.

mod numbers;
mod text;

use super::dense::Packer;
use super::{Alphabet, FieldSlices, Form, Int};
use crate::simd::Avx2;

/// Returns `false`, having changed nothing, where the scalar pass must do the work.
pub(super) fn integers<T: Int>(
    _: Avx2,
    form: &Form,
    rows: FieldSlices,
    out: &mut Vec<T>,
    doubtful: &mut Vec<u32>,
) -> bool {
    // SAFETY: an `Avx2` proves that the processor has the features that the function is compiled for.
    unsafe { numbers::decode(form, rows, out, doubtful) }
}

/// Returns `false`, having changed nothing, where the scalar pass must do the work.
pub(super) fn pack_text(proof: Avx2, packer: &mut Packer, most_bytes: usize) -> bool {
    // SAFETY: an `Avx2` proves that the processor has the features that the function is compiled for.
    unsafe { text::pack(proof, packer, most_bytes) }
}

/// Returns how many of the bytes it translated, and whether it met no ASCII control.
#[inline]
pub(super) fn translate_ascii(
    _: Avx2,
    alphabet: &Alphabet,
    bytes: &[u8],
    out: &mut Vec<u8>,
) -> (usize, bool) {
    // SAFETY: an `Avx2` proves that the processor has the features that the function is compiled for.
    unsafe { text::translate_ascii(alphabet, bytes, out) }
}
