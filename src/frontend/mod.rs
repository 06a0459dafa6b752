//! Source text to a [`Layout`].

use crate::error::Result;
use crate::layout::{Layout, Storage};
use crate::options::LayoutOptions;

/// Reads every copybook that the options name into one layout.
pub(crate) fn load(_options: &LayoutOptions) -> Result<Layout> {
    todo!()
}

/// The storage and size of an item described by clauses such as `9(8) COMP-6`.
pub(crate) fn parse_clauses(_clauses: &str, _options: &LayoutOptions) -> Result<(Storage, usize)> {
    todo!()
}
