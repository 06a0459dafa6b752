//! The vector passes, the word-at-a-time pass and the definition agree on every value and every fault.

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::simd::Isa;

fn seeded() -> Config {
    Config { cases: 600, rng_seed: RngSeed::Fixed(1959), failure_persistence: None, ..Config::default() }
}

/// Fields of `len` bytes with gaps between them. Most come from `valid`, and the rest are blank or damaged.
fn column(seed: u64, len: usize, space: u8, valid: impl Fn(&mut Rng) -> Vec<u8>) -> (Vec<u8>, Positions) {
    let mut rng = Rng::with_seed(seed);
    let mut data = Vec::new();
    let mut starts = Vec::new();
    for _ in 0..rng.usize(..140) {
        let mut field = valid(&mut rng);
        let at = rng.usize(..len);
        match rng.u8(..16) {
            0 => field.fill([0, 0xFF, space][rng.usize(..3)]),
            1 => field[..at].fill(space),
            2 => field[at..].fill([0, space][rng.usize(..2)]),
            3 | 4 => field[at] = rng.u8(..),
            5 => field[at] ^= 1 << rng.u8(..8),
            _ => {}
        }
        data.extend((0..rng.usize(..3)).map(|_| rng.u8(..)));
        starts.push(data.len());
        data.extend(field);
    }
    data.extend((0..[0, 100, 100, 100][rng.usize(..4)]).map(|_| rng.u8(..)));
    (data, positions(starts))
}

fn digit(rng: &mut Rng, nines: bool) -> u8 {
    if nines { 9 } else { rng.u8(..10) }
}

fn agree(format: &Integer, (data, at): (Vec<u8>, Positions)) {
    let rows = at.rows(&data, 0);
    let defined: Read<i128> = (0..rows.len()).map(|row| format.read(rows.field(row, format.len()))).collect();
    for isa in Isa::all() {
        assert_eq!(integers(format, isa, rows), defined, "{isa:?}");
        assert_eq!(integers_as::<i128>(format, isa, rows), defined, "{isa:?}");
    }
}

/// Code pages, and letters that text in them may be made of.
const SAMPLES: [(u32, Units, &str); 18] = [
    (37, Units::Native, "THE Quick 42,"),
    (37, Units::Native, "THE Quick brown fox, 0123456789 é"),
    (1140, Units::Native, "Füße à 3 €@"),
    (1025, Units::Native, "Съешь ещё 2"),
    (1025, Units::Native, "Съешь ещё этих мягких булок №"),
    (875, Units::Native, "Γαζίες 1"),
    (838, Units::Native, "เป็นมนุษย์ A"),
    (819, Units::Native, "THE Quick 42,ÿ"),
    (367, Units::Native, "THE Quick 42,"),
    (1208, Units::Native, "Aé語\u{3000}𝄞 "),
    (939, Units::Native, "THE Quick 42,"),
    (939, Units::Native, "日本語\u{3000}Aｱ "),
    (933, Units::Native, "한국어"),
    (943, Units::Native, "日本語\u{3000}Aｱ "),
    (930, Units::Double, "日本語\u{3000}"),
    (943, Units::Double, "日本語\u{3000}"),
    (37, Units::Utf16 { little_endian: false }, "Aé語\u{3000}𝄞 "),
    (37, Units::Utf16 { little_endian: true }, "Aé語\u{3000} "),
];

