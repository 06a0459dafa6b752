//! `copycast check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::{Console, print};
use super::flags::{self, Reading};
use super::summary::{field_table, summary};
use crate::error::Result;
use crate::options::RunOptions;
use crate::pipeline::job::Job;
use crate::pipeline::{check_job, reported};

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast check -c ledger.cpy ledger.dat
  copycast check -c ledger.cpy ledger.dat --on-error null --report report.json")]
pub(super) struct Check {
    /// Files, folders or globs; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    run: RunOptions,
}

impl Check {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let options = flags::options::<Self>(matches)?;
        let report = reported(&options, &self.inputs, None, |sources| {
            check_job(Job::open(&options, sources, false, console.notices())?)
        })?;
        console.end_progress();
        let run = options.settings()?.run;
        if [run.report, run.rejects].iter().flatten().any(|path| path == Path::new("-")) {
            console.say(&summary(&report));
            return Ok(());
        }
        print(&format!("{}\n{}", summary(&report), field_table(&report)))
    }
}
