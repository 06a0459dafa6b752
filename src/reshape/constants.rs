//! The columns of `--add-column`.

use std::iter::repeat_n;
use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, Int64Array, StringArray};
use arrow_schema::Field;

use crate::error::{Error, Result};
use crate::options::constant::{ConstantColumn, ConstantValue};

pub(super) fn column(constant: &ConstantColumn, rows: usize) -> ArrayRef {
    match &constant.value {
        &ConstantValue::Date(day) => Arc::new(Date32Array::from_value(day, rows)),
        &ConstantValue::Whole(number) => Arc::new(Int64Array::from_value(number, rows)),
        ConstantValue::Text(text) => Arc::new(StringArray::from_iter_values(repeat_n(text, rows))),
    }
}

/// Adds their fields to the others. A name that is taken is refused, since either column would have to change its own.
pub(super) fn add_fields(constants: &[ConstantColumn], fields: &mut Vec<Field>) -> Result<()> {
    for constant in constants {
        let name = &constant.name;
        if fields.iter().any(|field| field.name().eq_ignore_ascii_case(name)) {
            return Err(Error::usage(format!("--add-column {name}: there is a column of that name already"))
                .help("choose another name, or move the other with --rename"));
        }
        fields.push(Field::new(name, column(constant, 0).data_type().clone(), true));
    }
    Ok(())
}
