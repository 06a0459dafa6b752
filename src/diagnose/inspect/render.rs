//! A record's lines as a table that fits the screen.

use super::lines::ListedItem;
use crate::diagnose::screen::{Cell, GAP, Screen, Style, column_widths, pieces, total_width, wrapped};
use crate::diagnose::shown;

/// With less room than this for bytes and values, the pictures are left out.
const ROOM_BESIDE_PICTURES: usize = 56;
const NARROWEST_HEX: usize = "00 00 00 00".len();
const WIDEST_HEX: usize = 16 * 3 - 1;
const NARROWEST_VALUE: usize = 16;
const DEEPEST_INDENT: usize = 8;

pub(super) fn table(lines: &[ListedItem], screen: Screen) -> String {
    let heading = |text| Cell::new(text).styled(Style::Heading);
    let mut leads = vec![["", "offset", "len", "field", "picture"].map(heading).to_vec()];
    leads.extend(lines.iter().map(lead));
    let room =
        |leads: &[Vec<Cell>]| screen.width.saturating_sub(total_width(&column_widths(leads)) + 2 * GAP);
    if room(&leads) < ROOM_BESIDE_PICTURES {
        leads.iter_mut().for_each(|cells| _ = cells.pop());
    }
    if lines.iter().all(|line| line.faults.is_empty()) {
        leads.iter_mut().for_each(|cells| _ = cells.remove(0));
    }

    let room = room(&leads);
    let mut widths = column_widths(&leads);
    let hex: Vec<_> = lines.iter().map(|line| shown::hex(line.bytes)).collect();
    let needed = hex.iter().map(|hex| hex.chars().count()).max().unwrap_or(0).max("hex".len());
    // Wrap the hex at a multiple of four bytes, which keeps offsets easy to count.
    let allowed = ((room.saturating_sub(NARROWEST_VALUE.max(room * 2 / 5)) + 1) / 12 * 12)
        .saturating_sub(1)
        .clamp(NARROWEST_HEX, WIDEST_HEX);
    let hex_width = needed.min(allowed);
    let value_width = room.saturating_sub(hex_width).max(NARROWEST_VALUE);
    let blank_lead = vec![Cell::default(); widths.len()];
    let fault_indent = total_width(&widths[..3]) + GAP;
    widths.extend([hex_width, value_width]);

    let mut text = screen.line(&[&leads[0][..], &["hex", "value"].map(heading)].concat(), &widths);
    for ((line, lead), hex) in lines.iter().zip(&leads[1..]).zip(&hex) {
        let style = if line.faults.is_empty() { line.name.style } else { Style::Fault };
        // A group shows no hex, so its note can use the hex column too.
        let is_note = hex.is_empty() && line.kind.is_empty();
        let hex = wrapped(hex, hex_width);
        let value =
            broken(&line.value.text, if is_note { value_width + GAP + hex_width } else { value_width });
        for row in 0..hex.len().max(value.len()) {
            let cell =
                |pieces: &[String], style| Cell::new(pieces.get(row).map_or("", |it| it)).styled(style);
            let mut cells = if row == 0 { lead.clone() } else { blank_lead.clone() };
            cells.extend((!is_note).then(|| cell(&hex, style)));
            cells.push(cell(&value, line.value.style));
            text += &screen.line(&cells, &widths);
        }
        for fault in &line.faults {
            text += &screen.paragraph(&format!("{}^ ", " ".repeat(fault_indent)), fault, Style::Fault);
        }
    }
    text
}

fn lead(line: &ListedItem) -> Vec<Cell> {
    let (mark, style) = if line.faults.is_empty() { ("", line.name.style) } else { ("!", Style::Fault) };
    let [offset, length] = line
        .place
        .map_or(["?".into(), String::new()], |(offset, length)| [offset.to_string(), length.to_string()]);
    let name = Cell::new(format!("{}{}", " ".repeat(line.depth.min(DEEPEST_INDENT)), line.name.text));
    let cells = [Cell::new(mark), Cell::number(offset), Cell::number(length), name, Cell::new(&line.kind)];
    cells.map(|cell| cell.styled(style)).to_vec()
}

/// Wraps a value between words where it can. Quoted text is cut at the width instead, because each of its
/// spaces is data and must stay visible.
fn broken(text: &str, width: usize) -> Vec<String> {
    if text.starts_with('"') {
        return pieces(text, width);
    }
    wrapped(text, width).iter().flat_map(|line| pieces(line, width)).collect()
}
