//! Which items come out, in what tree, and under what names.

use super::Types;
use super::names::{column_name, is_mask};
use super::views::hidden_views;
use crate::error::{Error, Result};
use crate::layout::{ItemId, Rename};
use crate::options::ShapeOptions;
use crate::unique_names::unique_names;

/// An item that becomes a column.
pub(super) struct Entry {
    pub name: String,
    pub item: ItemId,
    /// Empty for a leaf.
    pub children: Vec<Entry>,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Column,
    /// For `RENAMES ... THRU`: so many bytes from the item on, read as text.
    Span(usize),
    /// The item's number, whatever its column shows.
    Number,
    /// Only whether the item is there.
    Presence,
}

pub(super) fn outline(types: &Types, options: &ShapeOptions) -> Result<Vec<Entry>> {
    let layout = types.layout;
    let count = layout.items.len();
    let mut chooser = Chooser { types, options, hidden: vec![false; count], named: vec![false; count] };
    if !options.redefine_masks.is_empty() {
        chooser.hidden = hidden_views(layout, &options.redefine_masks)?;
    }
    let renames = chooser.select()?;
    let everything = options.select.is_empty();
    let mut entries = match layout.roots[..] {
        [root] if is_row(types, root) => {
            chooser.entries(&layout.items[root].children, everything || chooser.named[root])
        }
        _ => chooser.entries(&layout.roots, everything),
    };
    for rename in renames {
        let whole =
            Entry { name: String::new(), item: rename.first, children: Vec::new(), role: Role::Column };
        let entry = match rename.last {
            Some(_) => Entry { role: Role::Span(layout.renamed_bytes(rename).len()), ..whole },
            None => chooser.entry(rename.first, true).unwrap_or(whole),
        };
        entries.push(Entry { name: column_name(&rename.name, options), ..entry });
    }
    if entries.is_empty() && options.with.is_empty() {
        return Err(Error::usage("there is no column to give: every item is a filler, or is not selected")
            .help("add --keep-fillers, or change --select"));
    }
    Ok(told_apart(entries))
}

fn is_row(types: &Types, root: ItemId) -> bool {
    let item = &types.layout.items[root];
    item.level == 1 && item.occurs.is_none() && !types.is_leaf(root)
}

fn told_apart(mut entries: Vec<Entry>) -> Vec<Entry> {
    let candidates: Vec<_> = entries.iter().map(|entry| (entry.name.clone(), Vec::new())).collect();
    for (entry, name) in entries.iter_mut().zip(unique_names(&candidates)) {
        entry.name = name;
    }
    entries
}

struct Chooser<'a> {
    types: &'a Types<'a>,
    options: &'a ShapeOptions,
    hidden: Vec<bool>,
    /// By `--select`.
    named: Vec<bool>,
}

impl<'a> Chooser<'a> {
    /// Marks the selected items, and gives the selected level-66 names.
    fn select(&mut self) -> Result<Vec<&'a Rename>> {
        let layout = self.types.layout;
        let mut renames = Vec::new();
        for name in self.options.select.iter().map(|name| name.trim()).filter(|name| !name.is_empty()) {
            if is_mask(name) {
                let matches = layout.matching(name);
                if matches.is_empty() {
                    return Err(Error::usage(format!("--select {name} matches no item")));
                }
                matches.into_iter().for_each(|id| self.named[id] = true);
            } else if let Some(rename) = layout.find_rename(name) {
                renames.push(rename);
            } else {
                let id = layout.find(name)?;
                self.named[id] = true;
                // An item that is asked for by name comes out, whichever view the masks chose.
                for id in std::iter::successors(Some(id), |&id| layout.items[id].parent) {
                    self.hidden[id] = false;
                }
            }
        }
        Ok(renames)
    }

    fn entries(&self, siblings: &[ItemId], selected: bool) -> Vec<Entry> {
        let mut entries = Vec::new();
        for &id in siblings.iter().filter(|&&id| !self.hidden[id]) {
            let item = &self.types.layout.items[id];
            let selected = selected || self.named[id];
            if item.is_filler && item.occurs.is_none() && !self.types.is_leaf(id) {
                entries.extend(self.entries(&item.children, selected));
            } else {
                entries.extend(self.entry(id, selected));
            }
        }
        entries
    }

    fn entry(&self, id: ItemId, selected: bool) -> Option<Entry> {
        let item = &self.types.layout.items[id];
        let (children, wanted) = match self.types.is_leaf(id) {
            true => (Vec::new(), selected && (!item.is_filler || self.options.keep_fillers)),
            false => (told_apart(self.entries(&item.children, selected)), false),
        };
        let name = column_name(&item.name, self.options);
        (wanted || !children.is_empty()).then_some(Entry { name, item: id, children, role: Role::Column })
    }
}
