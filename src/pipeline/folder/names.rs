//! The names that an earlier run with the same layout may have given to its tables.

use std::collections::{HashMap, HashSet};

use clap::ValueEnum;

use crate::options::shape::NameStyle;
use crate::options::{Format, ShapeOptions};
use crate::output::OwnNames;
use crate::plan::column_name;
use crate::reshape::Shape;
use crate::reshape::hive::file_name;

/// Any item may have been a table, in any style of name, and with or without a prefix.
pub(crate) fn own_names(shape: &Shape, options: &ShapeOptions) -> OwnNames {
    let spelling = |&names: &NameStyle| ShapeOptions { names, ..ShapeOptions::default() };
    let styles: Vec<_> = NameStyle::value_variants().iter().map(spelling).collect();
    let stripping = ShapeOptions { names: NameStyle::Original, ..options.clone() };
    let mut uses = HashMap::<String, usize>::new();
    let mut tables: HashSet<_> =
        shape.tables.iter().filter_map(|table| table.name.as_deref().map(file_name)).collect();
    for item in &shape.plan.layout.items {
        let name = item.name();
        let stripped = column_name(name, &stripping);
        let last_words = name.match_indices(['-', '_']).map(|(at, _)| &name[at + 1..]);
        let stems: HashSet<&str> = last_words.chain([name, &stripped]).collect();
        for stem in stems {
            let number = uses.entry(stem.to_owned()).or_default();
            *number += 1;
            // Tables that would have the same name are numbered from the second on.
            let suffix = if *number > 1 { format!("_{number}") } else { String::new() };
            tables.extend(styles.iter().map(|style| file_name(&(column_name(stem, style) + &suffix))));
        }
    }
    OwnNames { tables, endings: Format::every_ending() }
}
