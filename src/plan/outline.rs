//! Chooses the items that become columns, and how they are nested and named.

use super::names::{column_name, is_mask};
use super::views::hidden_views;
use super::{Types, unique_names};
use crate::error::{Error, Result};
use crate::layout::{ItemId, Rename};
use crate::options::ShapeOptions;

/// An item that becomes a column.
pub(super) struct OutlineNode {
    pub name: String,
    pub item: ItemId,
    /// Empty for a leaf.
    pub children: Vec<OutlineNode>,
    pub role: OutlineRole,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OutlineRole {
    Column,
    /// For `RENAMES ... THRU`: this many bytes from the item's start, read as text.
    Span(usize),
    /// The item's numeric value, even if `--field` makes its output column a date or a label.
    Number,
    /// Only whether the item is there.
    Presence,
}

pub(super) fn outline(types: &Types, options: &ShapeOptions) -> Result<Vec<OutlineNode>> {
    let layout = types.layout;
    let count = layout.items.len();
    let mut chooser = Chooser { types, options, hidden: vec![false; count], named: vec![false; count] };
    if !options.redefine_masks.is_empty() {
        chooser.hidden = hidden_views(layout, &options.redefine_masks)?;
    }
    let renames = chooser.select()?;
    let wanted = if options.select.is_empty() { Wanted::All } else { Wanted::Named };
    let mut entries = match layout.roots[..] {
        [root] if is_row(types, root) => {
            chooser.entries(&layout.items[root].children, chooser.wanted_under(root, wanted))
        }
        _ => chooser.entries(&layout.roots, wanted),
    };
    for rename in renames {
        let whole = OutlineNode {
            name: String::new(),
            item: rename.first,
            children: Vec::new(),
            role: OutlineRole::Column,
        };
        let entry = match rename.last {
            Some(_) => OutlineNode { role: OutlineRole::Span(layout.renamed_bytes(rename).len()), ..whole },
            None => chooser.entry(rename.first, Wanted::All).unwrap_or(whole),
        };
        entries.push(OutlineNode { name: column_name(&rename.name, options), ..entry });
    }
    if entries.is_empty() && options.with.is_empty() {
        return Err(Error::usage("there is no column to give: every item is a filler, or is not selected")
            .help("add --keep-fillers, or change --select"));
    }
    Ok(told_apart(entries))
}

fn is_row(types: &Types, root: ItemId) -> bool {
    let item = &types.layout.items[root];
    item.is_record && item.occurs.is_none() && !types.is_leaf(root)
}

fn told_apart(mut entries: Vec<OutlineNode>) -> Vec<OutlineNode> {
    let candidates: Vec<_> = entries.iter().map(|entry| (entry.name.clone(), Vec::new())).collect();
    for (entry, name) in entries.iter_mut().zip(unique_names(&candidates)) {
        entry.name = name;
    }
    entries
}

/// Which items under a group come out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wanted {
    /// All of them, because the group is selected or there is no `--select`.
    All,
    /// Those that `--select` names.
    Named,
}

struct Chooser<'a> {
    types: &'a Types<'a>,
    options: &'a ShapeOptions,
    /// For each item: whether `--use-redefine` or `--skip-redefine` leaves it out.
    hidden: Vec<bool>,
    /// For each item: whether `--select` names it.
    named: Vec<bool>,
}

impl<'a> Chooser<'a> {
    /// Marks the items that `--select` names, and returns the level-66 names among them.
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

    fn wanted_under(&self, id: ItemId, around: Wanted) -> Wanted {
        if self.named[id] { Wanted::All } else { around }
    }

    fn entries(&self, siblings: &[ItemId], wanted: Wanted) -> Vec<OutlineNode> {
        let mut entries = Vec::new();
        for &id in siblings.iter().filter(|&&id| !self.hidden[id]) {
            let item = &self.types.layout.items[id];
            let wanted = self.wanted_under(id, wanted);
            if item.is_filler && item.occurs.is_none() && !self.types.is_leaf(id) {
                entries.extend(self.entries(&item.children, wanted));
            } else {
                entries.extend(self.entry(id, wanted));
            }
        }
        entries
    }

    fn entry(&self, id: ItemId, wanted: Wanted) -> Option<OutlineNode> {
        let item = &self.types.layout.items[id];
        let (children, is_column) = match self.types.is_leaf(id) {
            true => (Vec::new(), wanted == Wanted::All && (!item.is_filler || self.options.keep_fillers)),
            false => (told_apart(self.entries(&item.children, wanted)), false),
        };
        let name = column_name(&item.name, self.options);
        (is_column || !children.is_empty()).then_some(OutlineNode {
            name,
            item: id,
            children,
            role: OutlineRole::Column,
        })
    }
}
