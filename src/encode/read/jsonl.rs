//! JSON lines. Numbers keep their digits as written, and each chunk finds its own columns.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use arrow_buffer::NullBuffer;
use serde::de::{self, Deserializer as _, MapAccess, SeqAccess, Visitor};
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::text::{TASK_BYTES, TextBlock, TextInput, at_line};
use super::{Batch, BatchOrigin, EncodeJob, TableReader, Visit, Work};
use crate::encode::bind::key;
use crate::encode::column::{CellKind, Cells, InputColumn, StringCells};
use crate::encode::parse_text::Mark;
use crate::encode::value::Refusal;
use crate::error::{Error, Result};

/// The deepest nesting that is accepted: more than COBOL's levels need, even with a list at each level.
const DEEPEST: usize = 110;
/// The most entries that a chunk may store for keys that its rows lack, which bounds its memory.
const MOST_OMISSIONS: usize = 1 << 25;

pub(super) struct JsonlReader {
    text: TextInput,
    mark: Mark,
    rows_per_task: usize,
    /// The blocks that are cut, but not yet handed to tasks.
    waiting: std::vec::IntoIter<TextBlock>,
}

impl JsonlReader {
    pub fn open(text: TextInput, job: &Arc<EncodeJob>) -> Result<Self> {
        let start = text.sample().trim_start();
        if start.starts_with('[') || start.lines().next().is_some_and(|line| line.trim() == "{") {
            let error = Error::data("the input is a JSON document, not one object to a line");
            return Err(at_line(error.help("turn an array into lines with: jq -c '.[]'"), 1));
        }
        let mark = job.mark_or(Mark::LikelyPoint);
        Ok(Self { text, mark, rows_per_task: job.rows_in(TASK_BYTES), waiting: Default::default() })
    }
}

impl TableReader for JsonlReader {
    fn next(&mut self) -> Result<Option<(Work, u64)>> {
        let line_end = self.text.line_end;
        let mark = self.mark;
        let whole_rows = |text: &str| memchr::memrchr(line_end, text.as_bytes()).map_or(0, |end| end + 1);
        let next_row =
            |text: &[u8], at| memchr::memchr(line_end, &text[at..]).map_or(text.len(), |end| at + end + 1);
        if self.waiting.as_slice().is_empty()
            && let Some(block) = self.text.next(whole_rows)?
        {
            self.waiting = block.cut(self.rows_per_task, line_end, next_row).into_iter();
        }
        Ok(self.waiting.next().map(|chunk| {
            let consumed = chunk.consumed;
            (Box::new(move |visit: Visit| visit(parse(chunk, line_end, mark)).map(drop)) as Work, consumed)
        }))
    }
}

fn parse(TextBlock { text, first_line, .. }: TextBlock, line_end: u8, mark: Mark) -> Batch {
    let mut root = JsonColumnBuilder::default();
    let mut rows = Vec::new();
    let mut flaws = Vec::new();
    let mut at = 0;
    let mut omissions = 0;
    for (number, line) in (first_line..).zip(text.split(char::from(line_end))) {
        let start = at;
        at += line.len() + 1;
        if line.trim().is_empty() {
            continue;
        }
        let mut parser = Deserializer::from_str(line);
        let object = Nested { builder: &mut root, row: rows.len(), depth: 0, omissions: &mut omissions };
        if let Err(cause) = parser.deserialize_map(object).and_then(|()| parser.end()) {
            let reason = cause.to_string().replace("at line 1 column", "at column");
            flaws.push((
                rows.len(),
                Refusal::new(format!("the line is not a JSON object that can be used: {reason}")),
            ));
        }
        rows.push((number, start..start + line.trim_end().len()));
    }
    let columns = root.members.into_iter().map(JsonColumnBuilder::finish).collect();
    Batch {
        columns,
        len: rows.len(),
        origin: BatchOrigin::Text(text, rows),
        mark,
        has_schema: false,
        is_csv: false,
        flaws,
        empty_rows: 0,
    }
}

#[derive(Default)]
struct JsonColumnBuilder {
    name: String,
    /// The kind of each row, up to the last row that has the key.
    shapes: Vec<CellKind>,
    /// Where each row's text ends in `bytes`.
    ends: Vec<i32>,
    bytes: Vec<u8>,
    members: Vec<JsonColumnBuilder>,
    by_key: HashMap<String, usize>,
    /// Where each row's list ends in `elements`, up to the last row that holds a list.
    list_ends: Vec<i32>,
    elements: Option<Box<JsonColumnBuilder>>,
}

