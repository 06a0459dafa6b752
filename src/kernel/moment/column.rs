//! The fast pass for dates and timestamps. It splits a batch of rows into a column for each unit, and then does the
//! calendar's arithmetic down those columns, in loops that become vector code.

use std::ops::{Div, Rem};

use super::Unit::{self, *};
use super::{FormatStep, MICROSECONDS_A_DAY, MONTHS, Moment, StoredMoment};
use crate::kernel::zoned::eight_digits;
use crate::kernel::{Alphabet, Epoch, Exceptions, FieldSlices, Int, Integer, Scratch, Text, Units};
use crate::simd::{Isa, vectorised};

const BATCH: usize = 64;
/// The digits of a fraction of a second that a column holds.
const FRACTION_DIGITS: u32 = 6;

/// Some rows, split into their units.
struct UnitColumns {
    values: [[u32; BATCH]; 11],
    /// Each row's bytes had the form that the format asks for.
    is_formed: [bool; BATCH],
    /// What a unit of the fraction is in microseconds.
    fraction_scale: u32,
}

impl UnitColumns {
    #[inline(always)]
    fn new(format: &Moment) -> Self {
        let mut values = [[0; BATCH]; 11];
        values[Month as usize] = [1; BATCH];
        values[Day as usize] = [1; BATCH];
        let fraction_scale = format.steps.iter().find_map(|step| match step {
            FormatStep::Digits(Microsecond, width) => {
                Some(10_u32.pow(FRACTION_DIGITS.saturating_sub(*width)))
            }
            _ => None,
        });
        Self { values, is_formed: [false; BATCH], fraction_scale: fraction_scale.unwrap_or(1) }
    }

    /// A day of the year is taken as a day of January.
    #[inline(always)]
    fn of(&mut self, unit: Unit) -> &mut [u32; BATCH] {
        &mut self.values[if unit == DayOfYear { Day } else { unit } as usize]
    }

    /// Appends the moments of `count` rows, and adds those that are not plainly valid to `doubtful`.
    #[inline(always)]
    fn combine<T: Int>(
        &self,
        format: &Moment,
        first_row: usize,
        count: usize,
        out: &mut Vec<T>,
        doubtful: &mut Vec<u32>,
    ) {
        let uses_pivot = format.uses_pivot();
        let counts_through_the_year = format.has(DayOfYear);
        let pivot_century = format.pivot / 100 * 100;
        let first_year = if format.has(CenturiesSince1900) { 1900 } else { 0 };
        let mut days = [0; BATCH];
        let mut seconds = [0; BATCH];
        let mut is_valid = self.is_formed;
        for row in 0..BATCH {
            let get = |unit: Unit| self.values[unit as usize][row];
            let pivoted = pivot_century + 100 * u32::from(get(YearOfCentury) < format.pivot % 100);
            let stated = first_year + 100 * (get(Century) + get(CenturiesSince1900)) + get(Year);
            let year = get(YearOfCentury) + if uses_pivot { pivoted } else { stated };
            let month = get(Month);
            let leap_day = u32::from(year & if year.is_multiple_of(100) { 15 } else { 3 } == 0);
            let in_month = if month == 2 { 28 + leap_day } else { 30 + ((month + month / 8) & 1) };
            let last_day = if counts_through_the_year { 365 + leap_day } else { in_month };
            is_valid[row] &=
                (year > 0) & (month.wrapping_sub(1) < 12) & (get(Day).wrapping_sub(1) < last_day);
            is_valid[row] &= (get(Hour) < 24) & (get(Minute) < 60) & (get(Second) < 60);
            days[row] = days_from_1970(year, month, get(Day));
            seconds[row] = (get(Hour) * 60 + get(Minute)) * 60 + get(Second);
        }
        if format.is_timestamp {
            let fractions = &self.values[Microsecond as usize];
            out.extend((0..count).map(|row| {
                let time =
                    i64::from(seconds[row]) * 1_000_000 + i64::from(fractions[row] * self.fraction_scale);
                T::truncate((i64::from(days[row]) * MICROSECONDS_A_DAY + time).into())
            }));
        } else {
            out.extend(days[..count].iter().map(|&day| T::truncate(day.into())));
        }
        if !is_valid[..count].iter().fold(true, |all, &is_valid| all & is_valid) {
            doubtful.extend((0..count).filter(|&row| !is_valid[row]).map(|row| (first_row + row) as u32));
        }
    }
}

/// Years are counted from March, which puts the leap day last, and from 400 years early, which keeps them positive.
#[inline(always)]
fn days_from_1970(year: u32, month: u32, day: u32) -> i32 {
    const DAYS_BEFORE_1970: i32 = 719_468 + 146_097;
    let is_early = month <= 2;
    let year = year + 400 - u32::from(is_early);
    let months_from_march = if is_early { month + 9 } else { month - 3 };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * months_from_march + 2) / 5 + day;
    days as i32 - 1 - DAYS_BEFORE_1970
}

/// What each of `N` bytes must be for text to have the format's usual form, with every digit written out.
struct TextForm<const N: usize> {
    /// A byte XORed with its entry in `expected` must be at most its entry in `limits`.
    expected: [u8; N],
    limits: [u8; N],
    /// Where each step that has a value starts.
    steps: Vec<(usize, FormatStep)>,
}

