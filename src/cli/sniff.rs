//! `copycast sniff`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, Args, ValueEnum};

use super::console::{Console, print};
use super::flags::{self, Reading};
use crate::diagnose::screen::Screen;
use crate::diagnose::sniff::sniff;
use crate::error::Result;
use crate::options::OnError;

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
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// What to print
    #[arg(long = "to", id = "form", value_name = "FORM", value_enum, default_value_t, ignore_case = true)]
    form: Form,

    /// What the printed command does about bad values [default: fail]
    #[arg(long, value_name = "ACTION", ignore_case = true)]
    on_error: Option<OnError>,

    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Form {
    /// The findings, a command and a config file
    #[default]
    Text,
    /// The same, for programs
    Json,
    /// Only the config file
    Toml,
}

impl Sniff {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        // `--to` is an option of runs too, with another meaning.
        let mut options = flags::options::<Reading>(matches)?;
        if let Some(action) = matches.get_raw("on_error").into_iter().flatten().next() {
            options = options.set("on-error", action)?;
        }
        let report = sniff(&options, &self.inputs, &console.notices())?;
        print(&match self.form {
            Form::Text => report.to_text(Screen::of_stdout()),
            Form::Json => report.to_json(),
            Form::Toml => report.to_toml(),
        })?;
        report.outcome(matches!(self.form, Form::Toml))
    }
}
