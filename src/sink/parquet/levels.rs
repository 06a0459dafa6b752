//! Definition and repetition levels: how nulls, structs and lists map onto flat columns.
//!
//! A leaf has one *slot* for each value, null and empty list. Slots are worked out once for each struct or list
//! and shared by all that is under it, and a field without nulls costs nothing.

use std::borrow::Cow;
use std::io;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ListArray};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use super::{bit_width, hybrid};
use crate::output::Buffer;

/// Stands for the definition level of a slot that is not null so far. The leaf knows what level that is.
pub(super) const PRESENT: u8 = u8::MAX;

#[derive(Clone)]
pub(super) struct Slots<'a> {
    pub count: usize,
    /// How many rows of the table they make up.
    pub rows: usize,
    /// Empty if every slot is `PRESENT`.
    pub definitions: Cow<'a, [u8]>,
    /// Empty outside lists.
    pub repetitions: Cow<'a, [u8]>,
    /// Which rows of the array are present, if not all.
    pub present: Option<NullBuffer>,
    /// The definition level that a null gets here.
    depth: u8,
    /// Slots with a lower definition level are null or empty lists further up, and have no row in the array.
    row_depth: u8,
    lists: u8,
}

/// Calls `leaf` for each leaf under `array`, in order.
pub(super) fn walk(
    array: &dyn Array,
    outer: &Slots,
    leaf: &mut dyn FnMut(&dyn Array, &Slots) -> io::Result<()>,
) -> io::Result<()> {
    let nulls = array.logical_nulls();
    let slots = outer.under_nulls(nulls.as_ref());
    match array.data_type() {
        DataType::Struct(_) => {
            array.as_struct().columns().iter().try_for_each(|field| walk(field, &slots, leaf))
        }
        DataType::List(_) => {
            let list: &ListArray = array.as_list();
            let offsets = list.value_offsets();
            let elements =
                list.values().slice(offsets[0] as usize, (offsets[list.len()] - offsets[0]) as usize);
            walk(&elements, &slots.of_elements(offsets)?, leaf)
        }
        _ => leaf(array, &slots),
    }
}

impl Slots<'_> {
    pub fn of_rows(count: usize) -> Self {
        let none = Cow::Borrowed(&[][..]);
        Self {
            count,
            rows: count,
            definitions: none.clone(),
            repetitions: none,
            present: None,
            depth: 0,
            row_depth: 0,
            lists: 0,
        }
    }

    fn under_nulls(&self, nulls: Option<&NullBuffer>) -> Slots<'_> {
        let present =
            NullBuffer::union(self.present.as_ref(), nulls).filter(|present| present.null_count() > 0);
        let null_count = |nulls: &Option<NullBuffer>| nulls.as_ref().map_or(0, NullBuffer::null_count);
        let definitions = match &present {
            Some(rows) if null_count(&present) > null_count(&self.present) => {
                Cow::Owned(self.with_nulls(rows))
            }
            _ => Cow::Borrowed(&*self.definitions),
        };
        Slots {
            definitions,
            repetitions: Cow::Borrowed(&self.repetitions),
            present,
            depth: self.depth + 1,
            ..*self
        }
    }

    fn with_nulls(&self, present: &NullBuffer) -> Vec<u8> {
        let null = u64::from_ne_bytes([self.depth; 8]);
        let mut by_row = vec![0; (present.len() + 1).next_multiple_of(64)];
        for (levels, bits) in by_row.chunks_exact_mut(64).zip(present.inner().bit_chunks().iter_padded()) {
            for (levels, bits) in levels.as_chunks_mut().0.iter_mut().zip(bits.to_le_bytes()) {
                *levels = (BYTE_FOR_EACH_BIT[usize::from(bits)] | null).to_le_bytes();
            }
        }
        if present.len() == self.count {
            by_row.truncate(self.count);
            by_row.iter_mut().zip(&*self.definitions).for_each(|(level, &outer)| *level = outer.min(*level));
            return by_row;
        }
        let mut row = 0;
        let merge = |&outer: &u8| {
            let level = outer.min(by_row[row]);
            row += usize::from(outer >= self.row_depth);
            level
        };
        self.definitions.iter().map(merge).collect()
    }

    fn of_elements(&self, offsets: &[i32]) -> io::Result<Slots<'static>> {
        let elements = (offsets[offsets.len() - 1] - offsets[0]) as usize;
        let mut repetitions = vec![self.lists + 1; self.count + elements];
        let mut definitions = vec![PRESENT; self.count + elements];
        let mut count = 0;
        let mut row = 0;
        let mut in_present_lists = 0;
        for slot in 0..self.count {
            let level = self.definitions.get(slot).copied().unwrap_or(PRESENT);
            let length = if level == PRESENT { (offsets[row + 1] - offsets[row]) as usize } else { 0 };
            definitions[count] = if length == 0 { level.min(self.depth) } else { PRESENT };
            repetitions[count] = self.repetitions.get(slot).copied().unwrap_or(0);
            row += usize::from(level >= self.row_depth);
            count += length.max(1);
            in_present_lists += length;
        }
        if in_present_lists != elements {
            return Err(io::Error::other("a null list holds elements"));
        }
        repetitions.truncate(count);
        definitions.truncate(if count == elements { 0 } else { count });
        Ok(Slots {
            count,
            rows: self.rows,
            definitions: definitions.into(),
            repetitions: repetitions.into(),
            present: None,
            depth: self.depth + 1,
            row_depth: self.depth + 1,
            lists: self.lists + 1,
        })
    }
}

