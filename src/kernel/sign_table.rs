//! Conventions for embedded signs that are given as a list of their twenty bytes.

use crate::codepage::{CodePage, Family};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SignTable {
    /// +0 to +9, and then -0 to -9.
    bytes: [u8; 20],
    pub(super) family: Family,
    /// Whether a space in the sign's position is a digit with its sign, and so cannot be padding.
    pub(super) space_is_sign: bool,
}

impl SignTable {
    pub const REALIA: Self =
        Self { bytes: *b"0123456789 !\"#$%&'()", family: Family::Ascii, space_is_sign: true };

    /// The table in a code page, or the first character that is not one byte there.
    pub fn new(characters: &[char; 20], codepage: CodePage) -> Result<Self, char> {
        let mut bytes = [0; 20];
        for (byte, &character) in bytes.iter_mut().zip(characters) {
            let mut encoded = Vec::new();
            codepage.encode(character.encode_utf8(&mut [0; 4]), &mut encoded)?;
            let [only] = encoded[..] else { return Err(character) };
            *byte = only;
        }
        Ok(Self { bytes, family: codepage.family(), space_is_sign: characters.contains(&' ') })
    }

    /// The table for a field with no `S`, in which a space is far likelier to be padding than a sign.
    pub fn for_unsigned(self) -> Self {
        Self { space_is_sign: false, ..self }
    }

    /// The bytes of the ten positive digits, and of the ten negative ones.
    pub fn sides(&self) -> [&[u8]; 2] {
        [&self.bytes[..10], &self.bytes[10..]]
    }

    /// Each byte that may stand in the sign's position, with its digit and whether it is negative.
    pub(super) fn entries(&self) -> impl Iterator<Item = (u8, u8, bool)> {
        let (zero, space) = if self.family == Family::Ebcdic { (0xF0, 0x40) } else { (b'0', b' ') };
        let plain = (0..10u8).map(move |digit| (zero + digit, digit, false));
        let signed = self.bytes.iter().zip(0u8..).map(|(&byte, index)| (byte, index % 10, index >= 10));
        plain.chain(signed.filter(move |&(byte, ..)| byte != space || self.space_is_sign))
    }
}
