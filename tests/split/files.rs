//! Several files, and what a machine other than the planner's has of them.

use std::io::Write;

use copycast::Partitioning::Guess;
use copycast::{ErrorKind, Partitions};

use crate::rig::{NUMBERED, Rig, batches, blocked, numbered, raw, variable};

#[test]
fn small_files_share_a_partition_and_compressed_ones_stay_whole() {
    let records = numbered(400, 90..=90);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(&variable(&records[20..200])).unwrap();
    let rig = Rig::new(NUMBERED, "")
        .input([])
        .input(variable(&records[..10]))
        .input(blocked(&records[10..20], 500, false))
        .input(gzip.finish().unwrap())
        .input(blocked(&records[200..], 500, false));
    assert_eq!(rig.gives(6000, Guess, &records), 1 + 1 + 4);
    assert!(rig.plan(6000, Guess).unwrap().notices().iter().any(|notice| notice.contains("compressed")));
}

#[test]
fn empty_files_have_a_schema_and_no_rows() {
    let rig = Rig::new(NUMBERED, "").input([]);
    assert_eq!(rig.gives(10, Guess, &[]), 1);
    assert_eq!(rig.plan(10, Guess).unwrap().schema().unwrap().field(0).name(), "ID");
}

#[test]
fn a_file_in_another_framing_is_refused_wherever_it_is_read() {
    let records = numbered(40, 600..=600);
    let rig = Rig::new(NUMBERED, "").input(variable(&records)).input(records.concat());
    for size in [1000, 30_000] {
        let error = rig.plan(size, Guess).and_then(|partitions| batches(&partitions)).unwrap_err();
        assert!(error.file().unwrap().ends_with("1.dat"), "{error}");
    }
}

#[test]
fn the_copybook_and_its_members_travel_with_the_partitions() {
    let records = numbered(50, 600..=600);
    let rig = Rig::new("COPY OUTER.", "").input(records.concat());
    let outer =
        rig.write("outer.cpy", "       05 ID PIC 9(6).\n       COPY INNER REPLACING ==:N:== BY ==600==.\n");
    let inner = rig.write("inner.cpy", "       05 NOTE PIC X(:N:).\n");
    let partitions = rig.plan(5000, Guess).unwrap();
    for path in [outer.with_file_name("layout.cpy"), outer, inner] {
        std::fs::remove_file(path).unwrap();
    }
    assert!(raw(&batches(&partitions).unwrap()) == records);
}

#[test]
fn a_file_that_changed_since_planning_fails() {
    let records = numbered(50, 600..=600);
    let rig = Rig::new(NUMBERED, "").input(records.concat());
    let partitions = rig.plan(5000, Guess).unwrap();
    rig.write("0.dat", records[..49].concat());
    assert_eq!(partitions.read(0).unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn another_version_and_a_partition_out_of_range_are_refused() {
    let partitions = Rig::new(NUMBERED, "").input([]).plan(10, Guess).unwrap();
    assert_eq!(partitions.read(1).unwrap_err().kind(), ErrorKind::Usage);
    let error = Partitions::from_bytes(&[b"9", &partitions.to_bytes()[..]].concat()).unwrap_err();
    assert!(error.to_string().contains("one version"));
}
