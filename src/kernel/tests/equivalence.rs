//! The AVX2 pass, the word-at-a-time pass and the definition agree on every value and every fault.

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

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn packed_numbers(digits in prop_oneof![3 => 1..=18u8, 1 => 19..=36u8], flags: [bool; 3], zeros in 0..3u8, seed: u64) {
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
    fn text_fields(len in 1..80usize, page in 0..7usize, trim in 0..3usize, controls in 0..6usize, cut: bool, oddness in 0..4u32, seed: u64) {
        let trim = [Trim::Right, Trim::Both, Trim::None][trim];
        let controls = *[Controls::Space, Controls::Drop].get(controls).unwrap_or(&Controls::Keep);
        let format = text(len, [37, 1140, 1025, 819, 367, 1208, 939][page], trim, controls);
        let mut letters = Vec::new();
        format.alphabet.encode("THE Quick 42,", &mut letters).unwrap();
        let (data, at) = column(seed, len, format.alphabet.space, |rng| {
            let mut byte = || if rng.u32(..1024) < 8u32.pow(oddness) { rng.u8(..) } else { *rng.choice(&letters).unwrap() };
            (0..len).map(|_| byte()).collect()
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
            let data = [byte; 64];
            let at = positions([0]);
            let mut defined = String::new();
            let defined =
                page.decode(&[byte], &mut defined).map(|()| defined).map_err(|_| Problem::Undefined.into());
            assert_eq!(texts(&format, Isa::best(), at.rows(&data, 0), None), [defined], "{page} {byte:02X}");
        }
    }
}
