//! What a field's name suggests that it holds, and plausible text for that.

use chrono::{Datelike, NaiveDate};

use super::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hint {
    Timestamp,
    Date,
    Time,
    Year,
    Century,
    Month,
    Day,
    Currency,
    Country,
    City,
    Street,
    Company,
    Flag,
    Code,
    Key,
    Reference,
    Quantity,
    Rate,
    None,
}

const WORDS: [(Hint, &str); 18] = [
    (Hint::Timestamp, "TIMESTAMP TS TSTAMP DATETIME"),
    (Hint::Date, "DATE DT DTE DOB ON DATUM YYYYMMDD CCYYMMDD YYMMDD"),
    (Hint::Time, "TIME TM HHMMSS"),
    (Hint::Year, "YEAR YR YY YYYY CCYY"),
    (Hint::Century, "CC CENTURY"),
    (Hint::Month, "MONTH MM MO MTH"),
    (Hint::Day, "DAY DD"),
    (Hint::Currency, "CCY CURRENCY CURR"),
    (Hint::Country, "COUNTRY CTRY CNTRY"),
    (Hint::City, "CITY TOWN LOCATION PLACE"),
    (Hint::Street, "ADDRESS ADDR STREET"),
    (Hint::Company, "NAME NM PAYEE PAYER COMPANY VENDOR SUPPLIER MERCHANT"),
    (Hint::Flag, "FLAG FLG IND INDICATOR SW SWITCH"),
    (Hint::Code, "CODE CD TYPE TYP STATUS KIND CLASS CATEGORY CHANNEL BRANCH STATE REGION"),
    (Hint::Key, "ID KEY SEQ SEQUENCE"),
    (Hint::Reference, "NO NUM NBR NUMBER REF ACCOUNT ACCT SKU ZIP POSTCODE PHONE"),
    (Hint::Quantity, "QTY QUANTITY COUNT CNT UNITS AGE DAYS"),
    (Hint::Rate, "RATE PCT PERCENT FACTOR"),
];

const CURRENCIES: &str = "USD EUR GBP JPY CHF CAD AUD SEK";
const COUNTRIES: &str = "US DE GB FR JP CH CA AU SE NL ES IT";
const CITIES: &str = "OSLO LIMA LYON PERTH OSAKA PORTO LEEDS QUITO DENVER GENEVA MUMBAI BOSTON NAIROBI HAMBURG \
                      TORONTO ANTWERP HELSINKI VALENCIA ROTTERDAM SINGAPORE";
const PLACES: &str =
    "HARBOUR SUMMIT CEDAR GRANITE MEADOW NORTHERN RIVERSIDE ORCHARD BEACON QUARRY CANAL STATION";
const TRADES: &str = "FREIGHT MILLS FOODS TEXTILES MOTORS TIMBER SUPPLY ENERGY PRINT MARINE TOOLS GLASS";
const FORMS: &str = "LTD INC GMBH SA CO AB";
const ROADS: &str = "ROAD STREET LANE AVENUE WAY";
const PROSE: &str = "INVOICE PAYMENT TRANSFER MONTHLY SERVICE ORDER REFUND PARTS FREIGHT RENT ANNUAL FEE CREDIT \
                     STOCK RETURN DELIVERY QUARTER ACCOUNT BALANCE ADJUSTMENT LEASE PREMIUM";

impl Hint {
    /// The hint of the last known word in the name. `CODE`, `NAME` and their like yield to a currency,
    /// country, city or street before them, so `COUNTRY-CODE` is a country.
    pub fn of(name: &str) -> Self {
        let hint = |word: &str| {
            let word = word.trim_end_matches(|c: char| c.is_ascii_digit());
            WORDS.iter().find(|(_, words)| words.split(' ').any(|known| known == word)).map(|entry| entry.0)
        };
        let mut hints = name.rsplit(['-', '_', '.']).filter_map(hint);
        match (hints.next(), hints.next()) {
            (
                Some(Self::Code | Self::Company),
                Some(subject @ (Self::Currency | Self::Country | Self::City | Self::Street)),
            ) => subject,
            (last, _) => last.unwrap_or(Self::None),
        }
    }

