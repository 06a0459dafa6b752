//! Understanding a file: its first rows, one record's bytes, each field's range, and why it may not read.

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
