//! Turns items at arbitrary offsets, as `AT` places them, into a tree in which overlaps are redefinitions.

use super::item::filler;
use crate::layout::{Draft, Item, ItemId, Parsed, Reference, SourceError};

/// An item or an array, at its offset within its image or its array's element.
pub(super) struct ImagePiece {
    pub item: Item,
    pub counter: Option<Reference>,
    pub children: Vec<ImagePiece>,
    /// The number of this piece's run. The pieces of a run lie end to end; each `AT` or
    /// `AFTER` starts another.
    pub run: usize,
}

impl ImagePiece {
    pub fn end(&self) -> usize {
        self.item.offset + self.item.total_size()
    }

    fn varies(&self) -> bool {
        self.counter.is_some() || self.children.iter().any(Self::varies)
    }
}

/// Adds the pieces under `parent`, with fillers in the gaps between them.
pub(super) fn add(mut pieces: Vec<ImagePiece>, parent: ItemId, draft: &mut Draft) -> Parsed<()> {
    pieces.sort_by_key(|piece| piece.item.offset);
    let mut pieces = pieces.into_iter().peekable();
    let mut end = 0;
    while let Some(first) = pieces.next() {
        let start = first.item.offset;
        skip(end, &first, parent, draft)?;
        end = first.end();
        let mut area = vec![first];
        while let Some(next) = pieces.next_if(|next| next.item.offset < end) {
            end = end.max(next.end());
            area.push(next);
        }
        if let Some(varying) = area.iter().find(|piece| area.len() > 1 && piece.varies()) {
            return Err(SourceError::new(
                varying.item.span,
                "an overlay of a variable array is not supported",
            ));
        }
        add_area(area, start..end, parent, draft)?;
    }
    Ok(())
}

fn add_area(
    mut area: Vec<ImagePiece>,
    bytes: std::ops::Range<usize>,
    parent: ItemId,
    draft: &mut Draft,
) -> Parsed<()> {
    area.sort_by_key(|piece| piece.run);
    let mut pieces = area.into_iter().peekable();
    let mut original = None;
    while let Some(first) = pieces.next() {
        let mut view = vec![first];
        while let Some(next) = pieces.next_if(|next| next.run == view[0].run) {
            view.push(next);
        }
        // The first view spans the whole area, so that no redefinition is longer than it.
        let short_by = if original.is_none() { bytes.end - view[view.len() - 1].end() } else { 0 };
        let span = view[0].item.span;
        let id = if view.len() == 1 && view[0].item.offset == bytes.start && short_by == 0 {
            add_piece(view.remove(0), original, parent, draft)?
        } else {
            let group = push(Item { redefines: original, ..Item::new(None, 0, span) }, parent, draft)?;
            skip(bytes.start, &view[0], group, draft)?;
            view.into_iter().try_for_each(|piece| add_piece(piece, None, group, draft).map(drop))?;
            if short_by > 0 {
                push(filler(short_by, span), group, draft)?;
            }
            group
        };
        original.get_or_insert(id);
    }
    Ok(())
}

/// Fills the bytes from `end` to the next piece.
fn skip(end: usize, next: &ImagePiece, parent: ItemId, draft: &mut Draft) -> Parsed<()> {
    if next.item.offset > end {
        push(filler(next.item.offset - end, next.item.span), parent, draft)?;
    }
    Ok(())
}

fn add_piece(
    piece: ImagePiece,
    redefines: Option<ItemId>,
    parent: ItemId,
    draft: &mut Draft,
) -> Parsed<ItemId> {
    let id = push(Item { redefines, ..piece.item }, parent, draft)?;
    draft.counters.extend(piece.counter.map(|counter| (id, counter)));
    add(piece.children, id, draft)?;
    Ok(id)
}

fn push(item: Item, parent: ItemId, draft: &mut Draft) -> Parsed<ItemId> {
    draft.push(Some(parent), Item { level: draft.items[parent].level + 1, ..item })
}
