//! Recognises, by their first bytes, file formats that hold no plain records.

use super::archive::xmit;

/// Each format's test, and a message that names it and says what to do.
type Signature = (fn(&[u8]) -> bool, &'static str);

const UTF_16: &str =
    "The input is UTF-16 text. Convert it first, as `iconv -f UTF-16 -t UTF-8` does, and add --widths chars.";

const SIGNATURES: [Signature; 15] = [
    (
        is_rejects,
        "The input is a rejects file. Give it to `convert`, `check` or `head`, apart from any record files.",
    ),
    (is_utf16_rejects, "The input is a rejects file that was saved as UTF-16. Save it as UTF-8."),
    (
        |data| has(data, 2, xmit::SIGNATURE),
        "The input has a TSO XMIT archive inside another archive, or after a header. Extract it first.",
    ),
    (
        |data| matches!(data, [1 | 7, 0x89, 0x69, 0xA5, ..]),
        "The input is a TERSE archive from a workstation, which keeps no records. Unpack it first.",
    ),
    (is_tape_image, "The input is a tape image. Extract the data set first, as Hercules' hetget does."),
    (
        |data| [1, 5, 9].iter().any(|&at| has(data, at, b"\xCA\x6D\x0F")) && data[0] <= 1,
        "The input is a library that IEBCOPY has unloaded. Extract the member first.",
    ),
    (
        |data| has_micro_focus_header(data, 2),
        "Micro Focus indexed files are not supported. Copy the records to a sequential file first, as the rebuild utility does.",
    ),
    (
        |data| has_micro_focus_header(data, 3),
        "Micro Focus relative files are not supported. Copy the records to a sequential file first, as the rebuild utility does.",
    ),
    (
        |data| has(data, 12, b"\x62\x31\x05\0") || has(data, 12, b"\0\x05\x31\x62"),
        "The input is a Berkeley DB file, as GnuCOBOL's indexed files are. Copy the records to a sequential file first.",
    ),
    (
        |data| has(data, 0, b"PAR1\x15") || has(data, 0, b"ARROW1\0\0"),
        "The input is a Parquet or Arrow file, and holds no records. `copycast encode` makes records of it.",
    ),
    (
        |data| has(data, 0, b"PK\x03\x04"),
        "The input is a zip archive, or a workbook. Extract the file first; `unzip -p` can pipe it in.",
    ),
    (
        |data| has(data, 257, b"ustar\0") || has(data, 257, b"ustar  \0"),
        "The input is a tar archive. Extract the file first; `tar -xO` can pipe it in.",
    ),
    (
        |data| {
            starts_with_any(
                data,
                &[b"\xFD7zXZ\0", b"7z\xBC\xAF\x27\x1C", b"Rar!\x1A\x07", b"\x04\x22\x4D\x18"],
            )
        },
        "The input is an xz, 7z, RAR or LZ4 archive. Unpack it first.",
    ),
    (
        |data| {
            starts_with_any(
                data,
                &[b"\xD0\xCF\x11\xE0\xA1\xB1", b"%PDF-1.", b"SQLite format 3\0", b"Obj\x01"],
            )
        },
        "The input is an Office, PDF, SQLite or Avro file, and holds no records.",
    ),
    (
        |data| matches!(data, [0xFF, 0xFE, rest @ ..] | [0xFE, 0xFF, rest @ ..] if is_utf16(rest, usize::from(data[0] == 0xFE))),
        UTF_16,
    ),
];

/// If `data` starts like one of these formats, returns a message that names it and says what to do.
pub(crate) fn container(data: &[u8]) -> Option<&'static str> {
    SIGNATURES.iter().find(|(is_it, _)| is_it(data)).map(|&(_, message)| message)
}

/// The same for UTF-16 text that has no byte-order mark.
pub(crate) fn unmarked_utf16(data: &[u8]) -> Option<&'static str> {
    (data.len() >= 16 && (is_utf16(data, 0) || is_utf16(data, 1))).then_some(UTF_16)
}

/// A JSON object with the keys that every reject starts with, or with those of its record.
pub(crate) fn is_rejects(data: &[u8]) -> bool {
    let start = data.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(data).trim_ascii_start();
    let has_key = |key: &str| {
        memchr::memmem::find(&start[..start.len().min(4096)], format!("\"{key}\":").as_bytes()).is_some()
    };
    start.starts_with(b"{")
        && (has_key("record_hex") || ["file", "record", "offset", "field"].into_iter().all(has_key))
}

/// Windows PowerShell and some editors save text so.
fn is_utf16_rejects(data: &[u8]) -> bool {
    let is_ascii = |byte: &u8| (1..0x80).contains(byte);
    (is_utf16(data, 0) || is_utf16(data, 1))
        && is_rejects(&data.iter().copied().take(8192).filter(is_ascii).collect::<Vec<_>>())
}

fn has(data: &[u8], at: usize, bytes: &[u8]) -> bool {
    data.get(at..).is_some_and(|rest| rest.starts_with(bytes))
}

fn starts_with_any(data: &[u8], starts: &[&[u8]]) -> bool {
    starts.iter().any(|start| data.starts_with(start))
}

/// Whether three in four of the first units are ASCII text, with their low byte at `low`.
fn is_utf16(data: &[u8], low: usize) -> bool {
    let units = data[..data.len().min(512)].as_chunks::<2>().0;
    let is_text =
        |unit: &&[u8; 2]| unit[1 - low] == 0 && matches!(unit[low], b' '..=b'~' | b'\t' | b'\n' | b'\r');
    units.len() >= 4 && 4 * units.iter().filter(is_text).count() > 3 * units.len()
}

/// AWS and HET chunks each repeat the length of the one before. SIMH's have their length at both ends.
fn is_tape_image(data: &[u8]) -> bool {
    const VOL1: &[u8] = b"\xE5\xD6\xD3\xF1";
    match *data {
        [80, 0, 0, 0, ..] if has(data, 4, VOL1) => has(data, 84, &[80, 0, 0, 0]),
        [low, high, 0, 0, 0x80..=0x82 | 0xA0..=0xA2, 0 | 0x80, ..] => {
            let length = usize::from(u16::from_le_bytes([low, high]));
            has(data, 6, VOL1) || (length > 0 && has(data, 6 + length + 2, &[low, high]))
        }
        _ => false,
    }
}

fn has_micro_focus_header(data: &[u8], organisation: u8) -> bool {
    data.len() >= 128
        && data[0] >> 4 == 3
        && data[2] == 0
        && has(data, 36, &[0, 0x3E])
        && data[39] == organisation
}
