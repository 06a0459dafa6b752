//! `copycast layout`.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_schema::{DataType, Field};
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueEnum};

use super::console::Console;
use super::flags::{self, Reading};
use crate::codepage::CodePage;
use crate::error::{Error, Result};
use crate::export::{self, Lint, MqEditOptions};
use crate::layout::Layout;
use crate::options::{Settings, usage_error};
use crate::pipeline::guard::refuse_overlaps;
use crate::pipeline::job::{Notices, load_layout};
use crate::plan::Plan;
use crate::plan::views::hidden_views;
use crate::printable::printable;
use crate::reshape::Shape;
use crate::sink::Output;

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
    #[arg(long, value_name = "FORM", value_enum, default_value_t = Form::Table, ignore_case = true)]
    to: Form,

    #[command(flatten)]
    output: TextOutput,

    /// Warn of unaligned numbers, and of redefinitions of another length
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', num_args = 0..=1)]
    #[arg(require_equals = true, default_missing_value = "all")]
    warn: Vec<Lint>,

    /// With --to xsd, make each VALUE a default value
    #[arg(long)]
    xsd_defaults: bool,

    #[command(flatten)]
    mqedit: MqEditOptions,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Form {
    /// Every item with its offset and length
    Table,
    /// The same for programs, with physical properties
    Json,
    /// The opcodes that decode it
    Plan,
    /// The columns that come out
    Arrow,
    /// An XML Schema
    Xsd,
    /// An MQEdit user format
    Mqedit,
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
        let mut output = Output::create(&self.out, self.overwrite)?;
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
    pub fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        if self.mqedit != MqEditOptions::default() && self.to != Form::Mqedit {
            return Err(Error::usage("the MQEdit format's options need --to mqedit"));
        }
        if self.xsd_defaults && self.to != Form::Xsd {
            return Err(Error::usage("--xsd-defaults needs --to xsd"));
        }
        let mut settings = flags::options::<Reading>(matches)?.settings()?;
        if !self.layouts.is_empty() && !matches.contains_id("copybook") {
            settings.layout.copybook.clear();
        }
        settings.layout.copybook.extend(self.layouts.iter().cloned());
        let layout = load_layout(&settings, &console.notices())?;
        for finding in export::lint(&layout, &self.warn) {
            console.always_say(&format!("warning: {}", printable(&finding)));
        }
        self.output.write(&self.render(&layout, &settings, &console.notices())?, &settings)
    }

    fn render(&self, layout: &Arc<Layout>, settings: &Settings, notices: &Notices) -> Result<String> {
        let plan = || {
            Plan::compile(layout, settings, settings.values.codepage.unwrap_or(CodePage::EBCDIC_37), false)
        };
        let masks = &settings.shape.redefine_masks;
        Ok(match self.to {
            Form::Table => export::table(layout),
            Form::Json => export::json(layout),
            Form::Plan => plan()?.to_string(),
            Form::Arrow => {
                let schema = Shape::new(&Arc::new(plan()?), &settings.shape, false)?.only_schema()?;
                schema.fields().iter().map(|field| describe(field, 0)).collect()
            }
            Form::Xsd if masks.is_empty() => {
                export::xsd(layout, &vec![false; layout.items.len()], self.xsd_defaults)
            }
            Form::Xsd => export::xsd(layout, &hidden_views(layout, masks)?, self.xsd_defaults),
            Form::Mqedit => {
                let hidden = hidden_views(layout, masks)?;
                let format = export::mqedit(layout, &hidden, &settings.shape.strip_prefix, &self.mqedit)?;
                format.choices.iter().for_each(|choice| notices.say(choice));
                format.warnings.iter().for_each(|warning| notices.say(&format!("warning: {warning}")));
                format.text
            }
        })
    }
}

/// What `layout --to FORM` prints.
pub(crate) fn layout_text(settings: &Settings, form: &str, notices: &Notices) -> Result<String> {
    let parser = ShowLayout::augment_args(Command::new("layout"));
    let matches = parser.try_get_matches_from(["layout", &format!("--to={form}")]);
    let command = matches.and_then(|matches| ShowLayout::from_arg_matches(&matches));
    command.map_err(|error| usage_error(&error))?.render(&load_layout(settings, notices)?, settings, notices)
}

/// A line for the field, and indented lines for those in it.
fn describe(field: &Field, depth: usize) -> String {
    let mut data_type = field.data_type();
    let mut lists = String::new();
    while let DataType::List(element) = data_type {
        data_type = element.data_type();
        lists = lists + "List of ";
    }
    let start = format!("{}{}: {lists}", "  ".repeat(depth), printable(field.name()));
    match data_type {
        DataType::Struct(children) => {
            children.iter().fold(start + "Struct\n", |text, child| text + &describe(child, depth + 1))
        }
        leaf => format!("{start}{leaf}\n"),
    }
}
