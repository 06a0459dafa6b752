//! The chain of headers before a message's payload. Each says how whatever follows it is stored.

use super::descriptor::{Descriptor, DescriptorValue};
use super::dump::QueuedMessage;
use crate::codepage::CodePage;
use crate::kernel::Problem;
use crate::kernel::Problem::MessageHeader;
use crate::options::FramingOptions;
use crate::options::values::ByteOrder;

/// A CCSID that means "as in this header".
const INHERIT: i32 = -2;

pub(super) struct Payload {
    pub bytes: Vec<u8>,
    pub encoding: i32,
    ccsid: i32,
    pub descriptor: Descriptor,
    /// The text of the folders in the message's MQRFH2 headers, end to end.
    pub folders: Option<String>,
    pub dead_letter_reason: Option<i32>,
}

impl Payload {
    /// If the text is UTF-16: drops its byte-order mark, and returns its order.
    pub fn take_utf16_order(&mut self) -> Option<ByteOrder> {
        let stated = match self.ccsid {
            1202 => ByteOrder::Little,
            1200 | 13488 | 17584 if self.encoding & 0xF == 2 => ByteOrder::Little,
            1200 | 1201 | 13488 | 17584 => ByteOrder::Big,
            _ => return None,
        };
        let marked = match self.bytes[..] {
            [0xFE, 0xFF, ..] => ByteOrder::Big,
            [0xFF, 0xFE, ..] => ByteOrder::Little,
            _ => return Some(stated),
        };
        self.bytes.drain(..2);
        Some(marked)
    }

    pub fn codepage(&self) -> Result<CodePage, Problem> {
        match u32::try_from(self.ccsid) {
            Ok(ccsid @ 1..) => CodePage::from_ccsid(ccsid).ok_or(Problem::MessageCcsid),
            _ => Err(Problem::MessageWithoutCcsid),
        }
    }
}

struct HeaderFormat {
    id: &'static str,
    /// The header's fixed length. `None` if it has a length field, at offset 8.
    length: Option<usize>,
    /// The offset of the Encoding, CCSID and Format fields, which describe what follows the header.
    describes_at: usize,
    /// What follows keeps this header's encoding and CCSID. The IMS and CICS bridges reserve those fields.
    keeps_encoding: bool,
}

fn header(format: &str) -> Option<HeaderFormat> {
    let usual = |id| HeaderFormat { id, length: None, describes_at: 12, keeps_encoding: false };
    Some(match format {
        "MQHRF2" | "MQHRF" => usual("RFH "),
        "MQHMDE" => usual("MDE "),
        "MQHWIH" => usual("WIH "),
        "MQIMS" => HeaderFormat { keeps_encoding: true, ..usual("IIH ") },
        "MQCICS" => HeaderFormat { keeps_encoding: true, ..usual("CIH ") },
        "MQDEAD" => HeaderFormat { length: Some(172), describes_at: 108, ..usual("DLH ") },
        "MQXMIT" => HeaderFormat { length: Some(428), describes_at: 104 + 24, ..usual("XQH ") },
        _ => return None,
    })
}

/// Bytes whose integers are in a known order.
#[derive(Clone, Copy)]
struct HeaderBytes<'a> {
    bytes: &'a [u8],
    is_reversed: bool,
}

impl<'a> HeaderBytes<'a> {
    fn new(bytes: &'a [u8], encoding: i32) -> Self {
        Self { bytes, is_reversed: encoding & 0xF == 2 }
    }

    fn slice(self, at: usize, len: usize) -> Result<&'a [u8], Problem> {
        self.bytes.get(at..).and_then(|rest| rest.get(..len)).ok_or(MessageHeader)
    }

    fn integer(self, at: usize) -> Result<i32, Problem> {
        let word = *self.slice(at, 4)?.first_chunk().ok_or(MessageHeader)?;
        Ok(if self.is_reversed { i32::from_le_bytes(word) } else { i32::from_be_bytes(word) })
    }

    fn length(self, at: usize) -> Result<usize, Problem> {
        usize::try_from(self.integer(at)?).map_err(|_| MessageHeader)
    }

    fn text(self, at: usize, len: usize, page: CodePage) -> Result<String, Problem> {
        let mut text = String::new();
        page.decode(self.slice(at, len)?, &mut text).map_err(|_| MessageHeader)?;
        Ok(text)
    }
}

