use std::io::{Cursor, Write};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::writing::{every_framing, framed, suited};
use super::{Trickle, seeded, toy};
use crate::codepage::CodePage;
use crate::error::{Error, ErrorKind, Notices};
use crate::framing::detect::Detected;
use crate::framing::format::{Framing, LengthWord};
use crate::framing::model::LayoutFacts;
use crate::framing::reader::{Body, ChunkReader, Progress};
use crate::framing::{Chunk, Framer};
use crate::input::{Input, Source};
use crate::options::FramingOptions;
use crate::options::framing::Recfm;

const LONGEST: usize = 100;

struct Outcome {
    chunks: Vec<Chunk>,
    fault: Option<Error>,
    tally: Progress,
}

impl Outcome {
    fn records(&self) -> Vec<Vec<u8>> {
        let stored = |chunk: &Chunk, index| chunk.record(index)[..chunk.stored_length(index)].to_vec();
        self.chunks.iter().flat_map(|chunk| (0..chunk.len()).map(move |index| stored(chunk, index))).collect()
    }
}

fn read(
    input: Input,
    framing: Framing,
    options: &FramingOptions,
    (bytes, records): (usize, usize),
) -> Outcome {
    let facts = LayoutFacts::new(&toy(1, LONGEST), CodePage::LATIN_1).unwrap();
    let reading = Detected { framing, facts, detected: Vec::new(), advice: Vec::new() };
    let mut reader = ChunkReader::new(Body::new(input, options).unwrap(), &reading, options);
    let mut outcome = Outcome { chunks: Vec::new(), fault: None, tally: Progress::default() };
    loop {
        match reader.next_chunk(bytes, records, &mut outcome.tally) {
            Ok(Some(chunk)) => outcome.chunks.push(chunk),
            Ok(None) => return outcome,
            Err(fault) => return Outcome { fault: Some(fault), ..outcome },
        }
    }
}

fn streamed(file: &[u8], step: usize) -> Input {
    Input::of_stream("stream", Trickle(Cursor::new(file.to_vec()), step))
}

fn mapped(file: &[u8]) -> (Input, tempfile::NamedTempFile) {
    let mut stored = tempfile::NamedTempFile::new().unwrap();
    stored.write_all(file).unwrap();
    let options = FramingOptions { no_decompress: true, ..FramingOptions::default() };
    (Input::open(&Source::File(stored.path().to_owned()), &options, &Notices::default()).unwrap(), stored)
}

fn framings() -> impl Strategy<Value = Framing> {
    let spanned =
        [false, true].map(|blocked| Framing::Words { word: LengthWord::Z_OS, blocked, keep: false });
    prop_oneof![select(every_framing()), select([&every_framing()[..8], &spanned].concat())]
}

fn chunk_limits() -> impl Strategy<Value = (usize, usize)> {
    (prop_oneof![1..20usize, 20..3000usize], prop_oneof![1..5usize, Just(usize::MAX)])
}

