//! The tree of items with their sizes and offsets.
//!
//! A front end fills a [`Draft`], and a row of small passes finishes it into a [`Layout`].

mod counters;
mod dialect;
mod draft;
mod item;
pub(crate) mod limits;
mod names;
mod place;
mod renames;
mod source;

pub(crate) use dialect::Dialect;
pub(crate) use draft::{Draft, Reference, Rules};
pub(crate) use item::*;
pub(crate) use names::{name_key, nearest};
pub(crate) use renames::DraftRename;
pub(crate) use source::{Fault, Parsed, Sources, Span};

use crate::error::Error;

/// Where every item of a record lies, and how it is stored.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// In source order, so a parent comes before its children.
    pub items: Vec<Item>,
    /// The items with no parent: the 01 levels or, without any, the top-level items end to end.
    pub roots: Vec<ItemId>,
    pub renames: Vec<Rename>,
    /// Items after a variable table follow its last used element.
    pub odo_slides: bool,
    /// The byte order of `native` binary items, unless an option says otherwise.
    pub native_is_little_endian: bool,
    /// Things that were accepted but that the user should know, one line each.
    pub warnings: Vec<String>,
    sources: Sources,
    names: names::Index,
}

impl Layout {
    /// The longest record.
    pub fn max_length(&self) -> usize {
        self.roots.iter().map(|&id| self.end_of(id)).max().unwrap_or(0)
    }

    /// The shortest record that any 01 level can make.
    pub fn min_length(&self) -> usize {
        if self.roots.iter().all(|&id| self.items[id].level == 1 && self.items[id].offset == 0) {
            self.roots.iter().map(|&id| self.least_size(id, true)).min().unwrap_or(0)
        } else {
            self.max_length() - self.spare_bytes(&self.roots, true)
        }
    }

    /// Where the item's last occurrence ends, with every table at its largest.
    pub fn end_of(&self, id: ItemId) -> usize {
        self.items[id].offset + self.items[id].total_size()
    }

    /// The bytes that all an item's occurrences take when every counter is at its lowest.
    fn least_size(&self, id: ItemId, ends_record: bool) -> usize {
        let item = &self.items[id];
        let spare = self.spare_bytes(&item.children, ends_record && item.occurs.is_none());
        match item.occurs {
            None => item.size - spare,
            Some(occurs) if self.odo_slides => (item.size - spare) * occurs.min,
            Some(occurs) => item.size * occurs.min,
        }
    }

    /// How much shorter than their largest size these siblings can be. An overlay keeps its full
    /// width unless it ends the record.
    fn spare_bytes(&self, siblings: &[ItemId], ends_record: bool) -> usize {
        let spare = self.areas(siblings).map(|views| {
            let is_last = ends_record && views.last() == siblings.last();
            if !is_last && (!self.odo_slides || views.len() > 1) {
                return 0;
            }
            let largest = views.iter().map(|&id| self.items[id].total_size()).max().unwrap_or(0);
            largest - views.iter().map(|&id| self.least_size(id, is_last)).max().unwrap_or(0)
        });
        spare.sum()
    }

    /// The siblings in runs that share their bytes: each an item and its redefinitions.
    pub fn areas<'a>(&'a self, siblings: &'a [ItemId]) -> impl Iterator<Item = &'a [ItemId]> {
        siblings.chunk_by(|_, &next| self.items[next].redefines.is_some())
    }

    /// The bytes that a level-66 item names, with every table at its largest.
    pub fn renamed_bytes(&self, rename: &Rename) -> std::ops::Range<usize> {
        self.items[rename.first].offset..self.end_of(rename.last.unwrap_or(rename.first))
    }

    /// The item's parent, that one's parent, and so on.
    pub fn ancestors(&self, id: ItemId) -> impl Iterator<Item = ItemId> + '_ {
        std::iter::successors(self.items[id].parent, |&id| self.items[id].parent)
    }

    /// The item and everything under it.
    pub fn subtree(&self, id: ItemId) -> std::ops::Range<ItemId> {
        let last = std::iter::successors(Some(id), |&id| self.items[id].children.last().copied()).last();
        id..last.unwrap_or(id) + 1
    }

    /// The text of every source file, for the output's metadata.
    pub fn source_text(&self) -> String {
        self.sources.all_text()
    }

    /// The name of the first source file, without its folder and its ending.
    pub fn source_stem(&self) -> &str {
        self.sources.stem(0)
    }

    /// `file:line` of the item.
    pub fn place_of(&self, item: ItemId) -> String {
        self.sources.place(self.items[item].span)
    }

    /// A layout error that shows the item's line.
    pub fn error_at(&self, item: ItemId, reason: impl Into<String>) -> Error {
        self.sources.error(Fault::new(self.items[item].span, reason))
    }
}
