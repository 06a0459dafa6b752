//! No kernel reads outside its input: here the pages on both sides of it kill the process when touched.

use memmap2::MmapMut;

use super::*;
use crate::simd::Isa;

/// A size in bytes that is a whole number of pages on every system.
const PAGES: usize = 64 << 10;

struct Fenced(MmapMut);

impl Fenced {
    fn filled_with(byte: u8) -> Self {
        let mut map = MmapMut::map_anon(3 * PAGES).unwrap();
        map.fill(byte);
        for fence in [0, 2 * PAGES] {
            // SAFETY: the range lies in this mapping, and only `data` is read from now on.
            let status =
                unsafe { libc::mprotect(map.as_mut_ptr().add(fence).cast(), PAGES, libc::PROT_NONE) };
            assert_eq!(status, 0);
        }
        Self(map)
    }

    fn data(&self) -> &[u8] {
        &self.0[PAGES..2 * PAGES]
    }

    /// Calls `check` with five rows: the first starts right after the lower guard pages, and the last ends 0
    /// to 79 bytes before the upper ones.
    fn each_placement(&self, len: usize, mut check: impl FnMut(Isa, FieldSlices)) {
        for gap in 0..80 {
            let last = PAGES - len - gap;
            let at = positions([0, last - 2 * len, last, last - len, last]);
            Isa::all().for_each(|isa| check(isa, at.rows(self.data(), 0)));
        }
    }
}

fn check_integers(fenced: &Fenced, form: Form) {
    let format = plain(form);
    let value = format.read(&fenced.data()[..format.len()]);
    fenced.each_placement(format.len(), |isa, rows| assert_eq!(integers(&format, isa, rows), [value; 5]));
}

#[test]
fn numbers_stay_within_their_input() {
    let nines = Fenced::filled_with(0x99);
    let ones = Fenced::filled_with(0xF1);
    for digits in 1..=38 {
        for flag in [false, true] {
            check_integers(
                &nines,
                Form::Packed(Packed { has_sign: false, reversed: flag, ..packed(digits) }),
            );
            check_integers(&nines, Form::Packed(Packed { reversed: flag, ..packed(digits) }));
            check_integers(&ones, Form::Zoned(zoned(digits, Zones::Ebcdic, flag, false)));
            check_integers(&ones, Form::Zoned(zoned(digits, Zones::Ebcdic, flag, true)));
        }
    }
    for len in 1..=16 {
        check_integers(&ones, Form::Binary(Binary { len, signed: true, little_endian: len % 2 == 0 }));
    }
    for len in [4, 8] {
        let format = Float { len, hexadecimal: true, little_endian: false };
        let bits = format.read(&ones.data()[..len]).to_bits();
        ones.each_placement(len, |isa, rows| assert_eq!(doubles(&format, isa, rows), [bits; 5]));
    }
}

#[test]
fn text_stays_within_its_input() {
    for (byte, character) in [(0xC1, "A"), (0x51, "é"), (0x40, " ")] {
        let fenced = Fenced::filled_with(byte);
        for len in [1, 7, 8, 16, 17, 31, 32, 33, 63, 64, 65, 100] {
            for trim in [Trim::Right, Trim::Both, Trim::None] {
                let format = text(len, 37, trim, Controls::Keep);
                let kept =
                    |len| Ok(character.repeat(if byte == 0x40 && trim != Trim::None { 0 } else { len }));
                let lengths = [len, 0, 1, len / 2, len];
                fenced.each_placement(len, |isa, rows| {
                    assert_eq!(texts(&format, isa, rows, None), [len; 5].map(kept));
                    assert_eq!(
                        texts(&format, isa, rows, Some(&lengths.map(|len| len as u32))),
                        lengths.map(kept)
                    );
                });
            }
        }
    }
}

#[test]
fn dates_and_spelled_numbers_stay_within_their_input() {
    let ones = Fenced::filled_with(0xF1);
    let format = Moment::new("%Y%m%d", MomentKind::Date, 0).unwrap();
    let stored = text(8, 37, Trim::Right, Controls::Keep);
    let day = chrono::NaiveDate::from_ymd_opt(1111, 11, 11).unwrap().to_epoch_days().into();
    ones.each_placement(8, |isa, rows| {
        assert_eq!(moments(&format, StoredMoment::Text(&stored), isa, rows), [Ok(day); 5])
    });
    for len in [1, 16, 17, 32] {
        let format = plain(Form::Text(Box::new(spelled(len, 0, 37))));
        let at = positions((1..=40).map(|row| PAGES - len - (40 - row)));
        for isa in Isa::all() {
            assert_eq!(
                integers(&format, isa, at.rows(ones.data(), 0)),
                [Ok("1".repeat(len).parse().unwrap()); 40]
            );
        }
    }
}
