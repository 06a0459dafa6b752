//! Keeps apart the Hive folders of values that differ only in letter case.
//!
//! A file system that ignores case would put the rows of `K=a` into `K=A`, where they would read back as `A`.

use std::collections::HashMap;

use crate::error::{Code, Error, Notice, Result};

#[derive(Default)]
pub(super) struct FolderSpellings {
    /// The path in use for each folder, at every depth. Both end in `/`.
    paths: HashMap<String, String>,
    /// The first folder with each lower-case spelling.
    by_lower_case: HashMap<String, String>,
    /// The first two folders that differ only in case and that both have their usual names.
    twins: Option<[String; 2]>,
}

impl FolderSpellings {
    /// The path to use for `folder`, which must be made before the next call. `exists` asks the file system.
    pub fn path_of(&mut self, folder: &str, exists: impl Fn(&str) -> bool) -> Result<String> {
        let mut path = String::new();
        for (end, _) in folder.match_indices('/') {
            let wanted = &folder[..=end];
            if let Some(known) = self.paths.get(wanted) {
                path.clone_from(known);
                continue;
            }
            let name = wanted[..end].rsplit('/').next().unwrap_or_default();
            let first = self.by_lower_case.entry(wanted.to_lowercase()).or_insert_with(|| wanted.to_owned());
            // A folder that exists before it is made is another one, which the file system takes for this.
            if !exists(&format!("{path}{name}")) {
                path = format!("{path}{name}/");
                if first != wanted {
                    self.twins.get_or_insert_with(|| [first.clone(), wanted.to_owned()]);
                }
            } else {
                path = format!("{path}{}/", with_letters_escaped(name));
                if exists(&path) {
                    return Err(Error::usage(format!(
                        "this file system cannot tell the folder {wanted} from another"
                    ))
                    .help(
                        "write to a file system that tells letter case apart, or partition by another column",
                    ));
                }
            }
            self.paths.insert(wanted.to_owned(), path.clone());
        }
        Ok(path)
    }

    pub fn notice(&self) -> Option<Notice> {
        let [first, second] = self.twins.as_ref()?;
        let text =
            format!("{first} and {second} differ only in case; a copy on Windows or macOS would merge them");
        Some(Notice::new(Code::PartitionCase, text))
    }
}

/// `KEY=value` with the value's ASCII letters as `%XX`, which readers unescape and in which case makes no difference.
fn with_letters_escaped(name: &str) -> String {
    let Some((key, value)) = name.split_once('=') else { return name.to_owned() };
    let mut escaped = format!("{key}=");
    let mut characters = value.chars();
    while let Some(character) = characters.next() {
        match character {
            '%' => escaped.extend([character].into_iter().chain(characters.by_ref().take(2))),
            'A'..='Z' | 'a'..='z' => escaped += &format!("%{:02X}", character as u32),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Makes the folders on a file system that ignores case.
    fn paths(folders: &[&str]) -> Result<Vec<String>> {
        let mut spellings = FolderSpellings::default();
        let mut made = Vec::<String>::new();
        for folder in folders {
            let exists = |path: &str| {
                let start = format!("{}/", path.trim_end_matches('/').to_lowercase());
                made.iter().any(|made| made.to_lowercase().starts_with(&start))
            };
            made.push(spellings.path_of(folder, exists)?);
        }
        Ok(made)
    }

    #[test]
    fn a_value_that_the_file_system_would_merge_has_its_letters_escaped() {
        let found =
            paths(&["K=Ab%2F/N=1/", "K=ab%2F/N=2/", "K=Ab%2F/N=2/", "K=AB%2F/N=1/", "K=ab%2F/N=2/"]).unwrap();
        assert_eq!(
            found,
            ["K=Ab%2F/N=1/", "K=%61%62%2F/N=2/", "K=Ab%2F/N=2/", "K=%41%42%2F/N=1/", "K=%61%62%2F/N=2/"]
        );
    }

    #[test]
    fn values_that_no_escape_can_part_are_refused() {
        assert!(paths(&["K=Ö/", "K=ö/"]).unwrap_err().reason().contains("K=ö/"));
    }
}
