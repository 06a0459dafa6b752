//! Numbers, dates and times as text.

use chrono::{DateTime, Datelike};

use super::cursor::Cursor;

const ZEROS: u128 = u128::from_ne_bytes([b'0'; 16]);
const MICROSECONDS_A_DAY: i64 = 86_400_000_000;

/// The eight digits of a value below 10^8, one to a byte, the first in the lowest.
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    // Each step divides every lane at once, by multiplying, and puts quotient and remainder side by side.
    let high = (value * 109_951_163) >> 40;
    let fours = (value << 32).wrapping_sub(high * ((10_000 << 32) - 1));
    let high = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = (fours << 16) - high * ((100 << 16) - 1);
    let high = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    (twos << 8) - high * ((10 << 8) - 1)
}

/// Writes `N` digits, without their leading zeros and with a point before the last `scale` (below `N`).
/// Nothing here branches on the value: the lengths and signs of amounts cannot be predicted.
#[inline(always)]
fn lay_out<const N: usize>(out: &mut Cursor, negative: bool, digits: u128, scale: usize) {
    let whole = (N - 1 - scale) % N + 1;
    let zeros = match N {
        8 => (digits as u64 | 1 << (8 * (whole - 1))).trailing_zeros() as usize / 8,
        _ => (digits.trailing_zeros() as usize / 8).min(whole - 1),
    };
    let from = |place: usize| match N {
        8 => u128::from((digits | ZEROS) as u64 >> (8 * place)),
        _ => (digits | ZEROS) >> (8 * place),
    };
    let window = out.window::<64>();
    window[0] = b'-';
    let mut at = usize::from(negative);
    window[at..at + N].copy_from_slice(&from(zeros).to_le_bytes()[..N]);
    at += (whole - zeros) % 32;
    if scale > 0 {
        window[at] = b'.';
        window[at + 1..at + 1 + N].copy_from_slice(&from(whole).to_le_bytes()[..N]);
        at += 1 + scale;
    }
    out.at += at;
}

/// For columns that mostly stay below 10^8. `scale` is below 8.
#[inline(always)]
pub(super) fn short_decimal(out: &mut Cursor, value: i64, scale: usize) {
    match value.unsigned_abs() {
        size @ ..100_000_000 => lay_out::<8>(out, value < 0, eight_digits(size).into(), scale),
        _ => out.lend(|out| any_decimal(out, value.into(), scale)),
    }
}

/// For columns that mostly stay below 10^16. `scale` is below 16.
#[inline(always)]
pub(super) fn long_decimal(out: &mut Cursor, value: i64, scale: usize) {
    match value.unsigned_abs() {
        size @ ..10_000_000_000_000_000 => {
            let high = eight_digits(size / 100_000_000);
            let low = eight_digits(size % 100_000_000);
            lay_out::<16>(out, value < 0, u128::from(high) | u128::from(low) << 64, scale);
        }
        _ => out.lend(|out| any_decimal(out, value.into(), scale)),
    }
}

#[inline(never)]
pub(super) fn any_decimal(out: &mut Cursor, value: i128, scale: usize) {
    let mut text = itoa::Buffer::new();
    let digits = match u64::try_from(value.unsigned_abs()) {
        Ok(narrow) => text.format(narrow),
        Err(_) => text.format(value.unsigned_abs()),
    };
    let (whole, fraction) = digits.as_bytes().split_at(digits.len().saturating_sub(scale));
    if value < 0 {
        out.byte(b'-');
    }
    out.bytes(if whole.is_empty() { b"0" } else { whole });
    if scale > 0 {
        out.byte(b'.');
        (fraction.len()..scale).for_each(|_| out.byte(b'0'));
        out.bytes(fraction);
    }
}

/// The shortest text that reads back as the same value. What is not a number in JSON goes between `quote`s.
#[inline(never)]
pub(super) fn float<F: ryu::Float + Into<f64>>(out: &mut Cursor, value: F, quote: &[u8]) {
    let word: &[u8] = match value.into() {
        wide if wide.is_finite() => return out.bytes(ryu::Buffer::new().format_finite(value).as_bytes()),
        f64::INFINITY => b"Infinity",
        f64::NEG_INFINITY => b"-Infinity",
        _ => b"NaN",
    };
    [quote, word, quote].iter().for_each(|piece| out.bytes(piece));
}

