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
mod strings;
#[cfg(test)]
mod tests;
mod text;
mod text_number;
mod zoned;

pub(crate) use binary::Binary;
pub(crate) use float::{ExternalFloat, Float};
pub(crate) use integer::{Form, Int, Integer};
pub(crate) use moment::{Moment, MomentKind};
pub(crate) use packed::Packed;
pub(crate) use problem::{Exception, Exceptions, Problem};
pub(crate) use rows::{FieldSlices, Positions, extremes};
pub(crate) use strings::{Blobs, Strings};
pub(crate) use text::{Alphabet, Controls, Text, Trim, Units};
pub(crate) use text_number::TextNumber;
pub(crate) use zoned::{Sign, Zoned, Zones};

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
