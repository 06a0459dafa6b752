//! Bytes to values for many rows at once. Knows no COBOL and no files.
//!
//! Each format has a *definition*: a plain function that reads one value. A *fast pass* runs first, in AVX2
//! or a word at a time. It decodes the ordinary values, and leaves the rest to the definition.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod binary;
mod dense;
mod epoch;
mod float;
mod integer;
mod moment;
mod packed;
mod problem;
mod rows;
mod sign_table;
mod strings;
#[cfg(test)]
mod tests;
mod text;
mod text_number;
mod zoned;

pub(crate) use binary::Binary;
pub(crate) use epoch::Epoch;
pub(crate) use float::{ExternalFloat, Float};
pub(crate) use integer::{Form, Int, Integer};
pub(crate) use moment::{MICROSECONDS_A_DAY, Moment, MomentKind};
pub(crate) use packed::Packed;
pub(crate) use problem::{Exception, Exceptions, Problem};
pub(crate) use rows::{FieldSlices, Positions, extremes};
pub(crate) use sign_table::SignTable;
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
    /// For each byte of `dense` that became several bytes of UTF-8: its index, and how many bytes it gained.
    grown: Vec<(u32, u32)>,
    characters: String,
}
