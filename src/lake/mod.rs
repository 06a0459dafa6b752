//! Tables that are kept from run to run: Delta Lake tables, and plain folders of Parquet files.
//!
//! A [`Load`] first holds its columns and partitions against those that are there. Its files are then written out of
//! sight, and last it commits them, checking again, as another load may have come between.

mod columns;
mod contents;
mod delta;
mod folder;
mod journal;
mod partitions;

use std::path::Path;

use arrow_schema::{Fields, SchemaRef};
use parquet::file::metadata::RowGroupMetaData;

use self::delta::DeltaLoad;
use self::folder::FolderLoad;
use crate::error::{Code, Error, Notices, Result, failure_as_text};
use crate::options::{Format, Settings};
use crate::output::{NewFiles, Site, SiteFile};

pub(crate) use self::columns::type_name;
pub(crate) use self::contents::{Contents, DataFile, LoadScope};

pub(crate) use self::partitions::typed_column;

/// What becomes of the rows that are there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoadMode {
    /// There must be none.
    Create,
    Append,
    Replace,
    ReplacePartitions,
}

impl LoadMode {
    pub fn of(settings: &Settings) -> Result<Self> {
        let folder = &settings.folder;
        Ok(match (settings.output.overwrite, folder.append, folder.overwrite_partitions) {
            (false, false, false) => Self::Create,
            (false, true, false) => Self::Append,
            (true, false, false) => Self::Replace,
            (false, _, true) if folder.partition_by.is_empty() => {
                return Err(Error::usage("--overwrite-partitions needs --partition-by")
                    .help("--overwrite replaces the whole table"));
            }
            // A job's file may say `append`, and one run of it replace its partitions.
            (false, _, true) => Self::ReplacePartitions,
            (true, ..) => {
                return Err(Error::usage("--overwrite does not go with --append or --overwrite-partitions"));
            }
        })
    }

    fn keeps_the_table(self) -> bool {
        matches!(self, Self::Append | Self::ReplacePartitions)
    }
}

/// One table of a run.
#[derive(Clone)]
pub(crate) struct LoadTable {
    /// Its folder in OUT, under `--split`.
    pub name: Option<String>,
    /// Every column, in order.
    pub columns: SchemaRef,
    /// The columns of its files, which lack the top-level keys.
    pub in_files: SchemaRef,
    pub keys: Fields,
    pub nested_key: Option<String>,
}

impl LoadTable {
    /// What the paths of its files in OUT start with.
    fn prefix(&self) -> String {
        self.name.as_ref().map(|name| format!("{name}/")).unwrap_or_default()
    }
}

/// What a run says of its load.
#[derive(Clone)]
struct LoadOrder {
    site: Site,
    mode: LoadMode,
    id: Option<String>,
    /// Unique to this attempt, and in the name of each of its files. Later runs sort later.
    run: String,
    notices: Notices,
}

/// A file that has been written, and is not visible yet.
pub(crate) struct LoadedFile<'a> {
    pub table: usize,
    /// From OUT.
    pub path: String,
    pub size: u64,
    pub row_groups: &'a [RowGroupMetaData],
}

impl LoadedFile<'_> {
    fn rows(&self) -> i64 {
        self.row_groups.iter().map(RowGroupMetaData::num_rows).sum()
    }
}

/// The part of a load that depends on the kind of table.
trait TableKind {
    /// The columns to write: the run's own, among those of the table that it lacks.
    fn file_columns(&self, table: usize) -> SchemaRef;

    fn add(&mut self, file: LoadedFile);

    /// Says whether it did anything; it does not if the same ID has been loaded meanwhile.
    fn commit(&mut self, files: &dyn NewFiles) -> Result<bool>;
}

pub(crate) struct Load {
    order: LoadOrder,
    kind: Box<dyn TableKind>,
    files: Box<dyn NewFiles>,
}

impl Load {
    /// `None` if OUT has had this load.
    pub fn begin(
        out: &Path,
        format: Format,
        settings: &Settings,
        tables: Vec<LoadTable>,
        notices: &Notices,
    ) -> Result<Option<Self>> {
        if format.of_files() != Format::Parquet {
            return Err(Error::usage(
                "--append, --overwrite-partitions and --load-id need --to delta or --to parquet",
            ));
        }
        let order = LoadOrder {
            mode: LoadMode::of(settings)?,
            site: Site::at(out)?,
            id: settings.folder.load_id.clone(),
            run: uuid::Uuid::now_v7().simple().to_string(),
            notices: notices.clone(),
        };
        if order.site.file("")?.is_some() {
            return Err(Error::usage(format!("{} is not a folder", order.site))
                .help("a table that takes several loads is a folder: name another"));
        }
        let kind: Option<Box<dyn TableKind>> = match format {
            Format::Delta => DeltaLoad::begin(&order, tables)?.map(|load| Box::new(load) as _),
            _ => FolderLoad::begin(&order, tables)?.map(|load| Box::new(load) as _),
        };
        let Some(kind) = kind else {
            order.say_it_is_loaded();
            return Ok(None);
        };
        notices.verdict()?;
        Ok(Some(Self { files: order.site.new_files()?, order, kind }))
    }

    pub fn run(&self) -> &str {
        &self.order.run
    }

    pub fn files(&self) -> &dyn NewFiles {
        &*self.files
    }

    /// The columns to write: the run's own, among those of the table that it lacks.
    pub fn file_columns(&self, table: usize) -> SchemaRef {
        self.kind.file_columns(table)
    }

    pub fn add(&mut self, file: LoadedFile) {
        self.kind.add(file);
    }

    /// Says whether it did anything; it does not if the same ID has been loaded meanwhile.
    pub fn commit(mut self) -> Result<bool> {
        let is_loaded_now = self.kind.commit(&*self.files)?;
        if !is_loaded_now {
            self.order.say_it_is_loaded();
        }
        Ok(is_loaded_now)
    }
}

impl LoadOrder {
    fn say_it_is_loaded(&self) {
        let id = self.id.as_deref().unwrap_or_default();
        self.notices.say(Code::AlreadyLoaded, format!("{} already has the load {id}", self.site));
    }
}

fn already_exists(site: &Site) -> Error {
    Error::usage(format!("{site} already exists"))
        .help("give --append to add to it, or --overwrite to replace it")
}

/// Whether readers of a lake pass over the path. They take a folder such as `_KEY=1`.
fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| part.starts_with('.') || (part.starts_with('_') && !part.contains('=')))
}

/// Runs a library's reader on a file.
pub(crate) fn guarded<T, E: std::fmt::Display>(
    file: &SiteFile,
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    failure_as_text(read)
        .map_err(|cause| Error::data(format!("the file cannot be read: {cause}")).in_file(file))
}
