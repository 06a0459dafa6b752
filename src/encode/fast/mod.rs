//! Fast passes over a column. They write the ordinary values, and leave the rest to [`Field::put`].

mod numbers;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use numbers::Numbers;
pub(crate) use text::Translation;

use super::column::{Cells, Column};
use super::field::Field;
use super::spelling::Mark;
use crate::kernel::Isa;

/// Where one field lies in many rows: row `i`'s starts at `bytes[at[i]]`.
pub(crate) struct Slots<'a> {
    pub bytes: &'a mut [u8],
    pub at: &'a [u32],
}

/// The pass that suits a field.
pub(crate) enum Pass {
    Numbers(Numbers),
    Text(Box<Translation>),
    None,
}

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The rows that the last pass left, in no order. Their bytes may hold anything.
    pub doubtful: Vec<u32>,
    integers: Vec<i64>,
    translated: Vec<u8>,
    /// For each byte of `translated` that is no whole character, where it is.
    foreign: Vec<u32>,
}

impl Pass {
    pub fn new(field: &Field, isa: Isa) -> Self {
        let text = || Translation::new(field, isa).map(Box::new).map(Self::Text);
        Numbers::new(field).map(Self::Numbers).or_else(text).unwrap_or(Self::None)
    }

    /// Writes `column[index[i]]` to slot `i`, or notes `i` as doubtful.
    pub fn run(&self, column: &Column, index: &[u32], mark: Mark, slots: Slots, scratch: &mut Scratch) {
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