impl<const N: usize> TextForm<N> {
    fn new(format: &Moment, text: &Text) -> Option<Self> {
        let alphabet = &*text.alphabet;
        let is_trimmed = |step: Option<&FormatStep>| step == Some(&FormatStep::Literal(' '));
        if alphabet.units != Units::Native
            || is_trimmed(format.steps.first())
            || is_trimmed(format.steps.last())
        {
            return None;
        }
        let mut bytes = Vec::new();
        let mut steps = Vec::new();
        for &step in &format.steps {
            let start = bytes.len();
            match step {
                FormatStep::Literal(literal) if literal.is_ascii_digit() => return None,
                FormatStep::Literal(literal) => bytes.push((alphabet.byte_of(literal)?, 0)),
                FormatStep::MonthName => {
                    bytes.extend([(0, u8::MAX); 3]);
                    steps.push((start, step));
                }
                FormatStep::Digits(unit, width) => {
                    bytes.extend(
                        (0..width)
                            .map(|place| (alphabet.zero(), if place < FRACTION_DIGITS { 9 } else { 0 })),
                    );
                    steps.push((start, FormatStep::Digits(unit, width.min(FRACTION_DIGITS))));
                }
            }
        }
        if bytes.len() > text.len {
            return None;
        }
        bytes.resize(text.len, (alphabet.space, 0));
        bytes.resize(N, (0, u8::MAX));
        Some(Self {
            expected: std::array::from_fn(|at| bytes[at].0),
            limits: std::array::from_fn(|at| bytes[at].1),
            steps,
        })
    }

    #[inline(always)]
    fn split(&self, alphabet: &Alphabet, rows: FieldSlices, at: &[u32], units: &mut UnitColumns) {
        // A spare row lets a word be read from any place in the others.
        let mut digits = [[0; N]; BATCH + 1];
        for ((&at, digits), is_formed) in at.iter().zip(&mut digits).zip(&mut units.is_formed) {
            let bytes: Option<&[u8; N]> = rows.data[at as usize..].first_chunk();
            let mut excess = u8::from(bytes.is_none());
            let bytes = bytes.unwrap_or(&self.expected);
            for place in 0..N {
                digits[place] = bytes[place] ^ self.expected[place];
                excess |= digits[place].saturating_sub(self.limits[place]);
            }
            *is_formed = excess == 0;
        }
        for &(start, step) in &self.steps {
            let column = &digits.as_flattened()[start.min(N)..];
            let word = |row: usize| u64::from_le_bytes(*column[row * N..].first_chunk().unwrap_or(&[0; 8]));
            match step {
                FormatStep::Digits(unit, 2) => {
                    for (row, value) in units.of(unit).iter_mut().enumerate() {
                        *value = 10 * u32::from(column[row * N] & 0xF) + u32::from(column[row * N + 1] & 0xF);
                    }
                }
                FormatStep::Digits(unit, width) => {
                    for (row, value) in units.of(unit).iter_mut().enumerate() {
                        *value = eight_digits(word(row) << (64 - 8 * width)).unwrap_or(0) as u32;
                    }
                }
                FormatStep::MonthName | FormatStep::Literal(_) => {
                    for (row, value) in units.of(Month).iter_mut().enumerate() {
                        let name = [0, 1, 2]
                            .map(|place| alphabet.firsts.get(column[row * N + place]).to_ascii_uppercase());
                        *value = (1..)
                            .zip(MONTHS)
                            .map(|(number, month)| if month.as_bytes() == name { number } else { 0 })
                            .sum();
                    }
                }
            }
        }
    }
}

impl Moment {
    /// Appends a value for each row: zero for the rows that it adds to `exceptions`.
    pub fn decode<T: Int>(
        &self,
        isa: Isa,
        stored: StoredMoment,
        rows: FieldSlices,
        out: &mut Vec<T>,
        exceptions: &mut Exceptions,
        scratch: &mut Scratch,
    ) {
        let start = out.len();
        let (len, passed) = match stored {
            StoredMoment::Number(number) => (
                number.len(),
                match (self.epoch, number.digits()) {
                    (Some(epoch), _) => Some(count_from(epoch, isa, number, rows, out, scratch)),
                    (None, ..=9) => self.split_numbers::<i32, T>(isa, number, rows, out, scratch),
                    (None, 10..=18) => self.split_numbers::<i64, T>(isa, number, rows, out, scratch),
                    (None, _) => self.split_numbers::<i128, T>(isa, number, rows, out, scratch),
                },
            ),
            StoredMoment::Text(text) => (
                text.len,
                match text.len {
                    _ if self.epoch.is_some() => None,
                    ..=16 => self.split_text::<16, T>(isa, text, rows, out, scratch),
                    17..=32 => self.split_text::<32, T>(isa, text, rows, out, scratch),
                    33..=64 => self.split_text::<64, T>(isa, text, rows, out, scratch),
                    _ => None,
                },
            ),
        };
        out.resize(start + rows.len(), T::default());
        // Most rows that are left are one filler, such as spaces or zeros, so the last answer is kept.
        let mut last = None;
        for row in passed.unwrap_or_else(|| (0..rows.len() as u32).collect()) {
            let bytes = rows.field(row as usize, len);
            last.take_if(|(known, _)| *known != bytes);
            let (_, read) =
                *last.get_or_insert_with(|| (bytes, self.read(stored, bytes, &mut scratch.characters)));
            out[start + row as usize] = T::truncate(read.unwrap_or(0).into());
            exceptions.extend(read.err().map(|exception| (row, exception)));
        }
    }

