//! Makes numbers, text and Arrow arrays from a seed or from a fuzzer's input.

use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, Fields};

/// Spends the input's bytes on the choices that shape the data, and draws the bulk of it from a seed.
pub(crate) struct Dice<'a> {
    input: &'a [u8],
    rest: fastrand::Rng,
}

impl<'a> Dice<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, rest: fastrand::Rng::with_seed(crc32fast::hash(input).into()) }
    }

    #[cfg(test)]
    pub fn seeded(seed: u64) -> Self {
        Self { input: &[], rest: fastrand::Rng::with_seed(seed) }
    }

    /// A choice that the input makes, while it lasts.
    pub fn choose(&mut self, limit: usize) -> usize {
        match self.input.split_off(..if limit > 256 { 3 } else { 1 }) {
            Some(bytes) => bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)) % limit,
            None => self.below(limit),
        }
    }

    fn below(&mut self, limit: usize) -> usize {
        self.rest.usize(..limit)
    }

    fn word(&mut self) -> u64 {
        self.rest.u64(..)
    }

    /// Random bytes from a small alphabet, mixed with copies of what came before.
    pub fn text(&mut self, size: usize) -> Vec<u8> {
        let [letters, longest_literal, longest_copy] =
            [[2, 26, 256], [2, 8, 90], [8, 70, 70_000]].map(|few| few[self.choose(3)]);
        let mut text = vec![0];
        while text.len() < size {
            (0..self.choose(longest_literal)).for_each(|_| text.push(self.below(letters) as u8));
            let reach = [8, 3000, 70_000][self.choose(3)];
            let offset = 1 + self.choose(text.len().min(reach));
            (0..self.choose(longest_copy)).for_each(|_| text.push(text[text.len() - offset]));
        }
        text.truncate(size);
        text
    }

    /// Stretches of constant, few, rising, mostly zero and arbitrary values.
    pub fn numbers(&mut self, rows: usize) -> Vec<i64> {
        let mut numbers = Vec::new();
        while numbers.len() < rows {
            let kind = self.choose(6);
            let shift = self.choose(64);
            let base = self.word() as i64;
            for step in 0..=self.choose(rows) as i64 {
                numbers.push(match kind {
                    0 => base >> shift,
                    1 => base.wrapping_mul(self.below(shift * shift + 1) as i64),
                    2 => (base >> 1) + step * 3,
                    3 if self.below(10) > 0 => 0,
                    4 => [i64::MIN, i64::MAX, 0, -1, 1 << 31, self.word() as i64][self.below(6)],
                    _ => self.word() as i64 >> shift,
                });
            }
        }
        numbers.truncate(rows);
        numbers
    }

    fn nulls(&mut self, rows: usize, outer: Option<&NullBuffer>) -> Option<NullBuffer> {
        let percent = [0, 0, 1, 33, 99, 100][self.choose(6)];
        let own = NullBuffer::from_iter((0..rows).map(|_| self.below(100) >= percent));
        NullBuffer::union(Some(&own), outer).filter(|nulls| nulls.null_count() > 0)
    }

    pub fn array(&mut self, rows: usize, depth: usize, outer: Option<&NullBuffer>) -> ArrayRef {
        let nulls = self.nulls(rows, outer);
        let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        match self.choose(if depth > 0 { 4 } else { 1 }) {
            0 | 1 => self.leaf(rows, nulls),
            2 => {
                let children = [(); 2].map(|()| self.array(rows, depth - 1, nulls.as_ref()));
                let field = |(name, child): (_, &ArrayRef)| Field::new(name, child.data_type().clone(), true);
                let fields: Fields = ["A", "B"].into_iter().zip(&children).map(field).collect();
                Arc::new(StructArray::new(fields, children.into(), nulls))
            }
            _ => {
                let least = self.choose(2);
                let lengths = (0..rows).map(|row| if is_valid(row) { least + self.below(3) } else { 0 });
                let offsets = OffsetBuffer::<i32>::from_lengths(lengths);
                let elements = self.array(offsets[rows] as usize, depth - 1, None);
                let field = Field::new("element", elements.data_type().clone(), true);
                Arc::new(ListArray::new(field.into(), offsets, elements, nulls))
            }
        }
    }

    fn leaf(&mut self, rows: usize, nulls: Option<NullBuffer>) -> ArrayRef {
        let kind = self.choose(13);
        let digits = self.choose(18) as u8 + 1;
        let repeats = [0, 1, 2, 3, 7][self.choose(5)];
        let numbers = self.numbers(rows).into_iter();
        let within = |digits: u8| {
            move |number: i64| i128::from(number) * 0x0123_4567_89AB_CDEF % 10_i128.pow(digits.into())
        };
        let text = |number: i64| {
            format!("{number:x}é").repeat(repeats)[(number & 1) as usize * repeats.min(1)..].to_owned()
        };
        let array: ArrayRef = match kind {
            0 => Arc::new(Int16Array::from_iter_values(numbers.map(|number| number as i16))),
            1 => Arc::new(Int32Array::from_iter_values(numbers.map(|number| number as i32))),
            2 => Arc::new(Int64Array::from_iter_values(numbers)),
            3 => Arc::new(Date32Array::from_iter_values(numbers.map(|number| number as i32))),
            4 => Arc::new(TimestampMicrosecondArray::from_iter_values(numbers)),
            5 => Arc::new(Float32Array::from_iter_values(numbers.map(|number| number as f32))),
            6 => Arc::new(Float64Array::from_iter_values(numbers.map(|number| number as f64 / 7.0))),
            7 => {
                let values =
                    Decimal64Array::from_iter_values(numbers.map(within(digits)).map(|value| value as i64));
                Arc::new(values.with_data_type(DataType::Decimal64(digits, 1)))
            }
            8 | 9 => {
                let digits = digits + 20 * (kind as u8 - 8);
                let values = Decimal128Array::from_iter_values(numbers.map(within(digits)));
                Arc::new(values.with_data_type(DataType::Decimal128(digits, 0)))
            }
            10 => Arc::new(BinaryArray::from_iter_values(
                numbers.map(|n| n.to_le_bytes()[..n as usize % 9].to_vec()),
            )),
            _ => {
                // Null slots are empty in one kind, and hold bytes in the other.
                let is_kept = |row| kind == 11 || nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
                let values =
                    numbers.enumerate().map(|(row, n)| if is_kept(row) { text(n) } else { String::new() });
                Arc::new(StringArray::from_iter_values(values))
            }
        };
        make_array(array.into_data().into_builder().nulls(nulls).build().unwrap())
    }
}
