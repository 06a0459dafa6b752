//! CSV, as programs write it and as spreadsheets save it.

use std::sync::Arc;

use arrow_buffer::NullBufferBuilder;

use super::csv_dialect::{CsvSyntax, RawCell, find_header};
use super::text::{TASK_BYTES, TextBlock, TextInput};
use super::{BATCH_BYTES, Batch, BatchOrigin, CELL_BYTES, EncodeJob, TableReader, Visit, Work};
use crate::encode::column::{CellKind, Cells, InputColumn, StringCells};
use crate::encode::parse_text::{Mark, proven_mark};
use crate::encode::value::{Refusal, Value};
use crate::error::{Code, Error, Result};
use crate::options::encode::DecimalMark;
use crate::plan::FieldType;
use crate::text::counted;

pub(super) struct CsvReader {
    text: TextInput,
    job: Arc<EncodeJob>,
    table: Arc<CsvTable>,
    has_begun: bool,
    /// The blocks that are cut, but not yet handed to tasks.
    waiting: std::vec::IntoIter<TextBlock>,
}

/// All that parsing a chunk needs to know.
#[derive(Clone)]
struct CsvTable {
    syntax: CsvSyntax,
    names: Vec<String>,
    line_end: u8,
    null_text: Option<String>,
    guards_formulas: bool,
    keeps_empty_rows: bool,
    mark: Mark,
}

impl CsvReader {
    pub fn open(mut text: TextInput, job: &Arc<EncodeJob>) -> Result<Self> {
        let options = &job.options;
        let names = &job.namings[0];
        let known = job.namings.iter().flat_map(|names| names.keys()).collect();
        let header = find_header(
            text.sample(),
            job.csv.delimiter,
            &known,
            if job.csv.no_header { 1 } else { usize::MAX },
        );
        let usual = CsvSyntax { delimiter: job.csv.delimiter.unwrap_or(b','), is_spaced: false };
        let (syntax, names) = match &header {
            _ if job.csv.no_header => {
                (header.as_ref().map_or(usual, |header| header.syntax), names.flat_names().to_vec())
            }
            Some(header) => (header.syntax, header.names.clone()),
            None if text.sample().trim().is_empty() => (usual, names.flat_names().to_vec()),
            None => return Err(Error::data("the CSV has no line of column names")),
        };
        if let Some(header) = header.as_ref().filter(|_| !job.csv.no_header) {
            text.take(header.end);
            if header.titles > 0 {
                let rows = counted(header.titles as u64, "row");
                job.notices.say(
                    Code::PassedOver,
                    format!("passed over {rows} above the column names of {}", text.name()),
                );
            }
        }
        let table = CsvTable {
            syntax,
            names,
            line_end: text.line_end,
            null_text: job.csv.null_text.clone(),
            guards_formulas: job.csv.excel
                || (text.has_byte_order_mark && header.is_some_and(|header| header.has_crlf)),
            keeps_empty_rows: options.keep_empty_rows,
            mark: job.mark_or(if syntax.delimiter == b',' { Mark::LikelyPoint } else { Mark::Unknown }),
        };
        Ok(Self {
            text,
            job: job.clone(),
            table: Arc::new(table),
            has_begun: false,
            waiting: Default::default(),
        })
    }

    /// The decimal mark that most of the sample's numbers imply, counting only the columns of numeric fields.
    fn proven_mark(&self, sample: &TextBlock) -> Option<DecimalMark> {
        let len = self.table.syntax.whole_rows(&sample.text[..sample.text.floor_char_boundary(1 << 18)]);
        let text = if sample.text.len() > 1 << 18 { &sample.text[..len] } else { &sample.text };
        let sample = TextBlock { text: text.to_owned(), ..*sample };
        let batch = self.table.parse(self.table.cut(sample, usize::MAX).next()?);
        let write_plan = &self.job.write_plan;
        let mut votes = [0, 0];
        self.job.bind(&batch.columns).root.leaves(
            write_plan,
            &write_plan.layout().roots,
            &mut |id, column| {
                let kind = write_plan.items[id].leaf.as_ref().map(|leaf| &leaf.field.kind);
                if matches!(
                    kind,
                    Some(FieldType::Number { .. } | FieldType::Float(_) | FieldType::ExternalFloat(_))
                ) {
                    let marks = (0..batch.len as u32).filter_map(|row| {
                        if let Value::Cell(text) = column.value(row) { proven_mark(text) } else { None }
                    });
                    marks.for_each(|mark| votes[mark as usize] += 1);
                }
            },
        );
        (votes[0] != votes[1] || votes[0] > 0).then_some(if votes[0] >= votes[1] {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        })
    }

    /// Reads more rows into `waiting`, unless the input has ended.
    fn read(&mut self) -> Result<()> {
        let syntax = self.table.syntax;
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        // The columns are checked even if there are no rows.
        let Some(chunk) =
            self.text.next(|text| syntax.whole_rows(text))?.or_else(|| is_first.then(|| self.text.take(0)))
        else {
            return Ok(());
        };
        if is_first
            && !matches!(self.table.mark, Mark::Known(_))
            && let Some(mark) = self.proven_mark(&chunk)
        {
            self.table = Arc::new(CsvTable { mark: Mark::Known(mark), ..(*self.table).clone() });
        }
        self.waiting = self.table.cut(chunk, self.job.rows_in(TASK_BYTES));
        Ok(())
    }
}

