//! Numbers formatted a column at a time, for a few rows.
//!
//! Formatting one number takes a long chain of dependent multiplications. Down a column, vectors format two at
//! once with no branch, and a row is then put together from finished cells with one copy each, null or not.
//! Without vectors, each number is formatted as its row is written.

use arrow_buffer::NullBuffer;
use arrow_buffer::bit_chunk_iterator::BitChunks;

use super::cursor::{Cursor, SLACK};
use super::digits::any_decimal;
use crate::simd::{FourWords, Isa, WordVectors, with_word_vectors};

pub(super) const TILE_ROWS: usize = 32;
/// Each cell holds its length in its first byte, and its text and delimiter at its end.
const CELL: usize = 32;
pub(super) const LONGEST_TEXT: usize = CELL - 2;
/// The number of cells from one column to the next. It is odd so that the cells of a row do not all fall in a
/// few cache sets.
const STRIDE: usize = TILE_ROWS + 1;
const DIGITS: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Integers<'a> {
    Of16(&'a [i16]),
    Of32(&'a [i32]),
    Of64(&'a [i64]),
}

pub(super) struct NumberColumn<'a> {
    values: Integers<'a>,
    nulls: Option<&'a NullBuffer>,
    scale: usize,
    /// A shuffle that moves the digits before the point one place to the left, and clears the point's place.
    places: [u8; DIGITS],
    /// What makes characters of the shuffled digits, and puts in the point.
    characters: [u8; DIGITS],
    isa: Isa,
}

impl<'a> NumberColumn<'a> {
    /// Returns `None` if the column cannot be formatted in a tile: without vectors, or with a scale above 14.
    pub fn new(isa: Isa, values: Integers<'a>, scale: u8, nulls: Option<&'a NullBuffer>) -> Option<Self> {
        let scale = Some(usize::from(scale)).filter(|&scale| scale < DIGITS - 1)?;
        let places = std::array::from_fn(|at| match (at + scale).cmp(&(DIGITS - 1)) {
            std::cmp::Ordering::Less if scale > 0 => at as u8 + 1,
            std::cmp::Ordering::Equal if scale > 0 => 0x80,
            _ => at as u8,
        });
        let characters = places.map(|place| if place == 0x80 { b'.' } else { b'0' });
        (isa != Isa::Scalar).then_some(Self { values, nulls, scale, places, characters, isa })
    }
}

#[derive(Clone)]
#[repr(align(32))]
struct NumberCells([[u8; CELL]; STRIDE]);

pub(super) struct NumberTile {
    /// The cells, by column. So writes are sequential and only reads are scattered, which the processor
    /// overlaps better.
    columns: Vec<NumberCells>,
    null: [u8; CELL],
}

impl NumberTile {
    pub fn new(columns: usize, null: &[u8], delimiter: u8) -> Self {
        let null = cell(&null[..null.len().min(LONGEST_TEXT)], delimiter);
        Self { columns: vec![NumberCells([[delimiter; CELL]; STRIDE]); columns], null }
    }

    /// Formats `count` rows of a column, from row `first` of the batch.
    pub fn fill(&mut self, index: usize, column: &NumberColumn, first: usize, count: usize) {
        let cells = &mut self.columns[index];
        let rows = first..first + count;
        let formatted = with_word_vectors!(column.isa, vectors => match column.values {
            Integers::Of16(values) => format(vectors, &values[rows], column, cells),
            Integers::Of32(values) => format(vectors, &values[rows], column, cells),
            Integers::Of64(values) => format(vectors, &values[rows], column, cells),
        });
        formatted.expect("no scalar column goes through a tile");
        if let Some(nulls) = column.nulls {
            let present = BitChunks::new(nulls.validity(), nulls.offset() + first, count);
            let mut absent = !present.remainder_bits() & ((1 << count) - 1);
            while absent != 0 {
                cells.0[absent.trailing_zeros() as usize] = self.null;
                absent &= absent - 1;
            }
        }
    }

    /// Writes neighbouring cells of a row of the tile, each with its delimiter.
    #[inline(always)]
    pub fn write(&self, out: &mut Cursor, row: usize, columns: std::ops::Range<usize>) {
        for cells in &self.columns[columns] {
            let two = &cells.0.as_flattened()[row % TILE_ROWS * CELL..][..2 * CELL];
            let length = usize::from(two[0]) % CELL;
            out.window::<CELL>().copy_from_slice(&two[CELL - length..][..CELL]);
            out.at += length;
        }
    }
}

/// Fills the cells, whose delimiters are already there.
#[inline(always)]
fn format<T: Copy + Into<i64>>(
    vectors: impl WordVectors,
    values: &[T],
    column: &NumberColumn,
    cells: &mut NumberCells,
) {
    let has_point = usize::from(column.scale > 0);
    let limit = 10_u64.pow((DIGITS - has_point) as u32);
    let in_both_halves = |bytes: [u8; DIGITS]| {
        let both = u128::from_le_bytes(bytes);
        [both as u64, (both >> 64) as u64, both as u64, (both >> 64) as u64]
    };
    let places = vectors.words(in_both_halves(column.places));
    let characters = vectors.words(in_both_halves(column.characters));
    let always_shown = 1 << (DIGITS - 1 - column.scale);
    // Three short passes, since the processor overlaps those far better than one long one.
    let mut halves = [[0_u32; 2]; TILE_ROWS];
    for (halves, &value) in halves.iter_mut().zip(values) {
        let size = value.into().unsigned_abs();
        *halves = [(size / 100_000_000) as u32, (size % 100_000_000) as u32];
    }
    let mut zeros = [[0_u16; 2]; TILE_ROWS / 2];
    for ((halves, cells), zeros) in
        halves.as_chunks::<2>().0.iter().zip(cells.0.as_chunks_mut::<2>().0).zip(&mut zeros)
    {
        let digits = vectors.digits([halves[0][0], halves[0][1], halves[1][0], halves[1][1]]);
        let mask = vectors.zero_bytes(digits);
        *zeros = [mask as u16, (mask >> DIGITS) as u16];
        let text = digits.shuffle(places).or(characters).to_array().map(u64::to_le_bytes);
        cells[0][CELL - 1 - DIGITS..CELL - 1].copy_from_slice(text[..2].as_flattened());
        cells[1][CELL - 1 - DIGITS..CELL - 1].copy_from_slice(text[2..].as_flattened());
    }
    for ((cell, &value), &zeros) in cells.0.iter_mut().zip(values).zip(zeros.as_flattened()) {
        let value = value.into();
        let length = DIGITS + has_point + 1 - (!u32::from(zeros) | always_shown).trailing_zeros() as usize;
        cell[!length % CELL] = b'-';
        cell[0] = length as u8 + u8::from(value < 0);
        if value.unsigned_abs() >= limit {
            *cell = long_cell(value, column.scale, cell[CELL - 1]);
        }
    }
}

#[inline(never)]
fn long_cell(value: i64, scale: usize, delimiter: u8) -> [u8; CELL] {
    let mut text = [0; SLACK];
    let mut out = Cursor::new(&mut text);
    any_decimal(&mut out, value.into(), scale);
    let length = out.at;
    cell(&text[..length], delimiter)
}

fn cell(text: &[u8], delimiter: u8) -> [u8; CELL] {
    let mut cell = [delimiter; CELL];
    cell[0] = text.len() as u8 + 1;
    cell[CELL - 1 - text.len()..CELL - 1].copy_from_slice(text);
    cell
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_match_the_plain_routine_at_every_length_and_scale() {
        let edges = (0..19).map(|power| 10_i64.pow(power)).chain((0..63).map(|power| 1 << power));
        let mixed = (0..19).map(|power| 1_234_567_890_987_654_321 / 10_i64.pow(power));
        let sizes = edges
            .flat_map(|edge| [edge - 1, edge])
            .chain(mixed)
            .chain((0..10_000).map(|four| four * 100_010_001));
        let values: Vec<i64> = sizes.flat_map(|size| [size, -size]).chain([i64::MIN]).collect();
        let nulls =
            NullBuffer::from_iter((0..values.len() + 3).map(|row| row % 37 > 0)).slice(3, values.len());

        let mut tile = NumberTile::new(2, b"NULL", b';');
        for (scale, nulls) in (0..15).flat_map(|scale| [(scale, None), (scale, Some(&nulls))]) {
            let Some(column) = NumberColumn::new(Isa::best(), Integers::Of64(&values), scale, nulls) else {
                return assert_eq!(Isa::best(), Isa::Scalar);
            };
            for (row, &value) in values.iter().enumerate() {
                if row % TILE_ROWS == 0 {
                    tile.fill(1, &column, row, TILE_ROWS.min(values.len() - row));
                }
                let mut text = [0; SLACK];
                let mut out = Cursor::new(&mut text);
                tile.write(&mut out, row % TILE_ROWS, 1..2);
                let length = out.at;
                let is_null = nulls.is_some_and(|nulls| nulls.is_null(row));
                let expected =
                    if is_null { cell(b"NULL", b';') } else { long_cell(value, scale.into(), b';') };
                assert_eq!(text[..length], expected[CELL - usize::from(expected[0])..], "{value} {scale}");
            }
        }
    }
}