/// 2000-02-01, which any pivot covers, and which a changed digit or two turn into most of the calendar's edges.
const FEBRUARY_2000: i64 = 10_988 * MICROSECONDS_A_DAY;
const MOMENT_FORMATS: [(&str, MomentKind); 14] = [
    ("%Y%m%d", MomentKind::Date),
    ("%F", MomentKind::Date),
    ("%D", MomentKind::Date),
    ("%y%j", MomentKind::Date),
    ("%1C%y%m%d", MomentKind::Date),
    ("%C%y%m", MomentKind::Date),
    ("%d %b %Y", MomentKind::Date),
    ("%Y%j", MomentKind::Timestamp),
    ("db2", MomentKind::Timestamp),
    ("%Y%m%d%H%M%S", MomentKind::Timestamp),
    ("%Y%m%d%H%M%S%f", MomentKind::Timestamp),
    ("%y%m%d%H%M%S%2f", MomentKind::Timestamp),
    ("%FT%T.%9f", MomentKind::Timestamp),
    ("%T.%3f %F", MomentKind::Timestamp),
];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn packed_numbers(digits in prop_oneof![2 => 1..=18u8, 1 => 19..=38u8], flags: [bool; 3], zeros in 0..3u8, seed: u64) {
        let [has_sign, allows_minus, reversed] = flags;
        let format = Packed { has_sign, allows_minus, reversed, ..packed(digits) };
        let data = column(seed, format.len(), 0x40, |rng| {
            let nines = rng.u8(..8) == 0;
            let mut nibbles = vec![0; usize::from(digits + u8::from(has_sign)) % 2];
            nibbles.extend((0..digits).map(|_| digit(rng, nines)));
            nibbles.extend(has_sign.then(|| rng.u8(10..16)));
            let bytes = nibbles.chunks(2).map(|pair| pair[0] << 4 | pair[1]);
            if reversed { bytes.rev().collect() } else { bytes.collect() }
        });
        agree(&Integer { form: Form::Packed(format), zeros }, data);
    }

    #[test]
    fn zoned_numbers(digits in prop_oneof![3 => 1..=18u8, 1 => 19..=38u8], kind in 0..6usize, flags: [bool; 4], seed: u64) {
        let [leading, separate, allows_minus, lenient] = flags;
        let [realia, unsigned] = [SignTable::REALIA, SignTable::REALIA.for_unsigned()].map(Zones::Table);
        let zones = [Zones::Ebcdic, Zones::Ascii, Zones::AsciiCustom, Zones::AsciiEither, realia, unsigned][kind];
        let format = Zoned { allows_minus, lenient, ..zoned(digits, zones, leading, separate) };
        let data = column(seed, format.len(), format.space(), |rng| {
            let nines = rng.u8(..8) == 0;
            let mut bytes: Vec<u8> = (0..format.len()).map(|_| format.zero() + digit(rng, nines)).collect();
            bytes[format.sign_index()] = match (zones, separate) {
                (Zones::Ebcdic, true) => [0x4E, 0x60][rng.usize(..2)],
                (Zones::Ebcdic, false) => rng.u8(10..16) << 4 | digit(rng, nines),
                (_, true) => b"+-"[rng.usize(..2)],
                (Zones::Table(_), false) => *rng.choice(b"0159 !%)").unwrap(),
                (_, false) => *rng.choice(b"0159puy{AEI}JNR").unwrap(),
            };
            bytes
        });
        agree(&plain(Form::Zoned(format)), data);
    }

    #[test]
    fn binary_numbers(len in prop_oneof![3 => 1..=8usize, 1 => 9..=16usize], signed: bool, little_endian: bool, zeros in 0..3u8, seed: u64) {
        let data = column(seed, len, 0x40, |rng| (0..len).map(|_| rng.u8(..)).collect());
        agree(&Integer { form: Form::Binary(Binary { len, signed, little_endian }), zeros }, data);
    }

    #[test]
    fn spelled_numbers(len in 4..36usize, scale in 0..4u8, ebcdic: bool, flags: [bool; 4], seed: u64) {
        let [implied_point, decimal_comma, is_check_protected, is_zoned] = flags;
        let mut format = TextNumber { implied_point, decimal_comma, is_check_protected, ..spelled(len, scale, if ebcdic { 37 } else { 819 }) };
        let zones = if ebcdic { Zones::Ebcdic } else { Zones::AsciiEither };
        format.zoned = is_zoned.then(|| zoned(len as u8, zones, false, false));
        let data = column(seed, len, format.alphabet.space, |rng| {
            let shapes = ["9.99", "-9999.9", "$9,999.99CR", "999-", "**99,99", "9.999,9 DB", "+ 99", "999{", "99J", "9.9999"];
            let shape = format!("{}{}", "9".repeat(rng.usize(..4) * rng.usize(..len) / 3), rng.choice(shapes).unwrap());
            let text: String = shape.chars().map(|it| if it == '9' { rng.digit(10) } else { it }).collect();
            let mut bytes = Vec::new();
            let text = if rng.bool() { format!("{text:>len$}") } else { format!("{text:len$}") };
            format.alphabet.encode(&text[text.len() - len..], &mut bytes).unwrap();
            bytes
        });
        agree(&plain(Form::Text(Box::new(format))), data);
    }

    #[test]
    fn dates_and_timestamps(choice in 0..MOMENT_FORMATS.len(), as_number: bool, spare in 0..12usize, ebcdic: bool, pivot in 1901..2001u32, seed: u64) {
        let (pattern, kind) = MOMENT_FORMATS[choice];
        let format = Moment::new(pattern, kind, pivot).unwrap();
        let usual = format.write(format.in_own_unit(FEBRUARY_2000).unwrap()).unwrap();
        let width = usual.len();
        let len = if as_number { width + spare / 8 } else { width + spare * spare / 3 };
        let as_text = text(len, if ebcdic { 37 } else { 819 }, Trim::Right, Controls::Keep);
        let zones = if ebcdic { Zones::Ebcdic } else { Zones::Ascii };
        let number = plain(Form::Zoned(zoned(len as u8, zones, false, false)));
        let stored = if as_number { StoredMoment::Number(&number) } else { StoredMoment::Text(&as_text) };
        let (data, at) = column(seed, len, as_text.alphabet.space, |rng| {
            let mut text = usual.clone();
            for _ in 0..rng.usize(..4) {
                let place = rng.usize(..text.len());
                text.replace_range(place..=place, &rng.choice([0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 9]).unwrap().to_string());
            }
            let mut bytes = Vec::new();
            let text = if as_number { format!("{text:0>len$}") } else { format!("{text:len$}") };
            as_text.alphabet.encode(&text, &mut bytes).unwrap();
            bytes
        });
        let rows = at.rows(&data, 0);
        let defined: Read<i64> = (0..rows.len()).map(|row| format.read(stored, rows.field(row, len), &mut String::new())).collect();
        for isa in Isa::all() {
            prop_assert_eq!(&moments(&format, stored, isa, rows), &defined);
        }
    }

    #[test]
    fn counted_moments(choice in 0..4usize, seed: u64) {
        let (epoch, len) = [(Epoch::Stck, 8), (Epoch::Stcke, 16), (Epoch::Abstime, 6), (Epoch::DaysSince(-141_428), 3)][choice];
        let format = Moment::counted(epoch);
        let number = plain(Form::Binary(Binary { len, signed: choice > 1, little_endian: false }));
        let stored = StoredMoment::Number(&number);
        let (data, at) = column(seed, len, 0x40, |rng| (0..len).map(|at| rng.u8(..) >> if at == 0 { rng.u8(..8) } else { 0 }).collect());
        let rows = at.rows(&data, 0);
        let defined: Read<i64> = (0..rows.len()).map(|row| format.read(stored, rows.field(row, len), &mut String::new())).collect();
        for isa in Isa::all() {
            prop_assert_eq!(&moments(&format, stored, isa, rows), &defined);
        }
    }

    #[test]
    fn floats(long: bool, hexadecimal: bool, little_endian: bool, seed: u64) {
        let format = Float { len: if long { 8 } else { 4 }, hexadecimal, little_endian };
        let (data, at) = column(seed, format.len, 0x40, |rng| (0..format.len).map(|_| rng.u8(..)).collect());
        let rows = at.rows(&data, 0);
        let defined: Vec<_> = (0..rows.len()).map(|row| format.read(rows.field(row, format.len)).to_bits()).collect();
        for isa in Isa::all() {
            prop_assert_eq!(&doubles(&format, isa, rows), &defined);
        }
    }

    #[test]
    fn text_fields(len in 1..150usize, sample in 0..SAMPLES.len(), trim in 0..3usize, controls in 0..6usize, cut: bool, oddness in 0..4u32, seed: u64) {
        let trim = [Trim::Right, Trim::Both, Trim::None][trim];
        let controls = *[Controls::Space, Controls::Drop].get(controls).unwrap_or(&Controls::Keep);
        let (ccsid, units, letters) = SAMPLES[sample];
        let alphabet = Alphabet::new(CodePage::from_ccsid(ccsid).unwrap(), units, controls);
        let format = Text { len, trim, alphabet: alphabet.into() };
        let letters: Vec<char> = letters.chars().collect();
        let (data, at) = column(seed, len, format.alphabet.space, |rng| {
            let words: String = (0..rng.usize(..len)).map(|_| rng.choice(&letters).unwrap()).collect();
            let mut bytes = Vec::new();
            format.alphabet.encode(&words, &mut bytes).unwrap();
            bytes.extend(format.alphabet.padding().repeat(len));
            let damaged = |byte| if rng.u32(..2048) < 8u32.pow(oddness) { rng.u8(..) } else { byte };
            bytes.into_iter().take(len).map(damaged).collect()
        });
        let rows = at.rows(&data, 0);
        let mut rng = Rng::with_seed(seed);
        let lengths: Vec<u32> = (0..rows.len()).map(|_| if cut { rng.u32(..=len as u32) } else { len as u32 }).collect();
        let read = |row: usize| format.read(rows.field(row, lengths[row] as usize), &mut String::new()).map(str::to_owned);
        let defined: Read<String> = (0..rows.len()).map(read).collect();
        for isa in Isa::all() {
            prop_assert_eq!(&texts(&format, isa, rows, cut.then_some(&lengths[..])), &defined);
        }
    }
}

