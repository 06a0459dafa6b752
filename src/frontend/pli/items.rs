//! A mapped record to items. Positions are in bits from the start of the record.

use super::mapping::BYTE;
use super::resolve::{PliBody, PliMember};
use crate::frontend::placed::PlacedItem;
use crate::layout::{Item, Occurs, Parsed, SourceError, Storage, limits};

const PREFIX: usize = 2;
const WIDEST_NUMBER: usize = 63;

/// `offset` bytes come before the member.
pub(super) fn record(root: &PliMember, offset: usize) -> Parsed<PlacedItem> {
    let mut maker = ItemMaker { room: limits::ITEMS };
    let mut items = maker.member(root, 0, BYTE * offset, "")?;
    let is_plain = matches!(&items[..], [only] if only.item.occurs.is_none() && (offset == 0 || only.item.storage.is_none()));
    let mut record = if is_plain { items.remove(0) } else { group(items, 0, root) };
    record.item.size += record.item.offset;
    record.item.offset = 0;
    Ok(record)
}

/// A group with no name that starts at this byte and holds the items.
fn group(children: Vec<PlacedItem>, offset: usize, member: &PliMember) -> PlacedItem {
    let end =
        children.iter().map(|child| child.item.offset + child.item.total_size()).max().unwrap_or(offset);
    let item = Item { offset, size: end - offset, ..Item::new(None, member.item.level, member.item.span) };
    PlacedItem { children, ..PlacedItem::new(item) }
}

struct ItemMaker {
    /// How many more items there may be. An array of bits has one for each element.
    room: usize,
}

impl ItemMaker {
    /// The items of the member with its dimensions from `depth` on. `suffix` numbers the elements that stand alone.
    fn member(
        &mut self,
        member: &PliMember,
        depth: usize,
        start: usize,
        suffix: &str,
    ) -> Parsed<Vec<PlacedItem>> {
        self.room = self.room.checked_sub(1).ok_or_else(|| SourceError::too_many_items(member.item.span))?;
        let Some(dimension) = member.dimensions.get(depth) else {
            return self.occurrence(member, start, suffix);
        };
        let stride =
            member.stride * member.dimensions[depth + 1..].iter().map(|inner| inner.count).product::<usize>();
        if !(start.is_multiple_of(BYTE) && stride.is_multiple_of(BYTE)) {
            if dimension.counter.is_some() {
                return Err(member.refusal("is an array of bits with a REFER, which is not supported"));
            }
            let mut items = Vec::new();
            for index in 0..dimension.count {
                items.extend(self.member(
                    member,
                    depth + 1,
                    start + index * stride,
                    &format!("{suffix}_{}", index + 1),
                )?);
            }
            return Ok(items);
        }
        let mut element = self.member(member, depth + 1, start, suffix)?;
        let is_plain = matches!(&element[..], [only] if only.item.occurs.is_none() && only.counter.is_none() && only.item.size == stride / BYTE)
            || matches!(&element[..], [only] if only.item.occurs.is_none() && only.item.storage.is_none());
        let stands_for_one = element.iter().filter(|it| !it.item.implied.is_hidden).count() == 1;
        let mut table = if is_plain { element.remove(0) } else { group(element, start / BYTE, member) };
        if !(is_plain || stands_for_one) {
            table.item = Item { offset: table.item.offset, ..named(member, suffix) };
            table.item.storage = None;
        }
        table.item.implied.is_dimension = !is_plain && stands_for_one;
        table.item.size = stride / BYTE;
        table.counter = dimension.counter.as_ref().map(|counter| counter.name.clone());
        let min = if table.counter.is_some() { 0 } else { dimension.count };
        table.item.occurs = Some(Occurs { min, max: dimension.count, depending_on: None });
        Ok(vec![table])
    }

    fn occurrence(&mut self, member: &PliMember, start: usize, suffix: &str) -> Parsed<Vec<PlacedItem>> {
        let offset = start / BYTE;
        let size = (start + member.stride).div_ceil(BYTE) - offset;
        let mut placed = PlacedItem::new(Item { offset, ..named(member, suffix) });
        match &member.body {
            _ if member.stride == 0 => return Err(member.refusal("has no bytes")),
            PliBody::Element { has_prefix: true, .. } if member.item.size == 0 => {
                return Err(member.refusal("has no bytes"));
            }
            PliBody::Element { .. } if member.item.storage.is_none() => {
                bit_string(member, start, &mut placed.item)?
            }
            PliBody::Element { has_prefix: true, .. } => {
                let length = Item::hidden(Storage::full_binary(PREFIX, true), PREFIX, None, member.item.span);
                placed.item.offset += PREFIX;
                placed.has_prefix = true;
                return Ok(vec![
                    PlacedItem::new(Item { offset, level: member.item.level, ..length }),
                    placed,
                ]);
            }
            PliBody::Element { counter: Some(counter), .. } => {
                placed.item.size = size;
                placed.item.implied.slides = true;
                placed.counter = Some(counter.name.clone());
            }
            PliBody::Element { .. } => {}
            PliBody::Structure(members) => {
                placed.item.size = size;
                // `CHAR(0)` only marks a place, as at the end of a record.
                for inner in members.iter().filter(|inner| inner.stride > 0) {
                    placed.children.extend(self.with_views(inner, start + inner.offset)?);
                }
            }
            PliBody::Union(members) => {
                placed.item.size = size;
                for (index, inner) in members.iter().enumerate() {
                    let items = self.with_views(inner, start)?;
                    placed.children.push(PlacedItem { is_view: index > 0, ..view(items, start, inner)? });
                }
            }
        }
        Ok(vec![placed])
    }

    fn with_views(&mut self, member: &PliMember, start: usize) -> Parsed<Vec<PlacedItem>> {
        let own = self.member(member, 0, start, "")?;
        if member.views.is_empty() {
            return Ok(own);
        }
        let mut area = vec![view(own, start, member)?];
        for (offset, other) in &member.views {
            let items = self.member(other, 0, start + BYTE * offset, "")?;
            area.push(PlacedItem { is_view: true, ..view(items, start, other)? });
        }
        Ok(area)
    }
}

fn named(member: &PliMember, suffix: &str) -> Item {
    let suffix = if member.item.is_filler { "" } else { suffix };
    Item { name: format!("{}{suffix}", member.item.name), ..member.item.clone() }
}

/// The items as one that starts where its overlay does.
fn view(mut items: Vec<PlacedItem>, start: usize, member: &PliMember) -> Parsed<PlacedItem> {
    match &items[..] {
        _ if !start.is_multiple_of(BYTE) => {
            Err(member.refusal("is an overlay that starts inside a byte, which is not supported"))
        }
        [only] if only.item.offset == start / BYTE => Ok(items.remove(0)),
        _ => Ok(group(items, start / BYTE, member)),
    }
}

/// Until now, the item's size was its number of bits.
fn bit_string(member: &PliMember, start: usize, item: &mut Item) -> Parsed<()> {
    let first = start % BYTE;
    let count = item.size;
    item.size = (first + count).div_ceil(BYTE);
    item.storage = Some(match count {
        ..=WIDEST_NUMBER => Storage::Bits { first: first as u8, count: count as u8 },
        _ if first == 0 && member.stride.is_multiple_of(BYTE) => Storage::Bytes,
        _ => {
            return Err(
                member.refusal("has over 63 bits and does not fill whole bytes, which is not supported")
            );
        }
    });
    Ok(())
}