/// An object or an array that is the value of `builder`'s `row`.
struct Nested<'a> {
    builder: &'a mut JsonColumnBuilder,
    row: usize,
    depth: usize,
    omissions: &'a mut usize,
}

#[derive(serde::Deserialize)]
struct JsonText<'a>(#[serde(borrow)] Cow<'a, str>);

impl Nested<'_> {
    fn push<E: de::Error>(self, raw: &str) -> Result<(), E> {
        let builder = self.builder;
        let row = self.row;
        let skipped = row
            .checked_sub(builder.shapes.len())
            .ok_or_else(|| E::custom(format!("{} is given twice", builder.name)))?;
        *self.omissions += skipped;
        if *self.omissions > MOST_OMISSIONS || self.depth > DEEPEST {
            return Err(E::custom("it has too many different keys, or too many levels"));
        }
        let shape = match raw.as_bytes().first() {
            Some(b'{') => CellKind::Struct,
            Some(b'[') => CellKind::List,
            Some(b'n') => CellKind::Null,
            Some(b'"' | b't' | b'f') => CellKind::Scalar,
            _ => CellKind::Numeral,
        };
        builder.shapes.resize(row, CellKind::Omitted);
        builder.shapes.push(shape);
        builder.ends.resize(row, builder.bytes.len() as i32);
        let nested = Nested { builder: &mut *builder, depth: self.depth + 1, ..self };
        let result = match shape {
            CellKind::Struct => Deserializer::from_str(raw).deserialize_map(nested),
            CellKind::List => Deserializer::from_str(raw).deserialize_seq(nested),
            CellKind::Null => Ok(()),
            _ if raw.contains('\\') => {
                serde_json::from_str(raw).map(|JsonText(text)| builder.bytes.extend(text.as_bytes()))
            }
            _ => {
                builder.bytes.extend(raw.trim_matches('"').as_bytes());
                Ok(())
            }
        };
        builder.ends.push(builder.bytes.len() as i32);
        result.map_err(E::custom)
    }
}

impl<'de> Visitor<'de> for Nested<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let members = &mut self.builder.members;
        let by_key = &mut self.builder.by_key;
        let mut index = 0;
        while let Some((JsonText(name), value)) = object.next_entry::<JsonText, &RawValue>()? {
            // Keys mostly come in the same order in every row.
            if members.get(index).is_none_or(|member| member.name != name) {
                index = *by_key.entry(key(&name)).or_insert(members.len());
            }
            if index == members.len() {
                members.push(JsonColumnBuilder { name: name.into_owned(), ..JsonColumnBuilder::default() });
            }
            Nested { builder: &mut members[index], omissions: &mut *self.omissions, ..self }
                .push(value.get())?;
            index += 1;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<(), A::Error> {
        let name = || {
            Box::new(JsonColumnBuilder { name: self.builder.name.clone(), ..JsonColumnBuilder::default() })
        };
        let ends = &mut self.builder.list_ends;
        let elements = self.builder.elements.get_or_insert_with(name);
        ends.resize(self.row, elements.shapes.len() as i32);
        let mut result = Ok(());
        while let (Ok(()), Some(value)) = (&result, array.next_element::<&RawValue>()?) {
            let row = elements.shapes.len();
            result = Nested { builder: elements, row, depth: self.depth, omissions: &mut *self.omissions }
                .push(value.get());
        }
        ends.push(elements.shapes.len() as i32);
        result
    }
}

impl JsonColumnBuilder {
    fn finish(self) -> InputColumn {
        let offsets = |ends: Vec<i32>| std::iter::once(0).chain(ends).collect();
        let has_cell = |shape: &CellKind| matches!(shape, CellKind::Scalar | CellKind::Numeral);
        InputColumn {
            name: self.name,
            shape: CellKind::Omitted,
            irregular: Some(NullBuffer::from_iter(self.shapes.iter().map(has_cell)))
                .filter(|nulls| nulls.null_count() > 0),
            shapes: self.shapes,
            cells: Cells::Text(StringCells { offsets: offsets(self.ends), bytes: self.bytes.into() }),
            members: self.members.into_iter().map(Self::finish).collect(),
            list: self.elements.map(|elements| (offsets(self.list_ends), Box::new(elements.finish()))),
        }
    }
}
