//! Recognises record files that were damaged by re-encoding as UTF-8, or by a transfer in text mode.

use super::evidence::{Sample, Trial};
use super::family::Votes;
use crate::codepage::{CodePage, Family};
use crate::error::Error;
use crate::framing::Chunk;
use crate::framing::model::LayoutFacts;

const REPLACEMENT: char = '\u{FFFD}';

/// A sample that may have been re-encoded as UTF-8, with each character turned back into a single byte.
pub(crate) struct Narrowed {
    pub bytes: Vec<u8>,
    /// How many characters took several bytes, and where the first is.
    pub widened: usize,
    first_widened: usize,
    has_replacements: bool,
}

/// The sample as UTF-8, if it is that and is not just ASCII.
pub(super) fn as_utf8(sample: &Sample) -> Option<&str> {
    let data = sample.window.data();
    let valid = match str::from_utf8(data) {
        Ok(text) => text,
        Err(error) if error.error_len().is_none() && !sample.window.is_last => {
            str::from_utf8(&data[..error.valid_up_to()]).ok()?
        }
        Err(_) => return None,
    };
    Some(valid.trim_start_matches('\u{FEFF}')).filter(|text| !text.is_ascii())
}

impl Narrowed {
    pub fn of(sample: &Sample) -> Option<Self> {
        let text = as_utf8(sample)?;
        let windows_1252 = CodePage::from_ccsid(1252)?;
        let mut bytes = Vec::with_capacity(text.len());
        for character in text.chars() {
            match u8::try_from(character) {
                Ok(byte) => bytes.push(byte),
                // U+FFFD replaced a byte from 80 up, where EBCDIC has its letters and digits. Use a digit.
                Err(_) if character == REPLACEMENT => bytes.push(0xF0),
                Err(_) => windows_1252.encode(character.encode_utf8(&mut [0; 4]), &mut bytes).ok()?,
            }
        }
        Some(Self {
            bytes,
            widened: text.chars().filter(|character| !character.is_ascii()).count(),
            first_widened: sample.window.data().iter().position(|byte| !byte.is_ascii())?,
            has_replacements: text.contains(REPLACEMENT),
        })
    }

    /// Whether the restored bytes are EBCDIC text. It takes three multi-byte characters to tell, since a few
    /// EBCDIC letter pairs, such as "Ca", are valid UTF-8 by chance.
    pub fn was_ebcdic(&self) -> bool {
        self.widened >= 3 && Votes::of(&self.bytes).winner(1, 2) == Some(Family::Ebcdic)
    }

    pub fn refusal(&self, sample: &Sample) -> Error {
        let shown = &sample.window.data()[self.first_widened..];
        let error = Error::data("the input was re-encoded as UTF-8: each byte from 80 up has become several")
            .in_file(&sample.name)
            .at_offset(sample.window.offset + self.first_widened as u64)
            .with_bytes(&shown[..shown.len().min(12)])
            .help("something took the file for text; transfer the original again, in binary mode");
        let error = match self.has_replacements {
            true => error.help("EF BF BD stands for bytes that were lost, so this copy cannot be repaired"),
            false => error.help("iconv -f UTF-8 -t LATIN1 may undo it, if nothing else was changed"),
        };
        error.help("if the records really are UTF-8, pass --codepage utf-8")
    }
}

/// Whether ASCII records' packed fields look to have been translated from EBCDIC along with the text.
pub(crate) fn was_sent_as_text(
    trial: &Trial,
    ebcdic: impl FnOnce() -> Option<std::sync::Arc<LayoutFacts>>,
) -> bool {
    if trial.facts.codepage.family() != Family::Ascii || !trial.facts.has_binary() {
        return false;
    }
    let back: [u8; 256] = std::array::from_fn(|byte| {
        let mut original = Vec::new();
        let _ = CodePage::EBCDIC_37.encode(char::from(byte as u8).encode_utf8(&mut [0; 4]), &mut original);
        original.first().copied().unwrap_or(0)
    });
    let restore = |bytes: &[u8]| bytes.iter().map(|&byte| back[usize::from(byte)]).collect::<Vec<_>>();

    let mut odd_as_read = 0;
    let mut odd_restored = 0;
    let mut changed = 0;
    let mut changed_signs = 0;
    for record in trial.stored_records() {
        for field in trial.facts.packed_fields.iter().filter_map(|place| record.get(place.clone())) {
            if field.iter().all(|&byte| byte == field[0]) && matches!(field.first(), Some(0 | b' ' | 0xFF)) {
                continue;
            }
            let restored = restore(field);
            changed_signs += usize::from(field.last() != restored.last());
            odd_as_read += usize::from(!is_usual_packed(field));
            odd_restored += usize::from(!is_usual_packed(&restored));
            changed += field.iter().zip(&restored).filter(|(read, restored)| read != restored).count();
        }
    }
    if changed > 0 {
        // Real packed numbers rarely survive being translated back, except in their last byte.
        let all_survive = odd_restored == 0 && changed >= 2 && changed > changed_signs;
        return if odd_as_read == 0 { all_survive } else { 2 * odd_restored < odd_as_read };
    }
    // `packed_fields` showed nothing, but leaves out tables and overlays. Decode whole records to test those.
    let bad_values = trial.values.fit.bad_values;
    let restored =
        || Chunk::from_records(trial.judged.clone().map(|index| restore(trial.walked.record(index))));
    bad_values > 0 && ebcdic().is_some_and(|facts| 4 * facts.model.fit(&restored()).bad_values < bad_values)
}

/// Whether a packed field has valid digits, and one of the signs that compilers write: C, D or F.
fn is_usual_packed(field: &[u8]) -> bool {
    field.split_last().is_some_and(|(last, digits)| {
        digits.iter().all(|byte| byte >> 4 <= 9 && byte & 0x0F <= 9)
            && last >> 4 <= 9
            && matches!(last & 0x0F, 0xC | 0xD | 0xF)
    })
}

pub(crate) const SENT_AS_TEXT: &str = "the text is ASCII, and the packed fields look translated along with it, as \
     happens when a file is transferred in text mode; their values may be wrong even where they are valid, so \
     transfer the file again in binary mode";
