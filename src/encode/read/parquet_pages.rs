//! Weighs each Parquet page on its way to the decoder, and stops the decoder before a batch grows too large.
//!
//! A footer does not show how far values expand: a dictionary entry or a shared prefix is stored once for
//! many rows. The pages do, and they are weighed when they have been read and decompressed anyway.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::CELL_BYTES;
use super::parquet_lengths::{longest_entry, longest_prefix};

/// How large a row may be, and how large the pages so far say that it can be.
pub(super) struct RowScale {
    limit: usize,
    row_bytes: AtomicUsize,
}

impl RowScale {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, row_bytes: AtomicUsize::new(0) })
    }

    /// The size of a row, if that is beyond the limit.
    pub fn excess(&self) -> Option<usize> {
        Some(self.row_bytes.load(Relaxed)).filter(|&bytes| bytes > self.limit)
    }
}

/// One row group, whose pages fail to read once its rows are too heavy for the scale.
pub(super) struct WeighedGroup<'a> {
    pub file: Arc<File>,
    pub metadata: &'a ParquetMetaData,
    pub group: &'a RowGroupMetaData,
    pub scale: &'a Arc<RowScale>,
}

impl RowGroups for WeighedGroup<'_> {
    fn num_rows(&self) -> usize {
        self.group.num_rows() as usize
    }

    fn column_chunks(&self, column: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.group.column(column);
        Ok(Box::new(OnlyChunk(Some(Box::new(WeighedPages {
            pages: SerializedPageReader::new(self.file.clone(), chunk, self.num_rows(), None)?,
            column: chunk.column_descr_ptr(),
            values_per_row: (chunk.num_values().max(1) as usize).div_ceil(self.num_rows()),
            longest_entry: 0,
            row_bytes: 0,
            scale: self.scale.clone(),
        })))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.group))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OnlyChunk(Option<Box<dyn PageReader>>);

impl Iterator for OnlyChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OnlyChunk {}

struct WeighedPages {
    pages: SerializedPageReader<File>,
    column: ColumnDescPtr,
    /// On average. It is more than one for the elements of lists.
    values_per_row: usize,
    /// In the column's dictionary.
    longest_entry: usize,
    /// What this column has put on the scale.
    row_bytes: usize,
    scale: Arc<RowScale>,
}

impl WeighedPages {
    /// The bytes that each value of a data page may take, apart from those that every cell takes.
    fn value_bytes(&self, page: &Page) -> usize {
        let stored = page.buffer().len() / page.num_values().max(1) as usize;
        match (self.column.physical_type(), page.encoding()) {
            (Type::BYTE_ARRAY, Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY) => self.longest_entry,
            (Type::BYTE_ARRAY, Encoding::DELTA_BYTE_ARRAY) => stored + longest_prefix(page, &self.column),
            (Type::BYTE_ARRAY, _) => stored,
            (Type::FIXED_LEN_BYTE_ARRAY, _) => self.column.type_length().max(0) as usize,
            _ => 0,
        }
    }

    fn weigh(&mut self, page: &Page) -> Result<()> {
        if page.is_data_page() {
            let row_bytes = (CELL_BYTES + self.value_bytes(page)).saturating_mul(self.values_per_row);
            // The cap keeps the sum of all the columns from overflowing.
            let gain = row_bytes.min(u32::MAX as usize).saturating_sub(self.row_bytes);
            self.row_bytes += gain;
            self.scale.row_bytes.fetch_add(gain, Relaxed);
        } else if self.column.physical_type() == Type::BYTE_ARRAY {
            self.longest_entry = longest_entry(page.buffer());
        }
        self.scale.excess().map_or(Ok(()), |_| Err(ParquetError::General("its rows are too large".into())))
    }
}

impl Iterator for WeighedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for WeighedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.pages.get_next_page()?.map(|page| self.weigh(&page).map(|()| page)).transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}
