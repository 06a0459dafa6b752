//! One set of options for the flags, the config file and the library.
//!
//! Every way in gives a list of flags with their values, and one parser turns that list into [`Settings`].

mod config;
mod folder;
pub(crate) mod framing;
pub(crate) mod layout;
pub(crate) mod output;
pub(crate) mod run;
pub(crate) mod shape;
pub(crate) mod values;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::LazyLock;

use clap::error::ErrorKind as ClapKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
pub(crate) use folder::FolderOptions;
pub(crate) use framing::FramingOptions;
pub(crate) use layout::LayoutOptions;
pub(crate) use output::OutputOptions;
pub(crate) use run::{OnError, RunOptions};
pub(crate) use shape::ShapeOptions;
pub(crate) use values::ValueOptions;

use crate::error::{Error, Result};

/// The options of a run, under the names of the command line's flags.
///
/// ```
/// let options = copycast::Options::new()
///     .set("copybook", "schemas/ledger.cpy")?
///     .set("recfm", "F")?
///     .set("flatten", "true")?;
/// assert!(options.set("trim", "sideways").is_err());
/// # Ok::<(), copycast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Each flag without its dashes, in order; a switch has the value `true`.
    given: Vec<(String, OsString)>,
}

/// The options, parsed.
#[derive(Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
pub(crate) struct Settings {
    #[command(flatten)]
    pub layout: LayoutOptions,
    #[command(flatten)]
    pub framing: FramingOptions,
    #[command(flatten)]
    pub values: ValueOptions,
    #[command(flatten)]
    pub shape: ShapeOptions,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub folder: FolderOptions,
}

static PARSER: LazyLock<Command> = LazyLock::new(|| {
    Settings::augment_args(Command::new("copycast").no_binary_name(true).disable_help_flag(true))
});

fn flag(name: &str) -> Result<&'static Arg> {
    let wanted = name.trim_start_matches("--").replace('_', "-").to_lowercase();
    PARSER.get_arguments().find(|arg| arg.get_long() == Some(&wanted)).ok_or_else(|| {
        let error = Error::usage(format!("there is no option named {name}"));
        let names = PARSER.get_arguments().filter_map(Arg::get_long);
        match names.map(|known| (strsim::jaro(known, &wanted), known)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((likeness, known)) if likeness > 0.8 => error.help(format!("did you mean {known}?")),
            _ => error,
        }
    })
}

fn repeats(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::Append)
}

fn is_switch(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::SetTrue)
}

fn parse(given: &[(String, OsString)]) -> Result<ArgMatches, clap::Error> {
    let words = given.iter().map(|(name, value)| {
        let mut word = OsString::from(format!("--{name}"));
        if !flag(name).is_ok_and(is_switch) {
            word.extend([OsStr::new("="), value]);
        }
        word
    });
    PARSER.clone().try_get_matches_from(words)
}

pub(crate) fn usage_error(error: &clap::Error) -> Error {
    let text = error.render().to_string();
    let lines: Vec<_> = text.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
    Error::usage(lines.join(" ").trim_start_matches("error: "))
}

impl Options {
    /// Every option at its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets one option. The name is a long flag's, with `-` and `_` alike. A switch takes `true` or
    /// `false`. An option that can repeat gains a value; any other loses its old one.
    pub fn set(mut self, name: &str, value: impl AsRef<OsStr>) -> Result<Self> {
        let flag = flag(name)?;
        let name = flag.get_long().unwrap_or_default();
        let mut value = value.as_ref().to_owned();
        if !repeats(flag) {
            self.given.retain(|(other, _)| other != name);
        }
        if is_switch(flag) {
            value.make_ascii_lowercase();
            if value == "false" {
                return Ok(self);
            } else if value != "true" {
                return Err(Error::usage(format!("{name} is true or false, not {}", value.display())));
            }
        }
        self.given.push((name.to_owned(), value));
        match parse(&self.given[self.given.len() - 1..]) {
            // What it needs may be set next.
            Err(error) if error.kind() != ClapKind::MissingRequiredArgument => Err(usage_error(&error)),
            _ => Ok(self),
        }
    }

    /// Fills in, from a TOML file, the options that are not set yet. Paths in the file are relative to it.
    pub fn with_config(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let mut stored = config::read(path.as_ref())?.given;
        stored.retain(|(name, _)| !self.has(name));
        self.given.splice(..0, stored);
        Ok(self)
    }

    /// Takes back what `given` gave.
    pub(crate) fn from_given(given: Vec<(String, OsString)>) -> Self {
        Self { given }
    }

    pub(crate) fn given(&self) -> &[(String, OsString)] {
        &self.given
    }

    pub(crate) fn without(&self, names: &[&str]) -> Self {
        Self {
            given: self.given.iter().filter(|(name, _)| !names.contains(&name.as_str())).cloned().collect(),
        }
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.given.iter().any(|(other, _)| other == name)
    }

    /// The flags of the group `A` that the command line gave, in its order.
    pub(crate) fn from_matches<A: Args>(matches: &ArgMatches) -> Self {
        let mut found = Vec::new();
        for arg in A::augment_args(Command::new("")).get_arguments() {
            let (id, Some(name)) = (arg.get_id().as_str(), arg.get_long()) else { continue };
            if flag(name).is_ok() && matches.value_source(id) == Some(ValueSource::CommandLine) {
                let indices = matches.indices_of(id).into_iter().flatten();
                let values = matches.get_raw(id).into_iter().flatten();
                found.extend(
                    indices.zip(values).map(|(index, value)| (index, (name.to_owned(), value.to_owned()))),
                );
            }
        }
        found.sort_by_key(|&(index, _)| index);
        Self { given: found.into_iter().map(|(_, setting)| setting).collect() }
    }

    pub(crate) fn settings(&self) -> Result<Settings> {
        let parsed = parse(&self.given).and_then(|matches| Settings::from_arg_matches(&matches));
        let mut settings = parsed.map_err(|error| usage_error(&error))?;
        let masks = self.given.iter().filter(|(name, _)| name == "use-redefine" || name == "skip-redefine");
        settings.shape.redefine_masks =
            masks.map(|(name, mask)| (name == "use-redefine", mask.to_string_lossy().into_owned())).collect();
        settings.output.scalar_only = settings.run.kernels == run::Kernels::Scalar;
        Ok(settings)
    }

    /// The options that are set, then the defaults of the others, in the shape of a config file.
    pub(crate) fn in_force(&self) -> serde_json::Map<String, serde_json::Value> {
        use serde_json::Value;
        let defaults = PARSER.get_arguments().filter_map(|flag| {
            let name = flag.get_long().filter(|name| !self.has(name) && !is_switch(flag))?;
            Some((name, flag.get_default_values().first()?.as_os_str()))
        });
        let mut table = serde_json::Map::new();
        for (name, value) in
            self.given.iter().map(|(name, value)| (name.as_str(), value.as_os_str())).chain(defaults)
        {
            let value = Value::from(value.to_string_lossy());
            match (flag(name), table.get_mut(name)) {
                (_, Some(Value::Array(values))) => values.push(value),
                (Ok(flag), _) if repeats(flag) => _ = table.insert(name.into(), vec![value].into()),
                (Ok(flag), _) if is_switch(flag) => _ = table.insert(name.into(), true.into()),
                _ => _ = table.insert(name.into(), value),
            }
        }
        table
    }
}
