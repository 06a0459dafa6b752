//! The output formats, and the file endings that stand for them.

use std::path::Path;

use clap::ValueEnum;

use super::output::{Compression, OutputOptions};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Parquet,
    Arrow,
    ArrowStream,
    Csv,
    Jsonl,
}

/// The format and the compression that a name such as `ledger.csv.gz` stands for.
pub(crate) fn by_ending(path: &Path) -> (Option<Format>, Option<Compression>) {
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
        Some("csv" | "tsv") => Some(Format::Csv),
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

    /// Every ending that [`ending`](Self::ending) can give.
    pub fn every_ending() -> Vec<String> {
        let mut endings = Vec::new();
        for format in Self::value_variants() {
            for &compression in Compression::value_variants() {
                let options = OutputOptions { compression: Some(compression), ..OutputOptions::default() };
                endings.push(format.ending(&options));
            }
        }
        endings.sort();
        endings.dedup();
        endings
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
}

impl OutputOptions {
    /// These options, with the compression and the delimiter that the ending of OUT asks for.
    pub fn for_out(&self, out: &Path) -> Self {
        let name = out.to_string_lossy().to_ascii_lowercase();
        let has_tabs = [".tsv", ".tsv.gz", ".tsv.zst"].iter().any(|ending| name.ends_with(ending));
        Self {
            compression: self.compression.or(by_ending(out).1),
            delimiter: self.delimiter.or(has_tabs.then_some(b'\t')),
            ..self.clone()
        }
    }
}
