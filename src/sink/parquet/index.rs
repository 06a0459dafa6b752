//! A column chunk's page index, by which readers skip the pages that cannot hold what a query wants.

use std::io;

use parquet::basic::{BoundaryOrder, Type as PhysicalType};
use parquet::file::metadata::ColumnIndexBuilder;
use parquet::file::page_index::column_index::ColumnIndexMetaData;

use super::statistics::{BoundFormat, Bounds};

/// At most what a page's offset, size and counts take in the indexes.
const BYTES_FOR_A_PAGE: usize = 40;

/// What is known of one data page.
pub(super) struct PageSummary<B> {
    pub rows: usize,
    pub nulls: usize,
    /// No value lies outside them, though none need equal them. `None` for a page of nulls alone.
    pub bounds: Option<Bounds<B>>,
}

pub(super) struct PageIndex {
    /// Of each data page.
    pub rows: Vec<usize>,
    pub bounds: ColumnIndexMetaData,
    /// At most the bytes that it adds to the file.
    pub size: usize,
}

impl PageIndex {
    pub fn new<F: BoundFormat>(
        physical: PhysicalType,
        format: &F,
        pages: &[PageSummary<F::Bound>],
    ) -> io::Result<Self> {
        let rows = pages.iter().map(|page| page.rows).collect();
        let mut builder = ColumnIndexBuilder::new(physical);
        let mut size = BYTES_FOR_A_PAGE * (pages.len() + 1);
        let mut stated = Vec::new();
        for page in pages {
            let Some(bounds) = &page.bounds else {
                builder.append(true, Vec::new(), Vec::new(), page.nulls as i64);
                continue;
            };
            // The format has no way to leave out the bounds of one page.
            let Some(bounds) = format.for_index(bounds) else {
                return Ok(Self { rows, bounds: ColumnIndexMetaData::NONE, size });
            };
            let least = format.plain(&bounds.least);
            let greatest = format.plain(&bounds.greatest);
            size += least.len() + greatest.len();
            builder.append(false, least, greatest, page.nulls as i64);
            stated.push(bounds);
        }
        builder.set_boundary_order(
            if stated.is_sorted_by(|a, b| a.least <= b.least && a.greatest <= b.greatest) {
                BoundaryOrder::ASCENDING
            } else if stated.is_sorted_by(|a, b| a.least >= b.least && a.greatest >= b.greatest) {
                BoundaryOrder::DESCENDING
            } else {
                BoundaryOrder::UNORDERED
            },
        );
        Ok(Self { rows, bounds: builder.build().map_err(io::Error::other)?, size })
    }
}
