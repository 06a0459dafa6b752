//! `copycast layout`.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_schema::{DataType, Field};
use clap::{ArgMatches, Args, ValueEnum};

use super::console::{Console, print};
use super::flags::{self, Reading};
use crate::codepage::CodePage;
use crate::error::Result;
use crate::export;
use crate::pipeline::job::load_layout;
use crate::plan::Plan;
use crate::printable::printable;
use crate::reshape::Shape;

#[derive(Args, Debug)]
#[command(after_help = "\
Examples:
  copycast layout ledger.cpy
  copycast layout ledger.cpy --to json
  copycast layout orders.cpy --to plan --when \"ORDER-LINE: REC-TYPE = 'L'\"")]
pub(super) struct ShowLayout {
    /// Copybooks, as with -c
    #[arg(value_name = "LAYOUT")]
    layouts: Vec<PathBuf>,

    /// What to print
    #[arg(long, value_name = "FORM", value_enum, default_value_t = Form::Table, ignore_case = true)]
    to: Form,

    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Form {
    Table,
    Json,
    Plan,
    Arrow,
}

impl ShowLayout {
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let mut settings = flags::options::<Reading>(matches)?.settings()?;
        if !self.layouts.is_empty() && !matches.contains_id("copybook") {
            settings.layout.copybook.clear();
        }
        settings.layout.copybook.extend(self.layouts.iter().cloned());
        let layout = load_layout(&settings, &console.notices())?;
        let plan = || {
            Plan::compile(&layout, &settings, settings.values.codepage.unwrap_or(CodePage::EBCDIC_37), false)
        };
        print(&match self.to {
            Form::Table => export::table(&layout),
            Form::Json => export::json(&layout),
            Form::Plan => plan()?.to_string(),
            Form::Arrow => {
                let schema = Shape::new(&plan()?, &settings.shape, false)?.only_schema()?;
                schema.fields().iter().map(|field| describe(field, 0)).collect()
            }
        })
    }
}

/// A line for the field, and indented lines for those in it.
fn describe(field: &Field, depth: usize) -> String {
    let (mut data_type, mut lists) = (field.data_type(), String::new());
    while let DataType::List(element) = data_type {
        (data_type, lists) = (element.data_type(), lists + "List of ");
    }
    let start = format!("{}{}: {lists}", "  ".repeat(depth), printable(field.name()));
    match data_type {
        DataType::Struct(children) => {
            children.iter().fold(start + "Struct\n", |text, child| text + &describe(child, depth + 1))
        }
        leaf => format!("{start}{leaf}\n"),
    }
}
