//! The text of a dump: `A` lines for the descriptor, then `X`, `S` and `T` lines of data.

use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};

use super::descriptor::{Descriptor, DescriptorValue};
use crate::codepage::{CodePage, Family};
use crate::error::{Error, Result};
use crate::framing::detect::family::Votes;
use crate::framing::reader::Body;
use crate::text::from_hex;

/// MQ's own limit on a message.
const MAX_MESSAGE: usize = 100 << 20;
const MAX_LINE: usize = 16 << 20;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Whether the input starts with the banner that dmpmqmsg or qload writes.
pub(crate) fn is_dump(body: &mut Body) -> Result<bool> {
    let start = body.window(body.start, 32)?.bytes;
    let start = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&start);
    Ok(start.starts_with(b"* DMPMQMSG Version:") || start.starts_with(b"* QLOAD Version:"))
}

/// A message as the queue held it.
#[derive(Default)]
pub(super) struct QueuedMessage {
    pub descriptor: Descriptor,
    pub data: Vec<u8>,
    /// The parts of `data` that the dump gives as text rather than as hex.
    pub text_parts: Vec<Range<usize>>,
    /// Where the message's first line starts in the dump.
    pub offset: u64,
}

impl QueuedMessage {
    /// Undoes the translation of text lines in a dump that was made on z/OS and transferred as text. Returns whether
    /// there was any.
    ///
    /// A dump that was made elsewhere shows an EBCDIC message's letters in hex, and as text only the bytes that happen
    /// to be printable in ASCII, such as its spaces, which are `@`.
    pub fn restore_ebcdic(&mut self) -> bool {
        let stated =
            self.descriptor.integer("CCS").and_then(|ccsid| CodePage::from_ccsid(ccsid.try_into().ok()?));
        let Some(page) = stated.filter(|page| page.family() == Family::Ebcdic && !self.text_parts.is_empty())
        else {
            return false;
        };
        let is_letter = |&byte: &u8| page.single(byte).is_some_and(|it| it.is_ascii_alphanumeric());
        let has_hex_words =
            self.data.windows(4).any(|four| four.iter().all(|byte| *byte >= 0x80 && is_letter(byte)));
        let text: Vec<_> =
            self.text_parts.iter().flat_map(|part| &self.data[part.clone()]).copied().collect();
        if has_hex_words || Votes::of(&text).winner(1, 2) != Some(Family::Ascii) {
            return false;
        }
        for at in self.text_parts.iter().cloned().flatten() {
            let mut byte = Vec::new();
            // Every EBCDIC page has the characters that a dump shows as text, or else they stay as they are.
            if page.encode(char::from(self.data[at]).encode_utf8(&mut [0; 4]), &mut byte).is_ok() {
                self.data[at] = byte[0];
            }
        }
        true
    }
}

pub(super) struct Dump {
    body: Body,
    /// The text from `offset` that has been fetched.
    rest: Bytes,
    offset: u64,
    lines_read: u32,
    /// A message that was read to see whether it is a segment of the one before.
    held: Option<Result<QueuedMessage>>,
}

impl Dump {
    pub fn new(body: Body) -> Self {
        Self { offset: body.start, body, rest: Bytes::new(), lines_read: 0, held: None }
    }

    pub fn name(&self) -> Arc<str> {
        self.body.input.name.clone()
    }

    pub fn consumed(&self) -> u64 {
        self.body.input.stored_before(self.offset)
    }

    /// The next message, with its segments joined if they follow it in order.
    pub fn next_message(&mut self, record: u64) -> Result<Option<QueuedMessage>> {
        let held = self.held.take().map_or_else(|| self.physical_message(), |held| held.map(Some));
        let Some(mut message) = held.map_err(|error| error.in_record(record))? else { return Ok(None) };
        while message.descriptor.awaits_segments() && self.held.is_none() {
            match self.physical_message().transpose() {
                Some(Ok(next)) if continues(&message, &next) => {
                    let start = message.data.len();
                    message
                        .text_parts
                        .extend(next.text_parts.iter().map(|part| start + part.start..start + part.end));
                    message.data.extend(next.data);
                    message
                        .descriptor
                        .set("MSF", DescriptorValue::Integer(next.descriptor.integer("MSF").unwrap_or(0)));
                }
                None => break,
                other => self.held = other,
            }
        }
        Ok(Some(message))
    }

