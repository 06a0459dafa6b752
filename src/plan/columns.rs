//! The columns of a plan, and the opcodes that fill them.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Fields};

use super::op::{ColumnId, Context, Length, Op, Place};
use super::outline::{Entry, Role};
use super::placing::Placer;
use super::{FieldType, Geometry, Rules, Types};
use crate::error::{Error, Result};
use crate::kernel::Units;
use crate::layout::ItemId;

/// The key in a list field's metadata that holds the most elements it can have.
pub(crate) const MAX_OCCURS_KEY: &str = "copycast:occurs";

#[derive(Debug)]
pub(crate) struct Column {
    pub item: ItemId,
    pub field: FieldRef,
    pub kind: ColumnKind,
    /// The most values that one record can add to it.
    pub per_record: usize,
}

#[derive(Debug)]
pub(crate) enum ColumnKind {
    Value(FieldType),
    Struct(Vec<ColumnId>),
    List(ColumnId),
}

impl Column {
    pub fn is_value(&self) -> bool {
        matches!(self.kind, ColumnKind::Value(_))
    }
}

pub(super) struct ColumnMaker<'a, 'b> {
    pub types: &'a Types<'a>,
    pub geometry: &'a Geometry,
    pub rules: &'a Rules,
    pub placer: &'b mut Placer<'a>,
    pub narrow_decimals: bool,
    pub columns: Vec<Column>,
}

impl ColumnMaker<'_, '_> {
    pub fn column(&mut self, entry: &Entry, per_record: usize) -> Result<ColumnId> {
        let id = entry.item;
        let Some(occurs) = self.types.layout.items[id].occurs else {
            return self.occurrence(entry, &entry.name, per_record);
        };
        let context = self.placer.context(id);
        let rows = self.placer.elements(id);
        let measure = self.placer.measure(id);
        let tolerant = self.rules.tolerant[id];
        if let Some(measure) = measure.filter(|_| !tolerant) {
            self.placer.mark_checked(measure, context);
        }
        let element = self.occurrence(entry, "element", per_record * occurs.max)?;
        let field = Field::new(&entry.name, DataType::List(self.columns[element].field.clone()), true)
            .with_metadata(HashMap::from([(MAX_OCCURS_KEY.to_owned(), occurs.max.to_string())]));
        let column = self.add(id, field, ColumnKind::List(element), per_record);
        let elements = self.placer.tape.row_sets[rows].scope;
        self.placer.tape.ops.push(Op::List { column, context, elements, measure, tolerant });
        Ok(column)
    }

    /// An empty struct that is null where the item, or the whole table, is.
    pub fn presence(&mut self, id: ItemId) -> ColumnId {
        let context = self.placer.context(id);
        let field = Field::new("witness", DataType::Struct(Fields::empty()), true);
        let column = self.add(id, field, ColumnKind::Struct(Vec::new()), 1);
        self.placer.tape.ops.push(Op::Struct { column, context });
        column
    }

    fn occurrence(&mut self, entry: &Entry, name: &str, per_record: usize) -> Result<ColumnId> {
        let id = entry.item;
        let context = self.placer.inside(entry.item);
        if entry.children.is_empty() && entry.role != Role::Presence {
            return self.leaf(entry, name, context, per_record);
        }
        let children =
            entry.children.iter().map(|child| self.column(child, per_record)).collect::<Result<Vec<_>>>()?;
        let fields = children.iter().map(|&child| self.columns[child].field.clone()).collect();
        let column = self.add(
            id,
            Field::new(name, DataType::Struct(fields), true),
            ColumnKind::Struct(children),
            per_record,
        );
        self.placer.tape.ops.push(Op::Struct { column, context });
        Ok(column)
    }

    fn leaf(&mut self, entry: &Entry, name: &str, context: Context, per_record: usize) -> Result<ColumnId> {
        let id = entry.item;
        if self.geometry.body_varies[id] {
            let name = self.types.layout.unique_name(id);
            return Err(Error::usage(format!("{name} cannot be one value: it holds a variable table")));
        }
        let field_type = match entry.role {
            Role::Span(len) => FieldType::Text(self.types.text(id, len)?),
            Role::Number => self.types.compared(id)?,
            Role::Column | Role::Presence => self.types.column(id)?,
        };
        let tolerant = self.rules.tolerant[id];
        let at = self.placer.reach(id, context, !tolerant);
        let length =
            self.varchar_length(id, at).filter(|_| entry.role == Role::Column && field_type.survives_a_cut());
        let data_type = match field_type.data_type(self.narrow_decimals) {
            DataType::Float32 if self.types.has_mixed_floats() => DataType::Float64,
            data_type => data_type,
        };
        let field = Field::new(name, data_type, true);
        let column = self.add(id, field, ColumnKind::Value(field_type), per_record);
        self.placer.tape.ops.push(Op::Value { column, at, length, tolerant });
        Ok(column)
    }

    fn varchar_length(&self, text: ItemId, at: Place) -> Option<Box<Length>> {
        let items = &self.types.layout.items;
        let length = varchar_length_item(self.types, text)?;
        let is_wide = self.types.alphabet(text).is_ok_and(|alphabet| alphabet.units != Units::Native);
        Some(Box::new(Length {
            offset: at.offset - (items[text].offset - items[length].offset),
            format: self.types.whole_number(length, "a length").ok()?,
            bytes_per_character: if is_wide { 2 } else { 1 },
        }))
    }

    fn add(&mut self, item: ItemId, field: Field, kind: ColumnKind, per_record: usize) -> ColumnId {
        self.columns.push(Column { item, field: Arc::new(field), kind, per_record });
        self.columns.len() - 1
    }
}

/// The length item, if this is the text of a Db2 VARCHAR: the second of exactly two level-49 items.
pub(crate) fn varchar_length_item(types: &Types, text: ItemId) -> Option<ItemId> {
    let items = &types.layout.items;
    let &[length, second] = &items[items[text].parent?].children[..] else { return None };
    let is_plain =
        |id: ItemId| items[id].level == 49 && items[id].occurs.is_none() && items[id].redefines.is_none();
    let holds_text = matches!(items[text].storage, Some(crate::layout::Storage::Text(_)));
    let is_pair = second == text && holds_text && is_plain(length) && is_plain(text);
    (is_pair && types.whole_number(length, "a length").is_ok()).then_some(length)
}
