//! Keeps text from data and copybooks from acting on a terminal.

use std::borrow::Cow;

/// The text with control and direction-changing characters written as escapes.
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

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn escapes_controls_and_keeps_letters() {
        assert_eq!(printable("é\x1b[2J\u{9b}\u{202e}\n"), r"é\x1b[2J\x9b\u{202e}\x0a");
    }
}
