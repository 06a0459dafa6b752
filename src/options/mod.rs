//! One set of options for the flags, the config file and the library.

pub(crate) mod framing;
pub(crate) mod layout;
pub(crate) mod output;

pub(crate) use framing::FramingOptions;
pub(crate) use layout::LayoutOptions;
pub(crate) use output::OutputOptions;
