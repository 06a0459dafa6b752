//! The columns of any input format, in one common form that the writer reads.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::{Buffer, NullBuffer, ScalarBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, TimeUnit};

use super::value::{Decimal, Value};

/// Used in place of a row's index when the row has no entry in the column, as inside a null struct or list.
pub(crate) const ABSENT: u32 = u32::MAX;

/// What one row of a column holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CellKind {
    #[default]
    Null,
    /// A JSON object lacks the key.
    Omitted,
    Scalar,
    /// Text from CSV, which may spell a number.
    Cell,
    /// A JSON number, kept as text.
    Numeral,
    Struct,
    List,
}

/// One column of an input. A JSON column may be a scalar in one row and a struct or a list in the next, so
/// every column has room for all three: `cells`, `members` and `list`.
#[derive(Default)]
pub(crate) struct InputColumn {
    pub name: String,
    /// The kind of each row that `shapes` does not cover, unless `irregular` marks the row as null.
    pub shape: CellKind,
    /// The kind of each row, up to the last row that has the key. Only JSON fills this in.
    pub shapes: Vec<CellKind>,
    /// Marks the null rows and, for JSON, any other row that has no value in `cells`.
    pub irregular: Option<NullBuffer>,
    pub cells: Cells,
    pub members: Vec<InputColumn>,
    /// Where each row's elements start, and the elements.
    pub list: Option<(ScalarBuffer<i32>, Box<InputColumn>)>,
}

#[derive(Default)]
pub(crate) enum Cells {
    #[default]
    None,
    I16(ScalarBuffer<i16>),
    I32(ScalarBuffer<i32>),
    /// Unscaled values and their decimal scale, as in `I128`.
    I64(ScalarBuffer<i64>, i32),
    I128(ScalarBuffer<i128>, i32),
    F32(ScalarBuffer<f32>),
    F64(ScalarBuffer<f64>),
    Text(StringCells),
    Bytes(StringCells),
    /// Dates or timestamps since 1970, and the number of nanoseconds in their unit.
    Moments(ScalarBuffer<i64>, i64),
    /// The column's type cannot be written, for the reason given.
    Unusable(String),
}

pub(crate) struct StringCells {
    pub offsets: ScalarBuffer<i32>,
    pub bytes: Buffer,
}

impl StringCells {
    #[inline]
    pub fn span(&self, row: u32) -> Option<Range<usize>> {
        span(&self.offsets, row)
    }

    #[inline]
    pub fn get(&self, row: u32) -> Option<&[u8]> {
        self.bytes.get(self.span(row)?)
    }
}

#[inline]
pub(crate) fn span(offsets: &[i32], row: u32) -> Option<Range<usize>> {
    let &[start, end] = offsets.get(row as usize..)?.first_chunk()?;
    Some(start as usize..end as usize)
}

impl InputColumn {
    #[inline]
    pub fn shape_of(&self, row: u32) -> CellKind {
        match self.shapes.get(row as usize) {
            Some(&shape) => shape,
            None if row != ABSENT && self.shape == CellKind::Omitted => CellKind::Omitted,
            None if row == ABSENT
                || self.irregular.as_ref().is_some_and(|nulls| nulls.is_null(row as usize)) =>
            {
                CellKind::Null
            }
            None => self.shape,
        }
    }

