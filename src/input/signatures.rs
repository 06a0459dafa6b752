//! Recognises, by their first bytes, file formats that hold no plain records.

/// If `data` starts like one of these formats, returns a message that names it and says what to do.
pub(crate) fn container(data: &[u8]) -> Option<&'static str> {
    if data.get(2..8) == Some(b"\xC9\xD5\xD4\xD9\xF0\xF1") {
        Some("The input is a TSO XMIT archive. RECEIVE it, or extract the data set, first.")
    } else if data.starts_with(b"PAR1\x15") || data.starts_with(b"ARROW1\0\0") {
        Some(
            "The input is a Parquet or Arrow file, and holds no records. `copycast encode` makes records of it.",
        )
    } else {
        None
    }
}
