//! Chooses one input's reading, or says why there is none.

use std::sync::Arc;

use super::damage::{self, Narrowed, SENT_AS_TEXT};
use super::evidence::{Sample, Trial};
use super::family::Finding;
use super::fixed_length::{self, Columns};
use super::ranking::beats;
use super::survey::{self, Candidate};
use super::{Detector, Reading, candidates};
use crate::codepage::{CodePage, Family};
use crate::error::{Error, Result};
use crate::framing::cut::BYTE_ORDER_MARK;
use crate::framing::format::{Framing, typed};
use crate::framing::model::Shape;
use crate::options::framing::LineEnd;

/// How many bytes of the input's start a refusal shows.
const SHOWN: usize = 16;

pub(super) struct Verdict {
    pub chosen: Candidate,
    pub warnings: Vec<String>,
    /// What to try if the framing breaks later.
    pub advice: Vec<String>,
}

/// One input under examination.
pub(super) struct Inquiry<'a> {
    pub detector: &'a Detector,
    pub sample: &'a Sample,
    pub shapes: &'a [Arc<Shape>],
    /// How the first input is read, if this is a later one.
    pub first: Option<&'a Reading>,
}

impl Inquiry<'_> {
    pub fn verdict(&self) -> Result<Verdict> {
        let narrowed =
            Narrowed::of(self.sample).filter(|_| self.detector.given_page != Some(CodePage::UTF_8));
        let may_be_ebcdic = self.shapes[0].codepage.family() == Family::Ebcdic;
        if let Some(narrowed) = narrowed.as_ref().filter(|narrowed| may_be_ebcdic && narrowed.was_ebcdic()) {
            return Err(narrowed.refusal(self.sample));
        }
        let verdict = self.examine();
        let is_sound = |verdict: &Result<Verdict>| {
            verdict
                .as_ref()
                .is_ok_and(|it| !it.chosen.trial.is_broken() && it.chosen.trial.values.fit.bad_values == 0)
        };
        if let Some(narrowed) = narrowed.filter(|_| !is_sound(&verdict)) {
            let undone = self.sample.with_bytes(narrowed.bytes.clone());
            if is_sound(&Inquiry { sample: &undone, ..*self }.examine()) {
                return Err(narrowed.refusal(self.sample));
            }
        }
        verdict
    }

    /// Whether flags, or an earlier input, have named the format.
    fn is_directed(&self) -> bool {
        self.detector.options.format().is_some() || self.first.is_some()
    }

    fn try_all(&self, framings: Vec<Framing>, is_forced: bool) -> Vec<Candidate> {
        framings
            .into_iter()
            .map(|framing| Candidate::new(self.sample, framing, self.shapes, is_forced))
            .collect()
    }

    fn examine(&self) -> Result<Verdict> {
        let mut options = self.detector.options.clone();
        if let Some(Reading { framing: Framing::Words { keep, .. }, .. }) = self.first {
            options.keep_rdw = *keep;
        }
        let is_allowed = |&framing: &Framing| {
            candidates::is_allowed(framing, &self.detector.options)
                && self.first.is_none_or(|first| candidates::may_follow(framing, first.framing))
        };
        let (allowed, others): (Vec<_>, _) =
            candidates::all(&options, &self.shapes[0]).into_iter().partition(is_allowed);
        let chosen = self.choose(self.try_all(allowed, false))?;
        let mut verdict = Verdict { chosen, warnings: Vec::new(), advice: Vec::new() };
        let trial = &verdict.chosen.trial;
        if damage::was_sent_as_text(trial, || self.detector.shape(CodePage::EBCDIC_37).ok()) {
            verdict.warnings.push(SENT_AS_TEXT.to_owned());
        }
        let checked = self.check(&mut verdict, others);
        match checked {
            Ok(()) => Ok(verdict),
            Err(error) => Err(verdict.warnings.into_iter().fold(error, Error::help)),
        }
    }

    fn check(&self, verdict: &mut Verdict, others: Vec<Framing>) -> Result<()> {
        let (chosen, trial) = (&verdict.chosen, &verdict.chosen.trial);
        let is_beyond_doubt = trial.is_proven() || (trial.has_valid_numbers() && trial.walked.len() >= 8);
        if !(chosen.is_possible && is_beyond_doubt && trial.is_flawless()) {
            self.check_against(verdict, self.try_all(others, false))?;
        }
        match verdict.chosen.trial.framing {
            Framing::Fixed { length, line_end: LineEnd::None } => self.check_length(verdict, length)?,
            Framing::Words { word, blocked, keep: false } => {
                self.check_word_is_not_data(verdict, Framing::Words { word, blocked, keep: true })?;
            }
            Framing::Ims { keep: false } => {
                self.check_word_is_not_data(verdict, Framing::Ims { keep: true })?
            }
            _ => {}
        }
        self.check_code_page(verdict)
    }

    fn choose(&self, mut allowed: Vec<Candidate>) -> Result<Candidate> {
        let best = survey::best(&allowed);
        let usual = allowed[0].trial.framing;
        let framing = match best[..] {
            [only] => only.trial.framing,
            // A format's usual flavour needs no more proof than that nothing is better.
            [first, ..] if self.is_directed() && first.trial.framing == usual => usual,
            [_, ..] => return Err(self.ambiguous(best.iter().map(|one| one.trial.summary()))),
            [] if self.is_directed() => {
                let framing = closest(&allowed).map_or(usual, |trial| trial.framing);
                return Ok(Candidate::new(self.sample, framing, self.shapes, true));
            }
            // The input is shorter than one fixed record, which `check_length` reports.
            [] => return Ok(Candidate::new(self.sample, usual, self.shapes, true)),
        };
        allowed.retain(|one| one.trial.framing == framing);
        Ok(allowed.remove(0))
    }

    /// Compares the reading that was asked for with those that were not.
    fn check_against(&self, verdict: &mut Verdict, mut others: Vec<Candidate>) -> Result<()> {
        others.retain(|other| !other.trial.is_broken());
        let (is_possible, chosen) = (verdict.chosen.is_possible, &mut verdict.chosen.trial);
        let best = survey::best(&others);
        if best.iter().any(|other| other.trial.has_same_records(chosen)) {
            return Ok(());
        }
        let is_one_long_line = chosen.framing == Framing::Text && !chosen.has_line_ends();
        let has_failed = !is_possible && (chosen.is_broken() || is_one_long_line);
        let is_better =
            |rival: &&Trial| if has_failed { rival.bad_share() < 0.5 } else { beats(rival, chosen) };
        let Some(rival) = best.iter().map(|other| &other.trial).find(is_better) else { return Ok(()) };

        let is_chain = matches!(rival.framing, Framing::Words { word, .. } if word.size() == 4)
            || matches!(rival.framing, Framing::MicroFocus | Framing::FtpBlock);
        let is_plain = (is_chain && (rival.is_proven() || rival.is_mostly_exact()))
            || (rival.structure() >= 16 && rival.has_better_values_than(chosen));
        let may_be_overruled = !chosen.has_markers() && self.detector.options.lrecl.is_none();
        let was_detected =
            self.first.is_some_and(|first| !first.detected.iter().all(|flag| flag.0 == "codepage"));
        let is_overruled = if has_failed {
            rival.is_flawless() || rival.is_proven() || rival.has_valid_numbers() || chosen.walked.len() == 0
        } else {
            chosen.is_broken() || was_detected || (is_plain && may_be_overruled)
        };
        if !is_overruled {
            if is_plain || (rival.has_markers() && !rival.lengths.are_in_step && rival.structure() >= 8) {
                verdict.warnings.push(format!("the input looks more like {}", rival.summary()));
            }
            return Ok(());
        }
        let in_force = typed(&chosen.framing.flags(chosen.shape.longest));
        let mut error = match (chosen.fault.take(), chosen.framing) {
            (_, Framing::Fixed { length, .. }) if chosen.is_uneven => {
                fixed_length::uneven(self.sample, length)
            }
            (Some(fault), _) => fault,
            (None, _) => self.at_start(format!("the input is not framed as {in_force}")),
        };
        if !error.bytes().starts_with(&self.sample.window.data()[..1])
            || error.offset() != Some(self.sample.window.offset)
        {
            error = error.help(format!("the input starts {}", crate::error::spaced_hex(self.start())));
        }
        error = error.help(format!("it fits {}", rival.summary()));
        Err(match (was_detected, chosen.framing) {
            (true, _) => error.help(format!("the first input is read as {in_force}: convert the two apart")),
            (false, Framing::Fixed { length, .. }) if !chosen.is_uneven && !chosen.has_markers() => {
                error.help(format!("to read it as fixed records all the same, add --lrecl {length}"))
            }
            _ => error,
        })
    }

    fn check_length(&self, verdict: &mut Verdict, length: usize) -> Result<()> {
        let (sample, trial) = (self.sample, &verdict.chosen.trial);
        let is_given = self.detector.options.lrecl.is_some();
        let is_asked_for = self.detector.options.format().is_some();
        let fewest_records = if is_asked_for { 8 } else { 3 };
        if let Some(step) = fixed_length::padded_multiple(trial, fewest_records).filter(|_| !is_given) {
            let offer = fixed_length::offer(sample, length, step * length);
            if !is_asked_for {
                let error =
                    self.at_start(format!("only one in {step} of the {length}-byte records is not blank"));
                return Err(error.help(offer).help("if the blank ones are records too, pass --recfm F"));
            }
            verdict.warnings.push(format!("only one record in {step} is not blank; {offer}"));
        }
        let is_costly = is_asked_for && sample.size.is_none() && trial.values.fit.bad_values == 0;
        if !trial.is_uneven
            && (is_given || is_costly || (trial.has_valid_numbers() && trial.values.fit.records > 1))
        {
            return Ok(());
        }

        let columns = Columns::new(sample, trial.shape.codepage);
        let rival = fixed_length::rival(sample, &columns, trial, length);
        let has_better = rival.as_ref().is_some_and(|rival| rival.is_better);
        let is_backed =
            (trial.has_valid_numbers() && trial.values.fit.records > 1) || columns.repeat_at(length);
        let fit = trial.values.fit;
        verdict.advice.extend(rival.iter().map(|rival| fixed_length::offer(sample, length, rival.length)));
        let refusal = if trial.is_uneven {
            verdict.advice.extend(fixed_length::other_causes(sample, trial, length));
            // With a sound start, the input is only cut short, and its records are worth reading.
            let is_unsound =
                fit.records > 1 && trial.bad_share() >= 0.5 && fit.bad_values * 4 >= fit.good_numbers;
            let is_refused = has_better || is_unsound || !(is_backed || is_asked_for);
            is_refused.then(|| fixed_length::uneven(sample, length).help("check that the whole file arrived"))
        } else if let Some(rival) = rival.filter(|rival| rival.is_better) {
            verdict
                .advice
                .push(format!("to read it by the layout's length all the same, pass --lrecl {length}"));
            Some(self.at_start(format!(
                "the records look {} bytes long, but the layout has {length}",
                rival.length
            )))
        } else if !is_asked_for && !is_backed && fit.records >= 8 && fit.bad_values > fit.good_numbers {
            let error = self.at_start("no framing fits: there are no length words or line ends, and as fixed records most numbers are invalid");
            Some(
                error
                    .help(format!("check the copybook; {} shows the first bad field", typed(&trial.flags()))),
            )
        } else {
            None
        };
        refusal.map_or(Ok(()), |error| Err(verdict.advice.drain(..).fold(error, Error::help)))
    }

    /// A copybook may describe the length word too.
    fn check_word_is_not_data(&self, verdict: &mut Verdict, kept: Framing) -> Result<()> {
        let trial = &verdict.chosen.trial;
        if self.first.is_some() || trial.is_broken() || (trial.is_mostly_exact() && trial.bad_share() < 0.5) {
            return Ok(());
        }
        let kept = Trial::of(self.sample, kept, &trial.shape);
        let (with, without) = (kept.values.fit, trial.values.fit);
        let mends_values = kept.has_better_values_than(trial) && kept.has_valid_numbers();
        let suits_as_well = kept.is_mostly_exact()
            && kept.lengths.exact > trial.lengths.exact
            && kept.lengths.empty + trial.lengths.empty == 0
            && with.bad_values <= without.bad_values
            && with.control_characters <= without.control_characters;
        if !mends_values && !suits_as_well {
            Ok(())
        } else if self.is_directed() {
            let warning = "the layout seems to describe the length word too; if it does, pass --keep-rdw";
            verdict.warnings.push(warning.to_owned());
            Ok(())
        } else if mends_values {
            verdict.chosen.trial = kept;
            Ok(())
        } else {
            Err(self.ambiguous([trial.summary(), kept.summary()]))
        }
    }

    fn check_code_page(&self, verdict: &mut Verdict) -> Result<()> {
        let (finding, trial) = (verdict.chosen.family, &verdict.chosen.trial);
        let page = trial.shape.codepage;
        if self.detector.given_page.is_some() {
            let looks = trial.values.bytes.votes.winner(48, 8).filter(|&family| family != page.family());
            if let Some(family) = looks.filter(|_| !page.is_multi_byte() || page == CodePage::UTF_8) {
                verdict
                    .warnings
                    .push(format!("the text looks like {}, which --codepage {page} is not", name(family)));
            }
            return Ok(());
        }
        match (finding, self.first) {
            (Finding::Clear(family), Some(first)) if family != first.shape.codepage.family() => {
                let reason = format!(
                    "the input is {}, but the first input is read with --codepage {}",
                    name(family),
                    first.shape.codepage
                );
                return Err(self.at_start(reason).help("convert the two apart, or pass --codepage"));
            }
            (Finding::Conflicting, None) if !trial.is_broken() => {
                let error = self.at_start("the text reads as well in EBCDIC as in ASCII");
                return Err(error
                    .help("pass --codepage 37 or another EBCDIC page, or --codepage latin1 or another ASCII page")
                    .help("if fields differ, name them: --field 'NAME: codepage=CP'"));
            }
            _ => {}
        }
        let has_mark = self.sample.window.bytes.starts_with(BYTE_ORDER_MARK);
        let page = self.first.map_or(page, |first| first.shape.codepage);
        if page == CodePage::LATIN_1
            && (has_mark || damage::as_utf8(self.sample).is_some_and(|_| !trial.shape.has_binary()))
        {
            verdict.warnings.push(
                "the input is valid UTF-8; if its accents come out wrong, pass --codepage utf-8".to_owned(),
            );
        }
        Ok(())
    }

    fn start(&self) -> &[u8] {
        &self.sample.window.data()[..self.sample.window.length.min(SHOWN)]
    }

    fn at_start(&self, reason: impl Into<String>) -> Error {
        Error::data(reason)
            .in_file(&self.sample.name)
            .at_offset(self.sample.window.offset)
            .with_bytes(self.start())
    }

    fn ambiguous(&self, readings: impl IntoIterator<Item = String>) -> Error {
        let error =
            self.at_start("more than one framing fits, and they give different records; pass the right one");
        readings.into_iter().fold(error, Error::help)
    }
}

fn name(family: Family) -> &'static str {
    match family {
        Family::Ebcdic => "EBCDIC",
        Family::Ascii => "ASCII",
    }
}

/// Of flavours that all look wrong, one that at least walks to the end with no empty padding, or none.
fn closest(allowed: &[Candidate]) -> Option<&Trial> {
    let trials = || allowed.iter().map(|one| &one.trial);
    let is_short = |trial: &Trial| matches!(trial.framing, Framing::Words { word, .. } if word.size() == 2);
    let has_choice = !trials().all(is_short);
    let is_sound = |trial: &&Trial| {
        let is_exclusive = matches!(trial.framing, Framing::Words { word, .. } if word.count == crate::options::framing::WordCount::Exclusive);
        !trial.is_broken()
            && trial.walked.len() > 0
            && (trial.reaches_end || trial.structure() > 0)
            && !(has_choice
                && is_short(trial)
                && !(is_exclusive && trial.lengths.too_long == 0 && trial.structure() > 0))
    };
    trials().find(is_sound)
}
