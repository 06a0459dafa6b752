//! IEEE, hexadecimal and external floating point.

use crate::encode::value::{Decimal, Refusal};
use crate::kernel::Float;
use crate::options::encode::Rounding;

fn out_of_range() -> Refusal {
    Refusal::new("the number is outside the range of its floating-point field")
}

/// Writes the nearest value that the format has, a tie going to the even one.
pub(super) fn store(format: &Float, value: f64, out: &mut [u8]) -> Result<(), Refusal> {
    let single = value as f32;
    let word = match format.len {
        _ if format.hexadecimal => hexadecimal(value, 8 * format.len as i32 - 8)?,
        4 if (single.is_infinite() && value.is_finite()) || (single == 0.0 && value != 0.0) => {
            return Err(out_of_range());
        }
        4 => single.to_bits().into(),
        _ => value.to_bits(),
    };
    out.copy_from_slice(&word.to_le_bytes()[..format.len]);
    if !format.little_endian {
        out.reverse();
    }
    Ok(())
}

/// Encodes an IBM hexadecimal float: a sign bit, a 7-bit exponent of 16, and a fraction of `width` bits.
fn hexadecimal(value: f64, width: i32) -> Result<u64, Refusal> {
    let bits = value.to_bits();
    let sign = u64::from(value.is_sign_negative()) << (width + 7);
    if value == 0.0 {
        return Ok(sign);
    } else if !value.is_finite() {
        return Err(Refusal::new("hexadecimal floating point has no infinity and no NaN"));
    }
    // The magnitude is `mantissa` times two to the `power`.
    let mantissa = bits & ((1 << 52) - 1) | 1 << 52;
    let power = (bits >> 52 & 0x7FF) as i32 - 1075;
    let mut exponent = (power + 53 + 3).div_euclid(4).max(-64);
    let mut fraction = match 4 * exponent - width - power {
        ..=0 => mantissa << (power + width - 4 * exponent),
        shift @ 1..=54 => (mantissa + (1 << (shift - 1)) - 1 + (mantissa >> shift & 1)) >> shift,
        _ => 0,
    };
    if fraction >> width != 0 {
        fraction >>= 4;
        exponent += 1;
    }
    if fraction == 0 || exponent > 63 {
        return Err(out_of_range());
    }
    Ok(sign | ((exponent + 64) as u64) << width | fraction)
}

/// A picture such as `+9.9(6)E+99`.
#[derive(Clone, Debug, Default)]
pub(super) struct ExternalPicture {
    /// What is written for a positive sign: before the mantissa, and before the exponent.
    plus: [&'static str; 2],
    whole: usize,
    point: String,
    places: usize,
    exponent_digits: usize,
}

impl ExternalPicture {
    pub fn new(picture: &str) -> Self {
        let picture = picture.to_uppercase();
        let (mantissa, exponent) = picture.split_once('E').unwrap_or((&picture, ""));
        let (whole, places) = mantissa.split_once(['.', ',', 'V']).unwrap_or((mantissa, ""));
        let plus = |part: &str| {
            [('+', "+"), ('-', " ")].iter().find(|sign| part.starts_with(sign.0)).map_or("", |sign| sign.1)
        };
        Self {
            plus: [plus(mantissa), plus(exponent)],
            whole: nines(whole),
            point: mantissa.matches(['.', ',']).collect(),
            places: nines(places),
            exponent_digits: nines(exponent),
        }
    }

    pub fn digits(&self) -> usize {
        self.whole + self.places
    }

    /// Returns the number's text, with no leading zero in the mantissa, and whether it had to be rounded.
    pub fn spell(&self, number: Decimal, rounding: Option<Rounding>) -> Result<(String, bool), Refusal> {
        let length =
            |unscaled: i128| unscaled.unsigned_abs().checked_ilog10().map_or(0, |log| log as i32 + 1);
        let mut scale = number.scale + self.digits() as i32 - length(number.unscaled);
        let (mut mantissa, rounded) = number.rescaled(scale, rounding).map_err(|refusal| Refusal {
            reason: format!("the number has more than the {} digits of its field", self.digits()),
            ..refusal
        })?;
        if length(mantissa) > self.digits() as i32 {
            mantissa /= 10;
            scale -= 1;
        }
        let exponent = if mantissa == 0 { 0 } else { self.places as i32 - scale };
        if length(exponent.into()) > self.exponent_digits.min(2) as i32
            || (mantissa < 0 && self.plus[0].is_empty())
        {
            return Err(out_of_range());
        }
        let signs = [(mantissa < 0, self.plus[0]), (exponent < 0, self.plus[1])];
        let [sign, exponent_sign] = signs.map(|(negative, plus)| if negative { "-" } else { plus });
        let digits = format!("{:01$}", mantissa.unsigned_abs(), self.digits());
        let (whole, places) = digits.split_at(self.whole);
        let point = &self.point;
        let width = self.exponent_digits;
        Ok((format!("{sign}{whole}{point}{places}E{exponent_sign}{:0width$}", exponent.abs()), rounded))
    }
}

/// How many digits a run such as `99(3)` stands for.
fn nines(part: &str) -> usize {
    let counts = part.split(['(', ')']).enumerate().map(|(index, piece)| match index % 2 {
        0 => piece.matches('9').count(),
        _ => piece.parse().map_or(0, |repeats: usize| repeats.saturating_sub(1)),
    });
    counts.sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hexadecimal_floats_match_the_published_vectors() {
        assert_eq!(hexadecimal(-118.625, 24), Ok(0xC276_A000));
        assert_eq!(hexadecimal(-0.0, 24), Ok(0x8000_0000));
        assert_eq!(hexadecimal(2f64.powi(128), 24), Ok(0x6110_0000));
        assert_eq!(hexadecimal(2f64.powi(-260), 24), Ok(0x0010_0000));
        assert_eq!(hexadecimal(0.1, 24), Ok(0x4019_999A));
        assert_eq!(hexadecimal(std::f64::consts::PI, 56), Ok(0x4132_43F6_A888_5A30));
    }

    #[test]
    fn ties_go_to_the_even_fraction_and_may_carry() {
        let unit = 2f64.powi(-20);
        assert_eq!(hexadecimal(1.0 + unit / 2.0, 24), Ok(0x4110_0000));
        assert_eq!(hexadecimal(1.0 + unit * 1.5, 24), Ok(0x4110_0002));
        assert_eq!(hexadecimal(16.0 - unit / 2.0, 24), Ok(0x4210_0000));
        for beyond in [1e76, 1e-90, f64::MIN_POSITIVE / 4.0, f64::NAN] {
            assert!(hexadecimal(beyond, 24).is_err(), "{beyond}");
        }
    }

    #[test]
    fn no_neighbour_is_nearer_than_the_short_float_that_is_written() {
        let mut random = fastrand::Rng::with_seed(1);
        let format = Float { len: 4, hexadecimal: true, little_endian: false };
        for _ in 0..20_000 {
            let value = (random.f64() + 0.5) * 2f64.powi(random.i32(-270..250));
            let word = hexadecimal(value, 24).unwrap() as u32;
            let distance = |word: u32| (format.read(&word.to_be_bytes()) - value).abs();
            assert!(distance(word) <= distance(word - 1).min(distance(word + 1)), "{value:e}");
        }
    }
}