/// Follows the message's chain of headers to its payload. IMS segments are joined without their LLZZ (length
/// and flags) prefixes, unless `--keep-rdw` is given.
pub(super) fn follow(stored: &QueuedMessage, options: &FramingOptions) -> Result<Payload, Problem> {
    let descriptor = stored.descriptor.clone();
    let encoding = descriptor.integer("ENC").unwrap_or(0);
    let ccsid = descriptor.integer("CCS").unwrap_or(0);
    let mut format = String::from_utf8_lossy(descriptor.bytes("FMT").unwrap_or_default()).into_owned();
    let mut payload =
        Payload { bytes: Vec::new(), encoding, ccsid, descriptor, folders: None, dead_letter_reason: None };
    let mut rest = &stored.data[..];
    let mut is_ims = false;
    while let Some(header) = header(&format) {
        let mut fields = HeaderBytes::new(rest, payload.encoding);
        // A header's id and format name use only characters that all code pages of a family share.
        let is_its_page = |&page: &CodePage| fields.text(0, 4, page).is_ok_and(|id| id == header.id);
        let page =
            [CodePage::LATIN_1, CodePage::EBCDIC_37].into_iter().find(is_its_page).ok_or(MessageHeader)?;
        if !(1..=3).contains(&fields.integer(4)?) {
            return Err(MessageHeader);
        }
        fields.bytes = fields.slice(0, header.length.map_or_else(|| fields.length(8), Ok)?)?;
        let next_format = fields.text(header.describes_at + 8, 8, page)?;
        note(&format, fields, &mut payload)?;
        if !header.keeps_encoding {
            let encoding = fields.integer(header.describes_at)?;
            let ccsid = fields.integer(header.describes_at + 4)?;
            payload.encoding = if encoding == 0 { payload.encoding } else { encoding };
            payload.ccsid = if ccsid == INHERIT { payload.ccsid } else { ccsid };
        }
        rest = &rest[fields.bytes.len()..];
        is_ims = format == "MQIMS";
        format = next_format.trim_end_matches([' ', '\0']).to_owned();
    }
    if payload.descriptor.is_partial() {
        return Err(Problem::MessageSegment);
    } else if format.starts_with("MQH") {
        return Err(MessageHeader);
    }
    let is_segments = (is_ims || format == "MQIMSVS") && !options.keep_rdw;
    payload.bytes =
        if is_segments { joined_segments(HeaderBytes::new(rest, payload.encoding))? } else { rest.to_vec() };
    Ok(payload)
}

/// Copies into `payload` the header's fields that become output columns.
fn note(format: &str, fields: HeaderBytes, payload: &mut Payload) -> Result<(), Problem> {
    match format {
        "MQDEAD" => _ = payload.dead_letter_reason.get_or_insert(fields.integer(8)?),
        "MQHRF2" => append_folders(fields, payload.folders.get_or_insert_default())?,
        "MQHMDE" => {
            payload.descriptor.set("GRP", DescriptorValue::Bytes(fields.slice(32, 24)?.into()));
            for (code, at) in [("MSQ", 56), ("OFF", 60), ("MSF", 64), ("ORL", 68)] {
                payload.descriptor.set(code, DescriptorValue::Integer(fields.integer(at)?));
            }
        }
        _ => {}
    }
    Ok(())
}

fn append_folders(fields: HeaderBytes, folders: &mut String) -> Result<(), Problem> {
    let encoding = match (fields.integer(32)?, fields.is_reversed) {
        (1200 | 13488 | 17584, true) => encoding_rs::UTF_16LE,
        (1200 | 13488 | 17584, false) => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let mut at = 36;
    while at < fields.bytes.len() {
        let folder = fields.slice(at + 4, fields.length(at)?)?;
        let text =
            encoding.decode_without_bom_handling_and_without_replacement(folder).ok_or(MessageHeader)?;
        folders.push_str(text.trim_end_matches([' ', '\0']));
        at += 4 + folder.len();
    }
    Ok(())
}

/// The data of LLZZ segments, end to end.
fn joined_segments(fields: HeaderBytes) -> Result<Vec<u8>, Problem> {
    let mut joined = Vec::new();
    let mut rest = fields.bytes;
    while !rest.is_empty() {
        let word = *rest.first_chunk().ok_or(Problem::MessageImsSegments)?;
        let length =
            usize::from(if fields.is_reversed { u16::from_le_bytes(word) } else { u16::from_be_bytes(word) });
        joined.extend(rest.get(4..length).ok_or(Problem::MessageImsSegments)?);
        rest = &rest[length..];
    }
    Ok(joined)
}
