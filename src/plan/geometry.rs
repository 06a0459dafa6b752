//! What moves with a counter, and a walk that places the items of one record.

use std::collections::HashMap;

use super::Types;
use crate::error::Result;
use crate::kernel::{Exception, Integer, Problem};
use crate::layout::{ItemId, Layout};

/// Facts about each item, indexed as the layout's items are.
#[derive(Debug)]
pub(crate) struct Geometry {
    /// It shares its bytes with a sibling.
    pub overlaid: Vec<bool>,
    /// One occurrence of it has no fixed size.
    pub body_varies: Vec<bool>,
    /// The siblings after it move with its size. Nothing moves with a view: an overlay keeps its full width.
    pub slides: Vec<bool>,
    pub counters: HashMap<ItemId, Integer>,
    /// Where a walk notes the item's start and end, for the items that are asked about.
    slots: Vec<Option<usize>>,
    slot_count: usize,
    /// The children that a walk must visit; the roots come last.
    routes: Vec<Vec<ItemId>>,
}

impl Geometry {
    /// A walk will know where the counters and the `marked` items are.
    pub fn new(layout: &Layout, types: &Types, marked: impl IntoIterator<Item = ItemId>) -> Result<Self> {
        let count = layout.items.len();
        let mut overlaid = vec![false; count];
        let mut body_varies = vec![false; count];
        let mut slides = vec![false; count];
        let mut counters = HashMap::new();
        for (id, item) in layout.items.iter().enumerate() {
            if let Some(original) = item.redefines {
                overlaid[id] = true;
                overlaid[original] = true;
            }
            if let Some(counter) = counter_of(layout, id) {
                counters.insert(counter, types.whole_number(counter, "a counter")?);
            }
        }
        let mut slots = vec![None; count];
        let mut slot_count = 0;
        for id in marked.into_iter().chain(counters.keys().copied()) {
            if slots[id].is_none() {
                slots[id] = Some(slot_count);
                slot_count += 1;
            }
        }
        let mut routes = vec![Vec::new(); count + 1];
        for (id, item) in layout.items.iter().enumerate().rev() {
            let varies = body_varies[id] || (layout.odo_slides && counter_of(layout, id).is_some());
            slides[id] = varies && !overlaid[id];
            if let Some(parent) = item.parent {
                body_varies[parent] |= slides[id];
            }
            routes[id].reverse();
            if slides[id] || slots[id].is_some() || !routes[id].is_empty() {
                routes[item.parent.unwrap_or(count)].push(id);
            }
        }
        routes[count].reverse();
        Ok(Self { overlaid, body_varies, slides, counters, slots, slot_count, routes })
    }
}

pub(crate) fn counter_of(layout: &Layout, table: ItemId) -> Option<ItemId> {
    layout.items[table].occurs?.depending_on
}

/// The number of elements that a counter's value stands for.
pub(crate) fn element_count(
    layout: &Layout,
    table: ItemId,
    value: Result<i128, Exception>,
) -> Result<usize, Exception> {
    let (min, max) = layout.items[table].occurs.map_or((1, 1), |occurs| (occurs.min, occurs.max));
    match value {
        Ok(0) | Err(Exception::Blank) => Ok(0),
        Ok(count) if (min as i128..=max as i128).contains(&count) => Ok(count as usize),
        Ok(_) => Err(Problem::CounterRange.into()),
        Err(exception) => Err(exception),
    }
}

/// Why a position is unknown: this table's counter, at this position, gave no count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lost {
    pub table: ItemId,
    pub counter_at: usize,
    pub exception: Exception,
}

pub(crate) type Position = Result<usize, Lost>;

/// Places items one record at a time. Decoding needs it only for tables whose elements differ in size.
pub(crate) struct Walker<'a> {
    layout: &'a Layout,
    geometry: &'a Geometry,
    extents: Vec<[Position; 2]>,
}

impl<'a> Walker<'a> {
    pub fn new(layout: &'a Layout, geometry: &'a Geometry) -> Self {
        Self { layout, geometry, extents: vec![[Ok(usize::MAX / 2); 2]; geometry.slot_count] }
    }

    /// Places the marked items of the record whose layout starts at `start`. `bytes` ends where it does.
    pub fn record(&mut self, bytes: &[u8], start: usize) {
        let _ = self.children(bytes, self.layout.items.len(), Ok(start), 0, 0);
    }

    pub fn start_of(&self, marked: ItemId) -> Position {
        self.extents[self.slot(marked)][0]
    }

    /// Where the item ends; for a table, after its last used element.
    pub fn end_of(&self, marked: ItemId) -> Position {
        self.extents[self.slot(marked)][1]
    }

    /// Says where a counter is, for a walk that starts after it.
    pub fn set_start(&mut self, counter: ItemId, start: usize) {
        let slot = self.slot(counter);
        self.extents[slot][0] = Ok(start);
    }

    fn slot(&self, marked: ItemId) -> usize {
        self.geometry.slots[marked].expect("only marked items are asked about")
    }

    /// Walks an item, gives the start of each occurrence to `visit` if they differ in size, and returns its end.
    pub fn item(
        &mut self,
        bytes: &[u8],
        id: ItemId,
        start: Position,
        visit: &mut dyn FnMut(usize),
    ) -> Position {
        let item = &self.layout.items[id];
        let end = if item.occurs.is_none() {
            self.children(bytes, id, start, item.offset, item.size)
        } else if self.geometry.body_varies[id] {
            self.count(bytes, id).and_then(|count| {
                (0..count).try_fold(start?, |at, _| {
                    visit(at);
                    self.children(bytes, id, Ok(at), item.offset, item.size)
                })
            })
        } else {
            start.and_then(|start| Ok(start + self.count(bytes, id)? * item.size))
        };
        if let Some(slot) = self.geometry.slots[id] {
            self.extents[slot] = [start, end];
        }
        end
    }

    fn children(
        &mut self,
        bytes: &[u8],
        parent: usize,
        start: Position,
        offset: usize,
        size: usize,
    ) -> Position {
        // A known position, and the offset that it has with every table at its largest.
        let mut anchor = start;
        let mut anchor_offset = offset;
        for &id in &self.geometry.routes[parent] {
            let child = &self.layout.items[id];
            let end = self.item(bytes, id, anchor.map(|at| at + child.offset - anchor_offset), &mut |_| {});
            if self.geometry.slides[id] {
                anchor = end;
                anchor_offset = child.offset + child.total_size();
            }
        }
        anchor.map(|at| at + (offset + size).saturating_sub(anchor_offset))
    }

    fn count(&self, bytes: &[u8], table: ItemId) -> Result<usize, Lost> {
        let Some(counter) = counter_of(self.layout, table) else {
            return Ok(self.layout.items[table].occurs.map_or(1, |occurs| occurs.max));
        };
        let format = &self.geometry.counters[&counter];
        let counter_at = self.start_of(counter)?;
        let value = match bytes.get(counter_at..counter_at + format.len()) {
            Some(stored) => format.read(stored),
            None if counter_at < bytes.len() => Err(Problem::Cut.into()),
            None => Err(Exception::Missing),
        };
        element_count(self.layout, table, value).map_err(|exception| Lost { table, counter_at, exception })
    }
}
