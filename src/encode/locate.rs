//! Finds an item in a record that is being written.

use super::write_plan::WritePlan;
use crate::layout::ItemId;
use crate::plan::{Condition, RecordFields, RuleScope, Truth, Walker};

/// One record and a position in it, `near`. An item inside a table is looked up in the element that contains
/// that position.
#[derive(Clone, Copy)]
pub(crate) struct RecordView<'a> {
    pub write_plan: &'a WritePlan,
    pub record: &'a [u8],
    pub near: usize,
    /// The record's number from 1, or 0 if rules that read the number are not evaluated.
    pub number: u64,
}

impl RecordView<'_> {
    #[inline]
    pub fn place(&self, id: ItemId) -> usize {
        self.write_plan.items[id].fixed_place.unwrap_or_else(|| self.walk_to(id, &mut |_| {}))
    }

    pub fn holds(&self, rule: &Condition) -> bool {
        rule.truth(self) == Truth::Yes
    }

    /// The item's name, with the subscripts of the element at `near`. With `RuleScope::Whole`, a table's own
    /// subscript is left out.
    pub fn name(&self, id: ItemId, scope: RuleScope) -> String {
        let mut subscripts = Vec::new();
        let name = self.write_plan.layout().unique_name(id);
        self.walk_to(id, &mut |index| subscripts.push((index + 1).to_string()));
        if scope == RuleScope::Whole && self.write_plan.item(id).occurs.is_some() {
            subscripts.pop();
        }
        if subscripts.is_empty() { name } else { format!("{name}({})", subscripts.join(", ")) }
    }

    fn walk_to(&self, id: ItemId, visit_element: &mut dyn FnMut(usize)) -> usize {
        let plan = &self.write_plan.plan;
        Walker::new(&plan.layout, &plan.geometry).locate(
            self.record,
            plan.record_offset,
            id,
            self.near,
            visit_element,
        )
    }
}

impl RecordFields for RecordView<'_> {
    fn bytes(&self, item: ItemId, len: usize) -> &[u8] {
        let rest = self.record.get(self.place(item)..).unwrap_or_default();
        &rest[..len.min(rest.len())]
    }

    fn record_length(&self) -> u64 {
        self.record.len() as u64
    }

    fn record_number(&self) -> u64 {
        self.number
    }
}
