//! A layout in each of the forms that `layout --to` prints.

use std::sync::Arc;

use arrow_schema::{DataType, Field};
use clap::ValueEnum;

use crate::codepage::CodePage;
use crate::error::{Code, Error, Notices, Result};
use crate::export::{self, MqEditOptions, SqlOptions, XsdOptions};
use crate::layout::{Item, Layout};
use crate::options::Settings;
use crate::plan::views::hidden_views;
use crate::plan::{Decimals, Plan};
use crate::reshape::{Nesting, Shape, Table};
use crate::text::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum LayoutForm {
    /// Every item with its offset and length
    Table,
    /// The same for programs, with physical properties
    Json,
    /// The opcodes that decode it
    Plan,
    /// The columns that come out
    Arrow,
    /// CREATE TABLE for those columns
    Sql,
    /// An XML Schema
    Xsd,
    /// An MQEdit user format
    Mqedit,
}

/// A form, and the options of the forms that have some.
pub(crate) struct Description {
    pub form: LayoutForm,
    pub xsd: XsdOptions,
    pub mqedit: MqEditOptions,
    pub sql: SqlOptions,
}

impl Description {
    pub fn refuse_stray_options(&self) -> Result<()> {
        if self.mqedit != MqEditOptions::default() && self.form != LayoutForm::Mqedit {
            return Err(Error::usage("the MQEdit format's options need --to mqedit"));
        }
        if self.sql != SqlOptions::default() && self.form != LayoutForm::Sql {
            return Err(Error::usage("--sql-dialect and --table need --to sql"));
        }
        if self.xsd.xsd_defaults && self.form != LayoutForm::Xsd {
            return Err(Error::usage("--xsd-defaults needs --to xsd"));
        }
        Ok(())
    }

    pub fn of(&self, layout: &Arc<Layout>, settings: &Settings, notices: &Notices) -> Result<String> {
        let settings = &mut settings.clone();
        settings.adopt(layout)?;
        let codepage = settings.values.codepage.unwrap_or(CodePage::EBCDIC_37);
        let plan = || Plan::compile(layout, settings, codepage, Decimals::Wide);
        let masks = &settings.shape.redefine_masks;
        Ok(match self.form {
            LayoutForm::Table => export::table(layout),
            LayoutForm::Json => export::json(layout),
            LayoutForm::Plan => plan()?.to_string(),
            LayoutForm::Arrow => {
                let schema = Shape::new(&Arc::new(plan()?), &settings.shape, Nesting::Kept)?.only_schema()?;
                schema.fields().iter().map(|field| describe(field, 0)).collect()
            }
            LayoutForm::Sql => {
                let dialect = self.sql.sql_dialect;
                let nesting = if dialect.is_flat() { Nesting::Flattened } else { Nesting::Kept };
                let stem = self.sql.table.clone().unwrap_or_else(|| export::identifier(layout.source_stem()));
                let statement = |table: &Table| {
                    let name = table.name.as_ref().map_or(stem.clone(), |own| format!("{stem}_{own}"));
                    dialect.create_table(&name, &table.schema)
                };
                Shape::new(&Arc::new(plan()?), &settings.shape, nesting)?
                    .tables
                    .iter()
                    .map(statement)
                    .collect::<Result<_>>()?
            }
            LayoutForm::Xsd if masks.is_empty() => {
                export::xsd(layout, &vec![false; layout.items.len()], self.xsd)
            }
            LayoutForm::Xsd => export::xsd(layout, &hidden_views(layout, masks)?, self.xsd),
            LayoutForm::Mqedit => {
                let hidden = hidden_views(layout, masks)?;
                let format = export::mqedit(layout, &hidden, &settings.shape.strip_prefix, &self.mqedit)?;
                let is_beyond_cobol = |item: &Item| item.implied.is_hidden || item.kind() == "bits";
                if layout.items.iter().any(is_beyond_cobol) {
                    let text = "MQEdit knows no bit fields, null indicators or lengths, so its fields may be misplaced";
                    notices.say(Code::LossyExport, text);
                }
                format.choices.iter().for_each(|choice| notices.say(Code::ChosenView, choice));
                format.warnings.iter().for_each(|warning| notices.say(Code::LossyExport, warning));
                format.text
            }
        })
    }
}

/// A line for the field, and indented lines for those in it.
fn describe(field: &Field, depth: usize) -> String {
    let mut data_type = field.data_type();
    let mut lists = String::new();
    while let DataType::List(element) = data_type {
        data_type = element.data_type();
        lists += "List of ";
    }
    let start = format!("{}{}: {lists}", "  ".repeat(depth), printable(field.name()));
    match data_type {
        DataType::Struct(children) => {
            children.iter().fold(start + "Struct\n", |text, child| text + &describe(child, depth + 1))
        }
        leaf => format!("{start}{leaf}\n"),
    }
}
