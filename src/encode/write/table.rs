//! Tables: how many elements each row has, and the rows that those elements make.

use std::ops::Range;

use super::overlay::{Presence, presence};
use super::{PlacedRows, RowPositions, TileWriter};
use crate::encode::bind::Bound;
use crate::encode::column::{ABSENT, CellKind, span};
use crate::encode::value::Refusal;
use crate::layout::{ItemId, Occurs};
use crate::plan::{RuleScope, element_count};
use crate::text::counted;

/// What a row's columns say of its number of elements.
#[derive(Clone, Copy)]
enum Held {
    Exactly(usize),
    /// The table is flattened, and every element after this many is empty.
    AtLeast(usize),
    /// The list is null.
    Null,
    /// The table has no column, or lies in something null.
    Unsaid,
}

impl<'a> TileWriter<'a> {
    pub(super) fn table(&mut self, id: ItemId, bound: &'a Bound<'a>, rows: PlacedRows) -> Option<Vec<u32>> {
        let item = self.write_plan.item(id);
        let geometry = &self.write_plan.plan.geometry;
        let occurs = item.occurs?;
        let (held, spans) = self.held(id, bound, rows);
        let counts: Vec<usize> =
            rows.starts().zip(held).map(|(at, held)| self.count(id, occurs, at, held)).collect();
        let index_of = |row: usize, element: usize| match spans.get(row) {
            Some(span) if element < span.len() => (span.start + element) as u32,
            Some(_) => ABSENT,
            None => rows.index[row],
        };
        let bound_of = |element: usize| match bound {
            Bound::List(_, element) => element,
            Bound::Flat(elements) => elements.get(element).unwrap_or(&Bound::Missing),
            _ => &Bound::Missing,
        };
        let mut ends: Vec<u32> = rows.starts().map(|start| start as u32).collect();
        let mut elements = RowPositions::default();
        if geometry.body_varies[id] || matches!(bound, Bound::Flat(_)) {
            // Element by element: each has its own columns, or starts where the one before turns out to end.
            let mut left: Vec<usize> = (0..counts.len()).collect();
            for element in 0..counts.iter().copied().max().unwrap_or(0) {
                left.retain(|&row| counts[row] > element);
                elements.index.splice(.., left.iter().map(|&row| index_of(row, element)));
                elements.at.splice(.., left.iter().map(|&row| ends[row]));
                match self.elements(id, bound_of(element), &elements) {
                    Some(own_ends) => left.iter().zip(own_ends).for_each(|(&row, end)| ends[row] = end),
                    None => left.iter().for_each(|&row| ends[row] += item.size as u32),
                }
            }
        } else {
            for (row, (end, &count)) in ends.iter_mut().zip(&counts).enumerate() {
                let start = *end;
                elements.index.extend((0..count).map(|element| index_of(row, element)));
                elements.at.extend((0..count as u32).map(|element| start + element * item.size as u32));
                *end += (count * item.size) as u32;
            }
            self.elements(id, bound_of(0), &elements);
        }
        self.end_records(id, rows, ends.iter().map(|&end| end as usize));
        if geometry.slides[id] {
            return Some(ends);
        }
        for (start, end) in rows.starts().zip(ends) {
            self.canvas.bytes[end as usize..start + item.total_size()].fill(self.write_plan.fill);
        }
        None
    }

    fn elements(&mut self, id: ItemId, bound: &'a Bound<'a>, elements: &RowPositions) -> Option<Vec<u32>> {
        self.note_rule(id, RuleScope::Element, bound, elements.placed());
        self.occurrence(id, bound, elements.placed())
    }

