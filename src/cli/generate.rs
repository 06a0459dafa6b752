//! `copycast generate`.

use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::Console;
use crate::error::Result;

#[derive(Args, Debug)]
pub(super) struct Generate {}

impl Generate {
    pub fn run(&self, _matches: &ArgMatches, _console: &Arc<Console>) -> Result<()> {
        todo!()
    }
}
