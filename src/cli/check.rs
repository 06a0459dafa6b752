//! `copycast check`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::{Console, print};
use super::summary::summary;
use crate::diagnose::profile::{Profile, null_counts};
use crate::diagnose::screen::Screen;
use crate::error::{Error, Result};
use crate::options::{Action, Flag, Options};
use crate::pipeline::check_job;
use crate::pipeline::job::Job;
use crate::plan::Decimals;
use crate::run::reported;
use crate::text::counted;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast check -c ledger.cpy ledger.dat
  copycast check -c ledger.cpy ledger.dat --profile
  copycast check -c ledger.cpy ledger.dat --on-error null --report report.json")]
pub(super) struct Check {
    /// Files, folders or globs; - is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Show each field's share of null and bad values, and its least and greatest; reads on past bad values
    #[arg(long)]
    profile: bool,
}

impl Check {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        // A share of bad values means nothing if the first one ends the run.
        let reads_on = self.profile && !options.has(Flag::OnError);
        let options = if reads_on { &options.clone().with(Flag::OnError, "null")? } else { options };
        let (settings, notices) = options.begin(Action::Read)?;
        let mut profile = Profile::default();
        let report =
            reported(&settings, &notices, super::flags::inputs(&self.inputs, options)?, None, |sources| {
                let job = Job::open(settings.clone(), sources, Decimals::Wide, notices.clone())?;
                if self.profile { profile.gather(job) } else { check_job(job) }
            })?;
        console.end_progress();
        let screen = Screen::of_stdout();
        let fields =
            if self.profile { profile.render(&report, screen) } else { null_counts(&report, screen) };
        if [settings.run.report, settings.run.rejects].iter().flatten().any(|path| path == Path::new("-")) {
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
