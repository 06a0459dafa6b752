//! Builds the tree of items from a record's entries, by their level numbers and REDEFINES clauses.

use foldhash::HashSet;

use super::entry::{At, Entry};
use super::storage::{Describer, Inherited};
use crate::layout::{ConditionName, Draft, DraftRename, Item, ItemId, Literal, Parsed, SourceError, Storage};

/// The groups that hold an entry, innermost first.
pub(super) fn groups_of(entries: &[Entry], index: usize) -> impl Iterator<Item = &Entry> {
    let mut level = entries[index].level;
    entries[..index].iter().rev().filter(move |entry| {
        let is_group = entry.level < level;
        level = level.min(entry.level);
        is_group
    })
}

/// A group whose items are being read.
#[derive(Default)]
struct OpenGroup {
    /// `None` above the top-level items.
    id: Option<ItemId>,
    level: u8,
    inherited: Inherited,
    /// The first item of the group's latest area. A REDEFINES may name it by any of `area_names`.
    area: Option<ItemId>,
    area_names: HashSet<String>,
    /// The highest level number among its items.
    deepest: u8,
}

/// Adds one record to the draft. If it has no 01 level and `implied_root` is given, it gets one of that name.
pub(super) fn add_record(
    entries: Vec<Entry>,
    implied_root: Option<&str>,
    describer: &Describer,
    draft: &mut Draft,
) -> Parsed<()> {
    let start = draft.items.len();
    let mut open = vec![OpenGroup::default()];
    if let (Some(name), Some(first)) =
        (implied_root, entries.first().filter(|first| !matches!(first.level, 1 | 77)))
    {
        open[0].id = Some(draft.push_record(Item::new(Some(name), 1, first.span))?);
    }
    let levels: Vec<u8> = entries.iter().map(|entry| entry.level).collect();
    let mut follows_rename = false;
    for (index, mut entry) in entries.into_iter().enumerate() {
        match entry.level {
            88 => add_condition(&mut entry, follows_rename, start, draft)?,
            66 => {
                let name = entry.shown_name().to_owned();
                let conditions = Vec::new();
                let record = start..draft.items.len();
                draft.renames.extend(entry.renames.take().map(|(first, last)| DraftRename {
                    name,
                    first,
                    last,
                    conditions,
                    record,
                }));
                follows_rename = true;
            }
            _ => {
                let next_level = levels[index + 1..].iter().copied().find(|&level| level < 50);
                add_item(&mut entry, next_level, &mut open, describer, draft)?;
                follows_rename = false;
            }
        }
        entry.warnings.into_iter().for_each(|At(warning, span)| draft.sources.warn(span, warning));
    }
    link_varchars(&mut draft.items, start);
    Ok(())
}

fn add_item(
    entry: &mut Entry,
    next_level: Option<u8>,
    open: &mut Vec<OpenGroup>,
    describer: &Describer,
    draft: &mut Draft,
) -> Parsed<()> {
    let level = if entry.level == 77 { 1 } else { entry.level };
    while open.pop_if(|group| group.level >= level).is_some() {}
    let Some(parent) = open.last_mut() else { return Ok(()) };
    parent.deepest = parent.deepest.max(level);
    let mut item = Item {
        picture: entry.picture.as_ref().map(|picture| picture.0.to_string()),
        occurs: entry.occurs,
        value: entry.values.drain(..).next().map(|(value, _)| value),
        justified_right: entry.is_justified,
        blank_when_zero: entry.is_blank_when_zero,
        ..Item::new(entry.name.as_deref(), level, entry.span)
    };
    // After uneven levels, an item with a picture may be followed by a sibling with a higher number.
    let is_group =
        next_level.is_some_and(|next| next > level && (entry.picture.is_none() || next > parent.deepest));
    if let Some(At(_, span)) = entry.picture.as_ref().filter(|_| is_group) {
        return Err(SourceError::new(*span, format!("{} has both a PICTURE and items under it", item.name))
            .help("check the next entry's level number, or put the items under a REDEFINES"));
    }
    if !is_group {
        entry.values.extend(item.value.clone().map(|value| (value, None)));
        describer.describe(entry, parent.inherited, &mut item)?;
    }
    let id = if level == 1 {
        draft.push_record(item)?
    } else {
        item.redefines = redefined_area(entry, parent, draft)?;
        let redefines = item.redefines;
        let id = draft.push(parent.id, item)?;
        parent.area = redefines.or(Some(id));
        parent.area_names.insert(entry.shown_name().to_owned());
        id
    };
    draft.counters.extend(entry.depending_on.take().map(|counter| (id, counter)));
    if is_group {
        let inherited = parent.inherited.under(entry, describer.dialect());
        open.push(OpenGroup { id: Some(id), level, inherited, ..OpenGroup::default() });
    }
    Ok(())
}

