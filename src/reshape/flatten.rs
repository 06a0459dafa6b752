//! Nested columns to leaf columns, with tables as `NAME_1`, `NAME_2`.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, UInt32Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, Field, Fields};

use super::take;
use crate::error::{Error, Result};
use crate::plan::{MAX_OCCURS_KEY, unique_names};

const MAX_COLUMNS: usize = 65_536;

fn max_occurs(list: &Field) -> usize {
    list.metadata().get(MAX_OCCURS_KEY).and_then(|most| most.parse().ok()).unwrap_or(0)
}

fn width(field: &Field) -> usize {
    match field.data_type() {
        DataType::Struct(children) => {
            children.iter().map(|child| width(child)).fold(0, usize::saturating_add)
        }
        DataType::List(element) => width(element).saturating_mul(max_occurs(field)),
        _ => 1,
    }
}

/// The leaves in record order: all of a table's first element, then all of its second.
pub(crate) fn flat_fields(fields: &Fields) -> Result<Fields> {
    let count = fields.iter().map(|field| width(field)).fold(0, usize::saturating_add);
    if count > MAX_COLUMNS {
        return Err(Error::usage(format!(
            "flattening gives {count} columns, and the limit is {MAX_COLUMNS}"
        ))
        .help("use --explode TABLE or --select, or write Parquet, Arrow or JSONL without --flatten"));
    }
    let mut leaves = Leaves::default();
    fields.iter().for_each(|field| leaves.add(field, field.name(), ""));
    let named = unique_names(&leaves.names).into_iter().zip(leaves.types);
    Ok(named.map(|(name, data_type)| Field::new(name, data_type.clone(), true)).collect())
}

#[derive(Default)]
struct Leaves<'a> {
    groups: Vec<&'a str>,
    names: Vec<(String, Vec<&'a str>)>,
    types: Vec<&'a DataType>,
}

impl<'a> Leaves<'a> {
    fn add(&mut self, field: &'a Field, name: &'a str, subscripts: &str) {
        match field.data_type() {
            DataType::Struct(children) => {
                self.groups.push(name);
                children.iter().for_each(|child| self.add(child, child.name(), subscripts));
                self.groups.pop();
            }
            DataType::List(element) => {
                (1..=max_occurs(field))
                    .for_each(|index| self.add(element, name, &format!("{subscripts}_{index}")));
            }
            leaf => {
                self.names.push((format!("{name}{subscripts}"), self.groups.iter().rev().copied().collect()));
                self.types.push(leaf);
            }
        }
    }
}

/// Appends the column's leaves in the order of [`flat_fields`]. A null struct's children are null already.
pub(super) fn flatten(field: &Field, column: &ArrayRef, leaves: &mut Vec<ArrayRef>) -> Result<()> {
    match field.data_type() {
        DataType::Struct(children) => {
            let columns = column.as_struct().columns();
            children.iter().zip(columns).try_for_each(|(child, column)| flatten(child, column, leaves))
        }
        DataType::List(element) => {
            let list = column.as_list::<i32>();
            let offsets = list.value_offsets();
            let shortest = list.offsets().lengths().min().unwrap_or(0);
            (0..max_occurs(field) as i32).try_for_each(|index| {
                let is_there = |row: usize| offsets[row] + index < offsets[row + 1];
                let at = offsets[..list.len()]
                    .iter()
                    .enumerate()
                    .map(|(row, start)| (start + index) as u32 * u32::from(is_there(row)));
                let nulls = (index as usize >= shortest)
                    .then(|| NullBuffer::new(BooleanBuffer::collect_bool(list.len(), is_there)));
                flatten(element, &take(list.values(), &UInt32Array::new(at.collect(), nulls))?, leaves)
            })
        }
        _ => {
            leaves.push(column.clone());
            Ok(())
        }
    }
}