/// Mostly the bytes that headers and line ends are made of.
fn tricky_bytes() -> impl Strategy<Value = Vec<u8>> {
    let header_byte = select(&b"\0\0\0\0\0\0\x01\x02\x03\x04\x05\x08\r\n\x15\x1A\x25\x40\x80\xC3\x81"[..]);
    vec(prop_oneof![5 => header_byte, 1 => any::<u8>()], 0..200)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn records_come_back_whole_from_any_framing_chunk_size_and_source(
        framing in framings(),
        records in vec(vec(any::<u8>(), 0..90), 1..40),
        part_size in 1..120usize,
        limits in chunk_limits(),
        skips in [0..4usize, 0..4, 0..4, 0..4],
        step in 1..50usize,
    ) {
        let records: Vec<_> = records.into_iter().map(|record| suited(framing, record)).collect();
        let file = [vec![0xEE; skips[0] * 30], framed(framing, &records, part_size), vec![0xEE; skips[1] * 30]].concat();
        let options = FramingOptions {
            skip_bytes: skips[0] as u64 * 30,
            skip_trailing_bytes: skips[1] as u64 * 30,
            skip_records: skips[2] as u64,
            skip_trailing_records: skips[3] as u64,
            ..FramingOptions::default()
        };
        let expected = records.get(skips[2]..records.len().saturating_sub(skips[3])).unwrap_or_default();
        let (input, _stored) = mapped(&file);
        let outcomes = [input, streamed(&file, step)].map(|input| read(input, framing, &options, limits));
        for outcome in &outcomes {
            prop_assert!(outcome.fault.is_none(), "{:?}", outcome.fault);
            prop_assert_eq!(outcome.records(), expected);
            prop_assert_eq!(outcome.tally.consumed, file.len() as u64);
            prop_assert_eq!(outcome.tally.skipped_records as usize, records.len() - expected.len());
            let mut next_number = options.skip_records + 1;
            for chunk in &outcome.chunks {
                prop_assert!((1..=limits.1).contains(&chunk.len()));
                prop_assert_eq!(chunk.first_record, next_number);
                next_number += chunk.len() as u64;
                for index in 0..chunk.len() {
                    let at_offsets = (0..chunk.stored_length(index)).map(|at| file[chunk.file_offset(index, at) as usize]);
                    prop_assert!(at_offsets.eq(chunk.record(index)[..chunk.stored_length(index)].iter().copied()));
                }
            }
        }
        let [from_file, from_stream] = outcomes.map(|outcome| outcome.chunks.iter().map(Chunk::len).collect::<Vec<_>>());
        prop_assert_eq!(from_file, from_stream);
    }

    #[test]
    fn a_damaged_file_reads_the_same_at_any_chunk_size(
        framing in framings(),
        records in vec(vec(any::<u8>(), 0..20), 0..12),
        junk in tricky_bytes(),
        cut in 0..9usize,
        limits in chunk_limits(),
    ) {
        let records: Vec<_> = records.into_iter().map(|record| suited(framing, record)).collect();
        let mut file = framed(framing, &records, 8);
        file.truncate(file.len().saturating_sub(cut));
        file.extend(junk);
        let options = FramingOptions::default();
        let [whole, chunked] = [(1 << 20, usize::MAX), limits].map(|limits| read(streamed(&file, 99), framing, &options, limits));
        prop_assert_eq!(whole.records(), chunked.records());
        let place = |outcome: &Outcome| outcome.fault.as_ref().map(|fault| (fault.record(), fault.offset(), fault.reason().to_owned()));
        prop_assert_eq!(place(&whole), place(&chunked));
        let after_the_last = Some(whole.records().len() as u64 + 1);
        prop_assert!(whole.fault.is_none_or(|fault| fault.record() == after_the_last && fault.offset().is_some()));
    }

    #[test]
    fn any_bytes_are_read_or_refused_as_bad_data(
        file in tricky_bytes(),
        recfm in proptest::option::of(select(<Recfm as clap::ValueEnum>::value_variants())),
        (shortest, extra) in (1..12usize, prop_oneof![Just(0), 0..30usize]),
        (skip_records, skip_trailing_records) in prop_oneof![Just((0, 0)), (0..3u64, 0..3u64)],
    ) {
        prop_assume!(recfm != Some(Recfm::Mq) || skip_trailing_records == 0);
        let source = Source::Memory { name: "junk".to_owned(), bytes: file.into() };
        let options = FramingOptions { recfm, skip_records, skip_trailing_records, ..FramingOptions::default() };
        let read_all = || {
            let mut framer = Framer::open(vec![source.clone(), source], &options, None, toy(shortest, shortest + extra), Notices::default())?;
            while framer.next_chunk(16, 3)?.is_some() {}
            Ok::<_, Error>((framer.progress().consumed, framer.total_bytes()))
        };
        match read_all() {
            Ok((consumed, total)) => prop_assert_eq!(Some(consumed), total),
            Err(error) => prop_assert_eq!((error.kind(), error.file()), (ErrorKind::Data, Some("junk"))),
        }
    }
}

#[test]
fn a_short_line_is_padded_and_keeps_its_stored_length() {
    let outcome = read(streamed(b"AB\n", 9), Framing::Text, &FramingOptions::default(), (999, 9));
    assert_eq!(outcome.chunks[0].record(0), format!("{:LONGEST$}", "AB").as_bytes());
    assert_eq!(outcome.chunks[0].stored_length(0), 2);
}

#[test]
fn endless_lines_and_spanned_records_are_refused_at_the_limit() {
    let segment = [&[0x40, 4, 3, 0][..], &[0xC1; 0x4000]].concat();
    let spanned = [vec![0, 4, 1, 0], segment.repeat(1025)].concat();
    let words = Framing::Words { word: LengthWord::Z_OS, blocked: false, keep: false };
    for (framing, file) in [(words, spanned), (Framing::Text, vec![b'A'; (16 << 20) + 1])] {
        let outcome = read(streamed(&file, usize::MAX), framing, &FramingOptions::default(), (4 << 20, 9));
        assert!(outcome.fault.unwrap().reason().contains("longer than the limit of 16 MiB"));
    }
}
