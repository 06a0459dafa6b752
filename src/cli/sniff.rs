//! `copycast sniff`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::console::print;
use crate::diagnose::screen::Screen;
use crate::diagnose::sniff::sniff;
use crate::error::Result;
use crate::options::Options;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast sniff -c ledger.cpy ledger.dat
  copycast sniff -c ledger.cpy ledger.dat.gz --codepage 273
  copycast sniff -c orders.cpy orders.dat --to toml > orders.toml

Flags that are given are held fixed. The exit status is 1 if the command that is printed would not read the
sample, or if there is none.")]
pub(super) struct Sniff {
    /// Files, folders or globs, of which the first file is examined; - is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// What to print
    #[arg(long = "to", id = "form", value_name = "FORM", value_enum, default_value_t, ignore_case = true)]
    form: SniffForm,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum SniffForm {
    /// The findings, a command and a config file
    #[default]
    Text,
    /// The same, for programs
    Json,
    /// Only the config file
    Toml,
}

impl Sniff {
    pub fn run(&self, options: &Options) -> Result<()> {
        let report = sniff(options, super::flags::inputs(&self.inputs, options)?)?;
        if matches!(self.form, SniffForm::Toml) {
            // The config file allows these warnings, and usually goes to a file unread.
            options.notices().add_all(report.warnings().iter().cloned());
        }
        print(&match self.form {
            SniffForm::Text => report.to_text(Screen::of_stdout()),
            SniffForm::Json => report.to_json(),
            SniffForm::Toml => report.to_toml(),
        })?;
        report.outcome().map_err(|error| match self.form {
            SniffForm::Toml => report.explained(error),
            SniffForm::Text | SniffForm::Json => error,
        })
    }
}
