//! Zoned decimal: a character for each digit, with the sign over one of them or beside them.

use std::borrow::Cow;

use super::problem::is_blank;
use super::{Exception, Problem, SignTable};
use crate::codepage::Family;

/// How digits and embedded signs are spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Zones {
    Ebcdic,
    /// ASCII, with `p` to `y` for a minus.
    Ascii,
    /// ASCII, with the characters that EBCDIC signs translate to: `{`, `}` and `A` to `R`.
    AsciiCustom,
    /// Both ASCII conventions, which do not collide.
    AsciiEither,
    /// Any other convention, in either family.
    Table(SignTable),
}

impl Zones {
    pub const fn is_ebcdic(&self) -> bool {
        matches!(self, Self::Ebcdic | Self::Table(SignTable { family: Family::Ebcdic, .. }))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sign {
    pub leading: bool,
    pub separate: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Zoned {
    pub digits: u8,
    pub sign: Sign,
    pub allows_minus: bool,
    /// Padding on the right is dropped rather than refused.
    pub lenient: bool,
    /// Always one of the ASCII kinds if `national` is set.
    pub zones: Zones,
    /// Each character is a big-endian UTF-16 unit.
    pub national: bool,
}

/// What each byte means in the sign's position: its digit (0 for a separate sign), with `NEGATIVE` set for a
/// minus, or else `INVALID`.
pub(super) type Signs = [u64; 256];
const INVALID: u64 = 0xFF;
const NEGATIVE: u64 = 1 << 63;

fn signed_digit(digit: u8, negative: bool) -> u64 {
    u64::from(digit) | (u64::from(negative) * NEGATIVE)
}

const fn overpunch(zones: Zones, byte: u8) -> u64 {
    use Zones::{Ascii, AsciiCustom, AsciiEither, Ebcdic};
    let low = (byte & 0xF) as u64;
    match (zones, byte) {
        (Ebcdic, 0xA0..=0xA9 | 0xC0..=0xC9 | 0xE0..=0xE9 | 0xF0..=0xF9) => low,
        (Ebcdic, 0xB0..=0xB9 | 0xD0..=0xD9) => low | NEGATIVE,
        (Ascii | AsciiCustom | AsciiEither, b'0'..=b'9') => low,
        (Ascii | AsciiEither, b'p'..=b'y') => low | NEGATIVE,
        (AsciiCustom | AsciiEither, b'{') => 0,
        (AsciiCustom | AsciiEither, b'A'..=b'I') => low,
        (AsciiCustom | AsciiEither, b'}') => NEGATIVE,
        (AsciiCustom | AsciiEither, b'J'..=b'R') => (byte - b'I') as u64 | NEGATIVE,
        _ => INVALID,
    }
}

const fn separate(zones: Zones, byte: u8) -> u64 {
    match (zones.is_ebcdic(), byte) {
        (true, 0x4E) | (false, b'+') => 0,
        (true, 0x60) | (false, b'-') => NEGATIVE,
        _ => INVALID,
    }
}

/// Indexed by `separate`, then by `allows_minus`.
const fn sign_tables(zones: Zones) -> [[Signs; 2]; 2] {
    let mut tables = [[[INVALID; 256]; 2]; 2];
    let mut index = 0;
    while index < 512 {
        let kind = index / 256;
        let byte = index % 256;
        let entry = if kind == 0 { overpunch(zones, byte as u8) } else { separate(zones, byte as u8) };
        tables[kind][1][byte] = entry;
        if entry & NEGATIVE == 0 {
            tables[kind][0][byte] = entry;
        }
        index += 1;
    }
    tables
}

static SIGN_TABLES: [[[Signs; 2]; 2]; 4] = [
    sign_tables(Zones::Ebcdic),
    sign_tables(Zones::Ascii),
    sign_tables(Zones::AsciiCustom),
    sign_tables(Zones::AsciiEither),
];

impl Zoned {
    pub fn len(&self) -> usize {
        self.characters() << usize::from(self.national)
    }

    fn characters(&self) -> usize {
        usize::from(self.digits) + usize::from(self.sign.separate)
    }

    pub(super) fn space(&self) -> u8 {
        if self.zones.is_ebcdic() { 0x40 } else { b' ' }
    }

    pub(super) fn zero(&self) -> u8 {
        if self.zones.is_ebcdic() { 0xF0 } else { b'0' }
    }

    pub(super) fn sign_index(&self) -> usize {
        if self.sign.leading { 0 } else { self.characters() - 1 }
    }

    pub(super) fn first_digit_index(&self) -> usize {
        usize::from(self.sign.leading && self.sign.separate)
    }

    /// The signs that the fast passes accept.
    pub(super) fn signs(&self) -> Cow<'static, Signs> {
        let index = match self.zones {
            Zones::Ebcdic => 0,
            Zones::Ascii => 1,
            Zones::AsciiCustom => 2,
            Zones::AsciiEither => 3,
            Zones::Table(table) if self.sign.separate => usize::from(table.family != Family::Ebcdic),
            Zones::Table(table) => return Cow::Owned(self.signs_of(&table)),
        };
        Cow::Borrowed(&SIGN_TABLES[index][usize::from(self.sign.separate)][usize::from(self.allows_minus)])
    }

    fn signs_of(&self, table: &SignTable) -> Signs {
        let mut signs = [INVALID; 256];
        for (byte, digit, negative) in table.entries() {
            let is_whole_blank = self.digits == 1 && is_blank(&[byte], self.space());
            if !is_whole_blank && (self.allows_minus || !negative) {
                signs[usize::from(byte)] = signed_digit(digit, negative);
            }
        }
        signs
    }

    fn sign_of(&self, byte: u8) -> u64 {
        match &self.zones {
            _ if self.sign.separate => separate(self.zones, byte),
            Zones::Table(table) => table
                .entries()
                .find(|entry| entry.0 == byte)
                .map_or(INVALID, |(_, digit, negative)| signed_digit(digit, negative)),
            _ => overpunch(self.zones, byte),
        }
    }

    /// Whether a space at the sign's end of the field is a digit, as Realia's minus zero is. The field cannot
    /// be padded with spaces at that end, as nothing would tell the padding from the sign.
    fn space_is_sign(&self) -> bool {
        !self.sign.separate && matches!(&self.zones, Zones::Table(table) if table.space_is_sign)
    }

    pub fn read(&self, bytes: &[u8]) -> Result<i128, Exception> {
        if self.national {
            let mut narrow = [0; 40];
            for (character, unit) in narrow.iter_mut().zip(bytes.chunks_exact(2)) {
                *character = match *unit {
                    [0, low @ (0 | b' ' | b'+' | b'-' | b'0'..=b'9')] | [low @ 0xFF, 0xFF] => low,
                    _ => b'?',
                };
            }
            return Self { national: false, ..*self }.read(&narrow[..self.characters()]);
        }
        if is_blank(bytes, self.space()) {
            return Err(Exception::Blank);
        }
        let may_end_in_spaces = self.sign.leading || !self.space_is_sign();
        let is_padding = |byte: u8| byte == 0 || (byte == self.space() && may_end_in_spaces);
        let kept = bytes.iter().rposition(|&byte| !is_padding(byte)).map_or(0, |last| last + 1);
        match self.read_characters(bytes) {
            Err(problem) if kept == 0 || kept == bytes.len() => Err(problem.into()),
            Err(problem) => match self.read_characters(&bytes[..kept]) {
                Ok(value) if self.lenient => Ok(value),
                Ok(_) => Err(Problem::PaddedOnTheRight.into()),
                Err(_) => Err(problem.into()),
            },
            Ok(value) => Ok(value),
        }
    }

    fn read_characters(&self, bytes: &[u8]) -> Result<i128, Problem> {
        let spaces = bytes.iter().take_while(|&&byte| byte == self.space()).count();
        let unpadded = if self.sign.leading && self.space_is_sign() { bytes } else { &bytes[spaces..] };
        let split = if self.sign.leading { unpadded.split_first() } else { unpadded.split_last() };
        let (&sign_byte, mut digits) = split.ok_or(Problem::ZonedDigit)?;
        let sign = self.sign_of(sign_byte);
        if self.sign.separate {
            digits = &digits[digits.iter().take_while(|&&byte| byte == self.space()).count()..];
        }
        let punched = (!self.sign.separate).then_some(sign as u8);
        let plain = digits.iter().map(|byte| byte ^ self.zero());
        if plain.clone().any(|digit| digit > 9) || (digits.is_empty() && self.sign.separate) {
            return Err(Problem::ZonedDigit);
        } else if sign == INVALID {
            return Err(Problem::ZonedSign);
        } else if sign & NEGATIVE != 0 && !self.allows_minus {
            return Err(Problem::MinusInUnsigned);
        }
        let (first, last) = if self.sign.leading { (punched, None) } else { (None, punched) };
        let value =
            first.into_iter().chain(plain).chain(last).fold(0, |sum, digit| sum * 10 + i128::from(digit));
        Ok(if sign & NEGATIVE != 0 { -value } else { value })
    }

    /// Returns the fast reader, which reads from the start of `tail` and returns `None` to leave a value to
    /// `read`. `WORDS` is how many 8-byte words the digits that carry no sign take up.
    #[inline]
    pub(super) fn words_reader<'a, const WORDS: usize>(
        &self,
        signs: &'a Signs,
    ) -> impl Fn(&[u8]) -> Option<i128> + use<'a, WORDS> {
        let sign_index = self.sign_index();
        let zeros = u64::from_le_bytes([self.zero(); 8]);
        let first = usize::from(self.sign.leading);
        let plain = self.plain_digits();
        let unused = 8 * WORDS - plain;
        // The multipliers for the digit that carries the sign, and for the number that the other digits form.
        let (sign_weight, weight) = match self.sign {
            Sign { separate: false, leading: false } => (1, 10),
            _ => (10u128.pow(plain as u32), 1),
        };
        move |tail| {
            let sign = signs[usize::from(*tail.get(sign_index)?)];
            let mut value = 0u128;
            for word in 0..WORDS {
                let (at, shift) =
                    if word == 0 { (first, 8 * unused) } else { (first + 8 * word - unused, 0) };
                let digits =
                    (u64::from_le_bytes(*tail.get(at..)?.first_chunk()?) ^ zeros).unbounded_shl(shift as u32);
                value = value * 100_000_000 + u128::from(eight_digits(digits)?);
            }
            let punched = Some(sign as u8).filter(|&digit| digit <= 9)?;
            let value = (value * weight + u128::from(punched) * sign_weight) as i128;
            Some(std::hint::select_unpredictable(sign & NEGATIVE != 0, -value, value))
        }
    }

    /// The digits that carry no sign.
    pub(super) fn plain_digits(&self) -> usize {
        self.characters() - 1
    }
}

/// The value of eight digits, one to a byte with the most significant in the lowest; `None` if one is above
/// 9.
#[inline]
pub(super) fn eight_digits(digits: u64) -> Option<u64> {
    if (digits | digits.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some((fours & 0xFFFF_FFFF) * 10_000 + (fours >> 32))
}
