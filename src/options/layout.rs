//! The options that say how source text becomes a layout.

use std::path::PathBuf;

use clap::Args;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Layout", about = None, long_about = None)]
pub(crate) struct LayoutOptions {
    /// A copybook or a whole COBOL program; repeat it for several record types
    #[arg(short, long, value_name = "FILE")]
    pub copybook: Vec<PathBuf>,

    /// Read numeric-edited data, and the pictures, with a comma as the decimal point
    #[arg(long)]
    pub decimal_comma: bool,
}
