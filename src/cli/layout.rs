//! `copycast layout`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use crate::error::{Code, Notice, Result};
use crate::export::{self, Lint, MqEditOptions, SqlOptions, XsdOptions};
use crate::frontend::load_layout;
use crate::options::{Action, Flag, Options, Settings};
use crate::output::Output;
use crate::pipeline::describe::{Description, LayoutForm};
use crate::run::refuse_overlaps;
use crate::store::Existing;
use crate::text::printable;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast layout ledger.cpy
  copycast layout ledger.cpy --to json --warn
  copycast layout ledger.cpy --to mqedit --skip-redefine '*DATE*' --use-redefine '*' -o ledger.fmt
  copycast layout orders.cpy --to plan --when \"ORDER-LINE: REC-TYPE = 'L'\"")]
pub(super) struct ShowLayout {
    /// Copybooks, as with -c
    #[arg(value_name = "LAYOUT")]
    layouts: Vec<PathBuf>,

    /// What to print
    #[arg(long, value_name = "FORM", value_enum, default_value_t = LayoutForm::Table, ignore_case = true)]
    to: LayoutForm,

    #[command(flatten)]
    output: TextOutput,

    /// Warn of unaligned numbers, and of redefinitions of another length
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', num_args = 0..=1)]
    #[arg(require_equals = true, default_missing_value = "all")]
    warn: Vec<Lint>,

    #[command(flatten)]
    xsd: XsdOptions,

    #[command(flatten)]
    mqedit: MqEditOptions,
    #[command(flatten)]
    sql: SqlOptions,
}

/// Where a command that makes text puts it.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub(super) struct TextOutput {
    /// Where to write; - is standard output
    #[arg(short, long = "output", value_name = "OUT", default_value = "-")]
    out: PathBuf,

    /// Replace OUT if it exists
    #[arg(long)]
    overwrite: bool,
}

impl TextOutput {
    pub fn write(&self, text: &str, settings: &Settings) -> Result<()> {
        refuse_overlaps(settings, &[], Some(&self.out))?;
        let mut output =
            Output::create(&self.out, if self.overwrite { Existing::Replace } else { Existing::Refuse })?;
        if output.is_terminal() {
            let lines = text
                .lines()
                .map(|line| line.split('\t').map(printable).collect::<Vec<_>>().join("\t") + "\n");
            output.put(lines.collect::<String>().as_bytes())?;
        } else {
            output.put(text.as_bytes())?;
        }
        output.commit().map(drop)
    }
}

impl ShowLayout {
    pub fn run(&self, options: &Options, console: &Console) -> Result<()> {
        let description =
            Description { form: self.to, xsd: self.xsd, mqedit: self.mqedit.clone(), sql: self.sql.clone() };
        description.refuse_stray_options()?;
        let (mut settings, notices) = options.begin(Action::Layout)?;
        if !self.layouts.is_empty() && options.is_from_config(Flag::Copybook) {
            settings.layout.copybook.clear();
        }
        settings.layout.copybook.extend(self.layouts.iter().cloned());
        let layout = load_layout(&settings.layout, &notices)?;
        // These are asked for by name, so --quiet does not hide them.
        for finding in export::lint(&layout, &self.warn) {
            console.always_say(&Notice::new(Code::Lint, finding).to_string());
        }

        self.output.write(&description.of(&layout, &settings, &notices)?, &settings)
    }
}
