//! Detects the framing and the code page where the flags leave them open, and checks what the flags do
//! say against the data.
//!
//! A *reading* is a framing with a code page, and to *walk* is to cut a sample of the input with one.
//! `candidates` lists the framings, `evidence` walks and measures each, `survey` finds each one's code page,
//! and `ranking` compares the results. `verdict` takes the one that is left, or refuses the input.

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

use self::survey::Candidate;
use super::Models;
use super::cut::BYTE_ORDER_MARK;
use super::format::{Flags, Framing, typed};
use super::model::LayoutFacts;
use super::reader::Body;
use crate::codepage::{CodePage, Family};
use crate::error::{Code, Notices, Result};
use crate::input;
use crate::options::framing::Recfm;
use crate::options::{Flag, FramingOptions};
use evidence::Sample;
use family::FamilyEvidence;
use verdict::{Choice, Inquiry};

/// How an input is read.
#[derive(Clone)]
pub(crate) struct Detected {
    pub framing: Framing,
    pub facts: Arc<LayoutFacts>,
    /// The flags that detection chose, as opposed to those that the user gave.
    pub detected: Flags,
    /// Help to add to the error if the framing fails later in the input.
    pub advice: Vec<String>,
}

pub(crate) struct Detector {
    options: FramingOptions,
    given_page: Option<CodePage>,
    models: Models,
    notices: Notices,
    /// The layout's facts in the code page that the user gave, or else in EBCDIC 37.
    usual_facts: Arc<LayoutFacts>,
    /// The layout's facts in other code pages, made when they are first needed.
    other_facts: Mutex<Vec<Arc<LayoutFacts>>>,
}

impl Detector {
    pub fn new(
        options: &FramingOptions,
        page: Option<CodePage>,
        models: Models,
        notices: Notices,
    ) -> Result<Self> {
        if options.lrecl.is_some() && options.format() != Some(Recfm::Fixed) {
            notices.say(Code::IgnoredOption, "--lrecl is ignored, as the records are not fixed");
        }
        page.into_iter().try_for_each(|page| options.line_form().check(page))?;
        let usual_facts = LayoutFacts::new(&models, page.unwrap_or(CodePage::EBCDIC_37))?;
        Ok(Self {
            options: options.clone(),
            given_page: page,
            models,
            notices,
            usual_facts,
            other_facts: Mutex::default(),
        })
    }

    fn facts(&self, page: CodePage) -> Result<Arc<LayoutFacts>> {
        let mut others = self.other_facts.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(facts) = others.iter().chain([&self.usual_facts]).find(|facts| facts.codepage == page) {
            return Ok(facts.clone());
        }
        let facts = LayoutFacts::new(&self.models, page)?;
        others.push(facts.clone());
        Ok(facts)
    }

    /// A placeholder reading, for when there are no bytes to detect from, as when every input is empty.
    pub fn reading_of_nothing(&self) -> Detected {
        Detected {
            framing: Framing::Layout,
            facts: self.usual_facts.clone(),
            detected: Vec::new(),
            advice: Vec::new(),
        }
    }

    /// Wraps a framing and a code page that were detected elsewhere, as for a partition of a distributed run.
    pub fn reading_of(&self, framing: Framing, page: CodePage) -> Result<Detected> {
        Ok(Detected { framing, facts: self.facts(page)?, ..self.reading_of_nothing() })
    }

    pub fn refuse_containers(&self, sample: &Sample) -> Result<()> {
        let data = sample.window.data();
        // National fields are UTF-16 too, but a file of them has no byte-order mark.
        let unmarked = || input::unmarked_utf16(data).filter(|_| !self.usual_facts.has_binary());
        match input::container(data).or_else(unmarked).filter(|_| !self.options.no_decompress) {
            Some(refusal) => {
                Err(sample.refusal(refusal).help("if it does hold records, add --no-decompress"))
            }
            None => Ok(()),
        }
    }

    fn examine(&self, body: &mut Body, first: Option<&Detected>) -> Result<Choice> {
        let sample = Sample::take(body, self.usual_facts.longest, &self.options)?;
        let sample = if first.is_some() { sample.of_a_later_input() } else { sample };
        self.refuse_containers(&sample)?;
        let mut all_facts = vec![self.usual_facts.clone()];
        if self.given_page.is_none() {
            // EBCDIC lines have no escapes, so a reading in EBCDIC would pass over the flag.
            if self.options.escaped_nulls {
                all_facts.clear();
            }
            let has_mark = sample.window.bytes.starts_with(BYTE_ORDER_MARK);
            all_facts.push(self.facts(if has_mark { CodePage::UTF_8 } else { CodePage::LATIN_1 })?);
        }
        let verdict = Inquiry { detector: self, sample: &sample, all_facts: &all_facts, first }.verdict();
        body.input.verify()?;
        verdict
    }

    /// Detects how to read the first input, and tells the user what was detected.
    pub fn settle(&self, body: &mut Body) -> Result<Detected> {
        let verdict = self.examine(body, None)?;
        let chosen = &verdict.chosen;
        let trial = &verdict.chosen.trial;
        let mut detected = trial.flags();
        detected.retain(|&(flag, _)| match flag {
            Flag::Codepage => self.given_page.is_none(),
            Flag::Recfm if trial.framing == Framing::FtpBlock => self.options.recfm != Some(Recfm::FtpBlock),
            _ => !candidates::is_given(flag, &self.options) && (chosen.is_possible || !trial.is_broken()),
        });
        if !detected.is_empty() {
            self.notices.say(Code::Detected, account(chosen, &detected));
        }
        warn(body, &verdict, &self.notices);
        Ok(Detected { framing: trial.framing, facts: trial.facts.clone(), detected, advice: verdict.advice })
    }

    /// Detects how to read a later input, which must agree with the first.
    pub fn confirm(&self, body: &mut Body, first: &Detected, notices: &Notices) -> Result<Detected> {
        let verdict = self.examine(body, Some(first))?;
        warn(body, &verdict, notices);
        Ok(Detected { framing: verdict.chosen.trial.framing, advice: verdict.advice, ..first.clone() })
    }
}

fn warn(body: &Body, verdict: &Choice, notices: &Notices) {
    notices.add_all(verdict.warnings.iter().map(|warning| warning.clone().in_file(&body.input.name)));
}

/// Says which of the flags the data proves, and which are only assumed.
fn account(chosen: &Candidate, flags: &Flags) -> String {
    let trial = &chosen.trial;
    let page = trial.facts.codepage;
    let is_assumed = |&(flag, _): &(Flag, String)| match flag {
        Flag::Codepage => page != CodePage::UTF_8,
        _ => !trial.has_markers() && !trial.has_valid_numbers(),
    };
    let (assumed, proven): (Flags, Flags) = flags.iter().cloned().partition(is_assumed);
    let caveat = match chosen.family {
        _ if assumed.iter().all(|&(flag, _)| flag != Flag::Codepage) => "",
        FamilyEvidence::Clear(Family::Ebcdic) => " (the text is EBCDIC, but does not show which page)",
        FamilyEvidence::Clear(Family::Ascii) => " (the text is ASCII, but does not show which page)",
        FamilyEvidence::Silent | FamilyEvidence::Conflicting => " (nothing shows the code page)",
    };
    let parts =
        [("detected", proven), ("assumed", assumed)].into_iter().filter(|(_, flags)| !flags.is_empty());
    parts.map(|(verb, flags)| format!("{verb} {}", typed(&flags))).collect::<Vec<_>>().join("; ") + caveat
}
