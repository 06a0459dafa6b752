//! Tells the Parquet and Arrow files that copycast wrote from those of other programs, by their metadata.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use parquet::file::metadata::{FileMetaData, ParquetMetaDataReader};

use crate::error::failure_as_text;

pub(crate) const VERSION_KEY: &str = "copycast.version";
/// Where the schema starts in our Arrow files, whose first word is padded to the alignment of their buffers.
const ARROW_FILE_SCHEMA: u64 = 64;

/// Whether the file says that copycast wrote it; `None` if its format has no metadata.
pub(super) fn is_stamped(path: &Path, ending: &str) -> io::Result<Option<bool>> {
    Ok(match ending {
        "parquet" => Some(parquet_is_ours(&File::open(path)?)),
        "arrow" => Some(schema_is_ours(File::open(path)?, ARROW_FILE_SCHEMA)?),
        "arrows" => Some(schema_is_ours(File::open(path)?, 0)?),
        _ => None,
    })
}

fn parquet_is_ours(file: &File) -> bool {
    let Ok(footer) = failure_as_text(|| ParquetMetaDataReader::new().parse_and_finish(file)) else {
        return false;
    };
    footer_is_ours(footer.file_metadata())
}

pub(crate) fn footer_is_ours(about: &FileMetaData) -> bool {
    // Other programs carry our keys over to the tables that they derive from ours, but sign those themselves.
    about.created_by().is_some_and(|writer| writer.starts_with("copycast "))
        && about.key_value_metadata().into_iter().flatten().any(|pair| pair.key == VERSION_KEY)
}

fn schema_is_ours(mut file: File, start: u64) -> io::Result<bool> {
    file.seek(SeekFrom::Start(start))?;
    let mut next = |len: u32| {
        let mut bytes = Vec::new();
        (&mut file).take(len.into()).read_to_end(&mut bytes).map(|_| bytes)
    };
    let prefix = next(8)?;
    let Some(Ok(len)) = prefix.strip_prefix(&[0xFF; 4]).map(<[u8; 4]>::try_from) else { return Ok(false) };
    let message = next(u32::from_le_bytes(len))?;
    let schema = arrow_ipc::root_as_message(&message).ok().and_then(|message| message.header_as_schema());
    let pairs = schema.and_then(|schema| schema.custom_metadata());
    Ok(pairs.iter().flatten().any(|pair| pair.key() == Some(VERSION_KEY)))
}
