mod equivalence;
#[cfg(unix)]
mod guard_pages;
mod vectors;

use std::sync::Arc;

use arrow_array::Array;

use super::*;
use crate::codepage::CodePage;
use crate::simd::Isa;

type Read<T> = Vec<Result<T, Exception>>;

fn positions(at: impl IntoIterator<Item = usize>) -> Positions {
    let mut positions = Positions::default();
    positions.refill(Isa::Scalar, |all| all.extend(at.into_iter().map(|at| at as u32)));
    positions
}

fn merged<T>(values: impl Iterator<Item = T>, exceptions: Exceptions) -> Read<T> {
    let mut read: Read<T> = values.map(Ok).collect();
    exceptions.into_iter().for_each(|(row, exception)| read[row as usize] = Err(exception));
    read
}

fn integers_as<T: Int>(format: &Integer, isa: Isa, rows: FieldSlices) -> Read<i128> {
    // A value from an earlier tile must stay as it is.
    let mut values = vec![T::truncate(7)];
    let mut exceptions = Exceptions::new();
    format.decode(isa, rows, &mut values, &mut exceptions, &mut Scratch::default());
    assert_eq!(values.remove(0).into(), 7);
    assert!(exceptions.iter().all(|&(row, _)| values[row as usize].into() == 0));
    merged(values.into_iter().map(Into::into), exceptions)
}

/// Decodes the rows into the narrowest integer type that holds the format.
fn integers(format: &Integer, isa: Isa, rows: FieldSlices) -> Read<i128> {
    match format.digits() {
        ..=4 => integers_as::<i16>(format, isa, rows),
        5..=9 => integers_as::<i32>(format, isa, rows),
        10..=18 => integers_as::<i64>(format, isa, rows),
        _ => integers_as::<i128>(format, isa, rows),
    }
}

fn texts(format: &Text, isa: Isa, rows: FieldSlices, lengths: Option<&[u32]>) -> Read<String> {
    let mut strings = Strings::with_capacity(0, 0);
    let mut exceptions = Exceptions::new();
    strings.push("é");
    format.decode(isa, rows, lengths, &mut strings, &mut exceptions, &mut Scratch::default());
    let array = strings.into_array(None);
    array.to_data().validate_full().unwrap();
    assert_eq!(array.value(0), "é");
    merged(array.iter().flatten().skip(1).map(str::to_owned), exceptions)
}

fn doubles(format: &Float, isa: Isa, rows: FieldSlices) -> Vec<u64> {
    let mut bits = Vec::new();
    format.decode_doubles(isa, rows, &mut bits, &mut Scratch::default());
    bits.into_iter().map(|bits| bits as u64).collect()
}

fn text(len: usize, ccsid: u32, trim: Trim, controls: Controls) -> Text {
    let alphabet = Alphabet::new(CodePage::from_ccsid(ccsid).unwrap(), Units::Native, controls);
    Text { len, trim, alphabet: Arc::new(alphabet) }
}

fn moments(format: &Moment, stored: StoredMoment, isa: Isa, rows: FieldSlices) -> Read<i64> {
    let mut values = vec![7];
    let mut exceptions = Exceptions::new();
    format.decode(isa, stored, rows, &mut values, &mut exceptions, &mut Scratch::default());
    assert!(values.remove(0) == 7 && exceptions.iter().all(|&(row, _)| values[row as usize] == 0));
    merged(values.into_iter(), exceptions)
}

fn spelled(len: usize, scale: u8, ccsid: u32) -> TextNumber {
    TextNumber {
        len,
        alphabet: text(len, ccsid, Trim::None, Controls::Keep).alphabet,
        digits: len as u8,
        scale,
        implied_point: false,
        insertions: Vec::new(),
        is_check_protected: false,
        decimal_comma: false,
        currency: "$".into(),
        zoned: None,
        shapes: KnownShapes::default(),
    }
}

fn plain(form: Form) -> Integer {
    Integer { form, zeros: 0 }
}

fn packed(digits: u8) -> Packed {
    Packed { digits, has_sign: true, allows_minus: true, reversed: false, space: 0x40 }
}

fn zoned(digits: u8, zones: Zones, leading: bool, separate: bool) -> Zoned {
    Zoned {
        digits,
        sign: Sign { leading, separate },
        allows_minus: true,
        lenient: false,
        zones,
        national: false,
    }
}
