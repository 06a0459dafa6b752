//! IBM MQ messages, from the dumps that dmpmqmsg and qload write.
//!
//! `dump` reads messages from the text, `headers` follows each one's chain of headers to its payload, and
//! [`Dumps`] gathers payloads into chunks.

pub(crate) mod descriptor;
mod dump;
mod headers;

use super::Chunk;
use super::reader::{Body, Progress};
use crate::codepage::{CodePage, Family};
use crate::error::{Code, Error, Notice, Notices, Result};
use crate::input::{Input, Source};
use crate::kernel::Problem;
use crate::options::FramingOptions;
use crate::options::values::{MessageEncoding, MqEncoding};
use descriptor::Descriptor;
pub(crate) use dump::is_dump;
use dump::{Dump, QueuedMessage};

/// What is known of a record that is a message's payload.
#[derive(Debug)]
pub(crate) struct Message {
    /// How the payload is stored. If this is an error, the record is the whole message, headers and all.
    pub encoding: Result<MessageEncoding, Problem>,
    pub descriptor: Descriptor,
    pub folders: Option<String>,
    pub dead_letter_reason: Option<i32>,
}

/// Cuts dumps, one after another, into chunks of payloads.
pub(crate) struct Dumps {
    waiting: std::vec::IntoIter<Source>,
    dump: Option<Dump>,
    /// The next message, read ahead, or the fault that stands in its place.
    ahead: Option<Result<QueuedMessage>>,
    next_record: u64,
    /// The stored bytes of the dumps before this one.
    done: u64,
    options: FramingOptions,
    given_codepage: Option<CodePage>,
    has_warned_of_override: bool,
    has_warned_of_translation: bool,
    notices: Notices,
}

impl Dumps {
    /// `first` is the first input, if it is open already.
    pub fn open(
        first: Option<Body>,
        waiting: std::vec::IntoIter<Source>,
        options: &FramingOptions,
        given_codepage: Option<CodePage>,
        notices: &Notices,
    ) -> Result<Self> {
        if options.skip_trailing_records > 0 || options.lrecl.is_some() {
            return Err(Error::usage("--skip-trailing-records and --lrecl do not go with --recfm mq"));
        }
        let mut dumps = Self {
            waiting,
            dump: first.map(Dump::new),
            ahead: None,
            next_record: 1,
            done: 0,
            options: options.clone(),
            given_codepage,
            has_warned_of_override: false,
            has_warned_of_translation: false,
            notices: notices.clone(),
        };
        dumps.read_ahead()?;
        Ok(dumps)
    }

    /// A code page in which to compile the schema: the first message's, if it has one.
    pub fn codepage(&self) -> CodePage {
        // Leave IMS segments unjoined: an error in them would hide the code page.
        let unsplit = FramingOptions { keep_rdw: true, ..FramingOptions::default() };
        let first = self.ahead.as_ref().and_then(|ahead| ahead.as_ref().ok());
        let stated = first.and_then(|stored| headers::follow(stored, &unsplit).ok()?.codepage().ok());
        self.given_codepage.or(stated).unwrap_or(CodePage::EBCDIC_37)
    }

    /// Finds the next message, going on to later inputs if need be.
    fn read_ahead(&mut self) -> Result<()> {
        while self.ahead.is_none() {
            if let Some(dump) = &mut self.dump {
                self.ahead = dump.next_message(self.next_record).transpose();
            }
            if self.ahead.is_none() {
                self.done += self.dump.take().map_or(0, |dump| dump.consumed());
                let Some(source) = self.waiting.next() else { break };
                let input = Input::open(&source, &self.options, &self.notices)?;
                self.dump = Some(Dump::new(Body::new(input, &self.options)?));
                self.next_record = 1;
            }
        }
        Ok(())
    }

    pub fn next_chunk(
        &mut self,
        bytes: usize,
        records: usize,
        progress: &mut Progress,
    ) -> Result<Option<Chunk>> {
        let mut payloads = Vec::new();
        let mut messages = Vec::new();
        let mut size = 0;
        while messages.is_empty() || (size < bytes && messages.len() < records) {
            if messages.is_empty() {
                self.read_ahead()?;
            } else if let (None, Some(dump)) = (&self.ahead, &mut self.dump) {
                self.ahead = dump.next_message(self.next_record).transpose();
            }
            let Some(stored) = self.ahead.take_if(|ahead| ahead.is_ok() || messages.is_empty()) else {
                break;
            };
            let stored = stored.inspect_err(|_| (self.dump, self.waiting) = Default::default())?;
            self.next_record += 1;
            if self.next_record - 1 <= self.options.skip_records {
                progress.skipped_records += 1;
                continue;
            }
            size += stored.data.len() + size_of::<Message>();
            let offset = stored.offset;
            let (payload, message) = self.unwrap(stored);
            payloads.push((offset, payload));
            messages.push(message);
        }
        progress.consumed = self.done + self.dump.as_ref().map_or(0, Dump::consumed);
        let Some(dump) = self.dump.as_ref().filter(|_| !messages.is_empty()) else { return Ok(None) };
        let mut chunk = Chunk::of_messages(&payloads, messages);
        chunk.file = dump.name();

        chunk.first_record = self.next_record - payloads.len() as u64;
        Ok(Some(chunk))
    }

    fn unwrap(&mut self, mut stored: QueuedMessage) -> (Vec<u8>, Message) {
        let is_read_as_ascii = self.given_codepage.is_some_and(|page| page.family() == Family::Ascii);
        if !is_read_as_ascii
            && stored.restore_ebcdic()
            && !std::mem::replace(&mut self.has_warned_of_translation, true)
        {
            let record = self.next_record - 1;
            let text = format!(
                "record {record} has an EBCDIC CCSID and ASCII text lines, as a dump from z/OS has; they are translated back, \
         which can change bytes that are not letters or digits, so dump in hex if you can"
            );
            self.notices.add(Notice::new(Code::TranslatedDump, text).counting(1, Some(record)));
        }
        let mut payload = match headers::follow(&stored, &self.options) {
            Ok(payload) => payload,
            Err(problem) => {
                let QueuedMessage { data, descriptor, .. } = stored;
                return (
                    data,
                    Message { encoding: Err(problem), descriptor, folders: None, dead_letter_reason: None },
                );
            }
        };
        if let (Some(given), Ok(stated)) = (self.given_codepage, payload.codepage())
            && given != stated
            && !std::mem::replace(&mut self.has_warned_of_override, true)
        {
            let record = self.next_record - 1;
            self.notices.say(Code::CcsidOverridden, format!("--codepage {given} overrides the messages' own CCSID, such as {stated} in record {record}"
            ));
        }
        let utf16 = self.given_codepage.is_none().then(|| payload.take_utf16_order()).flatten();
        let codepage =
            self.given_codepage.or(utf16.map(|_| CodePage::LATIN_1)).map_or_else(|| payload.codepage(), Ok);
        let numbers = u32::try_from(payload.encoding).ok().and_then(|value| MqEncoding::try_from(value).ok());
        let encoding = codepage.and_then(|codepage| {
            Ok(MessageEncoding { codepage, utf16, numbers: numbers.ok_or(Problem::MessageEncoding)? })
        });
        let bytes = if encoding.is_ok() { std::mem::take(&mut payload.bytes) } else { stored.data };
        let headers::Payload { descriptor, folders, dead_letter_reason, .. } = payload;
        (bytes, Message { encoding, descriptor, folders, dead_letter_reason })
    }
}
