//! Fast passes over a column. They write the ordinary values, and leave the rest to [`FieldWriter::put`].

mod numbers;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use numbers::NumberWriter;
pub(crate) use text::Translation;

use super::column::{Cells, InputColumn};
use super::field::FieldWriter;
use super::parse_text::Mark;
use crate::simd::Isa;

/// Where one field lies in many rows: row `i`'s starts at `bytes[at[i]]`.
pub(crate) struct FieldSlots<'a> {
    pub bytes: &'a mut [u8],
    pub at: &'a [u32],
}

/// The pass that suits a field.
pub(crate) enum Pass {
    Numbers(NumberWriter),
    Text(Box<Translation>),
    None,
}

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct PassScratch {
    /// The rows that the last pass left to `FieldWriter::put`, in no order. Their slots may hold anything.
    pub doubtful: Vec<u32>,
    integers: Vec<i64>,
    translated: Vec<u8>,
    /// The positions in `translated` of the bytes that could not be translated on their own.
    foreign: Vec<u32>,
}

impl Pass {
    pub fn new(field: &FieldWriter, isa: Isa) -> Self {
        if field.has_sentinels() {
            return Self::None;
        }
        let text = || Translation::new(field, isa).map(Box::new).map(Self::Text);
        NumberWriter::new(field).map(Self::Numbers).or_else(text).unwrap_or(Self::None)
    }

    /// Writes `column[index[i]]` to slot `i`, or notes `i` as doubtful.
    pub fn run(
        &self,
        column: &InputColumn,
        index: &[u32],
        mark: Mark,
        slots: FieldSlots,
        scratch: &mut PassScratch,
    ) {
        scratch.doubtful.clear();
        let has_run = match (self, &column.cells) {
            (Self::Numbers(numbers), _) => {
                numbers.gather(column, index, mark, &mut scratch.integers)
                    && numbers.store(&scratch.integers, slots, &mut scratch.doubtful)
            }
            (Self::Text(translation), Cells::Text(strings)) => {
                translation.run(strings, column.irregular.as_ref(), index, slots, scratch)
            }
            _ => false,
        };
        if !has_run {
            scratch.doubtful.extend(0..index.len() as u32);
        }
    }
}
