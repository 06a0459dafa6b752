//! `--with mq`: each message's descriptor as columns.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, Int32Array, StringArray, TimestampMicrosecondArray};
use arrow_schema::Field;

use crate::framing::mq::Message;
use crate::framing::mq::descriptor::{DescriptorType, FIELDS};
use crate::kernel::{Moment, MomentKind};

pub(super) fn fields() -> Vec<Field> {
    columns(&[])
        .into_iter()
        .map(|(name, column)| Field::new(format!("_mq_{name}"), column.data_type().clone(), true))
        .collect()
}

pub(crate) fn arrays(messages: &[&Message]) -> Vec<ArrayRef> {
    columns(messages).into_iter().map(|(_, column)| column).collect()
}

fn columns(messages: &[&Message]) -> Vec<(&'static str, ArrayRef)> {
    let descriptors = || messages.iter().map(|message| &message.descriptor);
    let mut columns: Vec<(_, ArrayRef)> = Vec::new();
    for (code, name, kind) in FIELDS {
        let column: ArrayRef = match (code, kind) {
            ("PTD", _) => continue,
            ("PTT", _) => Arc::new(put_times(messages)),
            // Dumps of the first version do not state a version, so a descriptor without one counts as 1.
            ("VER", _) => Arc::new(
                descriptors()
                    .map(|md| md.integer(code).or(md.integer("ENC").map(|_| 1)))
                    .collect::<Int32Array>(),
            ),
            (_, DescriptorType::Integer) => {
                Arc::new(descriptors().map(|md| md.integer(code)).collect::<Int32Array>())
            }
            (_, DescriptorType::Text) => {
                Arc::new(descriptors().map(|md| md.bytes(code).map(text)).collect::<StringArray>())
            }
            (_, DescriptorType::Bytes) => {
                Arc::new(descriptors().map(|md| md.bytes(code)).collect::<BinaryArray>())
            }
        };
        columns.push((name, column));
    }
    columns.push((
        "dead_letter_reason",
        Arc::new(messages.iter().map(|message| message.dead_letter_reason).collect::<Int32Array>()),
    ));
    columns.push((
        "folders",
        Arc::new(messages.iter().map(|message| message.folders.as_deref()).collect::<StringArray>()),
    ));
    columns
}

/// Reads the bytes as UTF-8 if they are valid, and otherwise as Latin-1, which loses no byte.
fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect())
}

/// Each message's put date and time, which MQ keeps in UTC to a hundredth of a second. An application can set
/// them to anything, so an invalid one becomes null.
fn put_times(messages: &[&Message]) -> TimestampMicrosecondArray {
    let format = Moment::new("%Y%m%d %H%M%S%2f", MomentKind::Timestamp, 0).expect("the format is valid");
    let put_time = |message: &&Message| {
        let date = message.descriptor.bytes("PTD")?;
        let time = message.descriptor.bytes("PTT")?;
        format.read_text(&format!("{} {}", text(date), text(time))).ok()
    };
    messages.iter().map(put_time).collect::<TimestampMicrosecondArray>().with_timezone("UTC")
}
