//! `copycast reformat`.

use std::path::PathBuf;

use clap::Args;

use super::layout::TextOutput;
use crate::codepage::CodePage;
use crate::error::{Notices, Result};
use crate::frontend::cobol::reformat::{TargetFormat, reformat};
use crate::frontend::{Bundle, SourceFiles};
use crate::options::layout::{SourceColumns, SourceFormat};
use crate::options::{LayoutOptions, Settings};

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast reformat --to terminal ledger.cpy
  copycast reformat --to ansi ledger.cob --identification LEDGER -o ledger.cpy")]
pub(super) struct Reformat {
    /// A copybook or a program; - is standard input
    #[arg(value_name = "SOURCE")]
    source: PathBuf,

    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: TargetFormat,

    #[command(flatten)]
    output: TextOutput,

    /// Text for columns 73 to 80 of ANSI lines
    #[arg(long, value_name = "TEXT")]
    identification: Option<String>,

    /// The format of SOURCE [default: detected]
    #[arg(long, value_name = "FORMAT")]
    source_format: Option<SourceFormat>,

    /// The columns of SOURCE that hold code, such as 7,72 [default: detected]
    #[arg(long, value_name = "MIN,MAX")]
    columns: Option<SourceColumns>,

    /// The code page of SOURCE; the result is UTF-8 [default: detected]
    #[arg(long, value_name = "CP")]
    source_codepage: Option<CodePage>,
}

impl Reformat {
    pub fn run(&self, notices: &Notices) -> Result<()> {
        let layout = LayoutOptions {
            copybook: vec![self.source.clone()],
            source_format: self.source_format,
            columns: self.columns,
            source_codepage: self.source_codepage,
            ..LayoutOptions::default()
        };
        let mut settings = Settings::default();
        settings.layout = layout;
        let mut files = SourceFiles::on_disk(&settings.layout, Bundle::default());
        let source = files.open(&self.source, None)?;
        let text = reformat(&source, self.to, self.identification.as_deref().unwrap_or(""), &mut files)?;
        notices.add_all(files.sources.take_warnings());
        self.output.write(&text, &settings)
    }
}
