//! Reads one partition.

use std::io;

use super::divide::PartitionBounds;
use super::guess::first_record_from;
use super::{Partition, PartitionPlan, PlannedFile};
use crate::decode::model::models;
use crate::error::{Error, Notices, Result};
use crate::framing::Framer;
use crate::framing::detect::Detected;
use crate::framing::range::{RecordRange, RecordStart, Stop, wrong_guess};
use crate::framing::reader::Body;
use crate::input::{self, Input, Source};
use crate::options::FramingOptions;
use crate::pipeline::Reader;
use crate::pipeline::job::Job;
use crate::plan::Decimals;
use crate::run::{ErrorPolicy, Report};

pub(super) fn read(recipe: &PartitionPlan, part: &Partition, notices: Notices) -> Result<Reader> {
    let settings = recipe.settings()?;
    let notices = settings.run.judging(notices);
    let (files, framing) = match *part {
        Partition::Whole { ref files } => (files.clone(), recipe.framing),
        Partition::Cut { file, framing, .. } => (file..file + 1, Some(framing)),
    };
    let sources = recipe.files[files].iter().map(find).collect::<Result<Vec<_>>>()?;

    let Some(framing) = framing else {
        return Reader::of_job(Job::open_bundled(
            settings,
            &recipe.bundle,
            sources,
            Decimals::Wide,
            notices,
        )?);
    };
    let plan = recipe.compile(&settings)?;
    let mut report = Report::new(&settings, &sources);
    let given_codepage = settings.values.codepage;
    let models = models(&plan.layout, &settings);
    let framer = Framer::settled(
        (framing, plan.codepage),
        &settings.framing,
        given_codepage,
        models,
        notices.clone(),
    )?;
    let framer = match *part {
        Partition::Whole { .. } => framer.over_inputs(sources)?,
        Partition::Cut { bounds, .. } => {
            // Planning found the file uncompressed, so its start need not be read again to check.
            let options = FramingOptions { no_decompress: true, ..settings.framing.clone() };
            let open =
                || Ok(Body::reopened(Input::open(&sources[0], &options, &Notices::default())?, &options));
            match range(bounds, options.skip_bytes, framer.reading(), open)? {
                Some(range) => {
                    report.is_unnumbered = range.records_before.is_none();
                    framer.over_range(open()?, range)
                }
                None => framer,
            }
        }
    };
    Reader::of_job(Job { policy: ErrorPolicy::new(&settings.run)?, settings, plan, framer, notices, report })
}

/// Looks up a planned file on this machine, and fails if its size or version has changed since planning.
fn find(file: &PlannedFile) -> Result<Source> {
    let sources = input::expand(&[&file.name])
        .map_err(|error| error.help("every machine must find the inputs under the same names"))?;
    match &sources[..] {
        [source] if source.stored_size() == Some(file.size) && source.version() == file.version => {
            Ok(source.clone())
        }
        _ => {
            let change = format!("it no longer has the {} bytes that were partitioned", file.size);
            Err(Error::io(format_args!("cannot read {}", file.name), io::Error::other(change))
                .help("load it again once nothing is writing to it"))
        }
    }
}

/// Resolves `bounds` to a range of records; `None` if the file's last record starts before the partition.
fn range(
    bounds: PartitionBounds,
    body_start: u64,
    reading: &Detected,
    open: impl Fn() -> Result<Body>,
) -> Result<Option<RecordRange>> {
    let (from, to) = match bounds {
        PartitionBounds::Known(range) => return Ok(Some(range)),
        PartitionBounds::Guessed { from, to } => (from, to),
    };
    let guess = |point| first_record_from(point, reading, &open);
    let start = from.map_or(Ok(Some(RecordStart::at(body_start))), guess)?;
    let stop = to.map_or(Ok(None), guess)?;
    match (start, stop) {
        (Some(start), _) => {
            let records_before = from.is_none().then_some(0);
            Ok(Some(RecordRange { start, records_before, stop: stop.map_or(Stop::AtEnd, Stop::AtGuess) }))
        }
        // With no start found, the previous partition reads to the end of the file. The next one would read
        // some of those records again from `stop`, so one of the guesses is wrong.
        (None, Some(stop)) => Err(wrong_guess(&open()?.input.name, stop)),
        (None, None) => Ok(None),
    }
}
