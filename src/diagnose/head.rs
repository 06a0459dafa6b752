//! The first rows of a run, as a table.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field};

use super::screen::{Cell, GAP, Screen, Style, column_widths, pieces, total_width};
use super::shown;
use crate::error::Result;
use crate::options::shape::Provenance;
use crate::pipeline::job::Job;
use crate::pipeline::run::Run;
use crate::pipeline::worker::Collect;
use crate::reshape::Nesting;
use crate::sink::PartSize;

const RECORD_COLUMN: &str = "_record";
/// With a filter, records are read at least this many at a time, since most of them may be dropped.
const RECORDS_SEARCHED: usize = 1 << 13;

/// The first rows of each table, and what stopped the run before there were enough.
pub(crate) struct Head {
    tables: Vec<(Option<String>, Vec<HeadRow>)>,
    pub outcome: Result<()>,
}

/// Where a value lies in a row: the index of each field and element on the way to it.
type Path = Vec<usize>;

#[derive(Default)]
struct HeadRow {
    record: Cell,
    values: BTreeMap<Path, (Label, Cell)>,
}

#[derive(Clone)]
struct Label {
    /// The groups around the field, then its own name.
    names: Vec<String>,
    subscripts: Vec<usize>,
}

impl Head {
    pub fn read(mut job: Job, count: usize) -> Result<Self> {
        job.settings.shape.with.push(Provenance::Record);
        let shape = job.shape(Nesting::Kept)?;
        // Reading no further than is shown keeps the closing warnings to the records on the screen.
        let records = if job.settings.shape.filters.is_empty() { count } else { count.max(RECORDS_SEARCHED) };
        let part = PartSize { input_bytes: 1 << 20, records };
        let mut run = Run::start(job, &shape, Some(part), Collect::default)?;
        let mut tables: Vec<_> = shape.tables.iter().map(|table| (table.name.clone(), Vec::new())).collect();
        let mut left = count;
        let mut outcome = Ok(());
        while left > 0
            && let Ok(Some(part)) = run.next_part().map_err(|error| outcome = Err(error))
        {
            for (table, batch) in part {
                let taken = batch.num_rows().min(left);
                tables[table].1.extend((0..taken).map(|row| HeadRow::of(&batch, row)));
                left -= taken;
            }
        }
        Ok(Self { tables, outcome: run.finish_without_output(outcome).result.map(drop) })
    }

    pub fn is_empty(&self) -> bool {
        self.tables.iter().all(|(_, rows)| rows.is_empty())
    }

    pub fn render(&self, screen: Screen, is_vertical: bool) -> String {
        let table = |(name, rows): &(Option<String>, Vec<HeadRow>)| {
            let title = name.as_ref().map(|name| screen.paragraph("", name, Style::Heading));
            let lines = lines(rows);
            let fits = total_width(&column_widths(&lines)) <= screen.width;
            title.unwrap_or_default()
                + &if fits && !is_vertical { screen.grid(&lines) } else { vertical(&lines, screen) }
        };
        self.tables.iter().filter(|(_, rows)| !rows.is_empty()).map(table).collect::<Vec<_>>().join("\n")
    }
}

impl HeadRow {
    fn of(batch: &RecordBatch, index: usize) -> Self {
        let mut row = Self::default();
        for (column, (field, array)) in batch.schema_ref().fields().iter().zip(batch.columns()).enumerate() {
            if field.name() == RECORD_COLUMN {
                row.record = shown::value(array, index);
            } else {
                let label = Label { names: vec![field.name().clone()], subscripts: Vec::new() };
                row.add(vec![column], label, field, array, index);
            }
        }
        row
    }

    fn add(&mut self, path: Path, label: Label, field: &Field, array: &dyn Array, row: usize) {
        let step = |index: usize| [&path[..], &[index]].concat();
        match field.data_type() {
            DataType::Struct(children) if array.is_valid(row) => {
                for (index, (child, array)) in children.iter().zip(array.as_struct().columns()).enumerate() {
                    let mut label = label.clone();
                    label.names.push(child.name().clone());
                    self.add(step(index), label, child, array, row);
                }
            }
            DataType::List(element) if array.is_valid(row) => {
                let elements = array.as_list::<i32>().value(row);
                for index in 0..elements.len() {
                    let mut label = label.clone();
                    label.subscripts.push(index + 1);
                    self.add(step(index), label, element, &elements, index);
                }
                self.values.extend(elements.is_empty().then(|| (path, (label, shown::null("[]")))));
            }
            _ => _ = self.values.insert(path, (label, shown::value(array, row))),
        }
    }
}

