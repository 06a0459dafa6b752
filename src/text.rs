//! Small conversions to and from text: safe for terminals, counts, decimals and hex.

use std::borrow::Cow;
use std::fmt::Write as _;

/// The text with control and direction-changing characters written as escapes, so that data and copybooks
/// cannot act on a terminal.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.chars().any(acts_on_terminal) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character as u32 {
            _ if !acts_on_terminal(character) => shown.push(character),
            code @ ..=0xFF => shown.push_str(&format!("\\x{code:02x}")),
            code => shown.push_str(&format!("\\u{{{code:x}}}")),
        }
    }
    Cow::Owned(shown)
}

fn acts_on_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// A count with its noun, such as "1 record" or "3 records".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An unscaled integer as a decimal with exactly `scale` places.
pub(crate) fn decimal_text(unscaled: impl ToString, scale: u8) -> String {
    let text = unscaled.to_string();
    let scale = usize::from(scale);
    let (sign, digits) = text.strip_prefix('-').map_or(("", text.as_str()), |digits| ("-", digits));
    let digits = format!("{digits:0>width$}", width = scale + 1);
    let (whole, places) = digits.split_at(digits.len() - scale);
    format!("{sign}{whole}{}{places}", if scale == 0 { "" } else { "." })
}

/// Upper-case hex with a space between bytes, as messages show it.
pub(crate) fn spaced_hex(bytes: &[u8]) -> String {
    let mut hex = String::with_capacity(bytes.len() * 3);
    for byte in bytes {
        let _ = write!(hex, "{byte:02X} ");
    }
    hex.pop();
    hex
}

/// Two lower-case hex digits for each byte.
pub(crate) fn hex_digits(bytes: &[u8]) -> impl Iterator<Item = u8> {
    let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
    bytes.iter().flat_map(move |byte| [digit(byte >> 4), digit(byte & 0xF)])
}

/// Lower-case hex, with nothing between bytes.
pub(crate) fn hex(bytes: &[u8]) -> String {
    String::from_utf8(hex_digits(bytes).collect()).unwrap_or_default()
}

/// The bytes that pairs of hex digits stand for.
pub(crate) fn from_hex(digits: &[u8]) -> Option<Vec<u8>> {
    let nibble = |digit: u8| char::from(digit).to_digit(16);
    let (pairs, []) = digits.as_chunks() else { return None };
    pairs.iter().map(|&[high, low]| Some((nibble(high)? << 4 | nibble(low)?) as u8)).collect()
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn escapes_controls_and_keeps_letters() {
        assert_eq!(printable("é\x1b[2J\u{9b}\u{202e}\n"), r"é\x1b[2J\x9b\u{202e}\x0a");
    }
}
