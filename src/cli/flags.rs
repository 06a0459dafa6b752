//! The groups of flags that commands share.

use std::path::PathBuf;

use clap::{ArgMatches, Args};

use crate::error::Result;
use crate::options::{FramingOptions, LayoutOptions, Options, ShapeOptions, ValueOptions};

/// The flags that say how to read records.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub(super) struct Reading {
    #[command(flatten)]
    layout: LayoutOptions,
    #[command(flatten)]
    framing: FramingOptions,
    #[command(flatten)]
    values: ValueOptions,
    #[command(flatten)]
    shape: ShapeOptions,
}

/// The options among the flags of `A`, with `--config` filling in the rest.
pub(super) fn options<A: Args>(matches: &ArgMatches) -> Result<Options> {
    let given = Options::from_matches::<A>(matches);
    match matches.get_one::<PathBuf>("config") {
        Some(path) => given.with_config(path),
        None => Ok(given),
    }
}
