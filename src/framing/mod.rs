//! Bytes to record spans.

mod chunk;

use std::sync::Arc;

pub(crate) use chunk::{Chunk, Records};

use crate::codepage::CodePage;
use crate::error::Result;
use crate::input::Source;
use crate::options::FramingOptions;

/// What framing and its detection need to know of the layout, read in one code page.
/// Each `record` is all its bytes, those that `--record-offset` passes over included.
pub(crate) trait RecordModel: Send + Sync {
    /// The shortest and the longest record, with `--record-offset`.
    fn length_range(&self) -> (usize, usize);

    /// The length that the counters and `--when` rules give the record that starts `bytes`. Where
    /// `bytes` ends before a field that is needed, the result is more than `bytes.len()`. The offset
    /// in an error counts from the start of `bytes`.
    fn length_by_layout(&self, bytes: &[u8]) -> Result<usize>;

    /// The value of `--length-field` in the record that starts `bytes`; `None` when `bytes` ends first.
    fn length_field(&self, bytes: &[u8]) -> Result<Option<i64>>;

    /// Decodes the records and says how well they suit the layout.
    fn fit(&self, chunk: &Chunk) -> Fit;
}

/// How well some records suit a layout. Values in an overlay without a rule are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fit {
    pub records: u64,
    /// Records with a bad value or counter.
    pub bad_records: u64,
    /// Zoned and packed values, which can be invalid, that are valid and not blank.
    pub good_numbers: u64,
    pub bad_values: u64,
    /// Characters of text after trimming, and how many are ASCII letters, digits or spaces, or controls.
    pub characters: u64,
    pub plain_characters: u64,
    pub control_characters: u64,
}

/// Makes the model for a code page.
pub(crate) type Models = Arc<dyn Fn(CodePage) -> Result<Arc<dyn RecordModel>> + Send + Sync>;

/// Takes one line that the user should see.
pub(crate) type Notify = Arc<dyn Fn(&str) + Send + Sync>;

/// Cuts the inputs, one after another, into chunks.
pub(crate) struct Framer;

impl Framer {
    /// Opens the first input and settles what the options leave open, the code page included.
    pub fn open(
        _sources: Vec<Source>,
        _options: &FramingOptions,
        _codepage: Option<CodePage>,
        _models: Models,
        _notify: Notify,
    ) -> Result<Self> {
        todo!()
    }

    pub fn codepage(&self) -> CodePage {
        todo!()
    }

    /// The flags that were detected, as (`recfm`, `V`) pairs.
    pub fn detected(&self) -> Vec<(&'static str, String)> {
        todo!()
    }

    /// The stored size of all inputs, where it is known.
    pub fn total_bytes(&self) -> Option<u64> {
        todo!()
    }

    /// Header and trailer records passed over so far.
    pub fn skipped_records(&self) -> u64 {
        todo!()
    }

    /// About `bytes` of records, at least one and at most `records`. The records before a framing
    /// fault come first, and the fault with the next call.
    pub fn next_chunk(&mut self, _bytes: usize, _records: usize) -> Result<Option<Chunk>> {
        todo!()
    }
}
