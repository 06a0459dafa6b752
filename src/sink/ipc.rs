//! Arrow IPC, as a file or a stream. Batches are already in their written form, so workers have nothing to do.

use std::io;

use arrow_array::{Array, RecordBatch};
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::{ArrowError, Schema};

use super::output::write_error;
use super::{Format, Output};
use crate::error::{Error, Result};
use crate::options::OutputOptions;
use crate::options::output::Compression;

pub(crate) struct IpcTable {
    schema: Schema,
    is_stream: bool,
}

impl IpcTable {
    pub(super) fn new(
        format: Format,
        schema: &Schema,
        options: &OutputOptions,
        metadata: Vec<(String, String)>,
    ) -> Result<Self> {
        if options.compression.is_some_and(|codec| codec != Compression::None) {
            return Err(Error::usage("Arrow output is not compressed, so that readers can map it")
                .help("drop --compression, or write Parquet"));
        }
        let mut schema = schema.clone();
        schema.metadata.extend(metadata);
        Ok(Self { schema, is_stream: format == Format::ArrowStream })
    }

    pub(super) fn writer(&self, output: Output) -> Result<IpcWriter> {
        let name = output.name().to_owned();
        let form = if self.is_stream {
            StreamWriter::try_new(output, &self.schema).map(|writer| Form::Stream(Box::new(writer)))
        } else {
            FileWriter::try_new(output, &self.schema).map(|writer| Form::File(Box::new(writer)))
        };
        Ok(IpcWriter { form: form.map_err(|error| failure(&name, error))?, name })
    }
}

pub(super) struct IpcWriter {
    form: Form,
    name: String,
}

enum Form {
    File(Box<FileWriter<Output>>),
    Stream(Box<StreamWriter<Output>>),
}

impl IpcWriter {
    pub fn append(&mut self, batches: &[RecordBatch]) -> Result<()> {
        let written = batches.iter().try_for_each(|batch| match &mut self.form {
            Form::File(writer) => writer.write(batch),
            Form::Stream(writer) => writer.write(batch).and_then(|()| writer.flush()),
        });
        written.map_err(|error| failure(&self.name, error))
    }

    pub fn finish(self) -> Result<Output> {
        let output = match self.form {
            Form::File(writer) => writer.into_inner(),
            Form::Stream(writer) => writer.into_inner(),
        };
        output.map_err(|error| failure(&self.name, error))
    }
}

pub(super) fn size(batch: &RecordBatch) -> usize {
    batch.columns().iter().map(|column| column.to_data().get_slice_memory_size().unwrap_or(0)).sum()
}

fn failure(name: &str, error: ArrowError) -> Error {
    match error {
        ArrowError::IoError(_, cause) => write_error(name, cause),
        other => write_error(name, io::Error::other(other)),
    }
}
