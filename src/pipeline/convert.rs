//! Records to a file, or a folder of them.

use std::path::Path;
use std::sync::Arc;

use super::folder::FolderJob;
use super::job::{Job, Notices, Observer, bytes_per_chunk, records_per_chunk};
use super::report::Report;
use super::run::Run;
use super::worker::{Rows, Stage};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::reshape::Shape;
use crate::sink::{Encoder, Format, Output, OutputFolder, Part, PartSize, TableFormat};

struct Encode {
    shape: Arc<Shape>,
    encoder: Encoder,
}

impl Stage for Encode {
    type Part = Part;

    fn push(&mut self, rows: Rows) -> Result<u64> {
        let (batches, left_out) = self.shape.apply(rows)?;
        batches.iter().try_for_each(|batch| self.encoder.push(batch))?;
        Ok(left_out)
    }

    fn finish_part(&mut self) -> Result<Part> {
        self.encoder.finish_part()
    }
}

pub(crate) fn convert_observed(
    options: &Options,
    inputs: &[impl AsRef<Path>],
    out: &Path,
    observer: Arc<dyn Observer>,
) -> Result<Report> {
    super::reported(options, inputs, Some(out), |sources| {
        let settings = options.settings()?;
        let mut given = settings.output;
        let is_folder = settings.shape.split || settings.folder.gives_many_files();
        if is_folder && Format::choose(&given, out).is_err() {
            given.to.get_or_insert(Format::Parquet);
        }
        let format = Format::choose(&given, out)?;
        let output_options = given.for_out(out);
        let open = || {
            let job = Job::open(options, sources, format.takes_narrow_decimals(), Notices::new(observer))?;
            let shape = Arc::new(Shape::new(&job.plan, &job.settings.shape, format == Format::Csv)?);
            Ok::<_, Error>((metadata(options, &job), part_size(format, &job), job, shape))
        };
        if is_folder {
            let folder = OutputFolder::create(out, given.overwrite)?;
            let (metadata, part, job, shape) = open()?;
            return FolderJob { folder, format, options: output_options, metadata, part }.run(job, shape);
        }
        let output = Output::create(out, given.overwrite)?;
        let (metadata, part, job, shape) = open()?;
        let table = TableFormat::new(format, shape.only_schema()?, &output_options, metadata)?;
        let mut writer = table.writer(output)?;
        let mut run =
            Run::start(job, Some(part), || Encode { shape: shape.clone(), encoder: table.encoder() })?;
        let finished = run.for_each_part(|part| writer.append(part)).and_then(|()| writer.finish());
        Ok(run.finish(finished.map(|output| || output.commit())))
    })
}

fn part_size(format: Format, job: &Job) -> PartSize {
    let part = format.part_size(&job.settings.output);
    if format == Format::Parquet {
        return part;
    }
    PartSize {
        input_bytes: part.input_bytes.max(bytes_per_chunk(&job.plan)),
        records: records_per_chunk(&job.plan),
    }
}

/// How the table was made. Options that cannot change it stay out, so that its bytes depend on none of them.
fn metadata(options: &Options, job: &Job) -> Vec<(String, String)> {
    const INCIDENTAL: [&str; 6] = ["threads", "kernels", "no-mmap", "overwrite", "rejects", "report"];
    let mut in_force = options.in_force();
    in_force.extend(job.framer.detected().into_iter().map(|(flag, value)| (flag.to_owned(), value.into())));
    in_force.retain(|flag, _| !INCIDENTAL.contains(&flag.as_str()));
    vec![
        ("copycast.version".into(), env!("CARGO_PKG_VERSION").into()),
        ("copycast.copybook".into(), job.plan.layout.source_text()),
        ("copycast.options".into(), serde_json::Value::from(in_force).to_string()),
    ]
}
