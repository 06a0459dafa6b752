//! Values that IBM's documents and the formats' rules give, through each pass.

use super::*;

/// The field five times over, with room for wide loads.
fn repeated(field: &[u8]) -> (Vec<u8>, Positions) {
    ([field.repeat(5), vec![0xEE; 64]].concat(), positions((0..5).map(|row| row * field.len())))
}

#[track_caller]
fn reads(form: Form, field: &[u8], value: Result<i128, Exception>) {
    let format = plain(form);
    let (data, at) = repeated(field);
    assert_eq!(format.read(field), value, "{field:02X?}");
    for isa in Isa::all() {
        assert_eq!(integers(&format, isa, at.rows(&data, 0)), [value; 5], "{field:02X?} {isa:?}");
    }
}

#[test]
fn every_overpunched_digit_in_each_convention() {
    let ebcdic = |zone: u8| std::array::from_fn::<u8, 10, _>(|digit| zone + digit as u8);
    let rows: [(Zones, [u8; 10], i128); 10] = [
        (Zones::Ascii, *b"0123456789", 1),
        (Zones::Ascii, *b"pqrstuvwxy", -1),
        (Zones::AsciiCustom, *b"{ABCDEFGHI", 1),
        (Zones::AsciiCustom, *b"}JKLMNOPQR", -1),
        (Zones::Ebcdic, ebcdic(0xC0), 1),
        (Zones::Ebcdic, ebcdic(0xD0), -1),
        (Zones::Ebcdic, ebcdic(0xF0), 1),
        (Zones::Ebcdic, ebcdic(0xA0), 1),
        (Zones::Ebcdic, ebcdic(0xE0), 1),
        (Zones::Ebcdic, ebcdic(0xB0), -1),
    ];
    for (zones, bytes, sign) in rows {
        let (five, either) = if zones == Zones::Ebcdic { (0xF5, zones) } else { (b'5', Zones::AsciiEither) };
        for (digit, byte) in (0..).zip(bytes) {
            for zones in [zones, either] {
                reads(Form::Zoned(zoned(2, zones, false, false)), &[five, byte], Ok(sign * (50 + digit)));
                reads(Form::Zoned(zoned(2, zones, true, false)), &[byte, five], Ok(sign * (10 * digit + 5)));
            }
        }
    }
}

#[test]
fn whole_numbers_with_leading_and_trailing_signs() {
    // Each value: ASCII, EBCDIC-custom and EBCDIC with the sign leading, then the same with it trailing.
    let table: [(i128, [&[u8]; 6]); 6] = [
        (1234, [b"1234", b"1234", b"\xF1\xF2\xF3\xF4", b"1234", b"1234", b"\xF1\xF2\xF3\xF4"]),
        (1234, [b"1234", b"A234", b"\xC1\xF2\xF3\xF4", b"1234", b"123D", b"\xF1\xF2\xF3\xC4"]),
        (-1234, [b"q234", b"J234", b"\xD1\xF2\xF3\xF4", b"123t", b"123M", b"\xF1\xF2\xF3\xD4"]),
        (7890, [b"7890", b"7890", b"\xF7\xF8\xF9\xF0", b"7890", b"7890", b"\xF7\xF8\xF9\xF0"]),
        (7890, [b"7890", b"G890", b"\xC7\xF8\xF9\xF0", b"7890", b"789{", b"\xF7\xF8\xF9\xC0"]),
        (-7890, [b"w890", b"P890", b"\xD7\xF8\xF9\xF0", b"789p", b"789}", b"\xF7\xF8\xF9\xD0"]),
    ];
    for (value, fields) in table {
        for (column, field) in fields.into_iter().enumerate() {
            let zones = [Zones::Ascii, Zones::AsciiCustom, Zones::Ebcdic][column % 3];
            reads(Form::Zoned(zoned(4, zones, column < 3, false)), field, Ok(value));
        }
    }
}

#[test]
fn one_ascii_convention_refuses_the_other() {
    reads(Form::Zoned(zoned(2, Zones::Ascii, false, false)), b"1J", Err(Problem::ZonedSign.into()));
    reads(Form::Zoned(zoned(2, Zones::AsciiCustom, false, false)), b"1q", Err(Problem::ZonedSign.into()));
}

