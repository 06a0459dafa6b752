//! Checks that the fast passes write the same bytes as `FieldWriter::put`, and none outside the field.

use std::sync::Arc;

use arrow_array::{ArrayRef, Decimal128Array, Int64Array, StringArray};
use fastrand::Rng;

use super::{FieldSlots, Pass, PassScratch};
use crate::encode::column::{ABSENT, InputColumn};
use crate::encode::field::{FieldWriter, Manner};
use crate::encode::parse_text::Mark;
use crate::encode::value::Value;
use crate::options::Options;
use crate::plan::Types;
use crate::simd::Isa;
use crate::text::decimal_text;

const ROWS: usize = 300;
const UNTOUCHED: u8 = 0xAA;

fn field(clauses: &str, codepage: &str, sign: &str) -> FieldWriter {
    let settings =
        Options::new().set("sign", sign).unwrap().set("dialect", "microfocus").unwrap().settings().unwrap();
    let layout =
        crate::frontend::parse(format!("       01 A {clauses}.\n").as_bytes(), &settings.layout).unwrap();
    let types = Types::new(&layout, &settings, codepage.parse().unwrap()).unwrap();
    FieldWriter::new(&types, 0, types.column(0).unwrap(), false)
}

/// Compares the fast pass with `FieldWriter::put`, and returns how many rows the pass wrote itself.
fn assert_as_defined(field: &FieldWriter, array: ArrayRef, isa: Isa) -> usize {
    let column = InputColumn::of_arrow("A", &array);
    let stride = field.len() + 1;
    let mut scratch = PassScratch::default();
    let index: Vec<u32> = (0..ROWS as u32).map(|row| if row % 17 == 3 { ABSENT } else { row }).collect();
    let mut bytes = vec![UNTOUCHED; ROWS * stride];
    let at = Vec::from_iter((0..ROWS).map(|row| (row * stride) as u32));
    Pass::new(field, isa).run(
        &column,
        &index,
        Mark::LikelyPoint,
        FieldSlots { bytes: &mut bytes, at: &at },
        &mut scratch,
    );
    for (row, slot) in bytes.chunks(stride).enumerate() {
        assert_eq!(slot[field.len()], UNTOUCHED);
        if !scratch.doubtful.contains(&(row as u32)) {
            let value = column.value(index[row]);
            let mut defined = vec![0; field.len()];
            assert!(
                value != Value::Null
                    && field.put(value, Manner::EXACT, &mut defined, &mut Vec::new()).is_ok(),
                "{value}"
            );
            assert_eq!(slot[..field.len()], defined, "{value} as {}", field.kind);
        }
    }
    ROWS - scratch.doubtful.len()
}

#[test]
fn numbers_match_their_definitions() {
    let mut random = Rng::with_seed(1);
    for usage in ["", "LEADING", "LEADING SEPARATE", "TRAILING SEPARATE", "COMP-3", "COMP", "COMP-5"] {
        for digits in 2..=if usage.contains("COMP") && usage != "COMP-3" { 18 } else { 22 } {
            let sign = if usage.contains("ING") || random.bool() { "S" } else { "" };
            let (codepage, signs) =
                [("37", "ascii"), ("ascii", "ascii"), ("ascii", "ebcdic-custom"), ("ascii", "realia")]
                    [random.usize(..4)];
            let field = field(&format!("PIC {sign}9({})V9 {usage}", digits - 1), codepage, signs);
            let mut value = || {
                let limit = 10i128.pow(random.u32(1..=digits + 1));
                let value =
                    [limit, limit - 1, random.i128(-limit..limit), random.i128(0..limit)][random.usize(..4)];
                (random.u32(..10) > 0).then_some(value)
            };
            let values = Vec::from_iter((0..ROWS).map(|_| value()));
            let decimals = |scale| {
                Arc::new(Decimal128Array::from(values.clone()).with_precision_and_scale(38, scale).unwrap())
            };
            assert!(assert_as_defined(&field, decimals(1), Isa::Scalar) > ROWS / 4);
            assert_as_defined(&field, decimals(2), Isa::Scalar);
            assert_as_defined(
                &field,
                Arc::new(Int64Array::from_iter(values.iter().map(|value| value.map(|value| value as i64)))),
                Isa::Scalar,
            );
            let texts = values
                .iter()
                .enumerate()
                .map(|(row, value)| value.map(|value| decimal_text(value, row as u8 % 3)));
            assert!(assert_as_defined(&field, Arc::new(StringArray::from_iter(texts)), Isa::Scalar) > 0);
        }
    }
}

#[test]
fn text_matches_its_definition_on_every_instruction_set() {
    let mut random = Rng::with_seed(2);
    for len in 1..=100 {
        let field = field(
            &format!("PIC X({len})"),
            ["37", "273", "930", "ascii", "latin1", "utf-8", "shift-jis"][len % 7],
            "ascii",
        );
        let mut text = || {
            let last = ['\u{7f}', '\u{7f}', '\u{ff}', '\u{500}'][random.usize(..4)];
            let text: String = (0..random.usize(..=len + 1)).map(|_| random.char('\0'..=last)).collect();
            (random.u32(..10) > 0).then_some(text)
        };
        let array: ArrayRef = Arc::new(StringArray::from_iter((0..ROWS).map(|_| text())));
        let taken: Vec<_> = Isa::all().map(|isa| assert_as_defined(&field, array.clone(), isa)).collect();
        assert!(taken.iter().all(|&count| count == taken[0] && count > 0));
    }
}
