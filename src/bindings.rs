//! What the Python package needs beyond the public API. Nothing here is stable.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;

use crate::input::{self, Source};
use crate::options::output::parse_size;
use crate::pipeline::job::{Job, Notices, Observer};
use crate::pipeline::{check_job, convert_observed, reported};
use crate::printable::printable;
use crate::{Error, Options, Partitions, Reader, Report, Result};

/// Starts runs that pass on their notices as they go, and that another thread can stop.
pub struct Control {
    notify: fn(&str),
    is_stopped: AtomicBool,
}

impl Observer for Control {
    fn notice(&self, text: &str) {
        (self.notify)(&printable(text));
    }

    fn wants_to_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

impl Control {
    pub fn new(notify: fn(&str)) -> Arc<Self> {
        Arc::new(Self { notify, is_stopped: AtomicBool::new(false) })
    }

    /// Makes the run fail soon, leaving no output.
    pub fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    pub fn read(self: Arc<Self>, options: &Options, inputs: &[PathBuf]) -> Result<Reader> {
        Reader::start(options, input::expand(inputs)?, self)
    }

    pub fn read_bytes(
        self: Arc<Self>,
        options: &Options,
        bytes: impl AsRef<[u8]> + Send + 'static,
    ) -> Result<Reader> {
        Reader::start(
            options,
            vec![Source::Memory { name: "memory".into(), bytes: Bytes::from_owner(bytes) }],
            self,
        )
    }

    pub fn read_partition(self: Arc<Self>, partitions: &Partitions, index: usize) -> Result<Reader> {
        partitions.read_noting(index, Notices::new(self))
    }

    pub fn convert(self: Arc<Self>, options: &Options, inputs: &[PathBuf], out: &Path) -> Result<Report> {
        convert_observed(options, inputs, out, self)
    }

    pub fn check(self: Arc<Self>, options: &Options, inputs: &[PathBuf]) -> Result<Report> {
        reported(options, inputs, None, |sources| {
            check_job(Job::open(options, sources, false, Notices::new(self))?)
        })
    }

    /// What `copycast layout --to FORM` prints.
    pub fn layout(self: Arc<Self>, options: &Options, form: &str) -> Result<String> {
        crate::cli::layout_text(&options.settings()?, form, &Notices::new(self))
    }
}

/// The options with these names and values, in order; `config` fills in the rest. Unlike [`Options::set`],
/// this refuses a second value for an option that takes one.
pub fn options(given: &[(String, OsString)]) -> Result<Options> {
    let (configs, others): (Vec<_>, Vec<_>) = given.iter().partition(|(name, _)| name == "config");
    let mut options = Options::new();
    let mut switched_off = Vec::new();
    for (name, value) in others {
        let count = options.given().len();
        let alone = Options::new().set(name, value)?.given().len();
        options = options.set(name, value)?;
        if options.given().len() != count + alone {
            return Err(Error::usage(format!("{name} takes one value, not several")));
        }
        switched_off.extend((alone == 0).then_some(name));
    }
    options = configs.into_iter().try_fold(options, |options, (_, path)| options.with_config(path))?;
    switched_off.into_iter().try_fold(options, |options, name| options.set(name, "false"))
}

/// The bytes in a size such as `64MB`, given for the option `name`.
pub fn size(name: &str, text: &str) -> Result<NonZeroU64> {
    let bytes = parse_size(text).map_err(|why| Error::usage(format!("invalid {name} '{text}': {why}")))?;
    Ok(NonZeroU64::new(bytes as u64).unwrap_or(NonZeroU64::MIN))
}