    /// Returns each row's number of elements and, for a list column, the range of their indices.
    fn held(&mut self, id: ItemId, bound: &Bound, rows: PlacedRows) -> (Vec<Held>, Vec<Range<usize>>) {
        match bound {
            Bound::List(column, _) => {
                let narrowed = self.rows_of_shape(id, column, CellKind::List, rows);
                let offsets = column.list.as_ref().map_or(&[][..], |(offsets, _)| offsets);
                let row = |(&index, &outer)| match span(offsets, index) {
                    Some(span) => (Held::Exactly(span.len()), span),
                    None => (
                        if column.shape_of(outer) == CellKind::Null && outer != ABSENT {
                            Held::Null
                        } else {
                            Held::Unsaid
                        },
                        0..0,
                    ),
                };
                narrowed.as_deref().unwrap_or(rows.index).iter().zip(rows.index).map(row).unzip()
            }
            Bound::Flat(elements) if self.write_plan.item(id).is_variable_table() => {
                let mut held = vec![Held::AtLeast(0); rows.index.len()];
                for (number, element) in (1..).zip(elements) {
                    let rows = held.iter_mut().zip(presence(element, rows.index));
                    rows.filter(|(_, presence)| *presence == Presence::Values)
                        .for_each(|(held, _)| *held = Held::AtLeast(number));
                }
                (held, Vec::new())
            }
            Bound::Missing if self.write_plan.item(id).is_variable_table() => {
                rows.iter()
                    .filter(|&(index, _)| index != ABSENT)
                    .for_each(|(_, at)| self.lacks_column(id, at));
                (vec![Held::Unsaid; rows.index.len()], vec![0..0; rows.index.len()])
            }
            _ => (vec![Held::Unsaid; rows.index.len()], Vec::new()),
        }
    }

    /// Returns the number of elements to write, after deriving the table's counter or checking a given one.
    fn count(&mut self, id: ItemId, occurs: Occurs, at: usize, held: Held) -> usize {
        let Some((counter, _)) = self.write_plan.counter(id) else {
            let is_counted_by_length = self.write_plan.item(id).bytes_after.is_some();
            match held {
                Held::Exactly(len) | Held::AtLeast(len) if is_counted_by_length && len <= occurs.max => {
                    return len;
                }
                Held::Null | Held::Unsaid if is_counted_by_length => return 0,
                Held::Exactly(len)
                    if len > occurs.max || (len < occurs.max && !self.policy.allow_missing) =>
                {
                    let refusal = Refusal::new(format!(
                        "the list has {}, and its table has {}",
                        counted(len as u64, "element"),
                        occurs.max
                    ));
                    self.spoil(
                        id,
                        at,
                        if len < occurs.max {
                            refusal.help("--allow-missing fills it up with nulls")
                        } else {
                            refusal
                        },
                    );
                }
                _ => {}
            }
            return occurs.max;
        };
        // The byte before the table lies in the same element of an outer table as the counter does.
        let (spot, start) = self.spot(at - 1);
        let counter_at = start + spot.place(counter);
        let given = self.given(counter, counter_at);
        let wanted = given.unwrap_or(match held {
            Held::Exactly(len) => len as i128,
            Held::AtLeast(len @ 1..) => len.max(occurs.min) as i128,
            _ => 0,
        });
        let layout = self.write_plan.layout();
        let rules = &self.write_plan.plan.rules;
        let may_be_null = || rules.tolerant[id] || layout.lineage(id).any(|id| rules.get(id).is_some());
        let name = || layout.unique_name(counter);
        let reason = match (element_count(layout, id, Ok(wanted)), held) {
            (Ok(count), Held::Exactly(len)) if len != count => {
                format!("{} is {count}, but the list has {}", name(), counted(len as u64, "element"))
            }
            (Ok(count), Held::AtLeast(len)) if len > count => {
                format!("{} is {count}, but element {len} has values", name())
            }
            (Ok(count @ 1..), Held::Null) if !may_be_null() => {
                format!("{} is {count}, but the list is null", name())
            }
            (Ok(count), _) => {
                if given.is_none() {
                    self.derive(counter, counter_at, wanted);
                }
                return count;
            }
            (Err(_), Held::Null | Held::Unsaid | Held::AtLeast(0)) if rules.tolerant[id] => return 0,
            (Err(_), _) => {
                let what = if given.is_some() {
                    format!("{} is {wanted}", name())
                } else {
                    format!("the list has {wanted} elements")
                };
                let reason = format!("{what}, and the table occurs {} to {} times", occurs.min, occurs.max);
                self.spoil(id, at, Refusal::new(reason));
                return 0;
            }
        };
        self.spoil(
            id,
            at,
            Refusal::new(reason)
                .help("a counter that is null, or has no column, is worked out from its first table"),
        );
        element_count(layout, id, Ok(wanted)).unwrap_or(0)
    }
}
