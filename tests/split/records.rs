//! Each framing, cut in each way.

use copycast::Partitioning::{Files, Guess, Index};

use crate::rig::{NUMBERED, Record, Rig, batches, blocked, numbered, numbers, variable};

/// The files are longer than a guess looks back, so the later guesses start from nothing.
fn is_cut_both_ways(rig: &Rig, records: &[Record]) {
    for partitioning in [Guess, Index] {
        assert!(rig.gives(200_001, partitioning, records) > 3);
    }
}

fn lines(count: usize) -> Vec<Record> {
    (0..count).map(|id| format!("{id:06}HARBOUR").into_bytes()).collect()
}

#[test]
fn fixed_records_are_cut_by_arithmetic_and_keep_their_numbers() {
    let records = numbered(20, 4..=4);
    let rig = Rig::new("05 ID PIC 9(6). 05 NOTE PIC X(4).", "with record").input(records.concat());
    for (size, count) in [(1, 20), (33, 7), (100, 2), (199, 2), (200, 1)] {
        assert_eq!(rig.gives(size, Guess, &records), count);
    }
    assert_eq!(numbers(&batches(&rig.plan(33, Guess).unwrap()).unwrap(), "_record"), Vec::from_iter(1..=20));
    assert_eq!(rig.gives(33, Files, &records), 1);
}

#[test]
fn fixed_lines_may_have_a_byte_order_mark_and_an_odd_end() {
    let records = lines(12);
    for end in ["", "\r\n", "\r\n\r\n\x1A"] {
        let data = [b"\xEF\xBB\xBF", &records.join(&b"\r\n"[..])[..], end.as_bytes()].concat();
        let rig = Rig::new("05 ID PIC 9(6). 05 NOTE PIC X(7).", "recfm F line-end crlf").input(data);
        assert!(rig.gives(40, Guess, &records) > 3);
    }
}

#[test]
fn variable_records() {
    let records = numbered(2400, 0..=600);
    is_cut_both_ways(&Rig::new(NUMBERED, "").input(variable(&records)), &records);
}

#[test]
fn blocks_of_any_size_with_and_without_spanning() {
    let records = numbered(2400, 0..=600);
    for (size, spanned) in [(700, false), (27998, false), (200_000, false), (100, true), (4096, true)] {
        is_cut_both_ways(&Rig::new(NUMBERED, "recfm V").input(blocked(&records, size, spanned)), &records);
    }
}

#[test]
fn other_length_words() {
    let records = numbered(2000, 0..=600);
    type Word = fn(u32) -> Vec<u8>;
    let flavours: [(&str, Word); 5] = [
        ("rdw little rdw-length exclusive rdw-form last", |length| (length << 16).to_le_bytes().into()),
        ("rdw little rdw-length exclusive rdw-form first", |length| length.to_le_bytes().into()),
        ("rdw big rdw-length exclusive rdw-form last", |length| length.to_be_bytes().into()),
        ("rdw big rdw-length exclusive rdw-form short", |length| (length as u16).to_be_bytes().into()),
        ("recfm ims", |length| ((length + 4) << 16 | 0x0300).to_be_bytes().into()),
    ];
    for (flags, word) in flavours {
        let data: Vec<_> =
            records.iter().flat_map(|record| [word(record.len() as u32), record.clone()]).collect();
        is_cut_both_ways(&Rig::new(NUMBERED, flags).input(data.concat()), &records);
    }
}

#[test]
fn partitions_may_be_shorter_than_a_record() {
    let records = numbered(5, 100..=300);
    for data in [variable(&records), blocked(&records, 1000, false), blocked(&records, 90, true)] {
        let rig = Rig::new(NUMBERED, "recfm V").input(data);
        assert!(rig.gives(83, Guess, &records) > 7);
        assert!(rig.gives(83, Index, &records) > 2);
    }
}

#[test]
fn spanned_records_may_be_longer_than_a_guess_first_looks() {
    let records = numbered(3, 500_000..=600_000);
    let rig = Rig::new("05 ID PIC 9(6). 05 NOTE PIC X(600000).", "recfm V bdw yes codepage 37");
    assert!(rig.input(blocked(&records, 32760, true)).gives(400_000, Guess, &records) > 3);
}