    /// The value of a row that holds neither a struct nor a list.
    pub fn value(&self, row: u32) -> Value<'_> {
        let shape = self.shape_of(row);
        let at = row as usize;
        let decimal = |unscaled, scale| Value::Decimal(Decimal { unscaled, scale });
        match &self.cells {
            _ if !matches!(shape, CellKind::Scalar | CellKind::Cell | CellKind::Numeral) => Value::Null,
            Cells::None | Cells::Unusable(_) => Value::Null,
            Cells::I16(values) => decimal(values[at].into(), 0),
            Cells::I32(values) => decimal(values[at].into(), 0),
            Cells::I64(values, scale) => decimal(values[at].into(), *scale),
            Cells::I128(values, scale) => decimal(values[at], *scale),
            Cells::F32(values) => Value::Single(values[at]),
            Cells::F64(values) => Value::Double(values[at]),
            Cells::Bytes(strings) => Value::Bytes(strings.get(row).unwrap_or_default()),
            Cells::Moments(values, unit) => Value::Moment(i128::from(values[at]) * i128::from(*unit)),
            Cells::Text(strings) => {
                let text =
                    str::from_utf8(strings.get(row).unwrap_or_default()).expect("readers check their text");
                match shape {
                    CellKind::Cell => Value::Cell(text),
                    CellKind::Numeral => Value::Numeral(text),
                    _ => Value::Text(text),
                }
            }
        }
    }

    pub fn of_arrow(name: &str, array: &ArrayRef) -> Self {
        let irregular = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        let mut column =
            Self { name: name.to_owned(), shape: CellKind::Scalar, irregular, ..Self::default() };
        if let Err(cause) = column.fill(array) {
            column.cells = Cells::Unusable(format!(
                "the column's type, {}, cannot be written: {cause}",
                array.data_type()
            ));
        }
        column
    }

    fn fill(&mut self, array: &ArrayRef) -> Result<(), ArrowError> {
        fn values<T: ArrowPrimitiveType>(array: &dyn Array) -> ScalarBuffer<T::Native> {
            array.as_primitive::<T>().values().clone()
        }
        let cast = |to: &DataType| {
            cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })
        };
        let moments =
            |unit| Ok::<_, ArrowError>(Cells::Moments(values::<Int64Type>(&cast(&DataType::Int64)?), unit));
        use DataType::*;
        self.cells = match array.data_type() {
            Null => Cells::None,
            Int16 => Cells::I16(values::<Int16Type>(array)),
            Int32 => Cells::I32(values::<Int32Type>(array)),
            Int64 => Cells::I64(values::<Int64Type>(array), 0),
            Decimal64(_, scale) => Cells::I64(values::<Decimal64Type>(array), (*scale).into()),
            Decimal128(_, scale) => Cells::I128(values::<Decimal128Type>(array), (*scale).into()),
            Float32 => Cells::F32(values::<Float32Type>(array)),
            Float64 => Cells::F64(values::<Float64Type>(array)),
            Utf8 => {
                let text = array.as_string::<i32>();
                Cells::Text(StringCells {
                    offsets: text.offsets().inner().clone(),
                    bytes: text.values().clone(),
                })
            }
            Binary => {
                let bytes = array.as_binary::<i32>();
                Cells::Bytes(StringCells {
                    offsets: bytes.offsets().inner().clone(),
                    bytes: bytes.values().clone(),
                })
            }
            Date32 => moments(86_400_000_000_000)?,
            Timestamp(TimeUnit::Second, _) => moments(1_000_000_000)?,
            Date64 | Timestamp(TimeUnit::Millisecond, _) => moments(1_000_000)?,
            Timestamp(TimeUnit::Microsecond, _) => moments(1_000)?,
            Timestamp(TimeUnit::Nanosecond, _) => moments(1)?,
            Struct(fields) => {
                let members = fields.iter().zip(array.as_struct().columns());
                self.members = members.map(|(field, array)| Self::of_arrow(field.name(), array)).collect();
                self.shape = CellKind::Struct;
                Cells::None
            }
            List(_) => {
                let list = array.as_list::<i32>();
                // A slice of a list still has all the elements, and they may need a cast.
                let first = list.value_offsets()[0];
                let last = list.value_offsets()[list.len()];
                let elements = list.values().slice(first as usize, (last - first) as usize);
                let offsets = list.value_offsets().iter().map(|offset| offset - first).collect();
                self.shape = CellKind::List;
                self.list = Some((offsets, Box::new(Self::of_arrow(&self.name, &elements))));
                Cells::None
            }
            other => {
                let plain = match other {
                    Int8 | UInt8 | UInt16 | UInt32 => Int64,
                    UInt64 => Decimal128(20, 0),
                    Decimal32(_, scale) | Decimal256(_, scale) => Decimal128(38, *scale),
                    Float16 => Float32,
                    Boolean | LargeUtf8 | Utf8View => Utf8,
                    LargeBinary | BinaryView | FixedSizeBinary(_) => Binary,
                    LargeList(element)
                    | FixedSizeList(element, _)
                    | ListView(element)
                    | LargeListView(element) => List(element.clone()),
                    Dictionary(_, values) => (**values).clone(),
                    RunEndEncoded(_, values) => values.data_type().clone(),
                    _ => return Err(ArrowError::CastError("no COBOL field holds it".into())),
                };
                return self.fill(&cast(&plain)?);
            }
        };
        Ok(())
    }
}