impl Label {
    /// The label as text: the field's name and subscripts, qualified by its innermost `groups` groups.
    fn spelled(&self, groups: usize) -> String {
        let name = self.names[self.names.len().saturating_sub(groups + 1)..].join(".");
        let subscripts: Vec<_> = self.subscripts.iter().map(usize::to_string).collect();
        if subscripts.is_empty() { name } else { format!("{name}({})", subscripts.join(",")) }
    }
}

/// The headings, then each row. A cell is empty where the record has no such view or element.
fn lines(rows: &[HeadRow]) -> Vec<Vec<Cell>> {
    let labels: BTreeMap<_, _> =
        rows.iter().flat_map(|row| &row.values).map(|(path, (label, _))| (path, label)).collect();
    let opened: BTreeSet<_> =
        labels.keys().flat_map(|path| (1..path.len()).map(|length| &path[..length])).collect();
    let columns: Vec<_> = labels.iter().filter(|(path, _)| !opened.contains(&path[..])).collect();
    let mut uses = HashMap::<String, usize>::new();
    for (_, label) in &columns {
        (0..label.names.len()).for_each(|groups| *uses.entry(label.spelled(groups)).or_default() += 1);
    }
    let heading = |&(path, label): &(&&Path, &&Label)| {
        let unique = (0..label.names.len()).map(|groups| label.spelled(groups)).find(|name| uses[name] == 1);
        let is_number = rows.iter().any(|row| row.values.get(*path).is_some_and(|(_, cell)| cell.is_number));
        Cell { is_number, ..Cell::new(unique.unwrap_or_else(|| label.spelled(usize::MAX - 1))) }
    };
    let headings = std::iter::once(Cell::number("#")).chain(columns.iter().map(heading));
    let line = |row: &HeadRow| {
        let cell = |(path, _): &(&&Path, _)| {
            row.values.get(**path).map(|(_, cell)| cell.clone()).unwrap_or_default()
        };
        std::iter::once(row.record.clone().styled(Style::Faint)).chain(columns.iter().map(cell)).collect()
    };
    std::iter::once(headings.map(|cell| cell.styled(Style::Heading)).collect())
        .chain(rows.iter().map(line))
        .collect()
}

/// A line for each field, with as many records side by side as there is room for.
fn vertical(lines: &[Vec<Cell>], screen: Screen) -> String {
    let left = |cell: &Cell| Cell { is_number: false, ..cell.clone() };
    let names: Vec<_> = lines[0].iter().map(|name| left(name).styled(Style::Plain)).collect();
    let names_width = names.iter().map(Cell::width).max().unwrap_or(0);
    let room = screen.width.saturating_sub(names_width + GAP).max(screen.width / 3);
    let titled = |row: &Vec<Cell>| {
        let title = Cell::new(format!("record {}", row[0].text)).styled(Style::Heading);
        Vec::from_iter(std::iter::once(title).chain(row[1..].iter().map(left)))
    };
    let records: Vec<_> = lines[1..].iter().map(titled).collect();
    let widths: Vec<_> =
        records.iter().map(|cells| cells.iter().map(Cell::width).max().unwrap_or(0).min(room)).collect();

    let mut blocks = Vec::new();
    let mut first = 0;
    while first < records.len() {
        let end =
            (first + 1..=records.len()).take_while(|&end| total_width(&widths[first..end]) <= room).last();
        let shown = first..end.unwrap_or(first + 1);
        let mut block = String::new();
        let widths = [&[names_width], &widths[shown.clone()]].concat();
        for (field, name) in names.iter().enumerate() {
            let mut cells = vec![if field == 0 { Cell::default() } else { name.clone() }];
            cells.extend(records[shown.clone()].iter().map(|record| record[field].clone()));
            if cells[1..].iter().all(|cell| cell.text.is_empty()) {
                continue;
            }
            // A value is never cut short; one that is too long goes on below.
            for piece in pieces(&cells[1].text, room) {
                cells[1].text = piece;
                block += &screen.line(&cells, &widths);
                cells = vec![Cell::default(), cells[1].clone()];
            }
        }
        blocks.push(block);
        first = shown.end;
    }
    blocks.join("\n")
}
