//! `copycast generate`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::summary::size;
use crate::error::Result;
use crate::options::Options;
use crate::text::counted;

#[derive(Args, Debug)]
#[command(after_help = "\
The records are fixed and in code page 37 unless a flag says otherwise. They pass `check` under the same flags.

Examples:
  copycast generate -c ledger.cpy -n 1000000 --seed 7 -o ledger.dat
  copycast generate -c mixed.cpy -n 500 --recfm V --when \"HEADER: KIND = 'H'\" --when \"DETAIL: KIND = 'D'\" -o mixed.dat")]
pub(super) struct Generate {
    /// How many records to write
    #[arg(short = 'n', long = "records", value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(..1 << 62))]
    count: u64,

    /// The same seed, layout and flags give the same bytes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Where to write; - is standard output
    #[arg(short, long = "output", value_name = "OUT")]
    out: PathBuf,
}

impl Generate {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        let (bytes, seconds) = crate::generate::generate(options, self.count, self.seed, &self.out)?;
        console.end_progress();
        console.say(&format!("{} written: {} in {seconds:.2} s", counted(self.count, "record"), size(bytes)));
        Ok(())
    }
}
