//! The pass that ties each variable table to its counter.

use super::{DialectRules, ItemId, Layout, Occurs, Parsed, Reference, SourceError, Storage};

pub(super) fn link(layout: &mut Layout, tables: &[(ItemId, Reference)], rules: DialectRules) -> Parsed<()> {
    for (table, reference) in tables {
        let counter = find(layout, *table, reference)?;
        let name = layout.items[*table].name.clone();
        let wanted = reference.path.join(".");
        let Some(occurs) = layout.items[*table].occurs else { continue };
        if counter.is_some() {
            layout.items[*table].occurs = Some(Occurs { depending_on: counter, ..occurs });
            continue;
        }
        let reason = format!("{name} depends on {wanted}, which is not an earlier item of its record");
        if !rules.counters_are_optional {
            let help = format!("check the name, or read all {} elements with --odo fixed", occurs.max);
            return Err(SourceError::new(reference.span, reason).help(help));
        }
        layout.items[*table].occurs = Some(Occurs { min: occurs.max, ..occurs });
        layout.sources.warn(reference.span, format!("{reason}; all {} elements are read", occurs.max));
    }
    Ok(())
}

/// Finds the table's counter among the earlier items of its record. If several have the name, the one that
/// shares the smallest group with the table is meant.
fn find(layout: &Layout, table: ItemId, reference: &Reference) -> Parsed<Option<ItemId>> {
    let record = layout.ancestors(table).last().filter(|&root| layout.items[root].is_record);
    let Some(counter) = layout.named(&reference.path, record.unwrap_or(0)..table).next() else {
        return Ok(None);
    };
    let refuse = |reason: String| SourceError::new(reference.span, reason);
    let name = &layout.items[counter].name;
    let shared = layout.ancestors(table).find(|&group| group <= counter);
    if layout.items[counter].parent != shared
        && let Some(rival) = layout.named(&reference.path, shared.unwrap_or(0)..counter).next()
    {
        let first = layout.unique_name(rival);
        let second = layout.unique_name(counter);
        return Err(refuse(format!("the counter {name} could be {first} or {second}"))
            .help(format!("qualify it: {name} OF its group")));
    }
    if !layout.items[counter].storage.as_ref().is_some_and(Storage::is_integer) {
        return Err(refuse(format!("the counter {name} is not an integer")));
    }
    let mut own_groups =
        std::iter::once(counter).chain(layout.ancestors(counter).take_while(|&id| Some(id) != shared));
    if let Some(other) = own_groups.find(|&id| layout.items[id].occurs.is_some()) {
        let other = &layout.items[other].name;
        let table = &layout.items[table].name;
        return Err(refuse(format!("the counter {name} repeats with {other}, which does not hold {table}")));
    }
    Ok(Some(counter))
}
