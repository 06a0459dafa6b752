//! Fields that hold characters or plain bytes.

use super::{FieldWriter, Manner, PutResult, Written, decimal, edit, repeat, whole};
use crate::codepage::Family;
use crate::encode::value::{Refusal, Value};
use crate::kernel::{Alphabet, Text};
use crate::layout::Edited;
use crate::plan::FieldType;

impl FieldWriter {
    pub(super) fn text(
        &self,
        format: &Text,
        value: Value,
        manner: Manner,
        out: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> PutResult {
        let number = match (value, &self.edited) {
            (Value::Cell(text), Some(picture)) if self.wants_editing(picture, text) => {
                decimal(value, manner.mark).ok()
            }
            (Value::Text(_) | Value::Cell(_), _) | (_, None) => None,
            (_, Some(_)) => Some(decimal(value, manner.mark)?),
        };
        match (number.zip(self.edited.as_ref()), value) {
            (Some((number, picture)), _) => {
                let (stored, rounded) = number.rescaled(picture.number.scale.into(), manner.rounding)?;
                let is_blank = stored == 0 && self.blank_when_zero;
                let text = if is_blank { String::new() } else { edit::edit(picture, stored)? };
                self.characters(&format.alphabet, &text, out, scratch)
                    .map(|_| Written { rounded, ..whole(out) })
            }
            (None, Value::Text(text) | Value::Cell(text)) => {
                self.characters(&format.alphabet, text, out, scratch)
            }
            (None, _) => self.characters(&format.alphabet, &value.to_string(), out, scratch),
        }
    }

    /// Whether a CSV cell is a bare number that needs editing, rather than text already edited
    /// by the picture.
    fn wants_editing(&self, picture: &Edited, cell: &str) -> bool {
        let digits: String = cell.matches(|c: char| c.is_ascii_digit()).collect();
        let shows = |stored: i128| edit::edit(picture, stored).is_ok_and(|text| text.trim_end() == cell);
        let is_edited = digits.parse().is_ok_and(|stored: i128| shows(stored) || shows(-stored));
        let is_bare =
            cell.trim_start_matches('-').bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
        is_bare
            && !is_edited
            && !(picture.symbols.contains('0') && cell.len() * self.space.len() == self.len())
    }

    pub(super) fn characters(
        &self,
        alphabet: &Alphabet,
        text: &str,
        out: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> PutResult {
        if self.in_line
            && (text.contains(['\n', '\r']) || (self.family == Family::Ebcdic && text.contains('\u{85}')))
        {
            return Err(Refusal::new("the text holds a line end, and the records are lines"));
        }
        let mut encode = |text: &str| {
            scratch.clear();
            alphabet.encode(text, scratch).map(|()| scratch.len()).map_err(|lacking| {
                let page = alphabet.codepage;
                let code = lacking as u32;
                Refusal::new(format!("code page {page} has no {lacking:?} (U+{code:04X})")).help(
                    match lacking {
                        '\u{300}'..='\u{36f}' => {
                            "the accent stands apart from its letter: save the text as NFC"
                        }
                        _ => "choose a --codepage that has it",
                    },
                )
            })
        };
        let given = encode(text)?;
        // Text that is too long may lose its trailing spaces, but nothing else.
        let len = if given > out.len() { encode(text.trim_end_matches([' ', '\u{3000}']))? } else { given };
        let spare = out.len().checked_sub(len).ok_or_else(|| {
            Refusal::new(format!("the text takes {len} bytes, and its field has {}", out.len()))
        })?;
        // In a JUSTIFIED field, text that starts with a space is taken to be aligned already.
        let start = if self.justified && !text.starts_with(' ') { spare } else { 0 };
        repeat(&self.space, &mut out[..start]);
        out[start..start + len].copy_from_slice(scratch);
        repeat(&self.padding, &mut out[start + len..]);
        Ok(Written { used: (start + given).min(out.len()), rounded: false })
    }

    pub(super) fn bytes(&self, bytes: &[u8], out: &mut [u8]) -> PutResult {
        if bytes.len() > out.len() {
            return Err(Refusal::new(format!(
                "the value has {} bytes, and its field has {}",
                bytes.len(),
                out.len()
            )));
        }
        let (used, rest) = out.split_at_mut(bytes.len());
        used.copy_from_slice(bytes);
        repeat(if matches!(self.kind, FieldType::Text(_)) { &self.padding } else { &[0] }, rest);
        Ok(Written { used: bytes.len(), rounded: false })
    }
}
