//! The options that say where records start and end.

use clap::Args;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Framing", about = None, long_about = None)]
pub(crate) struct FramingOptions {
    /// Bytes in each record before the layout starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub record_offset: usize,

    /// The field that holds the record's length
    #[arg(long, value_name = "NAME")]
    pub length_field: Option<String>,
}
