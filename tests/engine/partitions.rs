//! `--partition-by` over many values: a file for each, whatever the order of the input and the memory.

use std::collections::BTreeMap;

use crate::folders::written;
use crate::support::Scratch;
use crate::{json, run_on, variable_file};

const ENTRIES: &str = "01 R. / 05 K PIC 999. / 05 G. / 10 SERIAL PIC 9(6). / 10 NOTE PIC X(3). / \
    05 WIDE PIC 9(20). / 05 RAW PIC X. / 05 N PIC 9. / 05 E PIC 9 OCCURS 0 TO 3 DEPENDING ON N.";

/// Records with these keys, and the lines of JSONL that each key's file must hold.
fn keyed(keys: impl Iterator<Item = usize>) -> (Scratch, BTreeMap<String, Vec<u8>>) {
    let mut records = Vec::new();
    let mut files = BTreeMap::<String, Vec<u8>>::new();
    for (serial, key) in keys.enumerate() {
        let note = "n".repeat(serial % 4);
        let (wide, shown) = match serial % 5 {
            0 => (String::new(), "null".to_owned()),
            _ => (format!("{serial:020}"), serial.to_string()),
        };
        let elements = &["7", "8", "9"][..serial % 4];
        let count = elements.len();
        records.push(format!("{key:03}{serial:06}{note:3}{wide:20}A{count}{}", elements.concat()));
        let list = elements.join(",");
        let line = format!(
            r#"{{"G":{{"SERIAL":{serial},"NOTE":"{note}"}},"WIDE":{shown},"RAW":"41","N":{count},"E":[{list}]}}"#
        );
        files.entry(format!("K={key}/part-00000.jsonl")).or_default().extend(line.bytes().chain([b'\n']));
    }
    (variable_file(ENTRIES, &records), files)
}

const BY_KEY: &[&str] = &["--partition-by", "K", "--field", "RAW: bytes"];

#[track_caller]
fn each_key_gets_one_file(keys: impl Iterator<Item = usize>, flags: &[&str]) {
    let (scratch, files) = keyed(keys);
    let found = written(&scratch, &[BY_KEY, &["--to", "jsonl"], flags].concat());
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(files.keys()));
    assert!(found == files);
    assert_eq!(scratch.files(), ["data.dat", "layout.cpy", "out"]);
}

#[test]
fn unsorted_rows_wait_in_memory_or_on_disk_and_keep_their_order() {
    // One key has half of the rows, except for a stretch in which it has few.
    let key = |row: usize| {
        if row.is_multiple_of(2) && !(30_000..62_000).contains(&row) { 7 } else { row * 31 % 300 }
    };
    for memory in ["1GB", "1MB"] {
        each_key_gets_one_file((0..90_000).map(key), &["--row-group-size", "1MB", "--memory-limit", memory]);
    }
}

#[test]
fn sorted_rows_get_a_file_for_each_of_more_keys_than_can_be_open() {
    each_key_gets_one_file((0..700_000).map(|row| row / 3000), &["--row-group-size", "1MB"]);
}

#[test]
fn row_groups_of_waiting_rows_are_large_and_the_same_for_any_memory_and_threads() {
    let (scratch, _) = keyed((0..20_000).map(|row| row % 40));
    let with = |flags: &[&str]| written(&scratch, &[BY_KEY, &["--row-group-rows", "400"], flags].concat());
    let files = with(&["--threads", "4"]);
    assert!(files == with(&["--memory-limit", "100KB"]));
    assert_eq!(files.len(), 40);
    for file in files.into_values() {
        let footer =
            parquet::file::metadata::ParquetMetaDataReader::new().parse_and_finish(&bytes::Bytes::from(file));
        assert_eq!(
            Vec::from_iter(footer.unwrap().row_groups().iter().map(|group| group.num_rows())),
            [400, 100]
        );
    }
}

#[test]
fn keys_that_come_round_again_are_not_split_further() {
    // Each part of 30 rows has ten keys, and 200 keys come round five times.
    let (scratch, _) = keyed((0..3000).map(|row| row / 3 % 200));
    let files = written(&scratch, &[BY_KEY, &["--row-group-rows", "30"]].concat());
    assert!(files.keys().all(|name| name.ends_with("0.parquet") || name.ends_with("1.parquet")));
    let rows = files.into_values().map(|file| {
        let footer =
            parquet::file::metadata::ParquetMetaDataReader::new().parse_and_finish(&bytes::Bytes::from(file));
        footer.unwrap().file_metadata().num_rows()
    });
    assert_eq!(rows.sum::<i64>(), 3000);
}

#[test]
fn threads_yield_to_the_memory_limit_and_the_report_says_how_many_ran() {
    let (scratch, _) = keyed(0..100);
    let threads = |limit: &str, says: &[&str]| {
        let flags = ["-o", "out.parquet", "--overwrite", "--threads", "64", "--report", "r.json", "--strict"];
        run_on(&scratch, "convert", &[&flags[..], &["--memory-limit", limit]].concat()).succeeds().says(says);
        let count =
            json(&scratch.read("r.json"))["options"]["threads"].as_str().unwrap().parse::<usize>().unwrap();
        (count, std::fs::read(scratch.path("out.parquet")).unwrap())
    };
    let (all, output) = threads("100GB", &[]);
    let (some, same) = threads("400MB", &["of 64 threads, to stay under 400 MB"]);
    assert!(all == 64 && (2..64).contains(&some) && same == output);
    assert!(threads("1MB", &["over the memory limit", "--row-group-size"]) == (1, output));
}
