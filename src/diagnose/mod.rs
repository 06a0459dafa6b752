//! Understanding a file: its first rows, one record's bytes, each field's range, and why it may not read.

pub(crate) mod head;
pub(crate) mod inspect;
mod placement;
pub(crate) mod profile;
pub(crate) mod screen;
mod shown;
pub(crate) mod sniff;
