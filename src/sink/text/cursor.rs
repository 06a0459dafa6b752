//! Writing short pieces with stores of a fixed size, which need no call and no branch on the length.

/// The spare bytes needed after the output, because a fixed-size store can write past the end of its text.
pub(super) const SLACK: usize = 128;

/// A position in space that is known to be large enough, with [`SLACK`] to spare.
pub(super) struct Cursor<'a> {
    space: &'a mut [u8],
    pub at: usize,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn new(space: &'a mut [u8]) -> Self {
        Self { space, at: 0 }
    }

    #[inline(always)]
    pub fn window<const N: usize>(&mut self) -> &mut [u8; N] {
        self.space[self.at..].first_chunk_mut().expect("the room for the batch was measured")
    }

    /// A cursor on the space that is left.
    #[inline(always)]
    pub fn rest(&mut self) -> Cursor<'_> {
        Cursor::new(&mut self.space[self.at..])
    }

    /// Passes a temporary cursor to a function that is not inlined, so that this cursor can stay in
    /// registers.
    #[inline(always)]
    pub fn lend(&mut self, write: impl FnOnce(&mut Cursor)) {
        let mut rest = self.rest();
        write(&mut rest);
        let written = rest.at;
        self.at += written;
    }

    #[inline(always)]
    pub fn byte(&mut self, byte: u8) {
        self.space[self.at] = byte;
        self.at += 1;
    }

    #[inline(always)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.space[self.at..][..bytes.len()].copy_from_slice(bytes);
        self.at += bytes.len();
    }

    /// Writes the first `length` bytes of `source`. If `length <= N` and `source` has `N` bytes, this is one
    /// fixed-size copy.
    #[inline(always)]
    pub fn prefix<const N: usize>(&mut self, source: &[u8], length: usize) {
        match source.first_chunk::<N>() {
            Some(chunk) if length <= N => {
                *self.window() = *chunk;
                self.at += length;
            }
            _ => self.bytes(&source[..length]),
        }
    }

    #[inline(always)]
    pub fn literal(&mut self, literal: &PaddedText) {
        self.prefix::<32>(&literal.padded, literal.length);
    }
}

/// Fixed text, such as a key, padded for quick copying.
pub(super) struct PaddedText {
    padded: Vec<u8>,
    length: usize,
}

impl PaddedText {
    pub fn new(text: &[u8]) -> Self {
        Self { padded: [text, &[0; 32]].concat(), length: text.len() }
    }

    pub fn text(&self) -> &[u8] {
        &self.padded[..self.length]
    }
}
