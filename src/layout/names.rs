//! Finds items by name, qualified name or mask.

use std::ops::Range;

use foldhash::HashMap;

use super::{ConditionName, Item, ItemId, Layout, Rename};
use crate::error::{Error, Result};

const MOST_CANDIDATES_SHOWN: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Index {
    /// The items that have each name, in source order. All three maps are keyed by `name_key`.
    items: HashMap<String, Vec<ItemId>>,
    /// For each level-88 name, the items that have it and its index in their `conditions`.
    conditions: HashMap<String, Vec<(ItemId, usize)>>,
    pub renames: HashMap<String, usize>,
}

impl Index {
    pub fn of(items: &[Item]) -> Self {
        let mut index = Self::default();
        for (id, item) in items.iter().enumerate() {
            index.items.entry(name_key(&item.name)).or_default().push(id);
            for (position, condition) in item.conditions.iter().enumerate() {
                index.conditions.entry(name_key(&condition.name)).or_default().push((id, position));
            }
        }
        index
    }

    fn items(&self, name: &str) -> &[ItemId] {
        self.items.get(&name_key(name)).map_or(&[], Vec::as_slice)
    }
}

/// The spelling under which names are compared: upper case, with `-` for `_`.
pub(crate) fn name_key(name: &str) -> String {
    name.to_uppercase().replace('_', "-")
}

/// Whether a name fits a mask with `*` and `?`, in any letter case and with `-` and `_` alike.
fn mask_matches(mask: &str, name: &str) -> bool {
    let mask: Vec<char> = name_key(mask).chars().collect();
    let name: Vec<char> = name_key(name).chars().collect();
    let mut in_mask = 0;
    let mut in_name = 0;
    let mut retry = None;
    while in_name < name.len() {
        match (mask.get(in_mask), retry) {
            (Some('*'), _) => {
                in_mask += 1;
                retry = Some((in_mask, in_name));
            }
            (Some(&wanted), _) if wanted == '?' || wanted == name[in_name] => {
                in_mask += 1;
                in_name += 1;
            }
            (_, Some((after_star, taken))) => {
                in_mask = after_star;
                in_name = taken + 1;
                retry = Some((in_mask, in_name));
            }
            (_, None) => return false,
        }
    }
    mask[in_mask..].iter().all(|&symbol| symbol == '*')
}

/// The known name that the given one most resembles, if any does.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name_key(name).chars().take(64).collect();
    let likeness = |known: &str| {
        let known: String = name_key(known).chars().take(64).collect();
        let is_ending = known.strip_suffix(&name).is_some_and(|prefix| prefix.ends_with('-'));
        if is_ending { 0.9 } else { strsim::normalized_levenshtein(&name, &known) }
    };
    let scored = known.into_iter().map(|known| (likeness(known), known)).filter(|(score, _)| *score >= 0.6);
    scored.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, known)| known)
}

/// Splits a qualified name, `A.B` or COBOL's `B OF A`, into its parts, outermost first.
fn path_of(name: &str) -> Vec<&str> {
    let is_connective = |word: &&str| word.eq_ignore_ascii_case("OF") || word.eq_ignore_ascii_case("IN");
    let words: Vec<&str> = name.split_whitespace().collect();
    if words.len() % 2 == 1 && words.len() > 1 && words.iter().skip(1).step_by(2).all(is_connective) {
        words.into_iter().step_by(2).rev().collect()
    } else {
        name.trim().split('.').collect()
    }
}

fn within<'a>(ids: &'a [ItemId], range: &Range<ItemId>) -> &'a [ItemId] {
    let ids = &ids[..ids.partition_point(|&id| id < range.end)];
    &ids[ids.partition_point(|&id| id < range.start)..]
}

