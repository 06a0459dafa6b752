//! Options that need more than one partition can see.

use copycast::ErrorKind;
use copycast::Partitioning::{Files, Guess, Index};

use crate::rig::{NUMBERED, Rig, batches, numbered, numbers, variable};

fn rig() -> Rig {
    Rig::new(NUMBERED, "recfm V").input(variable(&numbered(200, 90..=90)))
}

#[test]
fn options_about_the_whole_run_are_refused_by_name() {
    let options = [
        ("expect", "ID = count(REC)"),
        ("max-errors", "1"),
        ("rejects", "bad"),
        ("report", "run"),
        ("split", "true"),
    ];
    for (name, value) in options {
        let error = rig().set(name, value).plan(5000, Index).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert!(error.reason().starts_with(&format!("--{name} ")), "{error}");
    }
}

#[test]
fn record_numbers_need_the_index() {
    for (name, value) in [("with", "record"), ("where", "_record > 9"), ("when", "NOTE: _RECORD = 1")] {
        let error = rig().set(name, value).plan(5000, Guess).unwrap_err().to_string();
        assert!(error.contains(&format!("--{name}")) && error.contains("partitioning to index"), "{error}");
    }
    let rig = rig().set("with", "record").set("where", "_record > 9").set("skip-records", "2");
    assert_eq!(
        numbers(&batches(&rig.plan(5000, Index).unwrap()).unwrap(), "_record"),
        Vec::from_iter(10..=200)
    );
}

#[test]
fn offsets_are_right_without_the_index() {
    let found =
        numbers(&batches(&rig().set("with", "offset").plan(5000, Guess).unwrap()).unwrap(), "_offset");
    assert_eq!(found, Vec::from_iter((4..20_000).step_by(100)));
}

#[test]
fn parents_need_whole_files_which_then_carry_their_names() {
    let entries = "05 ID PIC 9(6). 05 A PIC X(9). 05 B REDEFINES A PIC X(9).";
    let data = numbered(20, 9..=9).concat();
    let rig =
        Rig::new(entries, "recfm F").set("when", "A: ID = 0").set("when", "B: ID > 0").set("parent", "B: A");
    let rig = rig.input(&data).input(&data);
    assert!(rig.plan(100, Index).unwrap_err().reason().starts_with("--parent "));
    let batches = batches(&rig.plan(100, Files).unwrap()).unwrap();
    assert_eq!(numbers(&batches[1..], "_parent")[1..], [1; 19]);
    assert!(batches.iter().all(|batch| batch.column_by_name("_file").is_some()));
}