#[test]
fn separate_signs() {
    reads(Form::Zoned(zoned(2, Zones::Ebcdic, true, true)), &[0x60, 0xF1, 0xF2], Ok(-12));
    reads(Form::Zoned(zoned(2, Zones::Ebcdic, false, true)), &[0xF1, 0xF2, 0x4E], Ok(12));
    reads(Form::Zoned(zoned(2, Zones::Ascii, false, true)), b"12-", Ok(-12));
    reads(Form::Zoned(zoned(3, Zones::Ascii, true, true)), b"  -7", Ok(-7));
    reads(Form::Zoned(zoned(3, Zones::Ascii, true, true)), b"-  7", Ok(-7));
    reads(Form::Zoned(zoned(2, Zones::Ascii, true, true)), b"012", Err(Problem::ZonedSign.into()));
    reads(Form::Zoned(zoned(2, Zones::Ascii, false, true)), b"  -", Err(Problem::ZonedDigit.into()));
}

#[test]
fn every_packed_sign_nibble() {
    for nibble in 0..16 {
        let value = match nibble {
            0xA | 0xC | 0xE | 0xF => Ok(1234),
            0xB | 0xD => Ok(-1234),
            _ => Err(Problem::PackedSign.into()),
        };
        reads(Form::Packed(packed(4)), &[0x01, 0x23, 0x40 | nibble], value);
    }
}

#[test]
fn packed_faults_and_variants() {
    reads(Form::Packed(packed(4)), &[0x11, 0x23, 0x4C], Err(Problem::PadNibble.into()));
    reads(Form::Packed(packed(5)), &[0x1A, 0x23, 0x4C], Err(Problem::PackedDigit.into()));
    reads(
        Form::Packed(Packed { allows_minus: false, ..packed(1) }),
        &[0x1D],
        Err(Problem::MinusInUnsigned.into()),
    );
    reads(Form::Packed(Packed { reversed: true, ..packed(5) }), &[0x5C, 0x34, 0x12], Ok(12345));
    reads(Form::Packed(Packed { has_sign: false, ..packed(4) }), &[0x12, 0x34], Ok(1234));
    reads(Form::Packed(Packed { has_sign: false, ..packed(4) }), &[0, 0], Ok(0));
    reads(Form::Packed(packed(38)), &[&[0x09][..], &[0x99; 18], &[0x9D]].concat(), Ok(1 - 10i128.pow(38)));
}

#[test]
fn hexadecimal_floats_are_correctly_rounded() {
    let table: [(&[u8], u64); 8] = [
        (&0xC276_A000u32.to_be_bytes(), 0xC05D_A800_0000_0000),
        (&0x4200_1000u32.to_be_bytes(), 0x3FB0_0000_0000_0000),
        (&0x8000_0000u32.to_be_bytes(), 0x8000_0000_0000_0000),
        (&0x6110_0000u32.to_be_bytes(), 0x47F0_0000_0000_0000),
        (&0x0010_0000u32.to_be_bytes(), 0x2FB0_0000_0000_0000),
        (&0x4132_43F6_A888_5A31u64.to_be_bytes(), 0x4009_21FB_5444_2D18),
        (&0x4180_0000_0000_0004u64.to_be_bytes(), 0x4020_0000_0000_0000),
        (&0x4180_0000_0000_000Cu64.to_be_bytes(), 0x4020_0000_0000_0002),
    ];
    for (field, bits) in table {
        for little_endian in [false, true] {
            let field: Vec<u8> =
                if little_endian { field.iter().rev().copied().collect() } else { field.to_vec() };
            let format = Float { len: field.len(), hexadecimal: true, little_endian };
            let (data, at) = repeated(&field);
            assert_eq!(format.read(&field).to_bits(), bits);
            Isa::all().for_each(|isa| assert_eq!(doubles(&format, isa, at.rows(&data, 0)), [bits; 5]));
        }
    }
}
