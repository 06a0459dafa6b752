//! The tree of items with their sizes and offsets.

mod item;

pub(crate) use item::*;

use crate::error::{Error, Result};

/// A stretch of one source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub width: u32,
}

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
}

impl Layout {
    /// The longest record.
    pub fn max_length(&self) -> usize {
        self.roots.iter().map(|&id| self.items[id].offset + self.items[id].total_size()).max().unwrap_or(0)
    }

    /// The shortest record that any 01 level can make.
    pub fn min_length(&self) -> usize {
        todo!()
    }

    /// The text of every source file, for the output's metadata.
    pub fn source_text(&self) -> String {
        todo!()
    }

    /// A layout error that shows the item's line.
    pub fn error_at(&self, _item: ItemId, reason: impl Into<String>) -> Error {
        Error::layout(reason)
    }

    /// The one item that `NAME` or `GROUP.NAME` means, in any letter case and with `-` and `_` alike.
    /// Qualifiers may skip levels. The usage error names the candidates, or the nearest name.
    pub fn find(&self, _name: &str) -> Result<ItemId> {
        todo!()
    }

    /// Every item that a name with `*` and `?`, qualified or not, matches.
    pub fn matching(&self, _mask: &str) -> Vec<ItemId> {
        todo!()
    }

    /// The level-88 name, with the item that it tests; `None` when there is no such name.
    pub fn find_condition(&self, _name: &str) -> Result<Option<(ItemId, &ConditionName)>> {
        todo!()
    }

    pub fn find_rename(&self, _name: &str) -> Option<&Rename> {
        todo!()
    }

    /// The item's name, with as many qualifiers as make it unique.
    pub fn unique_name(&self, _item: ItemId) -> String {
        todo!()
    }
}
