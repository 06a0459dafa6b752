//! Text under `--widths chars`. Records are decoded with one byte for each character, so a field that has longer
//! characters is taken from its line as that was stored.

use super::fields::FieldRows;
use super::registers::RowSet;
use crate::framing::Chunk;
use crate::kernel::Text;
use crate::plan::FieldType;
use crate::simd::Isa;

/// The most bytes in one character of any code page.
const LONGEST_CHARACTER: usize = 4;

/// One field of some rows, with its characters restored.
pub(super) struct WideField {
    bytes: Vec<u8>,
    rows: RowSet,
    pub field_type: FieldType,
}

impl WideField {
    pub fn field(&self) -> FieldRows<'_> {
        FieldRows { data: &self.bytes, rows: &self.rows, offset: 0 }
    }
}

fn with_room(field_type: &FieldType) -> Option<FieldType> {
    let len = LONGEST_CHARACTER * field_type.len();
    Some(match field_type {
        FieldType::Text(text) => FieldType::Text(Text { len, ..text.clone() }),
        FieldType::Bytes(_) => FieldType::Bytes(len),
        FieldType::Hex(_) => FieldType::Hex(len),
        FieldType::Nullable { inner, sentinels } => {
            FieldType::Nullable { inner: Box::new(with_room(inner)?), sentinels: sentinels.clone() }
        }
        _ => return None,
    })
}

/// `None` if the field can be read where it lies.
#[inline]
pub(super) fn widened(
    isa: Isa,
    chunk: &Chunk,
    field: FieldRows,
    field_type: &FieldType,
) -> Option<WideField> {
    if !chunk.is_narrowed() {
        return None;
    }
    let len = field_type.len();
    let field_type = with_room(field_type)?;
    let mut bytes = Vec::new();
    let mut rows = RowSet::default();
    rows.refill(isa, |at, room| {
        for row in 0..field.rows.len() {
            let start = bytes.len();
            let narrow = field.rows.bytes(field.data, row, field.offset, len);
            let (stored, padding) = chunk.restored(field.rows.at()[row] as usize + field.offset, narrow);
            bytes.extend_from_slice(stored);
            bytes.extend_from_slice(padding);
            at.push(start as u32);
            room.push((bytes.len() - start) as u32);
        }
    });
    Some(WideField { bytes, rows, field_type })
}
