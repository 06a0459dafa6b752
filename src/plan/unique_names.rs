//! Tells apart columns that would have the same name.

use std::collections::{HashMap, HashSet};

/// Each candidate is a name and its ancestors' names, nearest first. Names that collide, in any letter case,
/// take the nearest ancestor's name that is not the same for all of them; those that still collide take `_2`,
/// `_3`. So a name changes only when another like it comes or goes.
pub(crate) fn unique_names(candidates: &[(String, Vec<&str>)]) -> Vec<String> {
    let mut names: Vec<String> = candidates.iter().map(|(name, _)| name.clone()).collect();
    let deepest = candidates.iter().map(|(_, ancestors)| ancestors.len()).max().unwrap_or(0);
    for depth in 0..deepest {
        let mut alike = HashMap::<String, Vec<usize>>::new();
        for (index, name) in names.iter().enumerate() {
            alike.entry(name.to_lowercase()).or_default().push(index);
        }
        for indices in alike.into_values() {
            let ancestor = |index: usize| candidates[index].1.get(depth);
            if indices.iter().any(|&index| ancestor(index) != ancestor(indices[0])) {
                for (index, ancestor) in indices.iter().filter_map(|&index| Some((index, ancestor(index)?))) {
                    names[index] = format!("{ancestor}_{}", names[index]);
                }
            }
        }
    }
    let mut taken: HashSet<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let mut uses = HashMap::<String, usize>::new();
    for name in &mut names {
        let number = uses.entry(name.to_lowercase()).or_default();
        *number += 1;
        if *number > 1 {
            while !taken.insert(format!("{name}_{number}").to_lowercase()) {
                *number += 1;
            }
            *name = format!("{name}_{number}");
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::unique_names;

    fn names(paths: &[&str]) -> Vec<String> {
        let split = |path: &&str| {
            let mut parts = path.rsplit('.').map(|part| &*String::leak(part.into()));
            (parts.next().unwrap().to_owned(), parts.collect())
        };
        unique_names(&paths.iter().map(split).collect::<Vec<_>>())
    }

    #[test]
    fn the_nearest_ancestor_that_differs_tells_names_apart() {
        assert_eq!(names(&["FROM.YR", "TO.YR", "TO.MO"]), ["FROM_YR", "TO_YR", "MO"]);
        assert_eq!(names(&["OLD.DT.YR", "NEW.DT.YR"]), ["OLD_YR", "NEW_YR"]);
        assert_eq!(names(&["YR", "TO.YR"]), ["YR", "TO_YR"]);
    }

    #[test]
    fn numbers_never_take_a_name_that_is_in_use() {
        assert_eq!(names(&["G.A", "G.A", "G.A_2", "G.a"]), ["A", "A_3", "A_2", "a_4"]);
    }
}
