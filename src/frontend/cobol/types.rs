//! TYPEDEF, TYPE, SAME AS and LIKE: writes the description that an entry borrows into the entry.

use foldhash::HashMap;

use super::entry::{At, Entry, unsupported_usage};
use super::program::SourceRecord;
use crate::layout::{Parsed, SourceError, limits};

pub(super) fn expand(records: &mut [SourceRecord]) {
    if !records.iter().flat_map(|record| &record.entries).any(|entry| entry.like.is_some()) {
        return;
    }
    // Each name's record, and its place among that record's expanded entries.
    let mut models: HashMap<String, (usize, usize)> = HashMap::default();
    let mut room = limits::ITEMS;
    for index in 0..records.len() {
        for entry in std::mem::take(&mut records[index].entries) {
            let name = entry.name.clone().filter(|_| entry.level < 50 || entry.level == 77);
            let place = (index, records[index].entries.len());
            let expanded = match &entry.like {
                None => Ok(vec![entry.clone()]),
                Some(At(model, span)) => {
                    match models.get(model).map(|&(record, start)| (&records[record], start)) {
                        None if entry.picture.is_some() => Err(unsupported_usage(model, *span)),
                        None => Err(SourceError::new(
                            *span,
                            format!("{model} is not a supported usage or an earlier entry"),
                        )),
                        Some((SourceRecord { fault: Some(fault), .. }, _)) => Err(fault.clone()),
                        Some((record, start)) => borrow(&entry, &record.entries[start..], &mut room),
                    }
                }
            };
            match expanded {
                Ok(entries) => records[index].entries.extend(entries),
                Err(fault) => {
                    records[index].entries.push(entry);
                    records[index].fault.get_or_insert(fault);
                }
            }
            models.extend(name.map(|name| (name, place)));
        }
    }
}

/// Returns `entry` with the description of its model, `from[0]`, and then copies of the entries under the
/// model. The copies are charged to `room`, which is what is left of the limit on items.
fn borrow(entry: &Entry, from: &[Entry], room: &mut usize) -> Parsed<Vec<Entry>> {
    let model = &from[0];
    let under = from[1..]
        .iter()
        .take_while(|under| under.level == 88 || (under.level > model.level && under.level < 50));
    let mut entries = vec![Entry {
        picture: entry.picture.clone().or_else(|| model.picture.clone()),
        usage: entry.usage.clone().or_else(|| model.usage.clone()),
        sign: entry.sign.clone().or_else(|| model.sign.clone()),
        byte_length: model.byte_length,
        is_synchronized: entry.is_synchronized || model.is_synchronized,
        is_justified: model.is_justified,
        is_blank_when_zero: model.is_blank_when_zero,
        like: None,
        ..entry.clone()
    }];
    // The borrowed entries are numbered afresh, one level for each group above them.
    let mut open = vec![model.level];
    let top = if entry.level == 77 { 1 } else { entry.level };
    for borrowed in under {
        let mut borrowed = borrowed.clone();
        if borrowed.level != 88 {
            open.retain(|&level| level < borrowed.level);
            let level = top + open.len() as u8;
            open.push(borrowed.level);
            if level > 49 {
                return Err(SourceError::new(entry.span, "this type nests past level 49"));
            }
            borrowed.level = level;
        }
        let cost = borrowed.footprint().div_ceil(1024);
        let too_many =
            || SourceError::new(entry.span, format!("types pass the limit of {} items", limits::ITEMS));
        *room = room.checked_sub(cost).ok_or_else(too_many)?;
        entries.push(borrowed);
    }
    Ok(entries)
}
