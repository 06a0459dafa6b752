//! `copycast check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::{Console, print};
use super::flags::{self, Reading};
use super::summary::{field_table, summary};
use crate::diagnose::profile::Profile;
use crate::diagnose::screen::Screen;
use crate::error::{Error, Result};
use crate::options::RunOptions;
use crate::pipeline::job::Job;
use crate::pipeline::{check_job, counted, reported};

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast check -c ledger.cpy ledger.dat
  copycast check -c ledger.cpy ledger.dat --profile
  copycast check -c ledger.cpy ledger.dat --on-error null --report report.json")]
pub(super) struct Check {
    /// Files, folders or globs; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Show each field's share of null and bad values, and its least and greatest; reads on past bad values
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    run: RunOptions,
}

impl Check {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let mut options = flags::options::<Self>(matches)?;
        // A share of bad values means nothing if the first one ends the run.
        let reads_on = self.profile && !options.has("on-error");
        if reads_on {
            options = options.set("on-error", "null")?;
        }
        let mut profile = Profile::default();
        let report = reported(&options, &self.inputs, None, |sources| {
            let job = Job::open(&options, sources, false, console.notices())?;
            if self.profile { profile.gather(job) } else { check_job(job) }
        })?;
        console.end_progress();
        let fields =
            if self.profile { profile.render(&report, Screen::of_stdout()) } else { field_table(&report) };
        let run = options.settings()?.run;
        if [run.report, run.rejects].iter().flatten().any(|path| path == Path::new("-")) {
            console.say(&summary(&report));
            fields.lines().filter(|_| self.profile).for_each(|line| console.always_say(line));
        } else {
            print(&format!("{}\n{fields}", summary(&report)))?;
        }
        match report.records.bad {
            bad @ 1.. if reads_on => Err(Error::data(format!("bad values in {}", counted(bad, "record")))),
            _ => Ok(()),
        }
    }
}
