//! Settles what the flags leave open.

use std::sync::Arc;

use super::format::{Flags, Framing, Word};
use super::model::Shape;
use super::reader::Body;
use super::{Models, Notify};
use crate::codepage::CodePage;
use crate::error::Result;
use crate::options::FramingOptions;
use crate::options::framing::{Blocks, LineEnd, Recfm, WordCount, WordForm, WordOrder};

/// How an input is read.
#[derive(Clone)]
pub(super) struct Reading {
    pub framing: Framing,
    pub shape: Arc<Shape>,
    pub detected: Flags,
    /// What to try if the framing breaks later.
    pub advice: Vec<String>,
}

pub(super) struct Detector(Reading);

impl Detector {
    pub fn new(
        options: &FramingOptions,
        codepage: Option<CodePage>,
        models: Models,
        _: Notify,
    ) -> Result<Self> {
        let shape = Shape::new(&models, codepage.unwrap_or(CodePage::EBCDIC_37))?;
        let order = options.rdw.unwrap_or(WordOrder::Big);
        let form = options.rdw_form.unwrap_or(if order == WordOrder::Big {
            WordForm::First
        } else {
            WordForm::Last
        });
        let word = Word { order, form, count: options.rdw_length.unwrap_or(WordCount::Inclusive) };
        let framing = match options.format().unwrap_or(Recfm::Fixed) {
            Recfm::Fixed => Framing::Fixed {
                length: options.lrecl.unwrap_or(shape.longest).max(1),
                line_end: options.line_end.unwrap_or(LineEnd::None),
            },
            Recfm::Variable | Recfm::Gnucobol => {
                Framing::Words { word, blocked: options.bdw == Some(Blocks::Yes), keep: options.keep_rdw }
            }
            Recfm::Text => Framing::Text,
            Recfm::Layout if options.length_field.is_some() => {
                Framing::LengthField { adjust: options.length_adjust }
            }
            Recfm::Layout => Framing::Layout,
            Recfm::Microfocus => Framing::MicroFocus,
            Recfm::Ims => Framing::Ims { keep: options.keep_rdw },
            Recfm::FtpBlock => Framing::FtpBlock,
        };
        Ok(Self(Reading { framing, shape, detected: Vec::new(), advice: Vec::new() }))
    }

    pub fn reading_of_nothing(&self) -> Reading {
        self.0.clone()
    }

    pub fn settle(&self, _body: &mut Body) -> Result<Reading> {
        Ok(self.0.clone())
    }

    pub fn confirm(&self, _body: &mut Body, first: &Reading) -> Result<Reading> {
        Ok(first.clone())
    }
}
