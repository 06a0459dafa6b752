//! The options that spread a table over several files.

use clap::Args;

use super::output::parse_size;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub(crate) struct FolderOptions {
    /// Make OUT a folder with a Hive folder, FIELD=value, for each value of these columns
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    pub partition_by: Vec<String>,

    /// Make OUT a folder of files that stay under this size, such as 256MB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_file_size: Option<usize>,
}

impl FolderOptions {
    pub fn gives_many_files(&self) -> bool {
        !self.partition_by.is_empty() || self.max_file_size.is_some()
    }
}
