//! `copycast reformat`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, Args};

use super::console::Console;
use super::layout::TextOutput;
use crate::codepage::CodePage;
use crate::error::Result;
use crate::frontend::Files;
use crate::frontend::cobol::reformat::{Target, reformat};
use crate::options::layout::{Columns, SourceFormat};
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
    to: Target,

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
    columns: Option<Columns>,

    /// The code page of SOURCE; the result is UTF-8 [default: detected]
    #[arg(long, value_name = "CP")]
    source_codepage: Option<CodePage>,
}

impl Reformat {
    pub fn run(&self, _matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let layout = LayoutOptions {
            copybook: vec![self.source.clone()],
            source_format: self.source_format,
            columns: self.columns,
            source_codepage: self.source_codepage,
            ..LayoutOptions::default()
        };
        let settings = Settings { layout, ..Settings::default() };
        let mut files = Files::on_disk(&settings.layout);
        let source = files.open(&self.source, None)?;
        let text = reformat(&source, self.to, self.identification.as_deref().unwrap_or(""), &mut files)?;
        files.sources.take_warnings().iter().for_each(|warning| console.say(&format!("warning: {warning}")));
        self.output.write(&text, &settings)
    }
}
