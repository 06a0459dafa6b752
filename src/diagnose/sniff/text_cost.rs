//! How surprising bytes are as text, in bits.
//!
//! The figures are those of a small model of what programs put in text fields: words of one kind of
//! character, from the left, and then padding to the end.

use crate::codepage::{CodePage, Family};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CharacterKind {
    Space,
    Low,
    High,
    Upper,
    Lower,
    Digit,
    Punctuation,
    Accent,
    Control,
}

/// The kind of each byte in a code page.
#[derive(Clone)]
pub(super) struct CharacterKinds {
    table: [CharacterKind; 256],
    pub family: Family,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TextCost {
    pub bits: f64,
    /// Text starts again after padding, as it does where a field's bounds are wrong.
    pub is_ragged: bool,
    pub has_controls: bool,
    pub has_accents: bool,
}

const SHIFT_OUT: u8 = 0x0E;
const SHIFT_IN: u8 = 0x0F;
/// The extra cost, in bits, of text that starts again after padding.
const AFTER_PADDING: f64 = 9.0;

impl CharacterKinds {
    pub fn of(page: CodePage) -> Self {
        let table = std::array::from_fn(|byte| match page.single(byte as u8) {
            _ if byte == 0xFF => CharacterKind::High,
            Some(' ') => CharacterKind::Space,
            Some('\0') => CharacterKind::Low,
            Some('A'..='Z') => CharacterKind::Upper,
            Some('a'..='z') => CharacterKind::Lower,
            Some('0'..='9') => CharacterKind::Digit,
            Some('!'..='~') => CharacterKind::Punctuation,
            // Bytes from 0x80 up are not counted as controls in ASCII pages: Latin-1 also stands in for pages
            // that have letters there.
            Some(character) if character.is_control() && (byte < 0x80 || page.family() == Family::Ebcdic) => {
                CharacterKind::Control
            }
            _ => CharacterKind::Accent,
        });
        Self { table, family: page.family() }
    }

    pub fn kind(&self, byte: u8) -> CharacterKind {
        self.table[usize::from(byte)]
    }

    /// The byte's kind, merging kinds that often alternate in one column, such as upper and lower case.
    pub fn coarse(&self, byte: u8) -> CharacterKind {
        match self.kind(byte) {
            CharacterKind::Lower => CharacterKind::Upper,
            CharacterKind::High | CharacterKind::Accent => CharacterKind::Control,
            kind => kind,
        }
    }

    pub fn is_padding(&self, byte: u8) -> bool {
        matches!(self.kind(byte), CharacterKind::Space | CharacterKind::Low | CharacterKind::High)
    }

    pub fn is_blank(&self, bytes: &[u8]) -> bool {
        bytes.iter().all(|&byte| self.is_padding(byte))
    }

    pub fn unpadded<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[..bytes.iter().rposition(|&byte| !self.is_padding(byte)).map_or(0, |last| last + 1)]
    }

    /// The length of the run of double-byte characters that starts `bytes`, with its shift codes.
    pub fn shifted_run(&self, bytes: &[u8]) -> Option<usize> {
        let rest = bytes.strip_prefix(&[SHIFT_OUT]).filter(|_| self.family == Family::Ebcdic)?;
        let length = rest.iter().position(|&byte| byte < 0x40)?;
        (rest[length] == SHIFT_IN && length > 0 && length % 2 == 0).then_some(length + 2)
    }

    pub fn text(&self, bytes: &[u8], padded: Padded) -> TextCost {
        let mut cost = TextCost::default();
        let mut at = 0;
        let mut previous = None;
        while let Some(&byte) = bytes.get(at) {
            let kind = self.kind(byte);
            if self.is_padding(byte) {
                let run = bytes[at..].iter().take_while(|&&other| other == byte).count();
                let leads = at == 0;
                let ends = at + run == bytes.len();
                at += run;
                cost.bits += if kind == CharacterKind::Space { 2.4 } else { 4.5 } + 0.03 * run as f64;
                let is_between_words = kind == CharacterKind::Space && run == 1 && !leads;
                if ends || is_between_words || (leads && padded == Padded::OnEitherSide) {
                    previous = None;
                    continue;
                }
                // Numbers are often right-aligned, so spaces before a digit cost less.
                let is_number =
                    leads && kind == CharacterKind::Space && self.kind(bytes[at]) == CharacterKind::Digit;
                cost.bits += if is_number { 3.0 } else { AFTER_PADDING };
                cost.is_ragged |= !is_number;
                cost.has_controls |= kind != CharacterKind::Space && !self.is_padding(bytes[at]);
                previous = None;
            } else if let Some(run) = self.shifted_run(&bytes[at..]) {
                cost.bits += 6.5 * run as f64;
                at += run;
                previous = None;
            } else {
                cost.bits += character_bits(previous, kind);
                cost.has_controls |= kind == CharacterKind::Control;
                cost.has_accents |= kind == CharacterKind::Accent;
                at += 1;
                previous = Some(kind);
            }
        }
        cost.bits = cost.bits.min(8.0 * bytes.len() as f64 + 8.0);
        cost
    }

    /// The cost, in bits, of bytes of unknown type: as text or as runs of raw bytes, whichever is less.
    pub fn anything(&self, bytes: &[u8]) -> f64 {
        let used = self.unpadded(bytes);
        let padding = 0.03 * (bytes.len() - used.len()) as f64;
        if used.is_empty() {
            return padding;
        }
        let repeats = used.windows(2).filter(|pair| pair[0] == pair[1]).count();
        let by_runs = 8.7 * (used.len() - repeats) as f64 + 1.5 * repeats as f64;
        padding + self.text(used, Padded::OnEitherSide).bits.min(by_runs)
    }
}

fn character_bits(previous: Option<CharacterKind>, kind: CharacterKind) -> f64 {
    use CharacterKind::{Accent, Control, Digit, Lower, Punctuation, Upper};
    match (previous, kind) {
        (_, Control) => 14.0,
        (Some(Accent), Accent) => 7.5,
        (_, Accent) => 11.0,
        (_, Punctuation) => 7.5,
        (Some(Digit), Digit) => 3.8,
        (Some(Upper), Upper) | (Some(Lower), Lower) => 4.9,
        (Some(Upper | Punctuation | Accent), Lower) => 5.8,
        (None, Lower) | (Some(Upper | Lower), Digit) => 7.3,
        (Some(Lower | Digit), Upper | Lower) => 9.0,
        (_, Digit) => 5.0,
        _ => 5.6,
    }
}

/// Where a field of text is expected to have its padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Padded {
    OnTheRight,
    OnEitherSide,
}
