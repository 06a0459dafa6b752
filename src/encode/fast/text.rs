//! The fast pass for text of one byte a character: translate many values at once, then copy and pad each.

use arrow_buffer::NullBuffer;

use super::{FieldSlots, PassScratch};
use crate::codepage::{CodePage, Family};
use crate::encode::column::{ABSENT, StringCells};
use crate::encode::field::FieldWriter;
use crate::kernel::Units;
use crate::plan::FieldType;
use crate::simd::{BLOCK, ByteTable, ByteVectors, Isa, with_byte_vectors};

/// Marks a character that the tables do not cover. No code page encodes an ASCII character as this byte.
const FOREIGN: u8 = 0xFF;
/// Spare bytes after the translated text, because the widest load may read this far past its end.
const SLACK: usize = 32;

pub(crate) struct Translation {
    len: usize,
    padding: u8,
    /// The code page's byte for each of the first 256 Unicode characters, or `FOREIGN`.
    latin: [u8; 256],
    /// The code page's byte for each ASCII byte of UTF-8, and `FOREIGN` for the other bytes.
    ascii: ByteTable,
    isa: Isa,
}

impl Translation {
    pub(super) fn new(field: &FieldWriter, isa: Isa) -> Option<Self> {
        let FieldType::Text(text) = &field.kind else { return None };
        let codepage = text.alphabet.codepage;
        let is_plain = text.alphabet.units == Units::Native && !field.justified && field.edited.is_none();
        let ends_a_line =
            |code| matches!(code, b'\n' | b'\r') || (code == 0x85 && codepage.family() == Family::Ebcdic);
        let mut latin = table(codepage);
        (0..=u8::MAX)
            .filter(|&code| field.in_line && ends_a_line(code))
            .for_each(|code| latin[usize::from(code)] = FOREIGN);
        let ascii =
            ByteTable::new(std::array::from_fn(|code| if code < 0x80 { latin[code] } else { FOREIGN }));
        is_plain.then(|| Self { len: text.len, padding: field.padding[0], latin, ascii, isa })
    }

    /// Translates the text from the first row to the last in one go, then copies each row to its slot.
    /// Returns false, with nothing written, if no row is present or the field has no bytes.
    pub(super) fn run(
        &self,
        strings: &StringCells,
        nulls: Option<&NullBuffer>,
        index: &[u32],
        slots: FieldSlots,
        scratch: &mut PassScratch,
    ) -> bool {
        let mut present = index.iter().filter(|&&row| row != ABSENT).filter_map(|&row| strings.span(row));
        let Some(first) = present.next() else { return false };
        let start = first.start;
        let end = present.next_back().unwrap_or(first).end;
        let Some(text) = strings.bytes.get(start..end) else { return false };
        if scratch.translated.len() < text.len() + SLACK {
            scratch.translated.resize(text.len() + SLACK, 0);
        }
        scratch.foreign.clear();
        self.translate(text, &mut scratch.translated[..text.len()], &mut scratch.foreign);
        let rows = TextRows { translation: self, strings, nulls, index, start, text };
        match self.len {
            0 => return false,
            1 => rows.copy::<1>(slots, scratch),
            2..4 => rows.copy::<2>(slots, scratch),
            4..8 => rows.copy::<4>(slots, scratch),
            8..16 => rows.copy::<8>(slots, scratch),
            16..32 => rows.copy::<16>(slots, scratch),
            _ => rows.copy::<32>(slots, scratch),
        }
        true
    }

    fn translate(&self, text: &[u8], out: &mut [u8], foreign: &mut Vec<u32>) {
        let done = with_byte_vectors!(self.isa, vectors => translate_blocks(vectors, &self.ascii, text, out, foreign));
        for (at, (slot, &byte)) in out.iter_mut().zip(text).enumerate().skip(done.unwrap_or(0)) {
            *slot = self.ascii.get(byte);
            if *slot == FOREIGN {
                foreign.push(at as u32);
            }
        }
    }

