//! One compact JSON object to a line.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Fields, Schema};

use super::cell::{Scalars, StringColumn};
use super::cursor::{Cursor, PaddedText, SLACK};
use super::digits;
use crate::error::Result;
use crate::output::Buffer;
use crate::sink::unsupported;

const LONGEST_ESCAPE: usize = 6;

pub(super) struct Jsonl {
    keys: Vec<JsonKey>,
}

/// `"NAME":`, and the keys of the objects under it.
struct JsonKey {
    text: PaddedText,
    inner: Vec<JsonKey>,
}

struct JsonColumn<'a> {
    nulls: Option<&'a NullBuffer>,
    values: JsonValues<'a>,
}

enum JsonValues<'a> {
    Scalars(Scalars<'a>),
    /// The values, and whether each row needs escapes. The list is empty if none does.
    Text(StringColumn<'a>, Vec<bool>),
    Binary(StringColumn<'a>),
    Object(Members<'a>),
    Array(&'a [i32], Box<JsonColumn<'a>>),
}

type Members<'a> = Vec<(&'a PaddedText, JsonColumn<'a>)>;

impl Jsonl {
    pub fn new(schema: &Schema) -> Self {
        Self { keys: keys(schema.fields()) }
    }

    pub fn write(&self, batch: &RecordBatch, text: &mut Buffer) -> Result<()> {
        let mut room = 3 * batch.num_rows() + SLACK;
        let members = members(&self.keys, batch.columns(), &mut room)?;
        let mut out = Cursor::new(text.room(room));
        for row in 0..batch.num_rows() {
            write_object(&mut out, &members, row);
            out.byte(b'\n');
        }
        let written = out.at;
        text.advance(written);
        Ok(())
    }
}

fn keys(fields: &Fields) -> Vec<JsonKey> {
    let key = |name: &str, mut data_type: &DataType| {
        while let DataType::List(element) = data_type {
            data_type = element.data_type();
        }
        let text = PaddedText::new(format!("{}:", serde_json::Value::from(name)).as_bytes());
        JsonKey {
            text,
            inner: if let DataType::Struct(fields) = data_type { keys(fields) } else { Vec::new() },
        }
    };
    fields.iter().map(|field| key(field.name(), field.data_type())).collect()
}

fn members<'a>(keys: &'a [JsonKey], columns: &'a [ArrayRef], room: &mut usize) -> Result<Members<'a>> {
    let member = |(key, column): (&'a JsonKey, &'a ArrayRef)| {
        *room += column.len() * key.text.text().len();
        Ok((&key.text, cell(&key.inner, column, room)?))
    };
    keys.iter().zip(columns).map(member).collect()
}

/// Prepares a column for writing, and adds to `room` the most bytes that its text can take.
fn cell<'a>(keys: &'a [JsonKey], array: &'a dyn Array, room: &mut usize) -> Result<JsonColumn<'a>> {
    // Enough for `null`, or for quotes or brackets, and then a comma.
    *room += 5 * array.len();
    let values = match array.data_type() {
        DataType::Utf8 => {
            let values = StringColumn::of_text(array.as_string());
            let (escaped, specials) = values.rows_holding(is_special);
            *room += values.total_length() + specials * LONGEST_ESCAPE;
            JsonValues::Text(values, escaped)
        }
        DataType::Binary => {
            let values = StringColumn::of_binary(array.as_binary());
            *room += 2 * values.total_length();
            JsonValues::Binary(values)
        }
        DataType::Struct(_) => JsonValues::Object(members(keys, array.as_struct().columns(), room)?),
        DataType::List(_) => {
            let list = array.as_list::<i32>();
            JsonValues::Array(list.value_offsets(), Box::new(cell(keys, list.values(), room)?))
        }
        other => {
            let values = Scalars::new(array).ok_or_else(|| unsupported(other, "JSONL"))?;
            *room += array.len() * values.longest();
            JsonValues::Scalars(values)
        }
    };
    Ok(JsonColumn { nulls: array.nulls(), values })
}

#[inline(never)]
fn write_object(out: &mut Cursor, members: &Members, row: usize) {
    out.lend(|out| {
        out.byte(b'{');
        for (key, cell) in members {
            out.literal(key);
            write_value(out, cell, row);
            out.byte(b',');
        }
        out.at -= usize::from(!members.is_empty());
        out.byte(b'}');
    });
}

#[inline(never)]
fn write_array(out: &mut Cursor, element: &JsonColumn, rows: std::ops::Range<usize>) {
    out.lend(|out| {
        out.byte(b'[');
        for row in rows.clone() {
            write_value(out, element, row);
            out.byte(b',');
        }
        out.at -= usize::from(!rows.is_empty());
        out.byte(b']');
    });
}

#[inline(always)]
fn write_value(out: &mut Cursor, cell: &JsonColumn, row: usize) {
    match &cell.values {
        _ if cell.nulls.is_some_and(|nulls| nulls.is_null(row)) => out.bytes(b"null"),
        JsonValues::Scalars(values) => values.write(out, row, b"\""),
        JsonValues::Text(values, escaped) => {
            out.byte(b'"');
            if escaped.get(row) == Some(&true) {
                out.lend(|out| write_escaped(out, values.get(row)));
            } else {
                values.write(out, row);
            }
            out.byte(b'"');
        }
        JsonValues::Binary(values) => {
            out.byte(b'"');
            out.lend(|out| digits::hex(out, values.get(row)));
            out.byte(b'"');
        }
        JsonValues::Object(members) => out.lend(|out| write_object(out, members, row)),
        JsonValues::Array(offsets, element) => {
            out.lend(|out| write_array(out, element, offsets[row] as usize..offsets[row + 1] as usize));
        }
    }
}

#[inline(always)]
fn is_special(byte: u8) -> bool {
    (byte < 0x20) | (byte == b'"') | (byte == b'\\')
}

#[inline(never)]
fn write_escaped(out: &mut Cursor, text: &[u8]) {
    for &byte in text {
        match byte {
            _ if !is_special(byte) => out.byte(byte),
            b'"' | b'\\' => out.bytes(&[b'\\', byte]),
            0x08 => out.bytes(b"\\b"),
            b'\t' => out.bytes(b"\\t"),
            b'\n' => out.bytes(b"\\n"),
            0x0C => out.bytes(b"\\f"),
            b'\r' => out.bytes(b"\\r"),
            _ => {
                out.bytes(b"\\u00");
                digits::hex(out, &[byte]);
            }
        }
    }
}