fn redefined_area(entry: &mut Entry, parent: &mut OpenGroup, draft: &Draft) -> Parsed<Option<ItemId>> {
    let Some(At(target, span)) = entry.redefines.take() else {
        parent.area_names = HashSet::default();
        return Ok(None);
    };
    let name = entry.shown_name();
    let is_top_level = parent.level == 0;
    match parent.area {
        Some(area) if parent.area_names.contains(&target) => Ok(Some(area)),
        // A copybook may be written to follow an item of the program that copies it.
        None if is_top_level => {
            entry.warnings.push(At(
                format!("{name} redefines {target}, which is not here; it is put at offset 0"),
                span,
            ));
            parent.area_names.insert(target);
            Ok(None)
        }
        area => {
            let fault = match draft.items.iter().rfind(|item| item.name == target) {
                None => SourceError::new(
                    span,
                    format!("{name} redefines {target}, but no earlier item has that name"),
                ),
                Some(item) if item.parent == parent.id => SourceError::new(
                    span,
                    format!("{name} redefines {target}, but other items lie between them"),
                ),
                Some(item) => SourceError::new(
                    span,
                    format!(
                        "{name} redefines {target}, which is at level {:02} in another group",
                        item.level
                    ),
                ),
            };
            Err(match area {
                Some(area) => {
                    fault.help(format!("the item that can be redefined here is {}", draft.items[area].name))
                }
                None => fault.help("a redefinition comes straight after its target, at the same level"),
            })
        }
    }
}

fn add_condition(entry: &mut Entry, follows_rename: bool, start: ItemId, draft: &mut Draft) -> Parsed<()> {
    const LONGEST_REPEATED: usize = 256;
    let Some(name) = entry.name.take() else { return Ok(()) };
    let mut values = std::mem::take(&mut entry.values);
    let conditions =
        match (draft.renames.last_mut().filter(|_| follows_rename), draft.items[start..].last_mut()) {
            (Some(rename), _) => &mut rename.conditions,
            (None, Some(item)) => {
                if let ([(Literal::Hex(bytes), None)], true) = (&mut values[..], entry.repeats_hex) {
                    *bytes = bytes
                        .iter()
                        .copied()
                        .cycle()
                        .take(item.size.min(LONGEST_REPEATED).max(bytes.len()))
                        .collect();
                }
                &mut item.conditions
            }
            (None, None) => {
                return Err(SourceError::new(
                    entry.span,
                    format!("the condition {name} has no item before it"),
                ));
            }
        };
    conditions.push(ConditionName { name, values });
    Ok(())
}

/// Marks the text of each Db2 VARCHAR, which DCLGEN writes as a group of exactly two level-49 items.
fn link_varchars(items: &mut [Item], first: ItemId) {
    for group in first..items.len() {
        let &[length, text] = &items[group].children[..] else { continue };
        let is_plain = |item: &Item| item.level == 49 && item.occurs.is_none() && item.redefines.is_none();
        if is_plain(&items[length])
            && is_plain(&items[text])
            && matches!(items[text].storage, Some(Storage::Text(_)))
        {
            items[text].length_from = Some(length);
        }
    }
}
