//! `layout --warn`: things that are legal COBOL but awkward for other languages.

use clap::ValueEnum;

use crate::layout::{ItemId, Layout, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Lint {
    /// Binary and floating-point items that are not on a multiple of their size
    Unaligned,
    /// Redefinitions that are not as long as what they redefine
    Redefines,
    /// Both
    All,
}

/// One line for each finding, in source order.
pub(crate) fn lint(layout: &Layout, lints: &[Lint]) -> Vec<String> {
    let wants = |lint| lints.contains(&lint) || lints.contains(&Lint::All);
    let findings = (0..layout.items.len()).flat_map(|id| {
        let found = [
            wants(Lint::Unaligned).then(|| unaligned(layout, id)),
            wants(Lint::Redefines).then(|| unequal(layout, id)),
        ];
        found
            .into_iter()
            .flatten()
            .flatten()
            .map(move |finding| format!("{}: {finding}", layout.place_of(id)))
    });
    findings.collect()
}

fn unaligned(layout: &Layout, id: ItemId) -> Option<String> {
    let item = &layout.items[id];
    let name = &item.name;
    let size = item.size;
    if !matches!(item.storage, Some(Storage::Binary { .. } | Storage::Float { .. }))
        || !size.is_power_of_two()
    {
        return None;
    }
    if !item.offset.is_multiple_of(size) {
        return Some(format!(
            "{name} is unaligned: offset {} is not a multiple of its {size} bytes",
            item.offset
        ));
    }
    let mut tables =
        layout.ancestors(id).map(|id| &layout.items[id]).filter(|group| group.total_size() > group.size);
    let table = tables.find(|table| !table.size.is_multiple_of(size))?;
    Some(format!(
        "{name} is unaligned in later elements of {}, which are {} bytes apart",
        table.name, table.size
    ))
}

fn unequal(layout: &Layout, id: ItemId) -> Option<String> {
    let item = &layout.items[id];
    let original = &layout.items[item.redefines?];
    let length = item.total_size();
    let original_length = original.total_size();
    (length != original_length).then(|| {
        format!(
            "{} has length {length}, but redefines {} of length {original_length}",
            item.name, original.name
        )
    })
}
