//! `copycast head`.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, print};
use crate::diagnose::head;
use crate::diagnose::screen::Screen;
use crate::error::{Code, Result};
use crate::input;
use crate::options::{Action, Options};
use crate::pipeline::job::Job;
use crate::plan::Decimals;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast head -c ledger.cpy ledger.dat
  copycast head -c ledger.cpy ledger.dat -n 3 --where 'AMOUNT < 0' --select 'ACCOUNT*,AMOUNT'
  copycast head --config orders.toml orders.dat.gz --on-error null")]
pub(super) struct ShowHead {
    /// Files, folders or globs; - is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// How many rows to show
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    rows: u32,

    /// Give each field a line, even where the table would fit
    #[arg(long)]
    vertical: bool,
}

impl ShowHead {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        let (settings, notices) = options.begin(Action::Head)?;
        let job = Job::open(
            settings,
            input::expand(super::flags::inputs(&self.inputs, options)?)?,
            Decimals::Wide,
            notices.clone(),
        )?;
        let head = head::Head::read(job, self.rows as usize)?;
        console.end_progress();
        if head.is_empty() && head.outcome.is_ok() {
            notices.say(Code::NoRows, "there are no rows");
        }
        print(&head.render(Screen::of_stdout(), self.vertical))?;
        head.outcome
    }
}
