//! The options that say how tables are written.

use clap::{Args, ValueEnum};

use super::Format;
use crate::store::Existing;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub(crate) struct OutputOptions {
    /// The format to write [default: by the ending of OUT]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub to: Option<Format>,

    /// Replace OUT if it exists
    #[arg(long)]
    pub overwrite: bool,

    /// How to compress [default: snappy for Parquet; gzip or zstd if OUT ends in .gz or .zst; else none]
    #[arg(long, value_name = "CODEC", ignore_case = true)]
    pub compression: Option<Compression>,

    /// Which Parquet encodings may be used
    #[arg(long, value_name = "SET", ignore_case = true, value_enum, default_value_t)]
    pub parquet_encodings: ParquetEncodings,

    /// How much input goes into one Parquet row group, such as 128MB [default: 64MB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub row_group_size: Option<usize>,

    /// The most records that go into one Parquet row group
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub row_group_rows: Option<u32>,

    /// The character between CSV fields, or `tab` [default: ,]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,

    /// Leave out the CSV line of column names
    #[arg(long)]
    pub no_header: bool,

    /// What stands for null in CSV [default: nothing; the empty string is ""]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub null_text: Option<String>,

    /// End CSV lines with CR LF, not LF
    #[arg(long)]
    pub crlf: bool,

    /// CSV for spreadsheets: a byte-order mark, CR LF, and an apostrophe before text that looks like a formula
    #[arg(long)]
    pub excel: bool,
}

impl OutputOptions {
    pub fn existing(&self) -> Existing {
        if self.overwrite { Existing::Replace } else { Existing::Refuse }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Compression {
    Zstd,
    Snappy,
    Lz4,
    Gzip,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum ParquetEncodings {
    /// Only PLAIN and dictionary, which every reader takes
    #[default]
    Plain,
    /// DELTA too: smaller and quicker, but Spark 3.5 and fastparquet misread it
    Auto,
}

/// Bytes from text such as `500000`, `64MB` or `1.5GiB`.
pub(crate) fn parse_size(text: &str) -> Result<usize, String> {
    let unit_start = text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let unit: u64 = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "k" | "kb" => 1_000,
        "m" | "mb" => 1_000_000,
        "g" | "gb" => 1_000_000_000,
        "kib" => 1 << 10,
        "mib" => 1 << 20,
        "gib" => 1 << 30,
        _ => return Err("the unit must be KB, MB, GB, KiB, MiB or GiB".into()),
    };
    match number.trim().parse::<f64>().map(|number| (number * unit as f64).round()) {
        Ok(bytes) if bytes >= 1.0 => Ok(bytes as usize),
        _ => Err("expected a size above zero, such as 64MB".into()),
    }
}

fn parse_delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if byte.is_ascii_alphanumeric() || b"\"\r\n.-:'".contains(&byte) => {
            Err("this character is part of numbers, dates or CSV's own syntax".into())
        }
        &[byte] => Ok(byte),
        _ => Err("expected one ASCII character, or `tab`".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        assert_eq!(parse_size("512"), Ok(512));
        assert_eq!(parse_size("64MB"), Ok(64_000_000));
        assert_eq!(parse_size("1.5 gib"), Ok(3 << 29));
        for bad in ["", "0", "-1", "MB", "3 furlongs"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
