//! The commands that help to understand a file: `head` (its first rows), `inspect` (one record's bytes),
//! `check --profile` (each field's range) and `sniff` (how to read it, or why it cannot be read).

pub(crate) mod diff;
pub(crate) mod head;
pub(crate) mod inspect;
mod placement;
pub(crate) mod profile;
pub(crate) mod screen;
mod shown;
pub(crate) mod sniff;

use crate::error::Result;
use crate::framing::reader::Body;
use crate::options::FramingOptions;
use crate::options::framing::Recfm;

/// Whether a run would read the input as an MQ dump.
fn is_dump(body: &mut Body, options: &FramingOptions) -> Result<bool> {
    options.format().map_or_else(|| crate::framing::mq::is_dump(body), |format| Ok(format == Recfm::Mq))
}
