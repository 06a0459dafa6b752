//! The options that say how tables are written.

use clap::Args;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub(crate) struct OutputOptions {
    /// Replace OUT if it exists
    #[arg(long)]
    pub overwrite: bool,
}