/// 0xFF in byte `n` where bit `n` of the index is set.
static BYTE_FOR_EACH_BIT: [u64; 256] = {
    let mut table = [0; 256];
    let mut bits = 1;
    while bits < 256 {
        table[bits] = table[bits >> 1] << 8 | ((bits as u64 & 1) * 0xFF);
        bits += 1;
    }
    table
};

/// The levels of the page that a column is filling.
pub(super) struct PageLevels {
    pub count: usize,
    /// Empty while nothing is null.
    definitions: Vec<u8>,
    repetitions: Vec<u8>,
    highest_definition: u8,
    highest_repetition: u8,
}

impl PageLevels {
    pub fn new(highest_definition: u8, highest_repetition: u8) -> Self {
        Self {
            count: 0,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            highest_definition,
            highest_repetition,
        }
    }

    pub fn push(&mut self, slots: &Slots) {
        if !slots.definitions.is_empty() {
            let highest = self.highest_definition;
            self.definitions.resize(self.count, highest);
            self.definitions.extend(slots.definitions.iter().map(|&level| level.min(highest)));
        }
        self.repetitions.extend_from_slice(&slots.repetitions);
        self.count += slots.count;
    }

    /// Writes them as a data page starts, and begins the next page.
    pub fn drain_into(&mut self, out: &mut Buffer) {
        if self.highest_repetition > 0 {
            let width = bit_width(self.highest_repetition.into());
            with_length(out, |out| hybrid::encode(out, &self.repetitions, width));
        }
        let width = bit_width(self.highest_definition.into());
        with_length(out, |out| {
            if self.definitions.is_empty() {
                hybrid::put_run(out, self.highest_definition.into(), self.count, width);
            } else {
                self.definitions.resize(self.count, self.highest_definition);
                hybrid::encode(out, &self.definitions, width);
            }
        });
        self.count = 0;
        self.definitions.clear();
        self.repetitions.clear();
    }
}

fn with_length(out: &mut Buffer, write: impl FnOnce(&mut Buffer)) {
    out.extend(&[0; 4]);
    let start = out.len();
    write(out);
    let length = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

/// Adds to `dense` what `convert` makes of the values in present rows.
#[inline(always)]
pub(super) fn keep_present<S: Copy, T>(
    values: &[S],
    present: Option<&NullBuffer>,
    dense: &mut Vec<T>,
    convert: impl Fn(S) -> T,
) {
    let Some(present) = present else { return dense.extend(values.iter().map(|&value| convert(value))) };
    for (values, mut bits) in values.chunks(64).zip(present.inner().bit_chunks().iter_padded()) {
        dense.extend((0..bits.count_ones()).map(|_| {
            let value = values[bits.trailing_zeros() as usize];
            bits &= bits - 1;
            convert(value)
        }));
    }
}
