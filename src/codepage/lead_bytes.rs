//! Shift-JIS and similar multi-byte pages, through `encoding_rs`. No character is ever substituted.

use encoding_rs::{DecoderResult, Encoding};

use super::Undefined;

pub(super) fn decode(encoding: &'static Encoding, bytes: &[u8], out: &mut String) -> Result<(), Undefined> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    // Not `decode_to_string`, which touches all the spare capacity of `out` at each call.
    let mut buffer = [0; 256];
    let mut at = 0;
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(&bytes[at..], &mut buffer, true);
        at += read;
        out.push_str(str::from_utf8(&buffer[..written]).map_err(|_| Undefined(at))?);
        match result {
            DecoderResult::InputEmpty => return Ok(()),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(bad, after) => return Err(Undefined(at - usize::from(bad + after))),
        }
    }
}

/// Encodes the text only if it decodes back unchanged. `encoding_rs` writes a few characters as look-alikes,
/// such as a backslash for the yen sign.
fn encode_exactly(encoding: &'static Encoding, text: &str) -> Option<Vec<u8>> {
    let (bytes, _, lossy) = encoding.encode(text);
    let back = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?;
    (!lossy && back == text).then(|| bytes.to_vec())
}

fn encode_each(
    encoding: &'static Encoding,
    text: &str,
    out: &mut Vec<u8>,
    suits: impl Fn(&[u8]) -> bool,
) -> Result<(), char> {
    text.chars().try_for_each(|character| {
        let bytes = encode_exactly(encoding, character.encode_utf8(&mut [0; 4]));
        out.extend(bytes.filter(|bytes| suits(bytes)).ok_or(character)?);
        Ok(())
    })
}

pub(super) fn encode(encoding: &'static Encoding, text: &str, out: &mut Vec<u8>) -> Result<(), char> {
    match encode_exactly(encoding, text) {
        Some(bytes) => out.extend(bytes),
        None => encode_each(encoding, text, out, |_| true)?,
    }
    Ok(())
}

pub(super) fn encode_double(encoding: &'static Encoding, text: &str, out: &mut Vec<u8>) -> Result<(), char> {
    encode_each(encoding, text, out, |bytes| bytes.len() == 2)
}
