//! Bytes to values for many rows at once. Knows no COBOL and no files.
//!
//! Each format has a plain definition that reads one value. In front of it stands a fast pass, in AVX2
//! or a word at a time, which takes the ordinary values and leaves the rest to the definition.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod binary;
mod dense;
mod float;
mod integer;
mod moment;
mod packed;
mod problem;
mod rows;
mod spelled;
mod strings;
#[cfg(test)]
mod tests;
mod text;
mod zoned;

pub(crate) use binary::Binary;
pub(crate) use float::{ExternalFloat, Float};
pub(crate) use integer::{Form, Int, Integer, decimal_text};
pub(crate) use moment::Moment;
pub(crate) use packed::Packed;
pub(crate) use problem::{Exception, Exceptions, Problem};
pub(crate) use rows::{Positions, Rows, extremes};
pub(crate) use spelled::Spelled;
pub(crate) use strings::{Blobs, Strings, from_hex, hex};
pub(crate) use text::{Alphabet, Controls, Text, Trim, Units};
pub(crate) use zoned::{Sign, Zoned, Zones};

/// The instruction set that the kernels may use. Only detection can turn AVX2 on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Isa {
    avx2: bool,
}

impl Isa {
    pub const SCALAR: Self = Self { avx2: false };

    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        let avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt");
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = false;
        Self { avx2 }
    }

    pub fn name(self) -> &'static str {
        if self.avx2 { "avx2" } else { "scalar" }
    }
}

/// Working memory that one thread's kernels share.
#[derive(Default)]
pub(crate) struct Scratch {
    /// Rows that the fast pass left to the definition.
    doubtful: Vec<u32>,
    /// Trimmed text, end to end, before translation.
    dense: Vec<u8>,
    /// Where in `dense` a byte became several, and how many more.
    grown: Vec<(u32, u32)>,
    characters: String,
}

/// Asks for the bytes to be brought into the cache.
pub(crate) fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    for line in bytes.chunks(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch reads nothing, and SSE is part of every x86-64 processor.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = bytes;
}
