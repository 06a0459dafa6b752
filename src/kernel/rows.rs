//! Where one field lies in many rows. The greatest position is kept, so one bounds check covers every row.

use crate::simd::{Isa, vectorised};

/// Byte positions, and the greatest of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Positions {
    at: Vec<u32>,
    greatest: u32,
}

impl Positions {
    /// Replaces the positions with those that `fill` pushes.
    pub fn refill(&mut self, isa: Isa, fill: impl FnOnce(&mut Vec<u32>)) {
        self.at.clear();
        fill(&mut self.at);
        self.greatest = extremes(isa, &self.at).1;
    }

    pub fn as_slice(&self) -> &[u32] {
        &self.at
    }

    /// The field that lies `offset` bytes after each position.
    pub fn rows<'a>(&'a self, data: &'a [u8], offset: usize) -> FieldSlices<'a> {
        FieldSlices {
            data: data.get(offset..).unwrap_or_default(),
            at: &self.at,
            greatest: self.greatest as usize,
        }
    }
}

/// The least and the greatest value; `(u32::MAX, 0)` if there is none.
pub(crate) fn extremes(isa: Isa, values: &[u32]) -> (u32, u32) {
    // The x86-64 baseline has no unsigned minimum, which makes this loop five times slower.
    vectorised!(isa, {
        values.iter().fold((u32::MAX, 0), |(least, greatest), &value| (least.min(value), greatest.max(value)))
    })
}

/// Row `i`'s field starts at `data[at[i]]`.
#[derive(Clone, Copy)]
pub(crate) struct FieldSlices<'a> {
    pub(super) data: &'a [u8],
    pub(super) at: &'a [u32],
    greatest: usize,
}

impl<'a> FieldSlices<'a> {
    pub fn len(&self) -> usize {
        self.at.len()
    }

    /// Whether `bytes` bytes can be read from the start of every row's field.
    pub(super) fn reaches(&self, bytes: usize) -> bool {
        self.greatest + bytes <= self.data.len()
    }

    pub fn field(&self, row: usize, len: usize) -> &'a [u8] {
        &self.data[self.at[row] as usize..][..len]
    }

    /// The row's own length of the field where `lengths` gives one, as for a VARCHAR, and else `len` bytes.
    #[inline(always)]
    pub fn used_field(&self, row: usize, len: usize, lengths: Option<&[u32]>) -> &'a [u8] {
        self.field(row, lengths.map_or(len, |lengths| lengths[row] as usize))
    }

    /// Each row's bytes from its field to the end of the data.
    pub fn tails(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + use<'a> {
        let data = self.data;
        self.at.iter().map(move |&at| &data[at as usize..])
    }
}
