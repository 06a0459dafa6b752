//! `Decoder`: bytes that the caller feeds, cut anywhere.

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int64Type};
use arrow_select::concat::concat_batches;
use copycast::{Decoder, ErrorKind, Layout, Options, Reader, Result};
use fastrand::Rng;

use crate::support::Scratch;

fn options(flags: &str) -> Options {
    let pairs = flags.split(';').map(|pair| pair.split_once('=').unwrap());
    pairs.fold(Options::new(), |options, (name, value)| options.set(name, value).unwrap())
}

fn decoder(source: &str, flags: &str) -> Result<Decoder> {
    Decoder::new(&Layout::parse(source, &Options::new())?, &options(flags))
}

fn feed(decoder: &mut Decoder, pieces: &[&[u8]]) -> Vec<Result<RecordBatch>> {
    let mut results = Vec::new();
    for piece in pieces {
        if results.last().is_none_or(Result::is_ok) {
            results.extend(decoder.decode(piece.to_vec()));
        }
    }
    results.extend(decoder.finish());
    results
}

fn numbers(batches: impl IntoIterator<Item = Result<RecordBatch>>) -> Vec<i16> {
    batches
        .into_iter()
        .flat_map(|batch| batch.unwrap()["N"].as_primitive::<Int16Type>().values().to_vec())
        .collect()
}

#[test]
fn a_record_comes_out_as_soon_as_it_is_whole() {
    let mut decoder = decoder("01 R. 05 N PIC 9(3).", "recfm=F;codepage=latin1").unwrap();
    assert_eq!(numbers(decoder.decode(b"1234")), [123]);
    assert!(numbers(decoder.decode(b"5")).is_empty());
    drop(decoder.decode(b"6"));
    assert_eq!(numbers(decoder.decode(b"789")), [456, 789]);
    assert_eq!(decoder.finish().count(), 0);
    assert_eq!(decoder.report().records.written, 3);
}

#[test]
fn a_failed_input_takes_no_more_and_the_next_starts_afresh() {
    let mut decoder = decoder("01 R. 05 N PIC 9(3).", "recfm=F;codepage=latin1;with=record").unwrap();
    let results: Vec<_> = decoder.decode(b"1234?6").collect();
    assert_eq!(results[1].as_ref().unwrap_err().record(), Some(2));
    assert_eq!(decoder.decode(b"789").next().unwrap().unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(decoder.finish().count(), 0);

    let results = feed(&mut decoder, &[b"789", b"1"]);
    assert_eq!(results[0].as_ref().unwrap()["_record"].as_primitive::<Int64Type>().values(), &[1]);
    assert!(results[1].as_ref().unwrap_err().reason().contains("partial record"));
}

#[test]
fn control_totals_are_checked_at_the_end() {
    let source = "01 D. 05 K PIC X. 05 N PIC 9.\n01 T. 05 FILLER PIC X. 05 TOTAL PIC 9.";
    let flags = "recfm=F;codepage=latin1;when=D: K = 'D';when=T: K = 'T';expect=TOTAL = sum(N)";
    let mut decoder = decoder(source, flags).unwrap();
    assert!(feed(&mut decoder, &[b"D1D", b"2T3"]).iter().all(Result::is_ok));
    let error = feed(&mut decoder, &[b"D1D", b"2T4"]).pop().unwrap().unwrap_err();
    assert_eq!(error.reason(), "TOTAL is 4, but sum(N) is 3");
}

#[test]
fn nothing_is_assumed_that_a_reader_would_detect() {
    for (flags, lacking) in
        [("codepage=37", "recfm"), ("recfm=F", "codepage"), ("recfm=V;codepage=37", "bdw")]
    {
        assert!(decoder("01 N PIC 9.", flags).unwrap_err().reason().ends_with(lacking));
    }
}

#[test]
fn any_cutting_of_any_framing_reads_as_the_whole_file_does() {
    let entries = "01 R. / 05 LEN PIC 99. / 05 N PIC 9. / 05 T PIC X(3) OCCURS 0 TO 9 DEPENDING ON N.";
    let scratch = Scratch::with(entries, &[]);
    let words = "rdw=big;rdw-length=inclusive;rdw-form=first";
    let framings = [
        "recfm=F".to_owned(),
        "recfm=F;line-end=crlf".into(),
        format!("recfm=V;bdw=no;{words}"),
        format!("recfm=V;bdw=yes;{words};blksize=90"),
        format!("recfm=VBS;bdw=yes;{words};blksize=24"),
        "recfm=text".into(),
        "recfm=layout".into(),
        "length-field=LEN".into(),
        "recfm=microfocus".into(),
        "recfm=gnucobol".into(),
        "recfm=ims".into(),
        "recfm=ftp-block".into(),
    ];
    let mut rng = Rng::with_seed(1);
    for framing in framings {
        let framing = format!("codepage=latin1;{framing}");
        let flags: Vec<_> = framing.split(';').map(|flag| format!("--{flag}")).collect();
        let generated = scratch
            .command()
            .args(["generate", "-c", "layout.cpy", "-n", "60", "-o", "-"])
            .args(flags)
            .unwrap()
            .stdout;
        for skips in ["", ";skip-records=2;skip-trailing-records=3", ";skip-bytes=5;skip-trailing-bytes=2"] {
            let options = options(&format!("{framing}{skips};with=record,offset"))
                .set("copybook", scratch.path("layout.cpy"))
                .unwrap();
            let mut decoder = Decoder::new(&Layout::load(&options).unwrap(), &options).unwrap();
            for round in 0..12 {
                let body = &generated[..generated.len() - if round < 3 { 0 } else { rng.usize(..40) }];
                let file =
                    if skips.contains("bytes") { [b"HEAD:", body, b"!!"].concat() } else { body.to_vec() };
                let mut rest = &file[..];
                let longest = [1, 9, 300][round % 3];
                let pieces: Vec<_> = std::iter::from_fn(|| {
                    (!rest.is_empty())
                        .then(|| rest.split_off(..rng.usize(..=longest).min(rest.len())).unwrap())
                })
                .collect();
                let schema = decoder.schema();
                let outcome = |results: Vec<Result<RecordBatch>>| {
                    let error = results.iter().find_map(|result| result.as_ref().err());
                    let place = error.map(|error| (error.kind(), error.record()));
                    (concat_batches(&schema, results.iter().flatten()).unwrap(), place)
                };
                let fed = outcome(feed(&mut decoder, &pieces));
                // A reader can refuse a file that is cut short at once, from its size.
                let Ok(mut reader) = Reader::from_bytes(&options, file) else {
                    assert!(fed.1.is_some(), "{framing}{skips}, round {round}");
                    continue;
                };
                assert_eq!(fed, outcome(reader.by_ref().collect()), "{framing}{skips}, round {round}");
                assert_eq!(
                    decoder.report().records,
                    reader.report().records,
                    "{framing}{skips}, round {round}"
                );
                assert!(round >= 3 || fed.0.num_rows() >= 55);
            }
        }
    }
}
