//! Dates and timestamps from digits or text, by a strftime format or as a count from an epoch.

mod column;

use std::fmt::Write as _;

use Unit::*;
use chrono::{DateTime, Datelike, NaiveDate, Timelike};

use super::problem::is_blank;
use super::{Epoch, Exception, Integer, Problem, Text};

pub(crate) const MICROSECONDS_A_DAY: i64 = 86_400_000_000;
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

/// From the most significant to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
enum Unit {
    Century,
    /// IBM's century digit: 0 for the 1900s, 1 for the 2000s.
    CenturiesSince1900,
    Year,
    YearOfCentury,
    Month,
    Day,
    DayOfYear,
    Hour,
    Minute,
    Second,
    Microsecond,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FormatStep {
    Literal(char),
    Digits(Unit, u32),
    MonthName,
}

/// The value of each part of a date or time, indexed by [`Unit`].
type MomentParts = [u32; 11];

/// Whether a format reads dates or timestamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MomentKind {
    /// Days from 1970.
    Date,
    /// Microseconds from 1970.
    Timestamp,
}

/// How a date or timestamp is stored.
#[derive(Clone, Copy)]
pub(crate) enum StoredMoment<'a> {
    Number(&'a Integer),
    Text(&'a Text),
}

/// A compiled format. A date is days since 1970, and a timestamp microseconds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    pub is_timestamp: bool,
    steps: Vec<FormatStep>,
    /// A bit for each unit that the format has.
    units: u32,
    /// The first of the hundred years that two digits can stand for.
    pivot: u32,
    /// What the value is counted from. A format that has this has no steps.
    pub epoch: Option<Epoch>,
}

impl Moment {
    pub fn new(format: &str, kind: MomentKind, pivot: u32) -> Result<Self, String> {
        let is_timestamp = kind == MomentKind::Timestamp;
        let format = if format.eq_ignore_ascii_case("db2") { "%F-%H.%M.%S.%f" } else { format };
        let spelled_out = [("%F", "%Y-%m-%d"), ("%T", "%H:%M:%S"), ("%D", "%m/%d/%y"), ("%.", ".%")]
            .iter()
            .fold(format.replace("%%", "\0"), |format, (short, long)| format.replace(short, long));
        let mut moment = Self { is_timestamp, steps: Vec::new(), units: 0, pivot, epoch: None };
        let mut characters = spelled_out.chars().peekable();
        while let Some(character) = characters.next() {
            if character != '%' {
                moment.steps.push(FormatStep::Literal(if character == '\0' { '%' } else { character }));
                continue;
            }
            let width: String = std::iter::from_fn(|| characters.next_if(char::is_ascii_digit)).collect();
            let letter = characters.next().unwrap_or(' ');
            let step = step(&width, letter).ok_or_else(|| {
                format!(
                    "%{width}{letter} is not one of %Y %y %C %1C %m %b %d %j %H %M %S %f %3f %6f %9f %F %T %D"
                )
            })?;
            let unit = if let FormatStep::Digits(unit, _) = step { unit } else { Month };
            if moment.has(unit) {
                return Err(format!("%{letter} repeats a part of the format"));
            }
            moment.units |= 1 << unit as u32;
            moment.steps.push(step);
        }
        moment.objection().map_or(Ok(moment), |objection| Err(objection.to_owned()))
    }

    pub fn counted(epoch: Epoch) -> Self {
        let is_timestamp = epoch.kind() == MomentKind::Timestamp;
        Self { is_timestamp, steps: Vec::new(), units: 0, pivot: 0, epoch: Some(epoch) }
    }

    /// The microseconds from 1970 of an ISO date, with or without a time.
    pub fn read_iso(text: &str) -> Option<i64> {
        let text = text.trim().replacen('T', " ", 1);
        let read = |format| Self::new(format, MomentKind::Timestamp, 0).ok()?.read_text(&text).ok();
        ["%F", "%F %H:%M", "%F %T", "%F %T.%f"].into_iter().find_map(read)
    }

    /// A value of this format as microseconds from 1970.
    pub fn microseconds(&self, moment: i64) -> i64 {
        if self.is_timestamp { moment } else { moment * MICROSECONDS_A_DAY }
    }

    /// The inverse of `microseconds`, unless a date would lose a time of day.
    pub fn in_own_unit(&self, microseconds: i64) -> Option<i64> {
        let unit = self.microseconds(1);
        (microseconds % unit == 0).then_some(microseconds / unit)
    }

    /// Whether a stored zero is no date. In a count of days it is the first.
    pub fn zero_is_null(&self) -> bool {
        !matches!(self.epoch, Some(Epoch::DaysSince(_)))
    }

    /// Whether the characters of two dates are always in the order of the dates.
    pub fn sorts_as_stored(&self) -> bool {
        let unit =
            |step: &FormatStep| if let FormatStep::Digits(unit, _) = *step { Some(unit) } else { None };
        let is_all_digits = self.epoch.is_none() && !self.steps.contains(&FormatStep::MonthName);
        is_all_digits && !self.uses_pivot() && self.steps.iter().filter_map(unit).is_sorted()
    }

