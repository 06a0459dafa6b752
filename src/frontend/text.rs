//! The bytes of a source file, in whatever encoding, to text whose lines end in LF.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::codepage::{CodePage, Family};

/// The width of a card image: a fixed-length source line, stored with no line end.
const CARD: usize = 80;

pub(super) fn decode(bytes: &[u8], codepage: Option<CodePage>) -> String {
    let text = match codepage {
        Some(page) if page.family() == Family::Ebcdic => from_ebcdic(bytes, page),
        Some(page) => lossy(bytes, page),
        None => from_unicode(bytes).unwrap_or_else(|| match is_ebcdic(bytes) {
            true => from_ebcdic(bytes, ebcdic_page(bytes)),
            false => from_ascii_family(bytes),
        }),
    };
    // Undo a UTF-8 no-break space that was decoded as Latin-1, here or before the file reached us.
    with_plain_lines(&text.replace("\u{C2}\u{A0}", " "))
}

/// Whether over one character in twenty is a control character. A few are allowed, as literals may hold them.
pub(super) fn is_binary(text: &str) -> bool {
    const SAMPLE: usize = 1 << 16;
    let sample = text.chars().take(SAMPLE);
    let controls = sample.clone().filter(|c| c.is_control() && !c.is_whitespace()).count();
    controls > 16 && controls * 20 > sample.count()
}

/// Decodes text that has a byte-order mark, or is UTF-16 or UTF-32 without one. `None` for anything else.
fn from_unicode(bytes: &[u8]) -> Option<String> {
    let utf32 = |number: fn([u8; 4]) -> u32| {
        let characters = bytes.as_chunks().0.iter().map(|&unit| char::from_u32(number(unit)));
        Some(characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
    };
    let is_ascii_at = |side: usize| {
        let pairs = bytes.as_chunks::<2>().0;
        pairs.iter().filter(|pair| pair[side] != 0 && pair[1 - side] == 0).count() * 2 > pairs.len()
    };
    let encoding = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, 1..=0x7F, 0, 0, 0, ..] => {
            return utf32(u32::from_le_bytes);
        }
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, 0, 0, 0, 1..=0x7F, ..] => {
            return utf32(u32::from_be_bytes);
        }
        _ if is_ascii_at(0) => UTF_16LE,
        _ if is_ascii_at(1) => UTF_16BE,
        _ => Encoding::for_bom(bytes)?.0,
    };
    Some(encoding.decode(bytes).0.into_owned())
}

/// Tells EBCDIC by its spaces (byte 40), since the space is the commonest character of any source.
fn is_ebcdic(bytes: &[u8]) -> bool {
    let count = |wanted: &[u8]| bytes.iter().filter(|byte| wanted.contains(byte)).count();
    count(&[0x40]) > count(b" \t") && !bytes.is_ascii()
}

fn ebcdic_page(bytes: &[u8]) -> CodePage {
    let has_shift_codes = bytes.contains(&0x0E) && bytes.contains(&0x0F) && records(bytes).is_none();
    has_shift_codes.then(|| CodePage::from_ccsid(939)).flatten().unwrap_or(CodePage::EBCDIC_37)
}

fn from_ebcdic(bytes: &[u8], page: CodePage) -> String {
    let is_line_end = |byte: &u8| matches!(byte, 0x15 | 0x25 | 0x0A);
    // A literal on a card may hold a line-end byte, so a few of those do not rule out cards.
    let line_ends = bytes[..bytes.len().saturating_sub(2)].iter().filter(|byte| is_line_end(byte)).count();
    let is_cards = bytes.len() % CARD <= 2 && line_ends * 2 * CARD < bytes.len();
    let lines: Box<dyn Iterator<Item = &[u8]>> = match records(bytes) {
        Some(records) => Box::new(records.into_iter()),
        None if is_cards => Box::new(bytes.chunks(CARD)),
        None => Box::new(bytes.split(is_line_end)),
    };
    let mut text = String::with_capacity(bytes.len());
    for line in lines {
        let line = line.strip_suffix(&[0x1A]).unwrap_or(line);
        text.push_str(
            &lossy(line, page).trim_end_matches(['\r', '\n', '\u{85}', '\u{8E}']).replace(['\r', '\n'], " "),
        );
        text.push('\n');
    }
    text
}

/// The lines of a variable-length member that was sent with its record descriptor words.
fn records(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut lines = Vec::new();
    while let [high, low, 0, 0, ..] = *bytes {
        let (record, rest) = bytes.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        lines.push(record.get(4..)?);
        bytes = rest;
    }
    bytes.is_empty().then_some(lines)
}

/// Decodes with U+FFFD for any byte that the page lacks. Such a byte is probably in a
/// comment, so it is no error.
fn lossy(bytes: &[u8], page: CodePage) -> String {
    let mut text = String::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        let start = text.len();
        if page.decode(line, &mut text).is_err() {
            text.truncate(start);
            text.extend(line.iter().map(|&byte| page.single(byte).unwrap_or(char::REPLACEMENT_CHARACTER)));
        }
    }
    text
}

fn from_ascii_family(bytes: &[u8]) -> String {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.to_owned();
    }
    // Accented Latin letters can pass for Shift-JIS, but they are not mostly in runs led by 81 to 9F.
    let high = bytes.iter().filter(|byte| !byte.is_ascii()).count();
    let paired = bytes.windows(2).filter(|pair| (0x81..=0x9F).contains(&pair[0]) && pair[1] >= 0x80).count();
    if paired * 4 > high
        && let Some(text) = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes)
    {
        return text.into_owned();
    }
    let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    // With no other line end, byte 85 is the mainframe's NL.
    if text.trim_end().contains(['\n', '\r']) { text.into_owned() } else { text.replace('…', "\n") }
}

fn with_plain_lines(text: &str) -> String {
    let text = text.trim_end_matches(['\x1A', '\0']);
    let has_line_feeds = text.trim_end().contains('\n');
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if matches!(characters.peek(), Some('\n' | '\r')) && has_line_feeds => {}
            '\r' | '\u{2028}' | '\u{2029}' => plain.push('\n'),
            '\u{85}' if !has_line_feeds => plain.push('\n'),
            '\0' | '\x1A' => plain.push(' '),
            '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}' => {}
            _ => plain.push(character),
        }
    }
    cut_into_cards(&plain).unwrap_or(plain)
}

/// Splits text with no line ends into 80-column lines, if it looks like cards that were translated to ASCII.
fn cut_into_cards(text: &str) -> Option<String> {
    let text = text.trim_end_matches('\n');
    if text.contains('\n') || !text.chars().count().is_multiple_of(CARD) {
        return None;
    }
    let characters: Vec<char> = text.chars().collect();
    let is_card =
        |card: &[char]| " */-Dd".contains(card[6]) && card[..6].iter().all(|&c| c != '.' && c != '(');
    let is_padded = |card: &[char]| card[70..72] == [' ', ' '];
    let cards = characters.chunks(CARD);
    (cards.clone().all(is_card) || cards.clone().all(is_padded))
        .then(|| cards.flat_map(|card| card.iter().copied().chain(['\n'])).collect())
}