#[test]
fn lines_of_text() {
    let records = lines(6);
    let rig = Rig::new("05 ID PIC 9(6). 05 NOTE PIC X(7).", "recfm text").input(records.join(&b"\r\n\n"[..]));
    for size in [5, 16, 17] {
        assert!(rig.gives(size, Guess, &records) > 5);
        assert!(rig.gives(size, Index, &records) > 2);
    }
}

#[test]
fn records_that_nothing_marks_are_cut_only_by_index() {
    let records: Vec<Record> =
        (0..90).map(|id| [vec![0xF1 + id % 9], vec![0xC1; usize::from(id % 9) + 1]].concat()).collect();
    let rig = Rig::new("05 N PIC 9. 05 A PIC X OCCURS 1 TO 9 DEPENDING ON N.", "recfm layout")
        .input(records.concat());
    assert_eq!(rig.gives(60, Guess, &records), 1);
    assert!(
        rig.plan(60, Guess).unwrap().notices().iter().any(|notice| notice.contains("partitioning to index"))
    );
    assert!(rig.gives(60, Index, &records) > 5);
}

#[test]
fn skips_apply_at_the_ends_of_the_file_alone() {
    let records = numbered(40, 600..=600);
    let flags = "skip-bytes 5 skip-trailing-bytes 3 skip-records 9 skip-trailing-records 14";
    for data in [records.concat(), variable(&records), blocked(&records, 2000, true)] {
        let rig = Rig::new(NUMBERED, flags).input([b"FIRST", &data[..], b"END"].concat());
        for (size, partitioning) in [(2500, Guess), (2500, Index), (12_000, Guess)] {
            assert!(rig.gives(size, partitioning, &records[9..26]) > 1);
        }
    }
}

#[test]
fn skips_that_reach_into_another_partition_fail() {
    let records = numbered(40, 600..=600);
    for flag in ["skip-records", "skip-trailing-records"] {
        // The records are longer than the layout lets the plan expect.
        let rig = Rig::new("05 ID PIC 9(6).", "recfm V").set(flag, "9").input(variable(&records));
        let error = batches(&rig.plan(2000, Guess).unwrap()).unwrap_err().to_string();
        assert!(error.contains(&format!("--{flag} reaches into another partition")), "{error}");
    }
}

#[test]
fn a_fault_has_its_offset_and_never_a_wrong_record_number() {
    let mut records = numbered(1000, 90..=90);
    records[800][2] = 0xC1;
    let rig = Rig::new(NUMBERED, "recfm V").input(variable(&records));
    for (partitioning, record) in [(Guess, None), (Index, Some(801))] {
        let error = batches(&rig.plan(30_000, partitioning).unwrap()).unwrap_err();
        assert_eq!((error.record(), error.offset(), error.field()), (record, Some(80_004), Some("ID")));
    }
    let rig = rig.set("on-error", "null");
    let partitions = rig.plan(30_000, Guess).unwrap();
    let mut reader = partitions.read(3).unwrap();
    assert!(reader.all(|batch| batch.is_ok()));
    assert_eq!(reader.report().records.bad, 1);
    assert!(reader.report().to_json().contains("\"bad\": 1,\n      \"first_bad_record\": null"));
}

#[test]
fn a_file_that_is_cut_short_or_damaged_fails() {
    let records = numbered(4000, 200..=200);
    let mut damaged = variable(&records);
    damaged[2500 * 210 + 3] = 0xFF;
    let short = |mut data: Vec<u8>| data.drain(..data.len() - 7).collect();
    for data in [damaged, short(variable(&records)), short(blocked(&records, 9000, false))] {
        let rig = Rig::new(NUMBERED, "recfm V").input(data);
        assert!(batches(&rig.plan(200_000, Guess).unwrap()).is_err());
        assert!(rig.plan(200_000, Index).unwrap_err().record().is_some());
    }
}
