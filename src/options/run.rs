//! The options that say how a run goes, and what it does about bad records.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::output::parse_size;
use crate::error::{Code, Notices};
use crate::simd::Isa;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Running", about = None, long_about = None)]
pub(crate) struct RunOptions {
    /// Whether a bad value stops the run, becomes null, or drops its record
    #[arg(long, value_name = "ACTION", value_enum, default_value_t, ignore_case = true)]
    pub on_error: OnError,

    /// Stop when more than N records are bad
    #[arg(long, value_name = "N")]
    pub max_errors: Option<u64>,

    /// Write each bad record to FILE, as JSONL
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,

    /// Write the run's counts to FILE, as JSON
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,

    /// Fail, and write no output, on any warning about the data
    #[arg(long)]
    pub strict: bool,

    /// A warning that is expected: it is not shown, and does not fail --strict; repeatable
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = Code::of_warning)]
    pub allow: Vec<Code>,

    /// Worker threads [default: every core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,

    /// Use fewer threads if need be to stay under this size [default: half of the container's or machine's memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<usize>,
    /// Whether to use the processor's vector instructions
    #[arg(long, value_name = "KIND", value_enum, default_value_t, hide_short_help = true)]
    pub kernels: Kernels,
}

impl RunOptions {
    pub fn judging(&self, notices: Notices) -> Notices {
        notices.judged_by(self.strict, &self.allow)
    }

    pub fn thread_count(&self) -> usize {
        self.threads
            .map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
    }

    pub fn isa(&self) -> Isa {
        match self.kernels {
            Kernels::Auto => Isa::best(),
            Kernels::NoAvx512 => Isa::best().without_avx512(),
            Kernels::Scalar => Isa::Scalar,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum OnError {
    #[default]
    Fail,
    Null,
    Skip,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Kernels {
    #[default]
    Auto,
    NoAvx512,
    Scalar,
}
