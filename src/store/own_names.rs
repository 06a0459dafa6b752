//! The paths that copycast gives to the files of a folder. `--overwrite` deletes nothing else.

use std::collections::HashSet;

pub(crate) struct OwnNames {
    /// Every name that a table of the layout can have in a path.
    pub tables: HashSet<String>,
    /// The endings of the formats, without the first dot.
    pub endings: Vec<String>,
}

/// A path of the form `TABLE.ENDING` or `[TABLE/][FIELD=value/...]part-NNNNN.ENDING`.
pub(crate) struct TablePath<'a> {
    pub ending: &'a str,
    pub is_part: bool,
    /// It names no table, or one that the layout can give.
    pub fits_layout: bool,
}

impl OwnNames {
    /// Takes apart a path within the folder, if it has one of our forms.
    pub fn parse(&self, path: &str) -> Option<TablePath<'_>> {
        let (stem, ending) = self
            .endings
            .iter()
            .find_map(|ending| Some((path.strip_suffix(ending.as_str())?.strip_suffix('.')?, ending)))?;
        let mut folders: Vec<&str> = stem.split('/').collect();
        let name = folders.pop()?;
        let is_part = is_part_name(name);
        let (table, keys) = match &folders[..] {
            [] if !is_part => (Some(name), &[][..]),
            _ if !is_part => return None,
            [table, keys @ ..] if !table.contains('=') => (Some(*table), keys),
            keys => (None, keys),
        };
        let fits_layout = table.is_none_or(|table| self.tables.contains(table));
        let is_placed_by_us = !path.starts_with('.') && keys.iter().all(|key| key.contains('='));
        is_placed_by_us.then_some(TablePath { ending, is_part, fits_layout })
    }
}

fn is_part_name(name: &str) -> bool {
    let number = name.strip_prefix("part-").and_then(|digits| digits.parse::<u64>().ok());
    number.is_some_and(|number| name == format!("part-{number:05}"))
}
