//! `copycast convert`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::summary::summary;
use crate::error::{Error, Result};
use crate::options::Options;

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
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Where to write; - is standard output
    #[arg(short, long = "output", value_name = "OUT")]
    out: Option<PathBuf>,
}

impl Convert {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        let missing =
            || Error::usage("--output <OUT> is required").help("give -o OUT, or `output` in --config");
        let out = self.out.as_ref().or(options.job.output.as_ref()).ok_or_else(missing)?;
        let report = crate::pipeline::convert(options, super::flags::inputs(&self.inputs, options)?, out)?;
        console.end_progress();
        console.say(&summary(&report));
        Ok(())
    }
}
