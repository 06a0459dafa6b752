//! A file for the `parquet` crate's readers on several threads.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::platform;

/// Each copy has a position of its own, unlike the handles that the crate would make.
#[derive(Clone)]
pub(super) struct SharedFile {
    file: Arc<File>,
    size: u64,
    position: u64,
}

impl SharedFile {
    pub fn new(file: File, size: u64) -> Self {
        Self { file: Arc::new(file), size, position: 0 }
    }
}

impl Read for SharedFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.size.saturating_sub(self.position).min(bytes.len() as u64) as usize;
        platform::read_exact_at(&self.file, &mut bytes[..count], self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<Self>;

    fn get_read(&self, position: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::with_capacity(1 << 10, Self { position, ..self.clone() }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        // A damaged footer can claim any length.
        if length as u64 > self.size.saturating_sub(start) {
            return Err(ParquetError::EOF(format!(
                "{length} bytes at offset {start} pass the end of the file"
            )));
        }
        let mut bytes = vec![0; length];
        platform::read_exact_at(&self.file, &mut bytes, start)?;
        Ok(bytes.into())
    }
}
