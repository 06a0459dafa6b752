//! Chooses the records that make the layout.

use super::program::{Program, SourceRecord};
use crate::frontend::{Roots, some_of};
use crate::layout::{Parsed, SourceError, Sources};

pub(super) fn records(
    program: &mut Program,
    roots: &mut Roots,
    sources: &mut Sources,
) -> Parsed<Vec<SourceRecord>> {
    let mut records = std::mem::take(&mut program.records);
    records.retain(|record| {
        record.fault.is_some() || !record.entries.first().is_some_and(|first| first.is_typedef)
    });
    if !roots.takes_all() {
        return Ok(by_name(records, roots));
    }
    let mut files: Vec<String> = records.iter().filter_map(|record| record.file.clone()).collect();
    files.dedup();
    let is_group = |record: &SourceRecord| level(record) != Some(77) || record.fault.is_some();
    let is_empty = |record: &SourceRecord| {
        matches!(&record.entries[..], [only] if only.picture.is_none() && only.usage.is_none() && only.values.is_empty())
            && record.fault.is_none()
    };
    if let [file] = &files[..] {
        leave_out(&mut records, |record| record.file.is_none(), &format!("outside FD {file}"), sources);
    }
    leave_out(&mut records, |record| !is_group(record), "at level 77, in no record", sources);
    leave_out(&mut records, is_empty, "empty", sources);
    match &records[..] {
        [] => Err(SourceError::new(program.start, "the source describes no data")
            .help("a copybook has entries such as `05 NAME PIC X(10).`")),
        [first, _, ..] if program.is_whole && files.len() != 1 => {
            let span = first.entries.first().map_or(program.start, |entry| entry.span);
            let warning = format!(
                "all {} records of this program overlay each other; choose with --root: {}",
                records.len(),
                names(&records)
            );
            sources.warn(span, warning);
            Ok(records)
        }
        _ => Ok(records),
    }
}

fn level(record: &SourceRecord) -> Option<u8> {
    record.entries.first().map(|first| first.level)
}

fn names(records: &[SourceRecord]) -> String {
    some_of(
        &records
            .iter()
            .filter_map(|record| record.entries.first())
            .map(|first| first.shown_name())
            .collect::<Vec<_>>(),
    )
}

/// Drops the unwanted records with a warning, unless there are no others.
fn leave_out(
    records: &mut Vec<SourceRecord>,
    is_unwanted: impl Fn(&SourceRecord) -> bool,
    why: &str,
    sources: &mut Sources,
) {
    if records.iter().all(&is_unwanted) {
        return;
    }
    let unwanted: Vec<SourceRecord> = records.extract_if(.., |record| is_unwanted(record)).collect();
    if let Some(first) = unwanted.iter().find_map(|record| record.entries.first()) {
        sources.warn(first.span, format!("left out as {why}: {}", names(&unwanted)));
    }
}

fn by_name(records: Vec<SourceRecord>, roots: &mut Roots) -> Vec<SourceRecord> {
    let mut is_chosen = Vec::new();
    for record in &records {
        let by_file = record.file.as_ref().is_some_and(|file| roots.claim(file));
        let name = record
            .entries
            .first()
            .filter(|first| matches!(first.level, 1 | 77))
            .and_then(|first| first.name.as_ref());
        is_chosen.push(name.is_some_and(|name| roots.offer(name)) || by_file);
    }
    let mut chosen = Vec::new();
    for (mut record, is_chosen) in records.into_iter().zip(is_chosen) {
        if is_chosen {
            chosen.push(record);
            continue;
        }
        // A group inside a record can be the root too.
        for (start, group) in record.entries.iter().enumerate() {
            if group.level < 50 && group.name.as_ref().is_some_and(|name| roots.claim_first(name)) {
                let under = record.entries[start + 1..]
                    .iter()
                    .take_while(|entry| entry.level > group.level && entry.level != 66);
                let mut entries = record.entries[start..=start + under.count()].to_vec();
                for outer in super::tree::groups_of(&record.entries, start) {
                    entries[0].usage = entries[0].usage.take().or_else(|| outer.usage.clone());
                    entries[0].sign = entries[0].sign.take().or_else(|| outer.sign.clone());
                }
                entries[0].level = 1;
                entries[0].redefines = None;
                entries[0].occurs = None;
                entries[0].depending_on = None;
                chosen.push(SourceRecord { entries, file: None, fault: record.fault.clone() });
            }
        }
        roots.excuse = roots.excuse.take().or(record.fault.take());
    }
    chosen
}