impl TableReader for CsvReader {
    fn next(&mut self) -> Result<Option<(Work, u64)>> {
        if self.waiting.as_slice().is_empty() {
            self.read()?;
        }
        let Some(chunk) = self.waiting.next() else { return Ok(None) };
        let table = self.table.clone();
        let consumed = chunk.consumed;
        Ok(Some((Box::new(move |visit: Visit| visit(table.parse(chunk)).map(drop)), consumed)))
    }
}

struct CsvColumnBuilder {
    offsets: Vec<i32>,
    bytes: Vec<u8>,
    nulls: NullBufferBuilder,
}

impl CsvTable {
    /// Cuts a block into blocks of at most `most_rows` rows, and of fewer under a very wide header, as even a
    /// ragged row takes a cell in every column.
    fn cut(&self, block: TextBlock, most_rows: usize) -> std::vec::IntoIter<TextBlock> {
        let most_rows = (BATCH_BYTES / CELL_BYTES / self.names.len().max(1)).clamp(1, most_rows);
        let mut cells = Vec::new();
        block
            .cut(most_rows, self.line_end, |text, at| self.syntax.split(text, at, &mut cells).next)
            .into_iter()
    }

    fn parse(&self, TextBlock { text, first_line, .. }: TextBlock) -> Batch {
        let new_builder =
            |_| CsvColumnBuilder { offsets: vec![0], bytes: Vec::new(), nulls: NullBufferBuilder::new(0) };
        let mut builders: Vec<_> = self.names.iter().map(new_builder).collect();
        let mut rows = Vec::new();
        let mut flaws = Vec::new();
        let mut cells = Vec::new();
        let mut empty_rows = 0;
        let bytes = text.as_bytes();
        let mut at = 0;
        let mut line = first_line;
        // A spreadsheet may leave empty columns after the last.
        let width = self.names.iter().rposition(|name| !name.trim().is_empty()).map_or(0, |last| last + 1);
        while at < bytes.len() {
            let row = self.syntax.split(bytes, at, &mut cells);
            let is_empty =
                |cell: &RawCell| !cell.is_quoted && bytes[cell.span.clone()].iter().all(|&byte| byte == b' ');
            let is_blank_line = at == row.end || (cells.len() < width && cells.iter().all(is_empty));
            if is_blank_line
                || (!self.keeps_empty_rows
                    && cells.iter().all(|cell| !cell.is_quoted && cell.span.is_empty()))
            {
                empty_rows += u64::from(!is_blank_line);
            } else {
                let is_ragged = cells.len() < width
                    || cells.iter().skip(builders.len()).any(|cell| !cell.span.is_empty());
                let ragged = || {
                    format!("the row has {}, and the header has {width}", counted(cells.len() as u64, "cell"))
                };
                if let Some(reason) = row.flaw.map(str::to_owned).or_else(|| is_ragged.then(ragged)) {
                    flaws.push((
                        rows.len(),
                        Refusal::new(reason)
                            .help("a cell that holds the delimiter or a quote must be quoted"),
                    ));
                    cells.clear();
                }
                builders
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, builder)| self.push(builder, bytes, cells.get(index)));
                rows.push((line, at..row.end));
            }
            let may_span_lines = cells.is_empty() || cells.iter().any(|cell| cell.is_quoted);
            line += 1 + if may_span_lines {
                memchr::memchr_iter(self.line_end, &bytes[at..row.end]).count() as u64
            } else {
                0
            };
            at = row.next;
        }
        let column = |(name, CsvColumnBuilder { offsets, bytes, mut nulls }): (&String, CsvColumnBuilder)| {
            let is_nothing = name.trim().is_empty() && bytes.is_empty();
            let cells = Cells::Text(StringCells { offsets: offsets.into(), bytes: bytes.into() });
            (!is_nothing).then(|| InputColumn {
                name: name.clone(),
                shape: CellKind::Cell,
                irregular: nulls.finish(),
                cells,
                ..InputColumn::default()
            })
        };
        let columns = self.names.iter().zip(builders).filter_map(column).collect();
        Batch {
            columns,
            len: rows.len(),
            origin: BatchOrigin::Text(text, rows),
            mark: self.mark,
            has_schema: true,
            is_csv: true,
            flaws,
            empty_rows,
        }
    }

    #[inline]
    fn push(&self, builder: &mut CsvColumnBuilder, text: &[u8], cell: Option<&RawCell>) {
        let (mut raw, is_quoted) =
            cell.map_or((&[][..], false), |cell| (&text[cell.span.clone()], cell.is_quoted));
        // With --null-text, an empty cell is not null here. Later it is blank in a text field
        // and null in a number.
        let is_null =
            !is_quoted && self.null_text.as_ref().map_or(raw.is_empty(), |null| null.as_bytes() == raw);
        if is_quoted {
            let is_formula =
                |text: &[u8]| matches!(text.trim_ascii_start().first(), Some(b'=' | b'+' | b'-' | b'@'));
            raw =
                raw.strip_prefix(b"'").filter(|rest| self.guards_formulas && is_formula(rest)).unwrap_or(raw);
            while let Some(quote) = memchr::memchr(b'"', raw) {
                builder.bytes.extend_from_slice(&raw[..=quote]);
                raw = raw.get(quote + 2..).unwrap_or_default();
            }
        }
        builder.bytes.extend_from_slice(if is_null { &[] } else { raw });
        builder.offsets.push(builder.bytes.len() as i32);
        builder.nulls.append(!is_null);
    }
}
