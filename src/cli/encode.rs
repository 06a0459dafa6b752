//! `copycast encode`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::summary::summary;
use crate::error::Result;
use crate::options::Options;

#[derive(Args, Debug)]
#[command(after_help = "\
The layout, framing and value flags describe the records to write. Nothing about them is detected: they are
fixed and in code page 37 unless a flag says otherwise.

Examples:
  copycast encode -c ledger.cpy ledger.parquet -o ledger.dat
  copycast encode -c orders.cpy orders.jsonl --recfm V --blksize 27998 --codepage 273 -o orders.dat
  copycast encode -c rates.cpy rates.csv --nulls initial --on-error skip --rejects bad.jsonl -o rates.dat")]
pub(super) struct Encode {
    /// Parquet, Arrow, CSV or JSONL: files, folders or globs; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Where to write; - is standard output
    #[arg(short, long = "output", value_name = "OUT")]
    out: PathBuf,
}

impl Encode {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        let report = crate::encode::encode(options, &self.inputs, &self.out)?;
        console.end_progress();
        console.say(&summary(&report));
        Ok(())
    }
}
