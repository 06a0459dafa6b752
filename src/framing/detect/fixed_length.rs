//! Checks the layout's length against the data, since fixed records have nothing else to prove them.

use super::columns::{ByteKinds, most_regular};
use super::evidence::{Sample, Trial};
use super::verdict::{Choice, Inquiry};
use crate::error::{Code, Error, Notice, Result};
use crate::framing::format::{Framing, typed};
use crate::options::framing::LineEnd;

pub(super) fn check(inquiry: &Inquiry, verdict: &mut Choice, length: usize) -> Result<()> {
    let sample = inquiry.sample;
    let options = &inquiry.detector.options;
    let is_given = options.lrecl.is_some();
    let is_asked_for = options.format().is_some();
    if !is_given {
        check_blank_records(sample, verdict, length, is_asked_for)?;
    }
    let trial = &verdict.chosen.trial;
    let fit = trial.values.fit;
    let has_valid_numbers = trial.has_valid_numbers() && fit.records > 1;
    // Without the input's size, the search for a better length is slow, so it needs a bad
    // value to justify it.
    let has_no_cause = is_asked_for && sample.size.is_none() && fit.bad_values == 0;
    if !trial.is_uneven && (is_given || has_no_cause || has_valid_numbers) {
        return Ok(());
    }

    let columns = ByteKinds::new(sample, trial.facts.codepage);
    let rival = rival(sample, &columns, trial, length);
    let mut advice: Vec<_> = rival.iter().map(|rival| offer(sample, length, rival.length)).collect();
    let better = rival.filter(|rival| rival.is_better).map(|rival| rival.length);
    let is_a_guess = !is_asked_for && !has_valid_numbers;
    let refusal = if trial.is_uneven {
        if better.is_none() {
            advice.extend(other_causes(sample, trial, length));
        }
        // If the first records decode well, the input is probably just truncated, and is worth reading.
        let is_unsound =
            fit.records > 1 && trial.bad_share() >= 0.5 && 4 * fit.bad_values >= fit.good_numbers;
        if better.is_none() && !is_unsound && !is_a_guess {
            verdict.advice = advice;
            return Ok(());
        }
        advice.push(
            "check that the whole file arrived, and whether it has a header or a trailer to skip".to_owned(),
        );
        uneven(sample, length)
    } else if let Some(better) = better {
        advice.push(format!("to read it by the layout's length all the same, pass --lrecl {length}"));
        sample.refusal(format!("the records look {better} bytes long, but the layout has {length}"))
    } else if is_a_guess
        && fit.records >= 8
        && fit.bad_values > fit.good_numbers
        && !columns.repeat_at(length)
    {
        advice.push(format!("check the copybook; {} shows the first bad field", typed(&trial.flags())));
        sample.refusal(
            "no framing fits: there are no length words or line ends, and as fixed records most numbers are \
             invalid",
        )
    } else {
        return Ok(());
    };
    Err(advice.into_iter().fold(refusal, Error::help))
}

/// Refuses, or warns of, records that are padded to a multiple of the layout's length. They read as real
/// records with blank ones between them.
fn check_blank_records(
    sample: &Sample,
    verdict: &mut Choice,
    length: usize,
    is_asked_for: bool,
) -> Result<()> {
    let fewest_records = if is_asked_for { 8 } else { 3 };
    let Some(step) = padded_multiple(&verdict.chosen.trial, fewest_records) else { return Ok(()) };
    let finding = format!("only one in {step} of the {length}-byte records is not blank");
    let offer = offer(sample, length, step * length);
    if !is_asked_for {
        return Err(sample
            .refusal(finding)
            .help(offer)
            .help("if the blank ones are records too, pass --recfm F"));
    }
    verdict.warnings.push(Notice::new(Code::BlankRecords, format!("{finding}; {offer}")));
    Ok(())
}

/// Another record length that the data suggests.
struct Rival {
    length: usize,
    /// The data is plainly better read with it.
    is_better: bool,
}

fn rival(sample: &Sample, columns: &ByteKinds, trial: &Trial, length: usize) -> Option<Rival> {
    let best = most_regular(sample, columns, length)?;
    let framing = Framing::Fixed { length: best, line_end: LineEnd::None };
    let other = Trial::of(sample, framing, &trial.facts);
    if trial.has_better_values_than(&other) && best > length {
        return None;
    }
    let mends_values = trial.is_uneven && best > length && other.has_better_values_than(trial);
    let is_better = mends_values || columns.prefer(best, length);
    let is_worth_offering = trial.is_uneven && (best > length || columns.repeat_at(best));
    (is_better || is_worth_offering).then_some(Rival { length: best, is_better })
}

/// Returns `n` if every `n`th record has data and all those between are blank.
fn padded_multiple(trial: &Trial, fewest_records: usize) -> Option<usize> {
    // Records that are all binary do not show their code page, so either family's space is padding.
    let is_padding = |record: &[u8]| {
        [0x40, b' '].iter().any(|&space| record.iter().all(|&byte| byte == space || byte == 0))
    };
    let is_blank: Vec<_> = trial.stored_records().map(is_padding).collect();
    let step = 1 + is_blank.iter().skip(1).position(|&blank| !blank)?;
    let is_regular = is_blank.iter().enumerate().all(|(index, &blank)| blank == (index % step != 0));
    (step > 1 && is_regular && is_blank.len() >= step * fewest_records).then_some(step)
}

fn offer(sample: &Sample, length: usize, rival: usize) -> String {
    let count = sample.size.map_or(String::new(), |size| format!("{} ", size / rival as u64));
    format!(
        "if the input is {count}records of {rival} bytes, not the layout's {length}, pass --lrecl {rival}"
    )
}

/// What else could explain a size that is not a multiple of the record length.
fn other_causes(sample: &Sample, trial: &Trial, length: usize) -> Vec<String> {
    let mut causes = Vec::new();
    let extra = sample.size.map_or(0, |size| (size % length as u64) as usize);
    if let Some(rest) = sample.window.data().get(extra..).filter(|_| extra > 0 && !trial.has_valid_numbers())
    {
        let shifted = Trial::of(&sample.with_bytes(rest.to_vec()), trial.framing, &trial.facts);
        if shifted.has_valid_numbers() {
            causes.push(format!("the values are valid after a header: pass --skip-bytes {extra}"));
        }
    }
    if sample.window.is_last && extra <= 2 && matches!(sample.window.data(), [.., b'\n' | 0x15 | 0x1A | 0x25])
    {
        causes.push(format!(
            "if the input only ends in a line end or Ctrl-Z, pass --skip-trailing-bytes {extra}"
        ));
    }
    if trial.facts.shortest != trial.facts.longest {
        causes.push(
            "if a transfer dropped the length words of variable records, pass --recfm layout, with a --when rule \
             for each record type"
                .to_owned(),
        );
    }
    causes
}

/// The fault at the end of an input whose size is not a multiple of the record length.
pub(super) fn uneven(sample: &Sample, length: usize) -> Error {
    let size = sample.size.unwrap_or(0);
    let records = size / length as u64;
    let left = size % length as u64;
    let reason = format!(
        "the input's {size} bytes are not a whole number of {length}-byte records: it ends in a partial record \
         of {left} bytes"
    );
    let partial = sample.window.data().get((size - left) as usize..).filter(|_| sample.window.is_last);
    Error::data(reason)
        .in_file(&sample.name)
        .in_record(records + 1)
        .at_offset(sample.window.offset + size - left)
        .with_bytes(partial.unwrap_or_default())
}
