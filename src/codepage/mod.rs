//! Code pages: bytes to characters and back.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Ebcdic,
    Ascii,
}

/// A handle to a code page's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CodePage(u16);

/// The index of the first byte that the code page does not define.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Undefined(pub usize);

impl CodePage {
    pub const EBCDIC_37: Self = Self(37);
    pub const LATIN_1: Self = Self(819);
    pub const UTF_8: Self = Self(1208);

    pub fn from_ccsid(_ccsid: u32) -> Option<Self> {
        todo!()
    }

    pub fn family(self) -> Family {
        todo!()
    }

    /// The character that the byte is on its own; `None` for an undefined byte, a shift code, or
    /// part of a longer sequence.
    pub fn single(self, _byte: u8) -> Option<char> {
        todo!()
    }

    /// Whether a character may take more than one byte.
    pub fn is_multi_byte(self) -> bool {
        todo!()
    }

    /// Whether PIC G can be read.
    pub fn has_double_bytes(self) -> bool {
        todo!()
    }

    /// Appends one field's characters, starting from the unshifted state.
    pub fn decode(self, _bytes: &[u8], _out: &mut String) -> Result<(), Undefined> {
        todo!()
    }

    /// Appends the characters of double-byte text that has no shift codes.
    pub fn decode_double(self, _bytes: &[u8], _out: &mut String) -> Result<(), Undefined> {
        todo!()
    }

    /// Appends the text's bytes, or gives the first character that the page lacks.
    pub fn encode(self, _text: &str, _out: &mut Vec<u8>) -> Result<(), char> {
        todo!()
    }
}

impl std::str::FromStr for CodePage {
    type Err = String;

    fn from_str(_name: &str) -> Result<Self, String> {
        todo!()
    }
}

/// As `--codepage` takes it.
impl std::fmt::Display for CodePage {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}", self.0)
    }
}
