//! Records to a folder of files: `--split`, `--partition-by` and `--max-file-size`.

mod encoder;
mod files;
mod gather;
mod held;
mod names;
mod packed;
mod scatter;
mod spelling;

use std::sync::Arc;

use arrow_schema::SchemaRef;

use self::gather::Gatherer;
use self::held::HeldRows;
use super::job::Job;
use super::run::Run;
use crate::error::{Error, Result};
use crate::options::{FolderOptions, Format, OutputOptions};
use crate::output::OutputFolder;
use crate::reshape::Shape;
use crate::reshape::hive::{HiveFolders, file_name};
use crate::run::{MemoryLimit, RunEnd, Unpublished};
use crate::simd::Isa;
use crate::sink::{PartSize, TableFormat};
use files::OpenFiles;
use scatter::Scatter;

pub(super) use names::own_names;

/// Rows wait in memory until their part ends, so parts that are grouped by folder are smaller.
const GROUPED_PART_INPUT: usize = 32_000_000;

/// The most bytes of waiting rows that are kept in memory. The page cache serves about as well for the rest.
const MOST_HELD: usize = 64 << 20;

/// One table's way into the folder.
struct FolderTable {
    /// Under `--split`: the table's name, made safe for a path.
    name: Option<String>,
    /// Set where the table is spread over several files.
    folders: Option<HiveFolders>,
    /// The columns of its files.
    schema: SchemaRef,
    format: Arc<TableFormat>,
    max_size: usize,
    /// At most what a file takes besides its parts, and what each part adds to its footer.
    file_overhead: usize,
    part_overhead: usize,
}

pub(super) struct FolderJob {
    pub folder: OutputFolder,
    pub format: Format,
    pub options: OutputOptions,
    pub metadata: Vec<(String, String)>,
    pub part: PartSize,
}

impl FolderJob {
    pub fn run(self, job: Job, shape: &Arc<Shape>) -> Result<RunEnd> {
        let options = job.settings.folder.clone();
        let mut part = self.part;
        let targets: Arc<[FolderTable]> = self.targets(shape, &options, job.settings.run.isa())?.into();
        if options.gives_many_files() {
            // A text part is small, but many folders would each get only a few rows of one.
            let is_chosen = self.options.row_group_size.is_some() || self.options.row_group_rows.is_some();
            let is_small = self.format != Format::Parquet && options.partition_by.is_empty();
            if !is_chosen && !is_small {
                part = PartSize {
                    input_bytes: GROUPED_PART_INPUT,
                    records: (128 << 20) / job.plan.record_weight() + 1,
                };
            }
        }
        let most_held = if options.partition_by.is_empty() {
            0
        } else {
            (MemoryLimit::of(&job.settings.run).bytes / 8).min(MOST_HELD)
        };
        let notices = job.notices.clone();
        let mut run = Run::start(job, shape, Some(part), || Scatter::new(&targets, most_held))?;
        let held = HeldRows::new(part, most_held, self.folder.scratch_folder());
        let files = OpenFiles::new(self.folder, targets.clone(), self.format.ending(&self.options));
        let mut gatherer = Gatherer::new(&targets, files, held);
        let finished = run
            .for_each_part(|pieces| gatherer.add(pieces))
            .and_then(|()| gatherer.close(run.threads, &notices));
        Ok(run.finish(finished.map(|(folder, bytes)| Unpublished::new(bytes, || folder.commit()))))
    }

    fn targets(&self, shape: &Shape, options: &FolderOptions, isa: Isa) -> Result<Vec<FolderTable>> {
        let mut targets = Vec::new();
        let mut is_used = vec![false; options.partition_by.len()];
        for table in &shape.tables {
            let folders =
                options.gives_many_files().then(|| HiveFolders::new(&table.schema, &options.partition_by));
            let (folders, uses): (Option<HiveFolders>, _) = folders.transpose()?.unzip();
            is_used.iter_mut().zip(uses.unwrap_or_default()).for_each(|(anywhere, here)| *anywhere |= here);
            let schema = folders.as_ref().map_or(&table.schema, |folders| &folders.schema).clone();
            let fields = schema.flattened_fields();
            let names: usize = fields.iter().map(|field| field.name().len() + 3).sum();
            let metadata: usize = self.metadata.iter().map(|(key, value)| key.len() + value.len()).sum();
            let (file_overhead, part_overhead) = match self.format {
                Format::Csv | Format::Jsonl => (names + 64, 0),
                _ => {
                    (1024 + 2 * (metadata + names + 160 * fields.len()), 256 + 2 * names + 320 * fields.len())
                }
            };
            if options.max_file_size.is_some_and(|most| most < 2 * (file_overhead + part_overhead)) {
                let least = 2 * (file_overhead + part_overhead);
                return Err(Error::usage(format!(
                    "--max-file-size leaves no room for rows; give {least} bytes or more"
                )));
            }
            let format =
                TableFormat::new(self.format, schema.clone(), &self.options, isa, self.metadata.clone())?;
            targets.push(FolderTable {
                name: table.name.as_deref().map(file_name),
                folders,
                schema,
                format,
                max_size: options.max_file_size.unwrap_or(usize::MAX),
                file_overhead,
                part_overhead,
            });
        }
        match options.partition_by.iter().zip(is_used).find(|(_, is_used)| !is_used) {
            Some((name, _)) => Err(Error::usage(format!(
                "--partition-by {name}: no such column lies outside a table"
            ))
            .help("`copycast layout --to arrow` lists the columns; --explode brings a table's to the top")),
            None => Ok(targets),
        }
    }
}
