//! `copycast diff`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::console::print;
use crate::codepage::CodePage;
use crate::diagnose::diff::LayoutDiff;
use crate::error::{Error, Result};
use crate::frontend::load_layout;
use crate::options::{Action, Flag, LayoutOptions, Options};
use crate::plan::{Decimals, Plan};

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast diff ledger-2025.cpy ledger.cpy
  copycast diff old.cpy new.cpy --config nightly.toml --to json

Exit status: 0 if the layouts read alike, and 1 if not.")]
pub(super) struct Diff {
    /// The copybook as it was
    #[arg(value_name = "OLD")]
    old: PathBuf,
    /// The copybook as it is
    #[arg(value_name = "NEW")]
    new: PathBuf,
    /// What to print
    #[arg(long, value_name = "FORM", value_enum, default_value_t = DiffForm::Text, ignore_case = true)]
    to: DiffForm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum DiffForm {
    Text,
    Json,
}

impl Diff {
    pub fn run(&self, options: &Options) -> Result<()> {
        let (settings, notices) = options.begin(Action::Layout)?;
        let plan = |path: &PathBuf| {
            let layout = load_layout(
                &LayoutOptions { copybook: vec![path.clone()], ..settings.layout.clone() },
                &notices,
            )?;
            let codepage = settings.values.codepage.unwrap_or(CodePage::EBCDIC_37);
            Plan::compile(&layout, &settings, codepage, Decimals::Wide).map_err(|error| {
                error.help(format!("the options must suit both layouts, and do not suit {}", path.display()))
            })
        };
        let uses_conditions =
            [Flag::When, Flag::Where, Flag::Field].into_iter().any(|flag| options.has(flag));
        let diff = LayoutDiff::of(&plan(&self.old)?, &plan(&self.new)?, uses_conditions);
        print(&match self.to {
            DiffForm::Text => diff.to_string(),
            DiffForm::Json => format!("{:#}\n", serde_json::json!(diff)),
        })?;
        if diff.alike { Ok(()) } else { Err(Error::data("the layouts differ")) }
    }
}