impl Layout {
    /// The items in `range` that a qualified name matches, last first. Where it is cheaper, only the subtrees
    /// of the most selective qualifier are searched, so a common name in a small group is found at once.
    pub(super) fn named<'a>(
        &'a self,
        path: &[impl AsRef<str>],
        range: Range<ItemId>,
    ) -> Box<dyn Iterator<Item = ItemId> + 'a> {
        let mut qualifiers: Vec<&[ItemId]> =
            path.iter().map(|name| self.names.items(name.as_ref())).collect();
        let candidates = within(qualifiers.pop().unwrap_or_default(), &range);
        let narrowest = qualifiers
            .iter()
            .map(|&groups| (self.search_cost(groups, candidates), groups))
            .min_by_key(|(cost, _)| *cost);
        let is_qualified = move |&id: &ItemId| {
            let mut groups = self.ancestors(id);
            qualifiers.iter().rev().all(|named| groups.any(|group| named.binary_search(&group).is_ok()))
        };
        let Some((_, groups)) = narrowest.filter(|(cost, _)| *cost < candidates.len()) else {
            return Box::new(candidates.iter().rev().copied().filter(is_qualified));
        };
        let is_outermost =
            move |&&group: &&ItemId| self.ancestors(group).all(|id| groups.binary_search(&id).is_err());
        let outermost = within(groups, &(0..range.end)).iter().rev().filter(is_outermost);
        let subtrees =
            outermost.map(|&group| self.subtree(group)).take_while(move |ids| ids.end > range.start);
        Box::new(
            subtrees.flat_map(move |ids| within(candidates, &ids).iter().rev().copied()).filter(is_qualified),
        )
    }

    /// About how many steps it takes to look for the candidates under these groups.
    fn search_cost(&self, groups: &[ItemId], candidates: &[ItemId]) -> usize {
        const MOST_GROUPS_MEASURED: usize = 64;
        let measured = if groups.len() <= MOST_GROUPS_MEASURED { groups } else { &[] };
        groups.len()
            + measured.iter().map(|&group| within(candidates, &self.subtree(group)).len()).sum::<usize>()
    }

    /// The index of the one item that `NAME` or `GROUP.NAME` means, in any letter case and with `-` and `_`
    /// alike. Qualifiers may skip levels. The usage error names the candidates, or the nearest name.
    pub fn find(&self, name: &str) -> Result<ItemId> {
        let path = path_of(name);
        let mut found: Vec<ItemId> = self.named(&path, 0..self.items.len()).collect();
        found.reverse();
        let only = |keep: &dyn Fn(ItemId) -> bool| {
            let mut kept = found.iter().copied().filter(|&id| keep(id));
            kept.next().filter(|_| kept.next().is_none())
        };
        // Of several matches, prefer the one whose full path was given: it has no longer
        // name to be chosen by.
        let is_whole_path = |id| self.named_groups(id).count() + 1 == path.len();
        let is_as_spelled =
            |id: ItemId| path.last().is_some_and(|last| last.eq_ignore_ascii_case(&self.items[id].name));
        if let Some(id) = only(&|_| true).or_else(|| only(&is_whole_path)).or_else(|| only(&is_as_spelled)) {
            return Ok(id);
        }
        if !found.is_empty() {
            return Err(ambiguous(name, found.len(), found.iter().map(|&id| self.unique_name(id))));
        }
        // The periods in a Model 204 name become underscores.
        if let [id] = self.names.items(&path.join("_")) {
            return Ok(*id);
        }
        let error = Error::usage(format!("the layout has no item named {name}"));
        let known = self.items.iter().filter(|item| !item.is_filler).map(|item| item.name.as_str());
        Err(
            match nearest(path.last().unwrap_or(&name), known).and_then(|near| self.names.items(near).first())
            {
                Some(&id) if path.len() > 1 => error.help(format!("did you mean {}?", self.full_name(id))),
                Some(&id) => error.help(format!("did you mean {}?", self.unique_name(id))),
                None => error.help("`copycast layout` lists the items"),
            },
        )
    }

    /// Every item that a name with `*` and `?`, qualified or not, matches.
    pub(crate) fn matching(&self, mask: &str) -> Vec<ItemId> {
        let path = path_of(mask);
        let Some((last, qualifiers)) = path.split_last() else { return Vec::new() };
        let fits = |mask: &str, id: ItemId| mask_matches(mask, &self.items[id].name);
        let is_match = |&id: &ItemId| {
            let mut groups = self.ancestors(id);
            fits(last, id) && qualifiers.iter().rev().all(|mask| groups.any(|group| fits(mask, group)))
        };
        if last.contains(['*', '?']) {
            (0..self.items.len()).filter(is_match).collect()
        } else {
            self.names.items(last).iter().copied().filter(is_match).collect()
        }
    }

    /// The level-88 name, with the item that it tests; `None` when there is no such name.
    pub(crate) fn find_condition(&self, name: &str) -> Result<Option<(ItemId, &ConditionName)>> {
        let path = path_of(name);
        let Some((last, qualifiers)) = path.split_last() else { return Ok(None) };
        let qualifiers: Vec<_> = qualifiers.iter().map(|name| self.names.items(name)).collect();
        let is_qualified = |id: ItemId| {
            let mut owners = std::iter::once(id).chain(self.ancestors(id));
            qualifiers.iter().rev().all(|named| owners.any(|owner| named.binary_search(&owner).is_ok()))
        };
        let mut found: Vec<_> = (self.names.conditions.get(&name_key(last)).into_iter().flatten())
            .filter(|(id, _)| is_qualified(*id))
            .map(|&(id, position)| (id, &self.items[id].conditions[position]))
            .collect();
        if found.is_empty() && qualifiers.is_empty() {
            let aliases = self.renames.iter().filter(|rename| rename.last.is_none());
            let all = aliases
                .flat_map(|rename| rename.conditions.iter().map(|condition| (rename.first, condition)));
            found.extend(all.filter(|(_, condition)| name_key(&condition.name) == name_key(last)));
        }
        if found.len() > 1 {
            let spelled =
                found.iter().map(|(id, condition)| format!("{}.{}", self.unique_name(*id), condition.name));
            return Err(ambiguous(name, found.len(), spelled));
        }
        Ok(found.pop())
    }

    pub(crate) fn find_rename(&self, name: &str) -> Option<&Rename> {
        self.renames.get(*self.names.renames.get(&name_key(path_of(name).last()?))?)
    }

    /// The item's name, with as many qualifiers as make it unique.
    pub(crate) fn unique_name(&self, item: ItemId) -> String {
        let mut path = vec![self.items[item].name.as_str()];
        for group in self.named_groups(item) {
            if self.named(&path, 0..self.items.len()).nth(1).is_none() {
                break;
            }
            path.insert(0, group);
        }
        path.join(".")
    }

    /// The item's name under all its named groups.
    pub(crate) fn full_name(&self, item: ItemId) -> String {
        let mut path: Vec<&str> = self.named_groups(item).collect();
        path.reverse();
        path.push(&self.items[item].name);
        path.join(".")
    }

    fn named_groups(&self, item: ItemId) -> impl Iterator<Item = &str> {
        self.ancestors(item)
            .map(|id| &self.items[id])
            .filter(|group| !group.is_filler)
            .map(|group| group.name.as_str())
    }
}

fn ambiguous(name: &str, count: usize, candidates: impl Iterator<Item = String>) -> Error {
    let shown = candidates.take(MOST_CANDIDATES_SHOWN).collect::<Vec<_>>().join(", ");
    let more = if count > MOST_CANDIDATES_SHOWN { ", ..." } else { "" };
    Error::usage(format!("{name} is ambiguous: {count} items have that name"))
        .help(format!("qualify it: {shown}{more}"))
}
