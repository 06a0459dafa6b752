//! What the Python package needs beyond the public API. Nothing here is stable.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::sync::Arc;

use clap::ValueEnum;

use crate::distribute::Partitions;
use crate::error::{Error, Notices, Observer, Result};
use crate::frontend::load_layout;
use crate::options::output::parse_size;
use crate::options::{Action, Flag, Options};
use crate::pipeline::Reader;
use crate::pipeline::describe::{Description, LayoutForm};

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

/// What `copycast layout --to FORM` prints.
pub fn layout(options: &Options, form: &str) -> Result<String> {
    let form = LayoutForm::from_str(form, true).map_err(|_| {
        let forms: Vec<_> =
            LayoutForm::value_variants().iter().map(crate::options::framing::spelling).collect();
        Error::usage(format!(
            "invalid value '{form}' for '--to <FORM>' [possible values: {}]",
            forms.join(", ")
        ))
    })?;
    let (settings, notices) = options.begin(Action::Layout)?;
    let description =
        Description { form, xsd: Default::default(), mqedit: Default::default(), sql: Default::default() };
    description.of(&load_layout(&settings.layout, &notices)?, &settings, &notices)
}

/// The bytes in a size such as `64MB`, given for the option `name`.
pub fn size(name: &str, text: &str) -> Result<NonZeroU64> {
    let bytes = parse_size(text).map_err(|why| Error::usage(format!("invalid {name} '{text}': {why}")))?;
    Ok(NonZeroU64::new(bytes as u64).unwrap_or(NonZeroU64::MIN))
}