    /// A random date, time or part of one as a number, if this hint has a usual form within `digits`.
    pub fn calendar_number(self, digits: usize, random: &mut Random) -> Option<i64> {
        let date = date(random);
        let seconds = random.below(86_400) as i64;
        let year = i64::from(date.year());
        let month_day = i64::from(date.month() * 100 + date.day());
        let time = seconds / 3600 * 10_000 + seconds / 60 % 60 * 100 + seconds % 60;
        Some(match (self, digits) {
            (Self::Timestamp, 14..) => (year * 10_000 + month_day) * 1_000_000 + time,
            (Self::Date | Self::Timestamp, 8..) => year * 10_000 + month_day,
            (Self::Date, 7) => year * 1000 + i64::from(date.ordinal()),
            (Self::Date, 6) => year % 100 * 10_000 + month_day,
            (Self::Date, 5) => year % 100 * 1000 + i64::from(date.ordinal()),
            (Self::Time, 8) => time * 100,
            (Self::Time, 6..) => time,
            (Self::Time, 4..) => time / 100,
            (Self::Year, 4..) => year,
            (Self::Year, 2..) => year % 100,
            (Self::Century, 2..) => year / 100,
            (Self::Month, 2..) => date.month().into(),
            (Self::Day, 2..) => date.day().min(28).into(),
            _ => return None,
        })
    }

    /// Plausible text of up to `width` capitals, digits and punctuation marks that every code page has.
    pub fn text(self, width: usize, random: &mut Random) -> String {
        let mut word = |words: &'static str| {
            let words: Vec<_> = words.split_whitespace().collect();
            let fitting: Vec<_> = words.iter().copied().filter(|word| word.len() <= width).collect();
            *random.pick(if fitting.is_empty() { &words } else { &fitting })
        };
        let mut text = match self {
            Self::Currency => word(CURRENCIES).to_owned(),
            Self::Country => word(COUNTRIES).to_owned(),
            Self::City => word(CITIES).to_owned(),
            Self::Flag => word("Y N").to_owned(),
            Self::Company => [word(PLACES), word(TRADES), word(FORMS)].join(" "),
            Self::Street => [word("1 4 12 27 58 103 240"), word(PLACES), word(ROADS)].join(" "),
            Self::None if width > 8 => {
                let words: Vec<_> = (0..width.min(4000) / 6).map(|_| word(PROSE)).collect();
                words[..=random.below(words.len() as u64) as usize].join(" ")
            }
            _ => self.coded_text(width, random),
        };
        if text.len() > width {
            text.truncate(text[..=width].rfind(' ').unwrap_or(width));
        }
        text
    }

    fn coded_text(self, width: usize, random: &mut Random) -> String {
        let date = date(random);
        let second = random.below(86_400);
        let fraction = random.below(1_000_000);
        let time =
            |mark| format!("{:02}{mark}{:02}{mark}{:02}", second / 3600, second / 60 % 60, second % 60);
        match (self, width) {
            (Self::Timestamp | Self::Date | Self::Time, 26..) => {
                format!("{date}-{}.{fraction:06}", time('.'))
            }
            (Self::Timestamp, 19..) => format!("{date}-{}", time('.')),
            (Self::Date, 10..) => date.to_string(),
            (Self::Time, 8..) => time(':'),
            _ => match self.calendar_number(width, random) {
                Some(number) => format!("{number:00$}", width.min(6)),
                None if matches!(self, Self::Key | Self::Reference | Self::Quantity | Self::Rate) => {
                    (0..width.min(16)).map(|_| char::from(b'0' + random.below(10) as u8)).collect()
                }
                None => {
                    // Seed the letters from a small range, so that the field has few distinct values, as
                    // codes do.
                    let mut letters =
                        Random::new(random.below(if self == Self::Code { 8 } else { 200 }), width as u64);
                    (0..width.min(6)).map(|_| char::from(b'A' + letters.below(26) as u8)).collect()
                }
            },
        }
    }
}

/// A random day from 2015 to 2025, as days since 1970.
pub(super) fn day(random: &mut Random) -> i32 {
    16_436 + random.below(4018) as i32
}

fn date(random: &mut Random) -> NaiveDate {
    NaiveDate::from_epoch_days(day(random)).unwrap_or_default()
}
