//! `sniff` for MQ dumps. Each message states its length and encoding, so only the payloads are in question.

use super::excerpt::Excerpt;
use super::model::{Modeller, applied};
use super::report::{Diagnosis, Verdict};
use crate::error::{ErrorKind, Notices, Result};
use crate::framing::mq::Dumps;
use crate::framing::reader::Progress;
use crate::input::Source;
use crate::options::Flag;
use crate::options::values::{ByteOrder, FloatFormat, MessageEncoding};
use crate::text::counted;

/// The number that stands for this encoding in MQ's Encoding field.
fn number(encoding: MessageEncoding) -> u32 {
    let numbers = encoding.numbers;
    let float = match numbers.float {
        None => 0,
        Some(FloatFormat::Ieee) => 1,
        Some(FloatFormat::IeeeLittle) => 2,
        Some(FloatFormat::Hfp | FloatFormat::HfpLittle) => 3,
    };
    let binary = numbers.binary.map_or(0, |order| 1 + u32::from(order == ByteOrder::Little));
    float << 8 | (1 + u32::from(numbers.packed_reversed)) << 4 | binary
}

/// Examines the payloads that share the first one's encoding, as records with a length word each.
pub(super) fn examine(modeller: &Modeller, excerpt: &Excerpt) -> Result<Diagnosis> {
    let settings = modeller.given.settings()?;
    let quiet: Notices = Notices::default();
    let bytes = excerpt.head.window.bytes.slice(..excerpt.data().len());
    let sources = vec![Source::Memory { name: excerpt.head.name.to_string(), bytes }];
    let mut options = settings.framing.clone();
    options.skip_bytes = 0;
    options.skip_trailing_bytes = 0;
    let mut dumps = Dumps::open(None, sources.into_iter(), &options, settings.values.codepage, &quiet)?;
    let mut messages = Vec::new();
    let mut faults = Vec::new();
    loop {
        match dumps.next_chunk(1, 1, &mut Progress::default()) {
            Ok(Some(chunk)) => {
                let stated = chunk.messages.as_deref().and_then(<[_]>::first).map(|message| message.encoding);
                messages
                    .extend(stated.map(|encoding| (chunk.first_record, encoding, chunk.record(0).to_vec())));
            }
            Ok(None) => break,
            Err(error) if error.kind() != ErrorKind::Data => return Err(error),
            Err(error) => {
                faults.extend(excerpt.is_whole().then(|| format!("The dump breaks off: {}.", error.reason())))
            }
        }
    }
    // An excerpt that is not the whole input may end inside a message, so drop the last one.
    messages.truncate(messages.len().saturating_sub((!excerpt.is_whole()).into()));
    let unreadable = messages.iter().find_map(|(number, encoding, _)| Some((number, encoding.err()?)));
    faults.extend(unreadable.map(|(number, problem)| format!("Message {number} cannot be read: {problem}.")));

    let mut report = Diagnosis::default();
    let mut count = 0;
    report.flags = Some(Vec::new());
    if let Some(encoding) = messages.iter().find_map(|(_, encoding, _)| encoding.ok()) {
        let payloads = messages.iter().filter(|message| message.1 == Ok(encoding)).inspect(|_| count += 1);
        let framed =
            payloads.flat_map(|(.., bytes)| [&(bytes.len() as u32).to_be_bytes()[..], bytes].concat());
        let mut records = excerpt.with_bytes(framed.collect());
        records.head.window.is_last = true;
        let stated = [
            (Flag::Recfm, "V"),
            (Flag::Rdw, "big"),
            (Flag::RdwForm, "last"),
            (Flag::RdwLength, "exclusive"),
            (Flag::Bdw, "no"),
            (Flag::SkipBytes, "0"),
            (Flag::SkipRecords, "0"),
            (Flag::SkipTrailingRecords, "0"),
        ];
        let mut flags = stated.map(|(flag, value)| (flag, value.to_owned())).to_vec();
        flags.push((Flag::Codepage, encoding.codepage.to_string()));
        flags.extend(
            modeller.is_open(Flag::MqEncoding).then(|| (Flag::MqEncoding, number(encoding).to_string())),
        );
        let given = applied(
            &modeller.given.without(|flag| matches!(flag, Flag::KeepRdw | Flag::With | Flag::Expect)),
            &flags,
        );
        report = super::examine(&Modeller::new(&given, &modeller.variants[0].layout), &records)?;
        report.evidence.retain(|finding| !["framing", "sample"].contains(&finding.topic));
        report.readings.clear();
        let messages = counted(count, "message");
        let page = encoding.codepage;
        report.show("sample", format!("{messages} in code page {page}, with Encoding {}", number(encoding)));
    }
    report.warn_of(&quiet, &settings.run.allow);
    report.show("framing", "an MQ dump, whose messages state their own encodings: --recfm mq");
    report.evidence.rotate_right(1);
    faults.into_iter().for_each(|text| report.fail(Verdict::Damaged, "dump", text));
    if let Some(flags) = report.flags.as_mut().filter(|_| modeller.is_open(Flag::Recfm)) {
        flags.insert(0, (Flag::Recfm, "mq".into()));
    }
    Ok(report)
}
