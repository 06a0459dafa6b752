//! Dates and timestamps that are counted from a starting point.

use std::ops::RangeInclusive;

use super::moment::{MICROSECONDS_A_DAY, MomentKind};
use super::{Exception, Problem};

/// The days from 1970 of the years 1 to 9999, which every reader of the output can hold.
const CALENDAR: RangeInclusive<i128> = -719_162..=2_932_896;
const MICROSECONDS_FROM_1900_TO_1970: i128 = 25_567 * MICROSECONDS_A_DAY as i128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Epoch {
    /// The TOD clock's 8 bytes, in which bit 51 is a microsecond from 1900.
    Stck,
    /// Its 16-byte form, which has one more byte on the left.
    Stcke,
    /// CICS's milliseconds from 1900.
    Abstime,
    /// Days from this one, which is itself counted from 1970.
    DaysSince(i64),
}

impl Epoch {
    pub(super) fn kind(self) -> MomentKind {
        match self {
            Self::Stck | Self::Stcke | Self::Abstime => MomentKind::Timestamp,
            Self::DaysSince(_) => MomentKind::Date,
        }
    }

    /// The size of a clock value, which is raw bits whatever its field's picture says.
    pub fn clock_len(self) -> Option<usize> {
        match self {
            Self::Stck => Some(8),
            Self::Stcke => Some(16),
            Self::Abstime | Self::DaysSince(_) => None,
        }
    }

    pub(super) fn read(self, count: i128) -> Result<i64, Exception> {
        // The bits below a microsecond are dropped: they are nearly always set, partly to keep values unique.
        let from_1900 = match self {
            Self::DaysSince(first) => {
                let day = count.saturating_add(first.into());
                return if CALENDAR.contains(&day) { Ok(day as i64) } else { Err(Problem::NotADate.into()) };
            }
            _ if count == 0 => return Err(Exception::Blank),
            Self::Stck => count >> 12,
            Self::Stcke => count >> 68,
            Self::Abstime => count.saturating_mul(1000),
        };
        let moment = from_1900.saturating_sub(MICROSECONDS_FROM_1900_TO_1970);
        let is_valid = count > 0 && moment < (CALENDAR.end() + 1) * i128::from(MICROSECONDS_A_DAY);
        if is_valid { Ok(moment as i64) } else { Err(Problem::NotADate.into()) }
    }

    /// The count that reads back as this moment, if there is one.
    pub(super) fn count(self, moment: i64) -> Option<i128> {
        let from_1900 = i128::from(moment) + MICROSECONDS_FROM_1900_TO_1970;
        let count = match self {
            Self::DaysSince(first) => i128::from(moment) - i128::from(first),
            Self::Stck => u64::try_from(from_1900 << 12).ok()?.into(),
            Self::Stcke => from_1900.checked_mul(1 << 68)?,
            Self::Abstime => from_1900 / 1000,
        };
        (self.read(count) == Ok(moment)).then_some(count)
    }
}
