//! Numbers spelled for people, such as `$1,250.75CR`.

mod shapes;

pub(crate) use shapes::KnownShapes;

use std::sync::Arc;

use super::problem::is_blank;
use super::{Alphabet, Exception, Problem, Zoned};

#[derive(Clone, Debug)]
pub(crate) struct TextNumber {
    pub len: usize,
    pub alphabet: Arc<Alphabet>,
    /// The most digits that a value may have, and how many of them follow the point.
    pub digits: u8,
    pub scale: u8,
    /// Without a point in the text, its last `scale` digits are the decimal places.
    pub implied_point: bool,
    /// For each character, what the picture always inserts there, if anything.
    pub insertions: Vec<Option<char>>,
    /// Whether the picture pads with `*`, so that stars alone mean zero. Otherwise they mark an overflow.
    pub is_check_protected: bool,
    pub decimal_comma: bool,
    pub currency: String,
    /// For a field that is declared as zoned: its format, which is tried before the text is parsed.
    pub zoned: Option<Zoned>,
    pub shapes: KnownShapes,
}

/// The field's text, unless it is blank.
pub(super) fn characters(alphabet: &Alphabet, bytes: &[u8]) -> Result<String, Exception> {
    if is_blank(bytes, alphabet.space) {
        return Err(Exception::Blank);
    }
    let mut text = String::with_capacity(bytes.len());
    alphabet.decode(bytes, &mut text)?;
    if text.chars().all(|character| character == ' ') { Err(Exception::Blank) } else { Ok(text) }
}

impl TextNumber {
    pub(super) fn read(&self, bytes: &[u8]) -> Result<i128, Exception> {
        if let Some(Ok(value)) = self.zoned.map(|zoned| zoned.read(bytes)) {
            return Ok(value);
        }
        let text = characters(&self.alphabet, bytes)?;
        // An inserted zero can be told from a digit only in text laid out as its picture says.
        let mut insertions = self.insertions.iter().copied().chain(std::iter::repeat(None));
        let fits_picture = text
            .chars()
            .zip(insertions.clone())
            .all(|(character, inserted)| inserted != Some('0') || matches!(character, '0' | ' ' | '*'));
        let mut bare = String::with_capacity(text.len());
        for character in text.chars() {
            if insertions.next().flatten() != Some(character) || (character == '0' && !fits_picture) {
                bare.push(character);
            }
        }
        let (magnitude, negative) = self.without_signs(&bare)?;
        let value = self.magnitude(magnitude, self.is_check_protected && text.contains('*'))?;
        Ok(if negative { -value } else { value })
    }

    /// Strips padding, the currency and at most one sign from the ends. Returns the rest, and whether it is
    /// negative.
    fn without_signs<'a>(&self, text: &'a str) -> Result<(&'a str, bool), Problem> {
        const PADDING: [char; 3] = [' ', '*', '\0'];
        let mut rest = text.trim_matches(PADDING);
        let mut signs = 0;
        let mut negative = false;
        loop {
            let before = rest.len();
            for mark in ["+", "-", "CR", "DB", "cr", "db"] {
                let prefix = rest.strip_prefix(mark).filter(|_| mark.len() == 1);
                if let Some(shorter) = prefix.or_else(|| rest.strip_suffix(mark)) {
                    rest = shorter;
                    signs += 1;
                    negative = mark != "+";
                }
            }
            rest = rest
                .strip_prefix(&self.currency)
                .or_else(|| rest.strip_suffix(&self.currency))
                .unwrap_or(rest);
            rest = rest.trim_matches(PADDING);
            if rest.len() == before {
                return if signs > 1 { Err(Problem::NotANumber) } else { Ok((rest, negative)) };
            }
        }
    }

    fn magnitude(&self, text: &str, starred: bool) -> Result<i128, Problem> {
        let (point, separator) = if self.decimal_comma { (',', '.') } else { ('.', ',') };
        let (whole, fraction) =
            text.split_once(point).map_or((text, None), |(left, right)| (left, Some(right)));
        // `1,25` is more likely a decimal comma than 125, so a stray separator must mark thousands.
        if whole.split(separator).skip(1).any(|group| group.len() != 3) {
            return Err(Problem::NotANumber);
        }
        let places = fraction.unwrap_or_default();
        let digits = whole.chars().filter(|&character| character != separator);
        let is_empty = whole.is_empty() && places.is_empty() && !starred;
        if is_empty || !digits.clone().chain(places.chars()).all(|character| character.is_ascii_digit()) {
            return Err(Problem::NotANumber);
        }
        let scale = if self.implied_point && fraction.is_none() { 0 } else { usize::from(self.scale) };
        if places.trim_end_matches('0').len() > scale {
            return Err(Problem::TooPrecise);
        }
        let limit = 10i128.pow(self.digits.into());
        digits.chain(places.chars().chain(std::iter::repeat('0')).take(scale)).try_fold(
            0i128,
            |sum, digit| {
                let sum = sum.checked_mul(10).and_then(|sum| sum.checked_add(i128::from(digit as u8 - b'0')));
                sum.filter(|&sum| sum < limit).ok_or(Problem::TooLarge)
            },
        )
    }
}
