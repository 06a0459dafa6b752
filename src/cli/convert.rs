//! `copycast convert`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::Console;
use super::flags::{self, Reading};
use super::summary::summary;
use crate::error::Result;
use crate::options::{FolderOptions, OutputOptions, RunOptions};

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast convert -c ledger.cpy ledger.dat -o ledger.parquet
  copycast convert -c ledger.cpy --recfm VB --codepage 273 'nightly/*.gz' -o ledger.csv
  copycast convert -c ledger.cpy ledger.dat --where 'AMOUNT < 0' --select ACCOUNT,AMOUNT --to jsonl -o -
  copycast convert -c orders.cpy orders.dat --split --when \"HEAD: TYPE = 'H'\" --when \"LINE: TYPE = 'L'\" -o orders
  copycast convert --config nightly.toml ledger.dat -o ledger.parquet --on-error skip --rejects bad.jsonl")]
pub(super) struct Convert {
    /// Files, folders or globs; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Where to write; - is standard output
    #[arg(short, long = "output", value_name = "OUT")]
    out: PathBuf,

    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    folder: FolderOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl Convert {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let options = flags::options::<Self>(matches)?;
        let report = crate::pipeline::convert_observed(&options, &self.inputs, &self.out, console.clone())?;
        console.end_progress();
        console.say(&summary(&report));
        Ok(())
    }
}