    fn has(&self, unit: Unit) -> bool {
        self.units >> unit as u32 & 1 == 1
    }

    fn objection(&self) -> Option<&'static str> {
        let count = |units: &[Unit]| units.iter().filter(|&&unit| self.has(unit)).count();
        if count(&[Year, YearOfCentury]) != 1 || count(&[Year, Century, CenturiesSince1900]) > 1 {
            Some("the format needs one year: %Y, or %y with or without its century")
        } else if count(&[Month, DayOfYear]) != 1 || count(&[Day, DayOfYear]) > 1 {
            Some("the format needs a month, with or without its day, or else %j")
        } else if !self.is_timestamp && count(&[Hour, Minute, Second, Microsecond]) > 0 {
            Some("a date would lose the time of day; use timestamp=")
        } else {
            None
        }
    }

    /// Whether the format has a two-digit year and no century, so that `pivot` decides the century.
    pub fn uses_pivot(&self) -> bool {
        self.has(YearOfCentury) && !self.has(Century) && !self.has(CenturiesSince1900)
    }

    /// How many digits the format has, if it has nothing else.
    pub fn digits(&self) -> Option<u32> {
        self.steps
            .iter()
            .map(|step| if let FormatStep::Digits(_, width) = step { Some(width) } else { None })
            .sum()
    }

    /// The definition: one value from exactly its bytes. `buffer` is only working memory.
    pub fn read(&self, stored: StoredMoment, bytes: &[u8], buffer: &mut String) -> Result<i64, Exception> {
        match stored {
            StoredMoment::Number(number) => self.read_number(number, bytes),
            StoredMoment::Text(_) if bytes.iter().all(|&byte| byte == 0xFF) => Err(Exception::Blank),
            StoredMoment::Text(text) => self.read_text(text.read(bytes, buffer)?),
        }
    }

    /// The moment that a number spells or counts.
    pub fn read_number(&self, format: &Integer, bytes: &[u8]) -> Result<i64, Exception> {
        let Some(epoch) = self.epoch else { return self.read_digits(format.read(bytes)?) };
        if epoch.clock_len().is_some() && (is_blank(bytes, 0x40) || is_blank(bytes, b' ')) {
            return Err(Exception::Blank);
        }
        epoch.read(format.read(bytes)?)
    }

    fn read_digits(&self, number: i128) -> Result<i64, Exception> {
        let mut rest = u128::try_from(number).map_err(|_| Problem::NotADate)?;
        let mut parts = MomentParts::default();
        for step in self.steps.iter().rev() {
            let &FormatStep::Digits(unit, width) = step else { return Err(Problem::NotADate.into()) };
            let radix = 10u64.pow(width);
            // Divide in 64 bits where possible: 128-bit division takes several times as long.
            let higher =
                u64::try_from(rest).map_or_else(|_| rest / u128::from(radix), |rest| (rest / radix).into());
            parts[unit as usize] = part(unit, (rest - higher * u128::from(radix)) as u64, width)?;
            rest = higher;
        }
        if rest == 0 { self.combine(parts) } else { Err(Problem::NotADate.into()) }
    }

    pub fn read_text(&self, text: &str) -> Result<i64, Exception> {
        let mut rest = text.trim_end_matches([' ', '\0']);
        let mut parts = MomentParts::default();
        if !rest.bytes().any(|byte| byte.is_ascii_alphanumeric() && byte != b'0') && self.could_be_blank(rest)
        {
            return Err(Exception::Blank);
        }
        for (index, step) in self.steps.iter().enumerate() {
            rest = match *step {
                FormatStep::Literal(literal) => rest.strip_prefix(literal).ok_or(Problem::NotADate)?,
                FormatStep::MonthName => {
                    let (name, rest) = rest.split_at_checked(3).ok_or(Problem::NotADate)?;
                    let month = MONTHS.iter().position(|month| month.eq_ignore_ascii_case(name));
                    parts[Month as usize] = month.ok_or(Problem::NotADate)? as u32 + 1;
                    rest
                }
                FormatStep::Digits(unit, width) => {
                    let is_open = unit == Microsecond
                        && !matches!(self.steps.get(index + 1), Some(FormatStep::Digits(..)));
                    let width = if is_open {
                        rest.bytes().take(12).take_while(u8::is_ascii_digit).count()
                    } else {
                        width as usize
                    };
                    let (digits, rest) = rest.split_at_checked(width).ok_or(Problem::NotADate)?;
                    // An edited picture may blank the leading zero of a month, day or hour, but never that of
                    // a year.
                    let digits = if matches!(unit, Month | Day | Hour) {
                        digits.trim_start_matches(' ')
                    } else {
                        digits
                    };
                    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                        return Err(Problem::NotADate.into());
                    }
                    let value = digits.bytes().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'));
                    parts[unit as usize] = part(unit, value, width as u32)?;
                    rest
                }
            };
        }
        if rest.is_empty() { self.combine(parts) } else { Err(Problem::NotADate.into()) }
    }

    /// Whether the text holds nothing but zeros, spaces and the format's own punctuation.
    fn could_be_blank(&self, text: &str) -> bool {
        text.chars().all(|character| {
            matches!(character, '0' | ' ') || self.steps.contains(&FormatStep::Literal(character))
        })
    }

    fn combine(&self, parts: MomentParts) -> Result<i64, Exception> {
        if parts == MomentParts::default() {
            return Err(Exception::Blank);
        }
        let get = |unit: Unit| parts[unit as usize];
        let year = if self.uses_pivot() {
            self.pivot + (get(YearOfCentury) + 100 - self.pivot % 100) % 100
        } else {
            let century =
                if self.has(CenturiesSince1900) { 19 + get(CenturiesSince1900) } else { get(Century) };
            get(Year) + 100 * century + get(YearOfCentury)
        };
        let date = match self.has(DayOfYear) {
            true => NaiveDate::from_yo_opt(year as i32, get(DayOfYear)),
            false => {
                NaiveDate::from_ymd_opt(year as i32, get(Month), if self.has(Day) { get(Day) } else { 1 })
            }
        };
        let time = i64::from((get(Hour) * 60 + get(Minute)) * 60 + get(Second)) * 1_000_000
            + i64::from(get(Microsecond));
        // Db2 writes the end of a day as 24.00.00.
        let is_valid = year > 0 && get(Minute) < 60 && get(Second) < 60 && time <= MICROSECONDS_A_DAY;
        let days = i64::from(date.filter(|_| is_valid).ok_or(Problem::NotADate)?.to_epoch_days());
        Ok(if self.is_timestamp { days * MICROSECONDS_A_DAY + time } else { days })
    }

    /// The text that reads back as this moment, if the format can hold all of it.
    pub fn write(&self, moment: i64) -> Option<String> {
        if let Some(epoch) = self.epoch {
            return epoch.count(moment).map(|count| count.to_string());
        }
        let microseconds = if self.is_timestamp { moment } else { moment.checked_mul(MICROSECONDS_A_DAY)? };
        let at = DateTime::from_timestamp_micros(microseconds)?;
        let year = u64::try_from(at.year()).ok()?;
        let mut text = String::new();
        for step in &self.steps {
            match *step {
                FormatStep::Literal(literal) => text.push(literal),
                FormatStep::MonthName => text.push_str(MONTHS[at.month0() as usize]),
                FormatStep::Digits(unit, width) => {
                    let value = match unit {
                        Year => year,
                        YearOfCentury => year % 100,
                        Century => year / 100,
                        CenturiesSince1900 => (year / 100).checked_sub(19)?,
                        Month => at.month().into(),
                        Day => at.day().into(),
                        DayOfYear => at.ordinal().into(),
                        Hour => at.hour().into(),
                        Minute => at.minute().into(),
                        Second => at.second().into(),
                        Microsecond => u64::from(at.timestamp_subsec_micros()) * 10u64.pow(width) / 1_000_000,
                    };
                    write!(text, "{value:0width$}", width = width as usize).ok()?;
                }
            }
        }
        (self.read_text(&text) == Ok(moment)).then_some(text)
    }
}

