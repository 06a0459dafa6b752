//! Limits on the size of a layout and its source. Each is far above real use.

pub(crate) const RECORD_BYTES: usize = 16 << 20;
pub(crate) const ITEMS: usize = 250_000;
/// COBOL entries of every level, or statements of another language.
pub(crate) const ENTRIES: usize = 500_000;
/// Groups within groups. COBOL's level numbers allow 49.
pub(crate) const NESTING: usize = 50;
pub(crate) const NAME_CHARACTERS: usize = 255;
/// The size of all source files together.
pub(crate) const SOURCE_BYTES: usize = 32 << 20;
/// The lines in any one source file.
pub(crate) const SOURCE_LINES: usize = 2_000_000;
pub(crate) const COPY_DEPTH: usize = 32;
/// Words, literals and punctuation marks, once COPY and REPLACE have done their work.
pub(crate) const WORDS: usize = 4_000_000;
/// The total bytes of the words that `WORDS` counts.
pub(crate) const EXPANDED_BYTES: usize = 64 << 20;
/// Words copied or compared on behalf of COPY and REPLACE.
pub(crate) const COPY_STEPS: usize = 50_000_000;
/// VALUE literals, with those of level-88 names.
pub(crate) const VALUES: usize = 1_000_000;
pub(crate) const DIGITS: usize = 38;
pub(crate) const WARNINGS: usize = 50;
