//! Which format to write, and what it wants from the pipeline.

use std::path::Path;

use clap::ValueEnum;

use crate::error::{Error, Result};
use crate::options::OutputOptions;
use crate::options::output::Compression;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Parquet,
    Arrow,
    ArrowStream,
    Csv,
    Jsonl,
}

/// A part ends at whichever limit it reaches first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PartSize {
    pub input_bytes: usize,
    pub records: usize,
}

const ROW_GROUP_INPUT: usize = 64_000_000;
/// Text and Arrow parts gain nothing from size, and are often larger than their input.
const SMALL_PART_INPUT: usize = 1 << 20;

/// The format and the compression that a name such as `ledger.csv.gz` stands for.
pub(super) fn by_ending(path: &Path) -> (Option<Format>, Option<Compression>) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let (name, compression) = match name.rsplit_once('.') {
        Some((stem, "gz")) => (stem, Some(Compression::Gzip)),
        Some((stem, "zst")) => (stem, Some(Compression::Zstd)),
        _ => (name.as_str(), None),
    };
    let format = match name.rsplit_once('.').map(|(_, ending)| ending) {
        Some("parquet") => Some(Format::Parquet),
        Some("arrow" | "feather") => Some(Format::Arrow),
        Some("arrows") => Some(Format::ArrowStream),
        Some("csv") => Some(Format::Csv),
        Some("jsonl" | "ndjson") => Some(Format::Jsonl),
        _ => None,
    };
    (format, compression)
}

impl Format {
    /// From `--to`, or else from the ending of OUT.
    pub fn choose(options: &OutputOptions, out: &Path) -> Result<Self> {
        let (named, compression) = by_ending(out);
        let format = options.to.or(named).ok_or_else(|| {
            let name = if out == Path::new("-") { "standard output".into() } else { out.to_string_lossy() };
            Error::usage(format!("cannot tell which format to write to {name}")).help(
                "end OUT in .parquet, .arrow, .csv or .jsonl, or give --to parquet|arrow|arrow-stream|csv|jsonl",
            )
        })?;
        if compression.is_some() && !format.is_text() {
            return Err(Error::usage("only CSV and JSONL are compressed as a whole file")
                .help("drop .gz or .zst from OUT; --compression compresses the columns inside the file"));
        }
        if compression.is_some() && options.compression.is_some_and(|given| Some(given) != compression) {
            return Err(Error::usage(format!("--compression contradicts the ending of {}", out.display())));
        }
        Ok(format)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Csv | Self::Jsonl)
    }

    /// The ending, without its first dot, for a file that we name ourselves.
    pub fn ending(self, options: &OutputOptions) -> String {
        let ending = match self {
            Self::Parquet => "parquet",
            Self::Arrow => "arrow",
            Self::ArrowStream => "arrows",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
        };
        match options.compression.filter(|_| self.is_text()) {
            Some(Compression::Gzip) => format!("{ending}.gz"),
            Some(Compression::Zstd) => format!("{ending}.zst"),
            _ => ending.to_owned(),
        }
    }

    /// Whether decimals of up to 18 digits should come as `Decimal64`, which saves widening them.
    pub fn takes_narrow_decimals(self) -> bool {
        !matches!(self, Self::Arrow | Self::ArrowStream)
    }

    /// How much input should go into one part.
    pub fn part_size(self, options: &OutputOptions) -> PartSize {
        if self != Self::Parquet {
            return PartSize { input_bytes: SMALL_PART_INPUT, records: usize::MAX };
        }
        let unless_given = if options.row_group_rows.is_some() { usize::MAX } else { ROW_GROUP_INPUT };
        PartSize {
            input_bytes: options.row_group_size.unwrap_or(unless_given),
            records: options.row_group_rows.map_or(usize::MAX, |rows| rows as usize),
        }
    }
}

impl OutputOptions {
    /// These options, with the compression that an OUT ending in `.gz` or `.zst` asks for.
    pub fn for_out(&self, out: &Path) -> Self {
        Self { compression: self.compression.or(by_ending(out).1), ..self.clone() }
    }
}
