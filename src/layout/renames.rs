//! The pass that ties each level-66 item to what it renames.

use super::{ConditionName, ItemId, Layout, Parsed, Reference, Rename, SourceError, name_key};

#[derive(Debug)]
pub(crate) struct DraftRename {
    pub name: String,
    pub first: Reference,
    pub last: Option<Reference>,
    pub conditions: Vec<ConditionName>,
    /// The items of the level-66 entry's record that come before it. Its targets are looked up among these.
    pub record: std::ops::Range<ItemId>,
}

pub(super) fn link(layout: &mut Layout, drafts: Vec<DraftRename>) -> Parsed<()> {
    for draft in drafts {
        let first = find(layout, &draft, &draft.first)?;
        let last = draft.last.as_ref().map(|last| find(layout, &draft, last)).transpose()?;
        if let Some(last) = last
            && (layout.items[last].offset < layout.items[first].offset
                || layout.end_of(last) <= layout.items[first].offset)
        {
            let first = &layout.items[first].name;
            let last = &layout.items[last].name;
            let reason = format!("{} renames {first} THRU {last}, but {last} comes first", draft.name);
            return Err(SourceError::new(draft.first.span, reason));
        }
        layout.names.renames.entry(name_key(&draft.name)).or_insert(layout.renames.len());
        layout.renames.push(Rename { name: draft.name, first, last, conditions: draft.conditions });
    }
    Ok(())
}

fn find(layout: &Layout, rename: &DraftRename, target: &Reference) -> Parsed<ItemId> {
    let mut found = layout.named(&target.path, rename.record.clone());
    let trouble = match (found.next(), found.next()) {
        (None, _) => "is not an item of its record",
        (Some(_), Some(_)) => "is the name of several items",
        (Some(id), None) if layout.ancestors(id).any(|group| layout.items[group].occurs.is_some()) => {
            "is inside a table"
        }
        (Some(id), None) => return Ok(id),
    };
    Err(SourceError::new(
        target.span,
        format!("{} renames {}, which {trouble}", rename.name, target.path.join(".")),
    ))
}