    /// Returns the rows that are left to the definition, or `None` if it appends nothing.
    fn split_text<const N: usize, T: Int>(
        &self,
        isa: Isa,
        text: &Text,
        rows: FieldSlices,
        out: &mut Vec<T>,
        scratch: &mut Scratch,
    ) -> Option<Vec<u32>> {
        let form = TextForm::<N>::new(self, text)?;
        let mut doubtful = Vec::new();
        vectorised!(isa, {
            let mut units = UnitColumns::new(self);
            for (batch, at) in rows.at.chunks(BATCH).enumerate() {
                scratch.ahead.step();
                form.split(&text.alphabet, rows, at, &mut units);
                units.combine(self, batch * BATCH, at.len(), out, &mut doubtful);
            }
        });
        Some(doubtful)
    }

    /// Like `split_text`. `N` holds every value of `number`.
    fn split_numbers<N, T: Int>(
        &self,
        isa: Isa,
        number: &Integer,
        rows: FieldSlices,
        out: &mut Vec<T>,
        scratch: &mut Scratch,
    ) -> Option<Vec<u32>>
    where
        N: Int + Ord + From<i32> + Div<Output = N> + Rem<Output = N>,
    {
        let as_digits = |step: &FormatStep| match *step {
            FormatStep::Digits(unit, width @ ..=FRACTION_DIGITS) => Some((unit, width)),
            _ => None,
        };
        let steps: Vec<_> = self.steps.iter().rev().map(as_digits).collect::<Option<_>>()?;
        let (numbers, _) = read_numbers::<N>(isa, number, rows, scratch);
        let mut doubtful = Vec::new();
        vectorised!(isa, {
            let mut units = UnitColumns::new(self);
            for (batch, numbers) in numbers.chunks(BATCH).enumerate() {
                // A number that could not be read is zero, which has no month and so is left to the definition.
                let mut rests = [N::default(); BATCH];
                rests.iter_mut().zip(numbers).for_each(|(rest, &number)| *rest = number.max(N::default()));
                for &(unit, width) in &steps {
                    // Dividing by a constant is several times quicker.
                    match width {
                        2 => take_low_digits(&mut rests, 100, units.of(unit)),
                        3 => take_low_digits(&mut rests, 1000, units.of(unit)),
                        4 => take_low_digits(&mut rests, 10_000, units.of(unit)),
                        _ => take_low_digits(&mut rests, 10_i32.pow(width), units.of(unit)),
                    }
                }
                units
                    .is_formed
                    .iter_mut()
                    .zip(&rests)
                    .for_each(|(is_formed, &rest)| *is_formed = rest == N::default());
                units.combine(self, batch * BATCH, numbers.len(), out, &mut doubtful);
            }
        });
        Some(doubtful)
    }
}

fn read_numbers<N: Int>(
    isa: Isa,
    number: &Integer,
    rows: FieldSlices,
    scratch: &mut Scratch,
) -> (Vec<N>, Exceptions) {
    let mut numbers = Vec::new();
    let mut unread = Exceptions::new();
    number.decode(isa, rows, &mut numbers, &mut unread, scratch);
    (numbers, unread)
}

#[inline(always)]
fn take_low_digits<N>(rests: &mut [N; BATCH], radix: i32, unit: &mut [u32; BATCH])
where
    N: Int + From<i32> + Div<Output = N> + Rem<Output = N>,
{
    for (rest, value) in rests.iter_mut().zip(unit) {
        *value = (*rest % radix.into()).as_usize() as u32;
        *rest = *rest / radix.into();
    }
}

/// Appends the moments that numbers count, and returns the rows that are left to the definition.
fn count_from<T: Int>(
    epoch: Epoch,
    isa: Isa,
    number: &Integer,
    rows: FieldSlices,
    out: &mut Vec<T>,
    scratch: &mut Scratch,
) -> Vec<u32> {
    let (mut counts, unread) = read_numbers::<i128>(isa, number, rows, scratch);
    // No epoch reaches so far back.
    unread.iter().for_each(|&(row, _)| counts[row as usize] = i64::MIN.into());
    let mut doubtful = Vec::new();
    out.extend((0..).zip(counts).zip(rows.tails()).map(|((row, count), tail)| {
        let may_be_blank = epoch.clock_len().is_some() && matches!(tail, [0x40 | b' ' | 0xFF, ..]);
        let moment = epoch.read(count).ok().filter(|_| !may_be_blank);
        doubtful.extend(moment.is_none().then_some(row));
        T::truncate(moment.unwrap_or(0).into())
    }));
    doubtful
}
