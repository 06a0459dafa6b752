//! Signs that a text field holds numbers, or text in another encoding.

use arrow_array::StringArray;

use super::{PlacedSightings, RowOrigin};
use crate::codepage::{CodePage, Family};
use crate::simd::{Isa, vectorised};

/// How many bytes of UTF-8 are tested at once.
const BLOCK: usize = 256;
/// A suspect pair of characters takes this many bytes after its first.
const LOOK_AHEAD: usize = 2;

#[derive(Clone, Debug, Default)]
pub(crate) struct TextSigns {
    /// Values with a control character, other than padding, tabs and line ends.
    pub controls: PlacedSightings,
    /// How many of those have several, as a number does and a stray keystroke does not.
    pub garbled: u64,
    /// Values that are plain text in the other family of code pages.
    pub other_family: PlacedSightings,
    /// Values whose bytes are UTF-8 with accents, read in a single-byte page.
    pub utf8: PlacedSightings,
}

impl TextSigns {
    pub(super) fn merge(&mut self, later: Self) {
        self.controls.merge(later.controls);
        self.garbled += later.garbled;
        self.other_family.merge(later.other_family);
        self.utf8.merge(later.utf8);
    }
}

enum Oddity {
    Controls(usize),
    OtherFamily,
    Utf8,
}

pub(super) struct TextWatch {
    codepage: CodePage,
    /// For each character up to U+00FF: whether its byte is plain text in the other family.
    is_plain_otherwise: [bool; 256],
}

impl TextWatch {
    pub fn new(codepage: CodePage) -> Self {
        let other = if codepage.family() == Family::Ebcdic { CodePage::LATIN_1 } else { CodePage::EBCDIC_37 };
        let mut is_plain_otherwise = [false; 256];
        for byte in 0..=u8::MAX {
            if let Some(place) = codepage.single(byte).and_then(|it| is_plain_otherwise.get_mut(it as usize))
            {
                *place = other
                    .single(byte)
                    .is_some_and(|it| it.is_ascii_alphanumeric() || " .,-/&'():".contains(it));
            }
        }
        Self { codepage, is_plain_otherwise }
    }

    pub fn observe(&self, isa: Isa, array: &StringArray, origin: RowOrigin, signs: &mut TextSigns) {
        let offsets = array.value_offsets();
        let [mut controls, mut other_family, mut utf8] = [const { Vec::new() }; 3];
        let mut next_row = 0;
        for start in vectorised!(isa, { suspect_blocks(array.value_data()) }) {
            next_row += offsets[next_row + 1..].partition_point(|&end| end as usize <= start);
            while next_row + 1 < offsets.len() && (offsets[next_row] as usize) < start + BLOCK {
                match self.oddity(array.value(next_row)) {
                    Some(Oddity::Controls(count)) => {
                        controls.push(next_row);
                        signs.garbled += u64::from(count > 1);
                    }
                    Some(Oddity::OtherFamily) => other_family.push(next_row),
                    Some(Oddity::Utf8) => utf8.push(next_row),
                    None => {}
                }
                next_row += 1;
            }
        }
        signs.controls.add(&controls, origin);
        signs.other_family.add(&other_family, origin);
        signs.utf8.add(&utf8, origin);
    }

    fn oddity(&self, value: &str) -> Option<Oddity> {
        if value.bytes().all(|byte| (b' '..0x7F).contains(&byte)) {
            return None;
        } else if self.is_other_family(value) {
            return Some(Oddity::OtherFamily);
        } else if self.is_utf8(value) {
            return Some(Oddity::Utf8);
        }
        // U+0085 is EBCDIC's line end, and U+009F its high-value.
        let is_odd =
            |it: &char| it.is_control() && !matches!(it, '\0' | '\t' | '\n' | '\r' | '\u{85}' | '\u{9F}');
        let count = value.chars().filter(is_odd).count();
        (count > 0).then(|| Oddity::Controls(count + usize::from(value.contains('\0'))))
    }