fn eight_characters(value: u32) -> [u8; 8] {
    (eight_digits(value.into()) | ZEROS as u64).to_le_bytes()
}

/// `2031-07-15`. A year outside 0 to 9999 has a sign, as ISO 8601 asks.
#[inline(never)]
pub(super) fn date(out: &mut Cursor, days: i64) {
    // The calendar repeats every 400 years, which brings any day within the library's range.
    let cycles = days.div_euclid(146_097);
    let day = days.rem_euclid(146_097);
    let date = DateTime::from_timestamp(day * 86_400, 0).unwrap_or_default().date_naive();
    let year = i64::from(date.year()) + cycles * 400;
    let digits = eight_characters(year.clamp(0, 9999) as u32 * 10_000 + date.month() * 100 + date.day());
    if (0..=9999).contains(&year) {
        out.bytes(&digits[..4]);
    } else {
        out.bytes(format!("{year:+05}").as_bytes());
    }
    out.bytes(&[b'-', digits[4], digits[5], b'-', digits[6], digits[7]]);
}

/// `2031-07-15T09:30:00`, and six more digits if there is a fraction of a second.
#[inline(never)]
pub(super) fn timestamp(out: &mut Cursor, microseconds: i64) {
    date(out, microseconds.div_euclid(MICROSECONDS_A_DAY));
    let in_day = microseconds.rem_euclid(MICROSECONDS_A_DAY);
    let seconds = (in_day / 1_000_000) as u32;
    let fraction = (in_day % 1_000_000) as u32;
    let time = eight_characters(seconds / 3600 * 10_000 + seconds / 60 % 60 * 100 + seconds % 60);
    out.bytes(&[b'T', time[2], time[3], b':', time[4], time[5], b':', time[6], time[7]]);
    if fraction > 0 {
        out.byte(b'.');
        out.bytes(&eight_characters(fraction)[2..]);
    }
}

#[inline(never)]
pub(super) fn hex(out: &mut Cursor, bytes: &[u8]) {
    let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
    bytes.iter().for_each(|byte| out.bytes(&[digit(byte >> 4), digit(byte & 15)]));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(write: impl FnOnce(&mut Cursor)) -> String {
        let mut space = [0; 256];
        let mut out = Cursor::new(&mut space);
        write(&mut out);
        let length = out.at;
        String::from_utf8(space[..length].to_vec()).unwrap()
    }

    #[test]
    fn eight_digits_are_right_around_every_multiple_of_ten_thousand() {
        for value in (0..10_000).flat_map(|n| [n, n * 10_000, n * 10_000 + 9_999, n * 10_001]) {
            assert_eq!(eight_characters(value), format!("{value:08}").as_bytes());
        }
    }

    #[test]
    fn decimals_of_every_length_and_scale_match_the_standard_library() {
        let near_powers = (0..19).flat_map(|power| [-1, 0, 1].map(|step| 10_i64.pow(power) + step));
        let mixed = (0..19).map(|power| 1_234_567_890_987_654_321 / 10_i64.pow(power));
        for value in near_powers.chain(mixed).flat_map(|value| [value, -value]).chain([i64::MIN, i64::MAX]) {
            for scale in 0..=38 {
                let mut expected = format!("{:01$}", value.unsigned_abs(), scale + 1);
                if scale > 0 {
                    expected.insert(expected.len() - scale, '.');
                }
                expected.insert_str(0, if value < 0 { "-" } else { "" });
                assert_eq!(text(|out| any_decimal(out, value.into(), scale)), expected);
                assert!(scale >= 16 || text(|out| long_decimal(out, value, scale)) == expected, "{expected}");
                assert!(scale >= 8 || text(|out| short_decimal(out, value, scale)) == expected, "{expected}");
            }
        }
    }

    #[test]
    fn dates_and_times_are_iso() {
        assert_eq!(text(|out| date(out, 0)), "1970-01-01");
        assert_eq!(text(|out| date(out, 11_016)), "2000-02-29");
        assert_eq!(text(|out| date(out, -719_162)), "0001-01-01");
        assert_eq!(text(|out| date(out, 2_932_897)), "+10000-01-01");
        assert_eq!(text(|out| timestamp(out, -1)), "1969-12-31T23:59:59.999999");
        assert_eq!(text(|out| timestamp(out, 1_000_000_000_000_000)), "2001-09-09T01:46:40");
    }
}