    /// Writes one value through the `latin` table. Returns false if the table lacks one of its characters, or
    /// if the text does not fit.
    fn write_latin(&self, mut text: &[u8], slot: &mut [u8]) -> bool {
        slot.fill(self.padding);
        for out in slot {
            (*out, text) = match *text {
                [] => return true,
                [lead @ (0xC2 | 0xC3), trail, ref rest @ ..] => {
                    (self.latin[usize::from(lead << 6 | trail & 0x3F)], rest)
                }
                [byte, ref rest @ ..] => (self.ascii.get(byte), rest),
            };
            if *out == FOREIGN {
                return false;
            }
        }
        text.is_empty()
    }
}

fn table(codepage: CodePage) -> [u8; 256] {
    let mut bytes = Vec::new();
    std::array::from_fn(|code| {
        bytes.clear();
        let encoded = codepage.encode(char::from(code as u8).encode_utf8(&mut [0; 4]), &mut bytes);
        if encoded.is_ok() && bytes.len() == 1 { bytes[0] } else { FOREIGN }
    })
}

/// Translates as many whole blocks as `text` holds, and returns the number of bytes done.
#[inline(always)]
fn translate_blocks(
    vectors: impl ByteVectors,
    ascii: &ByteTable,
    text: &[u8],
    out: &mut [u8],
    foreign: &mut Vec<u32>,
) -> usize {
    let blocks = text.as_chunks().0;
    for (number, (from, to)) in blocks.iter().zip(out.as_chunks_mut().0).enumerate() {
        let translated = vectors.look_up(ascii, vectors.load(from));
        *to = vectors.to_bytes(translated);
        let mut marks = vectors.within(translated, FOREIGN, FOREIGN);
        while marks != 0 {
            foreign.push((BLOCK * number) as u32 + marks.trailing_zeros());
            marks &= marks - 1;
        }
    }
    BLOCK * blocks.len()
}

/// Ones, then zeros. The slice from `SLACK - n` is a mask that keeps the first `n` bytes.
static KEEP: [u8; 2 * SLACK] = {
    let mut mask = [0; 2 * SLACK];
    mask.split_at_mut(SLACK).0.copy_from_slice(&[0xFF; SLACK]);
    mask
};

struct TextRows<'a> {
    translation: &'a Translation,
    strings: &'a StringCells,
    nulls: Option<&'a NullBuffer>,
    /// Each row's index in the column. The indices ascend, apart from `ABSENT` ones.
    index: &'a [u32],
    /// Where `text`, the translated part of the column's bytes, starts among them.
    start: usize,
    text: &'a [u8],
}

impl TextRows<'_> {
    /// Stores `WIDTH` bytes at a time; the last store overlaps the one before, so none leaves the field.
    fn copy<const WIDTH: usize>(&self, slots: FieldSlots, scratch: &mut PassScratch) {
        let len = self.translation.len;
        let padding = self.translation.padding;
        let translated = &scratch.translated[..];
        let mut foreign = &scratch.foreign[..];
        for (row, (&index, &at)) in self.index.iter().zip(slots.at).enumerate() {
            let is_valid = |_: &_| self.nulls.is_none_or(|nulls| nulls.is_valid(index as usize));
            let Some(span) = self.strings.span(index).filter(is_valid) else {
                scratch.doubtful.push(row as u32);
                continue;
            };
            let from = span.start - self.start;
            let to = span.end - self.start;
            let slot = &mut slots.bytes[at as usize..][..len];
            if to - from > len || foreign.first().is_some_and(|&first| (first as usize) < to) {
                foreign = &foreign[foreign.iter().take_while(|&&at| (at as usize) < to).count()..];
                if !self.translation.write_latin(&self.text[from..to], slot) {
                    scratch.doubtful.push(row as u32);
                }
                continue;
            }
            let mut store = |offset: usize| {
                let kept = (to - from).saturating_sub(offset).min(WIDTH);
                let text = &translated[(from + offset).min(to)..][..WIDTH];
                let keep = &KEEP[SLACK - kept..][..WIDTH];
                let blended: [u8; WIDTH] =
                    std::array::from_fn(|byte| (text[byte] ^ padding) & keep[byte] ^ padding);
                slot[offset..offset + WIDTH].copy_from_slice(&blended);
            };
            store(0);
            if WIDTH == SLACK {
                (1..(len - 1) / WIDTH).for_each(|step| store(step * WIDTH));
            }
            if WIDTH > 1 {
                store(len - WIDTH);
            }
        }
    }
}
