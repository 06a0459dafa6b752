//! The message descriptor, MQMD, as a dump's `A` lines give it.

use DescriptorType::*;

use crate::text::from_hex;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DescriptorType {
    Integer,
    Text,
    Bytes,
}

/// Each field's three-letter code in a dump, its output column's name and its type, in the MQMD's order.
pub(crate) const FIELDS: [(&str, &str, DescriptorType); 28] = [
    ("VER", "version", Integer),
    ("RPT", "report", Integer),
    ("MST", "message_type", Integer),
    ("EXP", "expiry", Integer),
    ("FDB", "feedback", Integer),
    ("ENC", "encoding", Integer),
    ("CCS", "ccsid", Integer),
    ("FMT", "format", Text),
    ("PRI", "priority", Integer),
    ("PER", "persistence", Integer),
    ("MSI", "message_id", Bytes),
    ("COI", "correlation_id", Bytes),
    ("BOC", "backout_count", Integer),
    ("RTQ", "reply_to_queue", Text),
    ("RTM", "reply_to_queue_manager", Text),
    ("USR", "user", Text),
    ("ACC", "accounting_token", Bytes),
    ("AIX", "application_identity", Bytes),
    ("PAT", "put_application_type", Integer),
    ("PAN", "put_application", Text),
    ("PTD", "put_date", Text),
    ("PTT", "put_time", Text),
    ("AOX", "application_origin", Bytes),
    ("GRP", "group_id", Bytes),
    ("MSQ", "sequence", Integer),
    ("OFF", "segment_offset", Integer),
    ("MSF", "flags", Integer),
    ("ORL", "original_length", Integer),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DescriptorValue {
    Integer(i32),
    /// A byte or text field. Text is kept as bytes, as it is in whatever code page the dumping machine had.
    Bytes(Box<[u8]>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Descriptor(Vec<(u8, DescriptorValue)>);

fn index_of(code: &[u8]) -> Option<u8> {
    FIELDS.iter().position(|(known, ..)| known.as_bytes() == code).map(|index| index as u8)
}

impl Descriptor {
    /// Adds one field from the part of an `A` line after the letter. Returns `None` if
    /// the value is malformed.
    pub fn add(&mut self, attribute: &[u8]) -> Option<()> {
        let (code, value) = attribute.trim_ascii_start().split_at_checked(3)?;
        let value = value.strip_prefix(b" ").unwrap_or(value).trim_ascii_end();
        let (index, is_text) = match code {
            b"AID" => (index_of(b"AIX"), true),
            b"AOD" => (index_of(b"AOX"), true),
            _ => (index_of(code), false),
        };
        // Later versions may add fields, none of which changes how the data is stored.
        let Some(index) = index.filter(|_| !value.is_empty()) else { return Some(()) };
        let value = match FIELDS[usize::from(index)].2 {
            Integer => DescriptorValue::Integer(std::str::from_utf8(value).ok()?.trim().parse().ok()?),
            Bytes if !is_text => DescriptorValue::Bytes(from_hex(value.trim_ascii())?.into()),
            Bytes | Text => DescriptorValue::Bytes(value.into()),
        };
        self.set_at(index, value);
        Some(())
    }

    fn set_at(&mut self, index: u8, value: DescriptorValue) {
        self.0.retain(|(other, _)| *other != index);
        self.0.push((index, value));
    }

    pub fn set(&mut self, code: &str, value: DescriptorValue) {
        index_of(code.as_bytes()).into_iter().for_each(|index| self.set_at(index, value.clone()));
    }

    fn get(&self, code: &str) -> Option<&DescriptorValue> {
        self.0.iter().find(|(index, _)| FIELDS[usize::from(*index)].0 == code).map(|(_, value)| value)
    }

    pub fn integer(&self, code: &str) -> Option<i32> {
        if let Some(DescriptorValue::Integer(value)) = self.get(code) { Some(*value) } else { None }
    }

    pub fn bytes(&self, code: &str) -> Option<&[u8]> {
        if let Some(DescriptorValue::Bytes(bytes)) = self.get(code) { Some(bytes) } else { None }
    }

    /// Whether the message is a segment of a longer one, with more to come.
    pub fn awaits_segments(&self) -> bool {
        const SEGMENT: i32 = 2;
        const LAST_SEGMENT: i32 = 4;
        self.integer("MSF").is_some_and(|flags| flags & (SEGMENT | LAST_SEGMENT) == SEGMENT)
    }

    /// Whether its data is only a part of the message that was put.
    pub fn is_partial(&self) -> bool {
        self.awaits_segments() || self.integer("OFF").is_some_and(|offset| offset != 0)
    }
}
