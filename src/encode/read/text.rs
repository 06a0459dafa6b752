//! Text in any encoding to UTF-8, in chunks of whole rows.

use std::sync::Arc;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{EncodeJob, LONGEST_ROW};
use crate::error::{Code, Error, Result};
use crate::input::Input;

const READ_BYTES: usize = 1 << 20;
/// The most bytes of records that one task makes, however short its rows are.
pub(super) const TASK_BYTES: usize = 16 << 20;

pub(super) struct TextInput {
    input: Input,
    job: Arc<EncodeJob>,
    offset: u64,
    /// `None` while the text has been nothing but ASCII.
    decoder: Option<Decoder>,
    pub has_byte_order_mark: bool,
    /// Text that has been decoded but not handed out yet.
    pending: String,
    /// The number of the line on which `pending` starts.
    line: u64,
    /// The byte by which lines are counted: LF, unless they end in CR alone.
    pub line_end: u8,
    has_ended: bool,
}

pub(super) struct TextBlock {
    pub text: String,
    pub first_line: u64,
    pub consumed: u64,
}

impl TextBlock {
    /// Cuts the block into blocks of at most `most_rows` rows. `next_row` says where the row that starts at a
    /// position is over.
    pub fn cut(
        self,
        most_rows: usize,
        line_end: u8,
        mut next_row: impl FnMut(&[u8], usize) -> usize,
    ) -> Vec<Self> {
        let bytes = self.text.as_bytes();
        let count = |byte: u8, within: &[u8]| memchr::memchr_iter(byte, within).count();
        // Counting line ends is much quicker than finding rows, and shows that most blocks need no cut.
        if count(b'\n', bytes) + count(b'\r', bytes) < most_rows || bytes.is_empty() {
            return vec![self];
        }
        let mut blocks = Vec::new();
        let mut first_line = self.first_line;
        let mut end = 0;
        while end < bytes.len() {
            let start = end;
            let mut rows = 0;
            while rows < most_rows && end < bytes.len() {
                end = next_row(bytes, end);
                rows += 1;
            }
            blocks.push(Self { text: self.text[start..end].to_owned(), first_line, consumed: self.consumed });
            first_line += count(line_end, &bytes[start..end]) as u64;
        }
        blocks
    }
}

impl TextInput {
    pub fn open(mut input: Input, job: &Arc<EncodeJob>) -> Result<Self> {
        let start = input.view(0, 256)?;
        if start.starts_with(&[0xFF, 0xFE, 0, 0]) || start.starts_with(&[0, 0, 0xFE, 0xFF]) {
            return Err(Error::data("the input is UTF-32").help("save it as UTF-8"));
        }
        let marked = Encoding::for_bom(&start);
        let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        let unmarked = [(UTF_16BE, 0), (UTF_16LE, 1)]
            .into_iter()
            .find(|&(_, parity)| 3 * zeros(parity) > start.len() && zeros(1 - parity) == 0);
        let encoding = marked
            .map(|(encoding, _)| encoding)
            .or(job.options.input_encoding)
            .or(unmarked.map(|found| found.0));
        let mut text = Self {
            input,
            job: job.clone(),
            offset: marked.map_or(0, |(_, len)| len as u64),
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            has_byte_order_mark: marked.is_some(),
            pending: String::new(),
            line: 1,
            line_end: b'\n',
            has_ended: false,
        };
        text.read()?;
        if text.pending.is_empty() {
            job.notices.say(Code::EmptyInput, format!("{} is empty", text.name()));
        }
        if !text.pending.contains('\n') && text.pending.contains('\r') {
            text.line_end = b'\r';
        }
        Ok(text)
    }

    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// The start of what has not been given out yet.
    pub fn sample(&self) -> &str {
        &self.pending
    }

    fn lines_in(&self, text: &str) -> u64 {
        memchr::memchr_iter(self.line_end, text.as_bytes()).count() as u64
    }

    /// Removes the first `len` bytes of the pending text, and returns them.
    pub fn take(&mut self, len: usize) -> TextBlock {
        let rest = self.pending.split_off(len);
        let text = std::mem::replace(&mut self.pending, rest);
        let first_line = self.line;
        self.line += self.lines_in(&text);
        TextBlock { text, first_line, consumed: self.input.stored_before(self.offset) }
    }

    /// Returns all the complete rows that are pending, reading more if there are none. `whole_rows` returns
    /// how many bytes at the start of a text are complete rows.
    pub fn next(&mut self, whole_rows: impl Fn(&str) -> usize) -> Result<Option<TextBlock>> {
        loop {
            match if self.has_ended { self.pending.len() } else { whole_rows(&self.pending) } {
                0 if self.has_ended => return Ok(None),
                0 if self.pending.len() > LONGEST_ROW => {
                    return Err(at_line(
                        Error::data("the row never ends").help("look for a quote that is not closed"),
                        self.line,
                    ));
                }
                0 => self.read()?,
                len => return Ok(Some(self.take(len))),
            }
        }
    }

    fn read(&mut self) -> Result<()> {
        let wanted = READ_BYTES.max(self.pending.len());
        let bytes = self.input.view(self.offset, wanted)?;
        self.offset += bytes.len() as u64;
        self.has_ended = bytes.len() < wanted;
        if self.decoder.is_none() && !bytes.is_ascii() {
            self.decoder = Some(self.guess(&bytes).new_decoder_without_bom_handling());
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        self.pending.reserve(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
        match decoder.decode_to_string_without_replacement(&bytes, &mut self.pending, self.has_ended) {
            (DecoderResult::Malformed(len, after), read) => {
                let end = read.saturating_sub(after.into());
                let name = decoder.encoding().name();
                let error = Error::data(format!("the text is not valid {name}"))
                    .with_bytes(&bytes[end.saturating_sub(len.into())..end]);
                Err(at_line(
                    error.help("name its encoding with --input-encoding"),
                    self.line + self.lines_in(&self.pending),
                ))
            }
            _ => Ok(()),
        }
    }

    /// Guesses the encoding of text that is not all ASCII. One valid multi-byte sequence in `bytes` means
    /// UTF-8, so that a stray byte is an error instead of garbling the rest.
    fn guess(&self, bytes: &[u8]) -> &'static Encoding {
        let Err(error) = str::from_utf8(bytes) else { return UTF_8 };
        let is_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
            || (error.error_len().is_none() && !self.has_ended);
        // Western text has an accent here and there. Whole words of high bytes are another script, in an
        // encoding that only the user can name.
        if is_utf8 || bytes.split(u8::is_ascii).any(|run| run.len() > 3) {
            return UTF_8;
        }
        self.job.notices.say(Code::NotUtf8, format!(
            "{} is not UTF-8, and is read as windows-1252; if it is in another code page, give --input-encoding",
            self.name()
        ));
        WINDOWS_1252
    }
}

pub(super) fn at_line(error: Error, line: u64) -> Error {
    error.at_line(line.try_into().unwrap_or(u32::MAX))
}
