//! `copycast inspect`.

use std::path::PathBuf;

use clap::Args;

use super::console::print;
use crate::diagnose::inspect::inspect;
use crate::diagnose::screen::Screen;
use crate::error::{Error, Result};
use crate::input;
use crate::options::Options;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast inspect -c ledger.cpy ledger.dat --record 1042
  copycast inspect -c orders.cpy orders.dat -r 2 --when \"ORDER-LINE: REC-TYPE = 'L'\"
  copycast inspect -c ledger.cpy ledger.dat -r 7 --select 'AMOUNT,POSTED-*'")]
pub(super) struct Inspect {
    /// A file; - is standard input
    #[arg(value_name = "INPUT")]
    input: PathBuf,

    /// The record to show, numbered from 1 as errors number it
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    record: u64,
}

impl Inspect {
    pub fn run(&self, options: &Options) -> Result<()> {
        let sources = input::expand(&[&self.input])?;
        let [source] = &sources[..] else {
            return Err(Error::usage(format!("{} stands for {} files", self.input.display(), sources.len()))
                .help("records are numbered within each file, so name one"));
        };
        print(&inspect(options, source, self.record, Screen::of_stdout())?)
    }
}
