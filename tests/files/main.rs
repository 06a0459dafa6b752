//! Code pages, inputs, framing and its detection, through the binary.

#[path = "../support/mod.rs"]
mod support;

mod code_pages;
mod damage;
mod detection;
mod fixed;
mod inputs;
mod ledger;
mod lines;
mod variable;

use support::Run;

impl Run {
    /// Succeeded, with these values of the one field `T`.
    #[track_caller]
    fn gives(self, texts: &[&str]) -> Self {
        let rows: Vec<_> = texts.iter().map(|text| format!(r#"{{"T":"{text}"}}"#)).collect();
        self.prints(&rows.iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[track_caller]
    fn never_says(self, phrase: &str) -> Self {
        assert!(!self.stderr.contains(phrase), "{phrase:?} in:\n{}", self.stderr);
        self
    }
}

/// A layout of one text field, `T`.
fn text(length: usize) -> String {
    format!("01 R. / 05 T PIC X({length}).")
}