#[test]
fn every_byte_of_every_code_page_translates_as_the_page_says() {
    for page in CodePage::all() {
        let format = Text {
            len: 1,
            trim: Trim::None,
            alphabet: Alphabet::new(page, Units::Native, Controls::Keep).into(),
        };
        for byte in 1..=u8::MAX {
            let data = [byte; 80];
            let at = positions([0]);
            let mut defined = String::new();
            let defined =
                page.decode(&[byte], &mut defined).map(|()| defined).map_err(|_| Problem::Undefined.into());
            for isa in Isa::all() {
                assert_eq!(texts(&format, isa, at.rows(&data, 0), None)[0], defined, "{page} {byte:02X}");
            }
        }
    }
}

#[test]
fn the_ends_of_every_month_in_four_centuries_read_as_the_calendar_says() {
    let format = Moment::new("%Y%m%d", MomentKind::Date, 0).unwrap();
    let number = plain(Form::Zoned(zoned(8, Zones::Ascii, false, false)));
    let years = [0, 1, 9999].into_iter().chain(1700..=2100);
    let dates: Vec<_> = years
        .flat_map(|year| {
            (0..14).flat_map(move |month| [0, 1, 28, 29, 30, 31, 32].map(|day| (year, month, day)))
        })
        .skip(1)
        .collect();
    let data: String =
        dates.iter().map(|(year, month, day)| format!("{year:04}{month:02}{day:02}")).collect();
    let day_of = |&(year, month, day)| chrono::NaiveDate::from_ymd_opt(year, month, day).filter(|_| year > 0);
    let days: Read<i64> = dates
        .iter()
        .map(|date| day_of(date).map(|day| day.to_epoch_days().into()).ok_or(Problem::NotADate.into()))
        .collect();
    let at = positions((0..dates.len()).map(|row| 8 * row));
    for isa in Isa::all() {
        assert!(moments(&format, StoredMoment::Number(&number), isa, at.rows(data.as_bytes(), 0)) == days);
    }
}
