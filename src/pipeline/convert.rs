//! Records to a file, or a folder of them.

use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use serde_json::Value;

use super::folder::{FolderJob, own_names};
use super::job::Job;
use super::run::Run;
use super::worker::Stage;
use crate::error::{Error, Result};
use crate::options::condition::without_literals;
use crate::options::{Action, Flag, Format, Options};
use crate::output::{Output, OutputFolder, VERSION_KEY};
use crate::plan::Decimals;
use crate::reshape::{DecodedRows, Nesting, Shape, Table};
use crate::run::{Report, Unpublished, reported};
use crate::sink::{Encoder, Part, PartSize, TableFormat};

impl Stage for Encoder {
    type Part = Part;

    fn expect(&mut self, rows: usize) {
        Encoder::expect(self, rows);
    }

    fn push(&mut self, _: &DecodedRows, batches: Vec<RecordBatch>) -> Result<()> {
        batches.iter().try_for_each(|batch| Encoder::push(self, batch))
    }

    fn finish_part(&mut self) -> Result<Part> {
        Encoder::finish_part(self)
    }

    fn memory(&self, decoded: usize) -> usize {
        Encoder::memory(self, decoded)
    }
}

/// Decodes the inputs to `out`, which appears only if all goes well. The format follows its ending, or the
/// option `to`; `-` is standard input or output.
pub fn convert(options: &Options, inputs: &[impl AsRef<Path>], out: impl AsRef<Path>) -> Result<Report> {
    let out = out.as_ref();
    let (settings, notices) = options.begin(Action::Convert)?;
    reported(&settings, &notices, inputs, Some(out), |sources| {
        let mut given = settings.output.clone();
        let is_folder = settings.shape.split || settings.folder.gives_many_files();
        if is_folder && Format::choose(&given, out).is_err() {
            given.to.get_or_insert(Format::Parquet);
        }
        let format = Format::choose(&given, out)?;
        let options = given.for_out(out);
        let open = || {
            let decimals = if format.takes_narrow_decimals() { Decimals::Narrow } else { Decimals::Wide };
            let job = Job::open(settings.clone(), sources, decimals, notices.clone())?;
            let nesting = if format == Format::Csv { Nesting::Flattened } else { Nesting::Kept };
            let mut shape = Shape::new(&job.plan, &job.settings.shape, nesting)?;
            if format.takes_runs(&options) && !settings.folder.gives_many_files() {
                shape.tables.iter_mut().for_each(Table::allow_runs);
            }
            Ok::<_, Error>((job, Arc::new(shape)))
        };
        if is_folder {
            let (job, shape) = open()?;
            let folder = OutputFolder::create(out, options.existing(), own_names(&shape, &settings.shape))?;
            let metadata = metadata(&job);
            let part = part_size(format, &job);
            return FolderJob { folder, format, options, metadata, part }.run(job, &shape);
        }
        let output = Output::create(out, options.existing())?;
        let (job, shape) = open()?;
        let table =
            TableFormat::new(format, shape.only_schema()?, &options, settings.run.isa(), metadata(&job))?;
        let mut writer = table.writer(output)?;
        let part = part_size(format, &job);
        let mut run = Run::start(job, &shape, Some(part), || table.encoder())?;
        let written = run.for_each_part(|part| writer.append(part)).and_then(|()| writer.finish());
        Ok(run.finish(written.map(Unpublished::from)))
    })
}

fn part_size(format: Format, job: &Job) -> PartSize {
    let part = format.part_size(&job.settings.output, job.framer.total_bytes());
    if format == Format::Parquet {
        return part;
    }
    PartSize {
        input_bytes: part.input_bytes.max(job.plan.bytes_per_chunk()),
        records: job.plan.records_per_chunk(),
    }
}

/// The metadata that records how the output was made. Options that cannot change the data, such as
/// `--threads`, are left out, so that the file's bytes do not depend on them.
fn metadata(job: &Job) -> Vec<(String, String)> {
    let mut in_force = job.report.options.clone();
    in_force.retain(|name, _| !Flag::named(name).is_ok_and(Flag::is_incidental));
    // The report keeps the literals of rules, but a footer travels with data that `--select` may have cut them from.
    if let Some(Value::Array(rules)) = in_force.get_mut(Flag::When.name()) {
        for rule in rules {
            let (item, condition) = rule.as_str().and_then(|rule| rule.split_once(':')).unwrap_or_default();
            *rule = format!("{item}: {}", without_literals(condition)).into();
        }
    }
    vec![
        (VERSION_KEY.into(), env!("CARGO_PKG_VERSION").into()),
        ("copycast.copybook".into(), job.plan.layout.source_text()),
        ("copycast.options".into(), Value::from(in_force).to_string()),
    ]
}
