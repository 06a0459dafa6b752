//! Finds an item in a record that is being written.

use super::mould::Mould;
use crate::layout::ItemId;
use crate::plan::{Condition, Fields, Truth, element_count, lineage};

/// One record, seen from a position in it: in a table, an item is the one of that position's element.
#[derive(Clone, Copy)]
pub(crate) struct Spot<'a> {
    pub mould: &'a Mould,
    pub record: &'a [u8],
    pub near: usize,
    /// From 1, or 0 where no rule may ask.
    pub number: u64,
}

/// The counters that a walk has passed, and where.
type Seen = Vec<(ItemId, usize)>;

impl Spot<'_> {
    #[inline]
    pub fn place(&self, id: ItemId) -> usize {
        self.mould.parts[id].fixed_place.unwrap_or_else(|| self.walk_to(id, &mut Vec::new()))
    }

    pub fn holds(&self, rule: &Condition) -> bool {
        rule.truth(self) == Truth::Yes
    }

    /// The item's name, with the subscripts of this element.
    pub fn name(&self, id: ItemId, with_own_subscript: bool) -> String {
        let mut subscripts = Vec::new();
        let name = self.mould.layout().unique_name(id);
        self.walk_to(id, &mut subscripts);
        if !with_own_subscript && self.mould.item(id).occurs.is_some() {
            subscripts.pop();
        }
        let subscripts: Vec<_> = subscripts.iter().map(usize::to_string).collect();
        if subscripts.is_empty() { name } else { format!("{name}({})", subscripts.join(", ")) }
    }

    fn walk_to(&self, target: ItemId, subscripts: &mut Vec<usize>) -> usize {
        let layout = self.mould.layout();
        let mut seen = Seen::new();
        let path: Vec<_> = lineage(layout, target).collect();
        let mut at = self.mould.plan.record_offset;
        let mut offset = 0;
        let mut siblings = &layout.roots;
        for &id in path.iter().rev() {
            let item = &layout.items[id];
            let before = &siblings[..siblings.partition_point(|&sibling| sibling < id)];
            at = at + item.offset - offset - self.unused_bytes(before, at, offset, &mut seen);
            if let Some(occurs) = item.occurs {
                let mut index = 0;
                if self.mould.plan.geometry.body_varies[id] {
                    while let size = self.body_size(id, at, &mut seen)
                        && index + 1 < occurs.max
                        && at + size <= self.near
                    {
                        at = at + size;
                        index = index + 1;
                    }
                } else {
                    index =
                        (self.near.saturating_sub(at) / item.size.max(1)).min(occurs.max.saturating_sub(1));
                    at += index * item.size;
                }
                subscripts.push(index + 1);
            }
            offset = item.offset;
            siblings = &item.children;
        }
        at
    }

    /// How much less than their largest size these siblings take. Their parent has `offset` and lies `at`.
    fn unused_bytes(&self, siblings: &[ItemId], at: usize, offset: usize, seen: &mut Seen) -> usize {
        let geometry = &self.mould.plan.geometry;
        let mut unused = 0;
        for &id in siblings.iter().filter(|&&id| geometry.slides[id] || self.mould.parts[id].holds_derived) {
            let item = self.mould.item(id);
            let start = at + item.offset - offset - unused;
            seen.retain(|&(counter, _)| counter != id);
            seen.push((id, start));
            let size = match self.count(id, seen) {
                count if item.occurs.is_some() && !geometry.body_varies[id] => count * item.size,
                count => (0..count).fold(0, |size, _| size + self.body_size(id, start + size, seen)),
            };
            unused += if geometry.slides[id] { item.total_size() - size } else { 0 };
        }
        unused
    }

    fn body_size(&self, id: ItemId, at: usize, seen: &mut Seen) -> usize {
        let item = self.mould.item(id);
        item.size - self.unused_bytes(&item.children, at, item.offset, seen)
    }

    fn count(&self, table: ItemId, seen: &Seen) -> usize {
        let Some((counter, (_, format))) = self.mould.counter(table) else {
            return self.mould.item(table).occurs.map_or(1, |occurs| occurs.max);
        };
        let place = seen.iter().find(|&&(id, _)| id == counter);
        let stored = place.and_then(|&(_, at)| self.record.get(at..at + format.len()));
        stored
            .and_then(|stored| element_count(self.mould.layout(), table, format.read(stored)).ok())
            .unwrap_or(0)
    }
}

impl Fields for Spot<'_> {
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
