//! Columns that are decoded for `--split`, `--parent` and `--expect`, but not written.
//!
//! Their opcodes run first, so they cover every record, whatever `--where` and `--select` keep.

use std::collections::HashMap;

use super::columns::ColumnMaker;
use super::op::ColumnId;
use super::outline::{OutlineNode, OutlineRole};
use super::{FieldType, split_at_colon, table_around};
use crate::error::{Error, Result};
use crate::layout::ItemId;
use crate::options::ShapeOptions;

#[derive(Debug, Default)]
pub(crate) struct HiddenColumns {
    /// For an item outside any table: a column that is null where a rule turns the item off.
    pub presence: HashMap<ItemId, ColumnId>,
    pub links: Vec<Link>,
    pub expectations: Vec<Expectation>,
    /// How many opcodes and columns, at the start of the plan's lists, belong to the hidden columns.
    pub ops: usize,
    pub columns: usize,
}

/// One `--parent 'CHILD: PARENT'` flag.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub child: ItemId,
    pub parent: ItemId,
}

/// One `--expect` flag: a control total, such as a trailer's record count, and what it must equal.
#[derive(Debug)]
pub(crate) struct Expectation {
    /// The right-hand side, such as `sum(AMOUNT)`.
    pub source: String,
    /// The field that states the total, with its column and scale.
    pub field: ItemId,
    pub stated: (ColumnId, u8),
    /// The column to add up, and its scale. It holds numbers for `sum`, or empty structs that are worth 1 for
    /// `count`, nested in lists if the item is in tables.
    pub addends: (ColumnId, u8),
}

impl HiddenColumns {
    pub(super) fn new(maker: &mut ColumnMaker, options: &ShapeOptions) -> Result<Self> {
        let layout = maker.types.layout;
        let mut hidden = Self::default();
        let mut record_types = maker.rules.items();
        record_types.retain(|&id| layout.ancestors(id).all(|id| layout.items[id].occurs.is_none()));
        for flag in &options.parent {
            let (child, parent) = split_at_colon(flag, "--parent", "'CHILD: PARENT'")?;
            let record_type = |name| {
                let id = layout.find(name)?;
                let refusal = || {
                    Error::usage(format!("--parent needs a --when rule that says which records are {name}"))
                };
                record_types.contains(&id).then_some(id).ok_or_else(refusal)
            };
            let link = Link { child: record_type(child)?, parent: record_type(parent)? };
            if hidden.links.iter().any(|other| other.child == link.child) {
                return Err(Error::usage(format!("{child} has two --parent flags")));
            }
            hidden.links.push(link);
        }
        let linked = |id: &ItemId| hidden.links.iter().any(|link| [link.child, link.parent].contains(id));
        record_types.retain(|id| options.split || linked(id));
        for id in record_types {
            hidden.presence.insert(id, maker.presence(id));
        }
        for flag in &options.expect {
            hidden.expectations.push(expectation(maker, flag)?);
        }
        hidden.ops = maker.placer.tape.ops.len();
        hidden.columns = maker.columns.len();
        Ok(hidden)
    }
}

fn expectation(maker: &mut ColumnMaker, flag: &str) -> Result<Expectation> {
    let layout = maker.types.layout;
    let parse = || {
        let (field, total) = flag.split_once('=')?;
        let (function, argument) = total.trim().strip_suffix(')')?.split_once('(')?;
        let is_sum =
            ["count", "sum"].iter().position(|known| known.eq_ignore_ascii_case(function.trim()))? == 1;
        Some((field.trim(), total.trim(), is_sum, argument.trim()))
    };
    let (name, source, is_sum, argument) = parse().ok_or_else(|| {
        Error::usage(format!("--expect takes 'FIELD = count(ITEM)' or 'FIELD = sum(FIELD)', not '{flag}'"))
    })?;
    let field = layout.find(name)?;
    let item = layout.find(argument)?;
    if table_around(layout, field).is_some() || layout.lineage(field).all(|id| maker.rules.get(id).is_none())
    {
        return Err(Error::usage(format!("--expect cannot tell which record states {name}")).help(
            "it must lie outside any table, in an item with a --when rule, such as \"TRAILER: TYPE = 'T'\"",
        ));
    }
    let scale = |id| match maker.types.compared(id)? {
        FieldType::Number { scale, .. } => Ok(scale.unwrap_or(0)),
        _ => {
            let name = layout.unique_name(id);
            Err(Error::usage(format!("{name} is not a fixed-point number, so it has no exact total"))
                .help(format!("if it spells one, add --field '{name}: number'")))
        }
    };
    let stated_scale = scale(field)?;
    let addend_scale = if is_sum { scale(item)? } else { 0 };
    let entry = |item, role, children| OutlineNode { name: "witness".into(), item, children, role };
    let tables = layout.ancestors(item).filter(|&id| layout.items[id].occurs.is_some());
    let innermost = entry(item, if is_sum { OutlineRole::Number } else { OutlineRole::Presence }, Vec::new());
    let addends = tables.fold(innermost, |inner, table| entry(table, OutlineRole::Column, vec![inner]));
    Ok(Expectation {
        source: source.to_owned(),
        field,
        stated: (maker.column(&entry(field, OutlineRole::Number, Vec::new()), 1)?, stated_scale),
        addends: (maker.column(&addends, 1)?, addend_scale),
    })
}
