//! The flags that only writing records needs.

use clap::{Args, ValueEnum};
use encoding_rs::Encoding;

/// What `encode` and `generate` share.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Records to write", about = None, long_about = None)]
pub(crate) struct RecordOptions {
    /// The most bytes in a block; implies --recfm V --bdw yes [default: 27998]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(9..=32760))]
    pub blksize: Option<u16>,

    /// What fills fillers with no VALUE, slack bytes and unused room
    #[arg(long, value_name = "BYTES", value_enum, default_value_t, ignore_case = true)]
    pub fill: Fill,

    /// Under --recfm text, leave out the spaces at the end of each line
    #[arg(long)]
    pub trim_lines: bool,
}

/// How `encode` reads its tables.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Tables to read", about = None, long_about = None)]
pub(crate) struct TableOptions {
    /// The format of the inputs [default: by their content]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub from: Option<InputFormat>,

    /// What a null becomes
    #[arg(long, value_name = "BYTES", value_enum, default_value_t, ignore_case = true)]
    pub nulls: Nulls,

    /// Write a field that has no column as its VALUE, or as null, and fill up short lists
    #[arg(long)]
    pub allow_missing: bool,

    /// Round a number that has more places than its picture [default: it is an error]
    #[arg(long, value_name = "MODE", ignore_case = true)]
    pub round: Option<Rounding>,

    /// Write a record of nulls for a CSV row whose cells are all empty
    #[arg(long)]
    pub keep_empty_rows: bool,

    /// The decimal mark of numbers in text [default: what the CSV's numbers prove]
    #[arg(long, value_name = "MARK", ignore_case = true)]
    pub decimal_mark: Option<DecimalMark>,

    /// The encoding of CSV or JSONL, such as windows-1250 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub input_encoding: Option<&'static Encoding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum InputFormat {
    Parquet,
    Arrow,
    ArrowStream,
    Csv,
    Jsonl,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Fill {
    #[default]
    Spaces,
    LowValues,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Nulls {
    /// What reads back as null: low-values in text, spaces in decimal numbers
    #[default]
    Blank,
    /// Spaces in text and zero in numbers, as INITIALIZE gives
    Initial,
    /// Spaces in text and in decimal numbers
    Spaces,
    /// Low-values in every field
    LowValues,
    /// A null is a bad value
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Rounding {
    /// A half goes away from zero, as under ROUNDED
    HalfUp,
    HalfEven,
    /// Towards zero, as MOVE does
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or_else(|| "expected a name such as utf-8, utf-16le, windows-1252, macintosh or shift_jis".into())
}
