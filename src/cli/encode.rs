//! `copycast encode`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::Console;
use super::flags::{self, Reading};
use super::summary::summary;
use crate::encode::options::{RecordOptions, TableOptions};
use crate::error::Result;
use crate::options::RunOptions;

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

    #[command(flatten)]
    tables: TableOptions,
    #[command(flatten)]
    records: RecordOptions,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    run: RunOptions,
}

impl Encode {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let options = flags::options::<Self>(matches)?;
        let own = (&self.records, &self.tables);
        let report = crate::encode::encode(&options, own, &self.inputs, &self.out, console.notices())?;
        console.end_progress();
        console.say(&summary(&report));
        Ok(())
    }
}