fn step(width: &str, letter: char) -> Option<FormatStep> {
    let (unit, width) = match (width, letter) {
        ("", 'b' | 'h') => return Some(FormatStep::MonthName),
        ("", 'Y') => (Year, 4),
        ("", 'y') => (YearOfCentury, 2),
        ("", 'C') => (Century, 2),
        ("1", 'C') => (CenturiesSince1900, 1),
        ("", 'm') => (Month, 2),
        ("", 'd' | 'e') => (Day, 2),
        ("", 'j') => (DayOfYear, 3),
        ("", 'H') => (Hour, 2),
        ("", 'M') => (Minute, 2),
        ("", 'S') => (Second, 2),
        ("", 'f') => (Microsecond, 6),
        (width, 'f') => (Microsecond, width.parse().ok().filter(|width| (1..=12).contains(width))?),
        _ => return None,
    };
    Some(FormatStep::Digits(unit, width))
}

/// The value to store for a unit written with `width` digits. A fraction of a second is scaled to
/// microseconds, and a finer one is refused rather than rounded.
fn part(unit: Unit, digits: u64, width: u32) -> Result<u32, Problem> {
    if unit != Microsecond {
        return Ok(digits as u32);
    }
    let picoseconds = digits * 10u64.pow(12 - width);
    if picoseconds.is_multiple_of(1_000_000) {
        Ok((picoseconds / 1_000_000) as u32)
    } else {
        Err(Problem::FinerThanMicroseconds)
    }
}
