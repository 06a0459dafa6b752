//! Settles what the flags leave open, and checks what they say against the data.
//!
//! Each of the `candidates` reads a sample, which gives `evidence`; `survey` finds its code page, and
//! `ranking` compares the results. `verdict` takes the one that is left, or refuses the input.

pub(crate) mod candidates;
mod columns;
mod contradiction;
pub(crate) mod damage;
pub(crate) mod evidence;
pub(crate) mod family;
mod fixed_length;
mod ranking;
mod survey;
mod verdict;

use std::sync::{Arc, Mutex, PoisonError};

use super::cut::BYTE_ORDER_MARK;
use super::format::{Flags, Framing, typed};
use super::model::Shape;
use super::reader::Body;
use super::{Models, Notify};
use crate::codepage::CodePage;
use crate::error::Result;
use crate::options::FramingOptions;
use crate::options::framing::Recfm;
use evidence::Sample;
use family::Finding;
use verdict::{Inquiry, Verdict};

/// How an input is read.
#[derive(Clone)]
pub(crate) struct Reading {
    pub framing: Framing,
    pub shape: Arc<Shape>,
    pub detected: Flags,
    /// What to try if the framing breaks later.
    pub advice: Vec<String>,
}

pub(crate) struct Detector {
    options: FramingOptions,
    given_page: Option<CodePage>,
    models: Models,
    notify: Notify,
    /// In the given code page, or else in 37.
    usual_shape: Arc<Shape>,
    /// In other code pages, made when they are first needed.
    other_shapes: Mutex<Vec<Arc<Shape>>>,
}

impl Detector {
    pub fn new(
        options: &FramingOptions,
        page: Option<CodePage>,
        models: Models,
        notify: Notify,
    ) -> Result<Self> {
        if options.lrecl.is_some() && options.format() != Some(Recfm::Fixed) {
            notify("warning: --lrecl is ignored, as the records are not fixed");
        }
        let usual_shape = Shape::new(&models, page.unwrap_or(CodePage::EBCDIC_37))?;
        Ok(Self {
            options: options.clone(),
            given_page: page,
            models,
            notify,
            usual_shape,
            other_shapes: Mutex::default(),
        })
    }

    fn shape(&self, page: CodePage) -> Result<Arc<Shape>> {
        let mut others = self.other_shapes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(shape) = others.iter().chain([&self.usual_shape]).find(|shape| shape.codepage == page) {
            return Ok(shape.clone());
        }
        let shape = Shape::new(&self.models, page)?;
        others.push(shape.clone());
        Ok(shape)
    }

    /// For when every input is empty.
    pub fn reading_of_nothing(&self) -> Reading {
        Reading {
            framing: Framing::Layout,
            shape: self.usual_shape.clone(),
            detected: Vec::new(),
            advice: Vec::new(),
        }
    }

    /// A reading that was settled elsewhere.
    pub fn reading_of(&self, framing: Framing, page: CodePage) -> Result<Reading> {
        Ok(Reading { framing, shape: self.shape(page)?, ..self.reading_of_nothing() })
    }

    fn examine(&self, body: &mut Body, first: Option<&Reading>) -> Result<Verdict> {
        let sample = Sample::take(body, self.usual_shape.longest, &self.options)?;
        let mut shapes = vec![self.usual_shape.clone()];
        if self.given_page.is_none() {
            let has_mark = sample.window.bytes.starts_with(BYTE_ORDER_MARK);
            shapes.push(self.shape(if has_mark { CodePage::UTF_8 } else { CodePage::LATIN_1 })?);
        }
        let verdict = Inquiry { detector: self, sample: &sample, shapes: &shapes, first }.verdict();
        body.input.verify()?;
        verdict
    }

    fn warn(&self, body: &Body, verdict: &Verdict) {
        verdict
            .warnings
            .iter()
            .for_each(|text| (self.notify)(&format!("warning: {}: {text}", body.input.name)));
    }

    /// The reading of the first input.
    pub fn settle(&self, body: &mut Body) -> Result<Reading> {
        let verdict = self.examine(body, None)?;
        let chosen = &verdict.chosen;
        let trial = &verdict.chosen.trial;
        let mut detected = trial.flags();
        detected.retain(|&(flag, _)| match flag {
            "codepage" => self.given_page.is_none(),
            "recfm" if trial.framing == Framing::FtpBlock => self.options.recfm != Some(Recfm::FtpBlock),
            _ => !candidates::is_given(flag, &self.options) && (chosen.is_possible || !trial.is_broken()),
        });
        if !detected.is_empty() {
            let caveat = match chosen.family {
                Finding::Clear(_) => "",
                Finding::Silent | Finding::Conflicting => " (nothing shows the code page, so 37 is assumed)",
            };
            (self.notify)(&format!("detected {}{caveat}", typed(&detected)));
        }
        self.warn(body, &verdict);
        Ok(Reading { framing: trial.framing, shape: trial.shape.clone(), detected, advice: verdict.advice })
    }

    /// The reading of a later input, which must agree with the first.
    pub fn confirm(&self, body: &mut Body, first: &Reading) -> Result<Reading> {
        let verdict = self.examine(body, Some(first))?;
        self.warn(body, &verdict);
        Ok(Reading { framing: verdict.chosen.trial.framing, advice: verdict.advice, ..first.clone() })
    }
}
