//! Signs that lines are written in another way: with widths in characters, or with escaped bytes.

use super::places::{FieldPlaces, Holds};
use super::records::{RecordSigns, SAMPLE};
use crate::codepage::Family;
use crate::framing::Chunk;
use crate::plan::Plan;

pub(super) fn observe(plan: &Plan, places: &FieldPlaces, chunk: &Chunk, signs: &mut RecordSigns) {
    let lines = || (0..chunk.len()).map(|index| (index, chunk.stored(index)));
    if places.is_binary.contains(&true) {
        let ends_inside =
            |index: &u32| places.ends_inside_bytes.get(chunk.stored_length(*index as usize)) == Some(&true);
        signs.ending_inside_bytes.add_all(chunk, (0..chunk.len() as u32).filter(ends_inside));
        find_escapes(plan, places, chunk, signs);
    } else if plan.codepage.is_multi_byte() && plan.line_form.widths.is_none() && !chunk.bytes.is_ascii() {
        for (index, line) in lines().filter(|(_, line)| !line.is_ascii()).take(SAMPLE) {
            signs.widths_in_characters.cast(chunk, index, counts_characters(plan, places, line));
        }
    }
}

pub(super) fn find_escapes(plan: &Plan, places: &FieldPlaces, chunk: &Chunk, signs: &mut RecordSigns) {
    if plan.codepage.family() == Family::Ascii && !plan.line_form.escapes_nulls {
        for index in (0..chunk.len()).step_by(chunk.len().div_ceil(SAMPLE)) {
            // Read as a fixed record, a last line that is one byte short takes in its line end.
            let line = chunk.stored(index);
            signs.escaped_nulls.cast(
                chunk,
                index,
                is_escaped(places, line.strip_suffix(b"\n").unwrap_or(line)),
            );
        }
    }
}

/// Whether dropping a 00 before each low byte takes the low bytes out of the line's text.
fn is_escaped(places: &FieldPlaces, line: &[u8]) -> Option<bool> {
    let mut unescaped = Vec::new();
    let mut bytes = line.iter().copied();
    while let Some(byte) = bytes.next() {
        unescaped.push(match byte {
            // A line that was ended by an escaped line end stops after its 00.
            0 => match bytes.next().unwrap_or(b'\n') {
                low @ ..b' ' => low,
                _ => return Some(false),
            },
            1..b' ' => return Some(false),
            _ => byte,
        });
    }
    let has_strays = |line: &[u8]| {
        line.iter().enumerate().any(|(at, &byte)| byte < b' ' && places.is_binary.get(at) != Some(&true))
    };
    // A line that has lost its last byte to the layout's end is as telling as one with a stray in its text.
    let is_too_long = line.len() > places.is_binary.len() && unescaped.len() <= places.is_binary.len();
    match (has_strays(line) || is_too_long, has_strays(&unescaped)) {
        (true, false) => Some(true),
        _ => None,
    }
}

/// Whether more fields start and end as fields do when the line is cut by characters than by bytes.
fn counts_characters(plan: &Plan, places: &FieldPlaces, line: &[u8]) -> Option<bool> {
    let mut text = String::new();
    plan.codepage.decode(line, &mut text).ok()?;
    let characters: Vec<u8> = text.chars().map(|it| if it.is_ascii() { it as u8 } else { b'?' }).collect();
    if line.len() == plan.longest_record || characters.len() == plan.longest_record {
        return Some(line.len() != plan.longest_record);
    }
    let neat_fields = |line: &[u8]| {
        let is_filled = |at: usize| line.get(at).is_some_and(|&byte| byte != b' ');
        let neatness = places.required().map(|field| match field.holds {
            Holds::Text => {
                usize::from(is_filled(field.bytes.start) && !is_filled(field.bytes.start.wrapping_sub(1)))
            }
            _ => {
                usize::from(is_filled(field.bytes.end - 1))
                    + usize::from(
                        line.get(field.bytes.clone())
                            .is_some_and(|digits| digits.iter().all(u8::is_ascii_digit)),
                    )
            }
        });
        neatness.sum::<usize>()
    };
    let order = neat_fields(&characters).cmp(&neat_fields(line));
    order.is_ne().then_some(order.is_gt())
}
