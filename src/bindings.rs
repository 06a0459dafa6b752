//! What the Python package needs beyond the public API. Nothing here is stable.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatchReader;
use clap::ValueEnum;

use crate::diagnose::diff::LayoutDiff;
use crate::distribute::Partitions;
use crate::error::{Error, Notices, Observer, Result};
use crate::export::SqlOptions;
use crate::frontend::load_layout;
use crate::options::output::parse_size;
use crate::options::{Action, Flag, Options};
use crate::pipeline::Reader;
use crate::pipeline::describe::Description;
use crate::run::Report;

/// The options with these names and values, in order; `config` fills in the rest. Unlike [`Options::set`],
/// this refuses a second value for an option that takes one.
pub fn options(given: &[(String, OsString)]) -> Result<Options> {
    let (configs, others): (Vec<_>, Vec<_>) = given.iter().partition(|(name, _)| name == "config");
    let mut options = Options::new();
    for (name, value) in others {
        let flag = Flag::named(name)?;
        if options.mentions(flag) && !flag.repeats() {
            return Err(Error::usage(format!("{name} takes one value, not several")));
        }
        options = options.with(flag, value)?;
    }
    options.with_configs(configs.into_iter().map(|(_, path)| path))
}

pub fn read_partition(partitions: &Partitions, index: usize, observer: Arc<dyn Observer>) -> Result<Reader> {
    partitions.read_noting(index, Notices::new(Some(observer)))
}

fn choice<T: ValueEnum>(flag: &str, text: &str) -> Result<T> {
    T::from_str(text, true).map_err(|_| {
        let choices: Vec<_> = T::value_variants().iter().map(crate::options::framing::spelling).collect();
        Error::usage(format!("invalid value '{text}' for '{flag}' [possible values: {}]", choices.join(", ")))
    })
}

/// What `copycast layout --to FORM` prints.
pub fn layout(
    options: &Options,
    form: &str,
    sql_dialect: Option<&str>,
    table: Option<String>,
) -> Result<String> {
    let form = choice("--to <FORM>", form)?;
    let sql_dialect =
        sql_dialect.map(|name| choice("--sql-dialect <ENGINE>", name)).transpose()?.unwrap_or_default();
    let sql = SqlOptions { sql_dialect, table };
    let description = Description { form, xsd: Default::default(), mqedit: Default::default(), sql };
    description.refuse_stray_options()?;
    let (settings, notices) = options.begin(Action::Layout)?;
    description.of(&load_layout(&settings.layout, &notices)?, &settings, &notices)
}

/// What `copycast diff --to json` prints.
pub fn diff(options: &Options, old: &Path, new: &Path) -> Result<String> {
    LayoutDiff::of_copybooks(old, new, options).map(|diff| diff.to_json())
}

/// What `copycast verify --to json` prints.
pub fn verify(options: &Options, inputs: &[PathBuf], against: &Path) -> Result<String> {
    crate::verify::verify(options, inputs, against).map(|proof| proof.to_json())
}

/// What `copycast sniff --to json` prints.
pub fn sniff(options: &Options, inputs: &[PathBuf]) -> Result<String> {
    crate::diagnose::sniff::sniff(options, inputs).map(|diagnosis| diagnosis.to_json())
}

/// As [`encode`](crate::encode()), from batches in memory.
pub fn encode_batches(
    options: &Options,
    batches: impl RecordBatchReader + Send + 'static,
    out: &Path,
) -> Result<Report> {
    crate::encode::encode_batches(options, Box::new(batches), out)
}

/// Lets a reader leave out the columns that do not have these names, where that changes no row.
pub fn using_columns(mut options: Options, names: Option<Vec<String>>) -> Options {
    options.used_columns = names.map(Arc::from);
    options
}

/// The bytes in a size such as `64MB`, given for the option `name`.
pub fn size(name: &str, text: &str) -> Result<NonZeroU64> {
    let bytes = parse_size(text).map_err(|why| Error::usage(format!("invalid {name} '{text}': {why}")))?;
    Ok(NonZeroU64::new(bytes as u64).unwrap_or(NonZeroU64::MIN))
}
