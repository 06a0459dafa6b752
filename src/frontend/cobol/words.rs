//! The words that the data division gives a meaning to. All are looked up in upper case.

/// What a USAGE clause says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    Display,
    DoubleByte,
    National,
    Utf8,
    Binary,
    NativeBinary,
    /// COMP-X: the fewest bytes, big-endian.
    CompX,
    /// COMP-N: the fewest bytes, in the machine's order.
    CompN,
    Packed,
    PackedWithoutSign,
    /// Packed without a sign, unless a directive says otherwise.
    Comp6,
    /// BINARY-LONG and its kin.
    Integer {
        size: u8,
        signed: bool,
    },
    Float {
        size: u8,
        always_ieee: bool,
    },
    Index,
    Pointer,
    Pointer32,
    ProcedurePointer,
    /// A usage of some compiler that cannot be read here.
    Unsupported,
}

impl Usage {
    pub fn named(word: &str) -> Option<Self> {
        let integer = |size, signed| Self::Integer { size, signed };
        if let Some(suffix) = word.strip_prefix("COMPUTATIONAL").or_else(|| word.strip_prefix("COMP")) {
            return match suffix.as_bytes() {
                b"" | b"-4" => Some(Self::Binary),
                b"-1" => Some(Self::Float { size: 4, always_ieee: false }),
                b"-2" => Some(Self::Float { size: 8, always_ieee: false }),
                b"-3" => Some(Self::Packed),
                b"-5" => Some(Self::NativeBinary),
                b"-6" => Some(Self::Comp6),
                b"-X" => Some(Self::CompX),
                b"-N" => Some(Self::CompN),
                [b'-', b'0'..=b'9'] | [b'-', b'0'..=b'9', _] => Some(Self::Unsupported),
                _ => None,
            };
        }
        Some(match word {
            "DISPLAY" => Self::Display,
            "DISPLAY-1" => Self::DoubleByte,
            "NATIONAL" => Self::National,
            "UTF-8" => Self::Utf8,
            "BINARY" => Self::Binary,
            "PACKED-DECIMAL" => Self::Packed,
            "BINARY-CHAR" => integer(1, true),
            "BINARY-SHORT" | "SIGNED-SHORT" => integer(2, true),
            "BINARY-LONG" | "BINARY-INT" | "SIGNED-INT" => integer(4, true),
            "BINARY-DOUBLE" | "BINARY-LONG-LONG" | "BINARY-C-LONG" | "SIGNED-LONG" => integer(8, true),
            "UNSIGNED-SHORT" => integer(2, false),
            "UNSIGNED-INT" => integer(4, false),
            "UNSIGNED-LONG" => integer(8, false),
            "FLOAT-SHORT" | "FLOAT" | "FLOAT-BINARY-32" => Self::Float { size: 4, always_ieee: true },
            "FLOAT-LONG" | "DOUBLE" | "FLOAT-BINARY-64" => Self::Float { size: 8, always_ieee: true },
            "INDEX" => Self::Index,
            "POINTER" | "FUNCTION-POINTER" | "PROGRAM-POINTER" | "OBJECT" => Self::Pointer,
            "POINTER-32" => Self::Pointer32,
            "PROCEDURE-POINTER" => Self::ProcedurePointer,
            "BIT" | "HANDLE" | "FLOAT-EXTENDED" | "FLOAT-BINARY-128" | "FLOAT-DECIMAL-16"
            | "FLOAT-DECIMAL-34" | "DISPLAY-2" | "DISPLAY-6" | "DISPLAY-7" | "DISPLAY-9" | "POINTER-64" => {
                Self::Unsupported
            }
            _ => return None,
        })
    }
}

fn is_among(word: &str, list: &str) -> bool {
    !word.is_empty() && list.split(' ').any(|known| known == word)
}

pub(super) fn is_picture_word(word: &str) -> bool {
    matches!(word, "PIC" | "PICTURE")
}

/// Whether a clause of a data entry can start with this word.
pub(super) fn starts_clause(word: &str) -> bool {
    is_among(
        word,
        "PIC PICTURE USAGE VALUE VALUES OCCURS REDEFINES RENAMES SIGN LEADING TRAILING SYNC \
         SYNCHRONIZED SYNCHRONISED JUST JUSTIFIED BLANK EXTERNAL GLOBAL IS INDEXED ASCENDING \
         DESCENDING DEPENDING GROUP-USAGE VOLATILE BASED TYPEDEF",
    ) || Usage::named(word).is_some()
}

/// Whether something must follow this word.
pub(super) fn needs_operand(word: &str) -> bool {
    is_among(
        word,
        "PIC PICTURE USAGE VALUE VALUES OCCURS REDEFINES RENAMES IS ARE TO ON OF IN BY THRU THROUGH \
         DEPENDING COPY ALL",
    )
}

/// Whether the word is more likely to be code than a change tag or a deck name.
pub(super) fn is_keyword(word: &str) -> bool {
    is_among(
        word,
        "TIMES SEPARATE CHARACTER RIGHT LEFT WHEN ZERO ZEROS ZEROES SPACE SPACES FILLER UNSIGNED \
         SIGNED EXEC END-EXEC REPLACING FD DCL",
    ) || starts_clause(word)
        || needs_operand(word)
}

pub(super) fn level_number(word: &str) -> Option<u8> {
    let level = word.parse().ok().filter(|_| word.len() <= 2 && !word.starts_with('+'))?;
    matches!(level, 1..=49 | 66 | 77 | 78 | 88).then_some(level)
}

/// Whether a number followed by this word is a level, and not a value or a table's size.
pub(super) fn can_follow_level(word: &str) -> bool {
    word.chars().any(char::is_alphabetic)
        && !word.contains(['\'', '"'])
        && !matches!(word, "THRU" | "THROUGH" | "TO" | "TIMES" | "WHEN" | "FALSE" | "DEPENDING" | "INDEXED")
}

/// The first word of the text, in upper case and without the punctuation after it.
pub(super) fn first_word(text: &str) -> String {
    let word = text.split_whitespace().next().unwrap_or("");
    word.trim_end_matches(['.', ',', ';']).chars().take(40).collect::<String>().to_uppercase()
}

/// Whether the text starts with a level number and a name or a clause.
pub(super) fn opens_entry(text: &str) -> bool {
    text.trim_start().split_once(char::is_whitespace).is_some_and(|(level, rest)| {
        level_number(level).is_some()
            && (can_follow_level(&first_word(rest)) || rest.trim_start().starts_with(['(', ':']))
    })
}
