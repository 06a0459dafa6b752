//! `copycast head`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::{Console, print};
use super::flags::{self, Reading};
use crate::diagnose::head;
use crate::diagnose::screen::Screen;
use crate::error::Result;
use crate::input;
use crate::options::OnError;
use crate::pipeline::job::Job;

/// These speak of a whole run, and a look at its first rows must not overwrite that run's files.
const OF_WHOLE_RUNS: [&str; 4] = ["rejects", "report", "expect", "max-errors"];

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast head -c ledger.cpy ledger.dat
  copycast head -c ledger.cpy ledger.dat -n 3 --where 'AMOUNT < 0' --select 'ACCOUNT*,AMOUNT'
  copycast head --config orders.toml orders.dat.gz --on-error null")]
pub(super) struct Head {
    /// Files, folders or globs; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// How many rows to show
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    rows: u32,

    /// Give each field a line, even where the table would fit
    #[arg(long)]
    vertical: bool,

    /// Whether a bad value stops the table, becomes null, or drops its record [default: fail]
    #[arg(long, value_name = "ACTION", ignore_case = true)]
    on_error: Option<OnError>,

    #[command(flatten)]
    reading: Reading,
}

impl Head {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let options = flags::options::<Self>(matches)?.without(&OF_WHOLE_RUNS);
        let job = Job::open(&options, input::expand(&self.inputs)?, false, console.notices())?;
        let head = head::Head::read(job, self.rows as usize)?;
        console.end_progress();
        if head.is_empty() && head.outcome.is_ok() {
            console.say("note: there are no rows");
        }
        print(&head.render(Screen::of_stdout(), self.vertical))?;
        head.outcome
    }
}
