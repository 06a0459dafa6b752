//! Reads one partition.

use std::io;
use std::time::Instant;

use super::divide::Bounds;
use super::guess::first_record_from;
use super::{File, Part, Recipe};
use crate::error::{Error, Result};
use crate::framing::Framer;
use crate::framing::detect::Reading;
use crate::framing::reader::Body;
use crate::framing::stretch::{Place, Stop, Stretch, wrong_guess};
use crate::input::{self, Input, Source};
use crate::options::FramingOptions;
use crate::pipeline::job::{Job, Notices};
use crate::pipeline::model::models;
use crate::pipeline::report::ReportFile;
use crate::pipeline::{Reader, Report};

pub(super) fn read(recipe: &Recipe, part: &Part, notices: Notices) -> Result<Reader> {
    let started = Instant::now();
    let settings = recipe.settings()?;
    let (files, framing) = match *part {
        Part::Whole { ref files } => (files.clone(), recipe.framing),
        Part::Cut { file, framing, .. } => (file..file + 1, Some(framing)),
    };
    let sources = recipe.files[files].iter().map(find).collect::<Result<Vec<_>>>()?;
    let options = recipe.options();
    let report_file = ReportFile::create(None)?;
    let Some(framing) = framing else {
        return Reader::of_job(Job::with_settings(&options, settings, sources, false, notices)?, report_file);
    };
    let plan = recipe.compile(&settings)?;
    let mut report = Report::new(&options, &sources);
    let given_codepage = settings.values.codepage;
    let models = models(&plan.layout, &settings);
    let framer = Framer::settled(
        (framing, plan.codepage),
        &settings.framing,
        given_codepage,
        models,
        notices.notify(),
    )?;
    let framer = match *part {
        Part::Whole { .. } => framer.over_inputs(sources)?,
        Part::Cut { bounds, .. } => {
            // Planning has seen the start of the file, so nothing need read it again.
            let options = FramingOptions { no_decompress: true, ..settings.framing.clone() };
            let open = || Ok(Body::reopened(Input::open(&sources[0], &options, &|_| {})?, &options));
            match stretch(bounds, options.skip_bytes, framer.reading(), open)? {
                Some(stretch) => {
                    report.is_unnumbered = stretch.records_before.is_none();
                    framer.over_stretch(open()?, stretch)
                }
                None => framer,
            }
        }
    };
    Reader::of_job(Job { settings, plan, framer, notices, report, started }, report_file)
}

fn find(file: &File) -> Result<Source> {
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

/// `None` if the file's last record starts before the partition does.
fn stretch(
    bounds: Bounds,
    body_start: u64,
    reading: &Reading,
    open: impl Fn() -> Result<Body>,
) -> Result<Option<Stretch>> {
    let (from, to) = match bounds {
        Bounds::Known(stretch) => return Ok(Some(stretch)),
        Bounds::Guessed { from, to } => (from, to),
    };
    let guess = |point| first_record_from(point, reading, &open);
    let start = from.map_or(Ok(Some(Place::at(body_start))), guess)?;
    let stop = to.map_or(Ok(None), guess)?;
    match (start, stop) {
        (Some(start), _) => {
            let records_before = from.is_none().then_some(0);
            Ok(Some(Stretch { start, records_before, stop: stop.map_or(Stop::AtEnd, Stop::AtGuess) }))
        }
        // The partition before this one reads to the end, so the next must read nothing.
        (None, Some(stop)) => Err(wrong_guess(&open()?.input.name, stop)),
        (None, None) => Ok(None),
    }
}