    fn physical_message(&mut self) -> Result<Option<QueuedMessage>> {
        let mut message = None::<QueuedMessage>;
        let mut has_data = false;
        while let Some(len) = self.line_length()? {
            let whole = self.rest.slice(..len);
            let line = whole.strip_suffix(b"\n").unwrap_or(&whole);
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            let line = line.strip_prefix(BYTE_ORDER_MARK).filter(|_| self.lines_read == 0).unwrap_or(line);
            let start = || QueuedMessage { offset: self.offset, ..QueuedMessage::default() };
            match line.split_first() {
                Some((b'A', _)) if has_data => break,
                Some((b'N', _)) if message.is_some() => break,
                None | Some((b'*', _)) => {}
                Some((b' ' | b'\t' | 0x1A, rest)) if rest.trim_ascii().is_empty() => {}
                Some((b'N', rest)) if rest.trim_ascii().is_empty() => message = Some(start()),
                Some((b'A', rest)) => {
                    let added = message.get_or_insert_with(start).descriptor.add(rest);
                    added.ok_or_else(|| {
                        self.fault("this attribute's value is not of its field's kind", line)
                    })?;
                }
                Some((&kind @ (b'X' | b'S' | b'T'), rest))
                    if rest.first().is_none_or(|&byte| byte == b' ') =>
                {
                    let QueuedMessage { data, text_parts, .. } =
                        message.as_mut().ok_or_else(|| self.fault("data comes before any message", line))?;
                    let start = data.len();
                    append(kind, rest.get(1..).unwrap_or_default(), data)
                        .map_err(|reason| self.fault(reason, line))?;
                    text_parts.extend((kind != b'X').then_some(start..data.len()));
                    if data.len() > MAX_MESSAGE {
                        return Err(self.fault("the message is longer than MQ's limit of 100 MiB", line));
                    }
                    has_data = true;
                }
                Some(_) => {
                    let error = self.fault("this is not a line of a dmpmqmsg or qload dump", line);
                    return Err(error.help("lines start with A, N, X, S, T or *; a dump made on z/OS must be transferred as text"));
                }
            }
            self.rest.advance(len);
            self.offset += len as u64;
            self.lines_read = self.lines_read.saturating_add(1);
        }
        match message {
            Some(_) if !has_data => {
                Err(self.fault("a message has no data line; the dump may be cut short", &[]))
            }
            message => Ok(message),
        }
    }

    /// Fetches the whole of the next line into `rest`, and returns its length with its line end.
    fn line_length(&mut self) -> Result<Option<usize>> {
        let mut wanted = (64 << 10).max(2 * self.rest.len());
        loop {
            if let Some(end) = memchr::memchr(b'\n', &self.rest) {
                return Ok(Some(end + 1));
            } else if self.rest.len() > MAX_LINE {
                return Err(self.fault("a line is longer than 16 MiB", &self.rest));
            }
            let window = self.body.window(self.offset, wanted)?;
            // Copied and then verified, so that a file that shrinks cannot feed zeros to the parser.
            self.rest = Bytes::copy_from_slice(window.data());
            self.body.input.verify()?;
            if window.is_last && !self.rest.contains(&b'\n') {
                return Ok(Some(self.rest.len()).filter(|&len| len > 0));
            }
            wanted *= 2;
        }
    }

    fn fault(&self, reason: &str, line: &[u8]) -> Error {
        let error =
            Error::data(reason).in_file(&self.body.input.name).at_line(self.lines_read.saturating_add(1));
        error.at_offset(self.offset).with_bytes(&line[..line.len().min(64)])
    }
}

fn continues(message: &QueuedMessage, next: &QueuedMessage) -> bool {
    let first = &message.descriptor;
    let second = &next.descriptor;
    first.bytes("GRP") == second.bytes("GRP")
        && ["MSQ", "ENC", "CCS"].iter().all(|code| first.integer(code) == second.integer(code))
        && first.integer("OFF").unwrap_or(0) == 0
        && second.integer("OFF").is_some_and(|offset| offset > 0 && offset as usize == message.data.len())
        && message.data.len() + next.data.len() <= MAX_MESSAGE
}

fn append(kind: u8, text: &[u8], data: &mut Vec<u8>) -> Result<(), &'static str> {
    match (kind, text.strip_prefix(b"\"")) {
        (b'X', _) => {
            let text = text.trim_ascii_start();
            let (digits, rest) =
                text.split_at(text.iter().take_while(|byte| byte.is_ascii_hexdigit()).count());
            // Only the `<text>` column that the dump option `-da` adds may follow; anything
            // else may be lost data.
            if rest.trim_ascii().first().is_some_and(|&byte| byte != b'<') {
                return Err("something other than hex is in this line of data");
            }
            data.extend(from_hex(digits).ok_or("this line of hex ends in half a byte")?);
        }
        (b'S', Some(quoted)) => {
            let mut bytes = quoted.iter();
            loop {
                match bytes.next().ok_or("the quote in this line is not closed")? {
                    b'"' if bytes.as_slice().trim_ascii().is_empty() => break,
                    b'"' => return Err("text follows the closing quote"),
                    b'~' => data.push(*bytes.next().ok_or("this line ends in an escape")?),
                    &byte => data.push(byte),
                }
            }
        }
        _ => data.extend(text.iter().chain((kind == b'T').then_some(&b'\n'))),
    }
    Ok(())
}
