//! Payloads that look like chains of length words.

use copycast::Partitioning::{Guess, Index};
use fastrand::Rng;

use crate::rig::{NUMBERED, Record, Rig, batches, behind_word, blocked, numbered, raw, variable};

const ANY_BYTES: &str = "05 BODY PIC X(3000).";

/// Records of one kind of deceit, each of which starts with its number.
fn deceitful(random: &mut Rng, kind: u64) -> Vec<Record> {
    let constant = random.usize(100..900);
    let record = |id: u32| {
        let mut record = id.to_be_bytes().to_vec();
        let inner: Vec<Record> = (0..random.usize(1..20)).map(|_| vec![0x40; random.usize(0..90)]).collect();
        match kind {
            // A variable file within each record, which ends where the record does.
            0 => record.extend(variable(&inner)),
            1 => record.extend(blocked(&inner, 200, random.bool())),
            // Small binary numbers, most of which pass for words.
            2 => record.extend((0..inner.len() * 9).flat_map(|_| [random.u8(0..3), random.u8(..), 0, 0])),
            // A second chain that never meets the true one.
            3 => {
                record =
                    [behind_word(&vec![0x40; constant], 0)[..4].to_vec(), record, vec![0x40; constant - 8]]
                        .concat()
            }
            _ => record.extend([0, 4, 0, 0].repeat(inner.len() * 9)),
        }
        record
    };
    (0..1000).map(record).collect()
}

#[test]
fn the_rows_are_right_or_a_partition_fails_and_names_the_index() {
    let mut right = 0;
    for seed in 0..15 {
        let mut random = Rng::with_seed(seed);
        let records = deceitful(&mut random, seed % 5);
        let (data, bdw) = match seed / 5 {
            0 => (variable(&records), "no"),
            spanning => (blocked(&records, random.usize(4000..30000), spanning == 2), "yes"),
        };
        let flags = "recfm V rdw big rdw-length inclusive rdw-form first codepage 37";
        let rig = Rig::new(ANY_BYTES, flags).set("bdw", bdw).input(data);
        let size = random.u64(150_000..300_000);
        match batches(&rig.plan(size, Guess).unwrap()) {
            Ok(batches) => {
                assert!(raw(&batches) == records, "seed {seed}");
                right += 1;
            }
            Err(error) => {
                assert!(error.to_string().contains("partitioning to index"), "seed {seed}: {error}")
            }
        }
        rig.gives(size, Index, &records);
    }
    assert!(right >= 12, "only {right} were guessed");
}

#[test]
fn the_layout_tells_the_true_chain_from_a_length_field_in_step_with_it() {
    let with_own_length = |record: Record| [&record[..], &[0, 218, 0, 0], &[0xC1; 4]].concat();
    let records: Vec<_> = numbered(3000, 200..=200).into_iter().map(with_own_length).collect();
    let rig = Rig::new(NUMBERED, "recfm V").input(variable(&records));
    assert!(rig.gives(100_003, Guess, &records) > 5);
}

#[test]
fn a_false_chain_that_nothing_tells_apart_fails_loudly() {
    // Words every 50 bytes, each of which leads 100 bytes on.
    let half = [vec![0xC1; 46], vec![0, 100, 0, 0]].concat();
    let records = vec![half.repeat(2)[..96].to_vec(); 8001];
    let rig = Rig::new("05 BODY PIC X(96).", "rdw big rdw-length inclusive rdw-form first bdw no")
        .input(variable(&records));
    // The middle of the file is a false word.
    let error = batches(&rig.plan(500_000, Guess).unwrap()).unwrap_err();
    assert_eq!((error.offset(), error.record()), (Some(400_050), None));
    assert!(error.to_string().contains("partitioning to index"), "{error}");
    assert_eq!(rig.gives(500_000, Index, &records), 2);
}
