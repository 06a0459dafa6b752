//! What opcodes read and write while one tile is decoded.

use crate::kernel::{Exception, Positions, extremes};
use crate::layout::ItemId;
use crate::simd::Isa;

/// A position in the chunk's bytes for each row, and how many bytes can be read there.
#[derive(Default)]
pub(super) struct RowSet {
    pub positions: Positions,
    /// The bytes from each position to the end of its record, or of its table element. It is 0 for a row that
    /// is past the end of its record, or whose position a bad counter has left unknown.
    pub room: Vec<u32>,
    pub least_room: usize,
    pub most_room: usize,
}

impl RowSet {
    /// Replaces the rows with the positions and rooms that `fill` pushes.
    pub fn refill(&mut self, isa: Isa, fill: impl FnOnce(&mut Vec<u32>, &mut Vec<u32>)) {
        self.room.clear();
        self.positions.refill(isa, |at| fill(at, &mut self.room));
        let (least, most) = extremes(isa, &self.room);
        self.least_room = least as usize;
        self.most_room = most as usize;
    }

    pub fn len(&self) -> usize {
        self.room.len()
    }

    pub fn at(&self) -> &[u32] {
        self.positions.as_slice()
    }

    /// As many of the `len` bytes from `offset` as the row's record holds.
    pub fn bytes<'a>(&self, data: &'a [u8], row: usize, offset: usize, len: usize) -> &'a [u8] {
        match (self.room[row] as usize).saturating_sub(offset).min(len) {
            0 => &[],
            held => &data[self.at()[row] as usize + offset..][..held],
        }
    }

    pub fn pick(&mut self, isa: Isa, from: &RowSet, selection: &Selection) {
        self.refill(isa, |at, room| {
            let all_at = from.at();
            let all_room = &from.room[..];
            at.extend(selection.rows.iter().map(|&row| all_at[row as usize]));
            room.extend(selection.rows.iter().map(|&row| all_room[row as usize]));
        });
    }
}

/// Some of a scope's rows.
#[derive(Default)]
pub(super) struct Selection {
    pub rows: Vec<u32>,
    /// `ranks[i]` is the number of selected rows before row `i` of the scope. An extra last entry is the
    /// total.
    pub ranks: Vec<u32>,
    /// A bit for each row of the scope.
    pub bits: Vec<u8>,
}

impl Selection {
    /// Selects the rows whose flag is 1; the others' is 0.
    pub fn refill(&mut self, flags: &[u8]) {
        self.rows.resize(flags.len(), 0);
        self.ranks.resize(flags.len() + 1, 0);
        let mut count = 0;
        // Writing every row and counting only the selected ones leaves no branch to mispredict.
        for (row, (&flag, rank)) in flags.iter().zip(&mut self.ranks[1..]).enumerate() {
            self.rows[count] = row as u32;
            count += usize::from(flag);
            *rank = count as u32;
        }
        self.rows.truncate(count);
        let pack =
            |eight: [u8; 8]| (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        let (whole, rest) = flags.as_chunks();
        self.bits.clear();
        self.bits.extend(whole.iter().copied().map(pack));
        self.bits.push(pack(std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))));
    }

    pub fn contains(&self, row: usize) -> bool {
        self.ranks[row] != self.ranks[row + 1]
    }

    pub fn scope_len(&self) -> usize {
        self.ranks.len() - 1
    }
}

/// The elements of one table, or the records.
#[derive(Default)]
pub(super) struct Scope {
    pub len: usize,
    /// Row `i` of the parent scope has the elements `starts[i]..starts[i + 1]`. Empty for the records.
    pub starts: Vec<u32>,
}

/// The result of measuring a variable table in each row of its scope.
#[derive(Default)]
pub(super) struct Measured {
    /// The number of elements in each row; 0 for a row that is in `flaws`.
    pub counts: Vec<u32>,
    pub flaws: Vec<Flaw>,
    /// Where the elements differ in size: the position of each, row after row.
    pub elements: Vec<u32>,
}

/// A row in which a table's size is unknown, because a counter is bad or missing.
#[derive(Clone, Copy)]
pub(super) struct Flaw {
    pub row: u32,
    pub counter: ItemId,
    pub position: u32,
    pub exception: Exception,
}