    fn is_other_family(&self, value: &str) -> bool {
        if !value.chars().all(|it| self.is_plain_otherwise.get(it as usize) == Some(&true)) {
            return false;
        }
        let length = value.chars().count();
        let strange = value.chars().filter(|it| !it.is_ascii() || it.is_control()).count();
        // A short word can be all accents. With the other family's padding, it cannot.
        let is_padded = value.ends_with(['@', '\u{80}']);
        strange >= 2
            && length
                >= if is_padded {
                    3
                } else if strange >= 3 {
                    4
                } else {
                    5
                }
    }

    fn is_utf8(&self, value: &str) -> bool {
        let mut bytes = Vec::new();
        // The capitals that UTF-8's first bytes read as, for Latin letters and for punctuation.
        value.contains(['Â', 'Ã', 'Ä', 'Å', 'â'])
            && self.codepage.family() == Family::Ascii
            && !self.codepage.is_multi_byte()
            && self.codepage.encode(value, &mut bytes).is_ok()
            && str::from_utf8(&bytes).is_ok()
    }
}

/// The start of each block that has a control character, or two of Latin-1's upper half in a row.
#[inline(always)]
fn suspect_blocks(bytes: &[u8]) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut start = 0;
    while let Some(block) = bytes[start..].first_chunk::<{ BLOCK + LOOK_AHEAD }>() {
        // As signed numbers, both controls and the bytes of longer characters lie below a space.
        let least = block[..BLOCK].iter().fold(i8::MAX, |least, &byte| least.min(byte as i8));
        if least < b' ' as i8 && is_suspect(block) {
            starts.push(start);
        }
        start += BLOCK;
    }
    for start in (start..bytes.len()).step_by(BLOCK) {
        let mut block = [b' '; _];
        let rest = &bytes[start..bytes.len().min(start + BLOCK + LOOK_AHEAD)];
        block[..rest.len()].copy_from_slice(rest);
        starts.extend(is_suspect(&block).then_some(start));
    }
    starts
}

#[inline(always)]
fn is_suspect(block: &[u8; BLOCK + LOOK_AHEAD]) -> bool {
    let is_upper_half = |byte: u8| byte & 0xFE == 0xC2;
    let mut found = 0_u8;
    for at in 0..BLOCK {
        let [first, second, third] = [block[at], block[at + 1], block[at + 2]];
        let is_control = (first.wrapping_sub(1) < 0x1F) | ((first == 0xC2) & (second < 0x9F));
        // High-values are U+009F or U+00FF, and are no sign of anything.
        let is_pair =
            is_upper_half(first) & (second & 0xDF != 0x9F) & (is_upper_half(third) | (third == b'@'));
        found |= u8::from(is_control | is_pair);
    }
    found != 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Alphabet, Controls, Positions, Scratch, Strings, Text, Trim, Units};

    #[test]
    fn text_that_a_kernel_finds_ordinary_has_no_suspect_block() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut ordinary = 0;
        for _ in 0..3000 {
            let page = CodePage::from_ccsid([37, 819, 1025, 1252][rng.usize(..4)]).unwrap();
            let format = Text {
                len: 200,
                trim: Trim::None,
                alphabet: Alphabet::new(page, Units::Native, Controls::Keep).into(),
            };
            let mut data = [page.space(); 300];
            // Two odd bytes side by side, often across the end of a block.
            let at = [63, 127, rng.usize(..198)][rng.usize(..3)];
            data[at..at + 2].fill_with(|| rng.u8(..));
            let mut positions = Positions::default();
            positions.refill(Isa::Scalar, |at| at.push(0));
            for isa in Isa::all() {
                let mut strings = Strings::with_capacity(1, 0);
                format.decode(
                    isa,
                    positions.rows(&data, 0),
                    None,
                    &mut strings,
                    &mut Vec::new(),
                    &mut Scratch::default(),
                );
                let is_ordinary = strings.is_ordinary();
                assert!(
                    !is_ordinary || suspect_blocks(strings.into_array(None).value_data()).is_empty(),
                    "{data:02X?}"
                );
                ordinary += usize::from(is_ordinary);
            }
        }
        assert!(ordinary > 300);
    }
}
