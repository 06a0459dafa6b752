//! Each way of framing records, with nothing left open, and the flags that name it.

use serde::{Deserialize, Serialize};

use crate::options::framing::{Blocks, LineEnd, Recfm, WordCount, WordForm, WordOrder, spelling};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Framing {
    Fixed {
        length: usize,
        line_end: LineEnd,
    },
    /// A length word before each record, and perhaps before each block of them.
    Words {
        word: Word,
        blocked: bool,
        keep: bool,
    },
    Ims {
        keep: bool,
    },
    FtpBlock,
    MicroFocus,
    Text,
    Layout,
    LengthField {
        adjust: i64,
    },
}

/// A flavour of length word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Word {
    pub order: WordOrder,
    pub form: WordForm,
    pub count: WordCount,
}

impl Word {
    pub const Z_OS: Self = Self { order: WordOrder::Big, form: WordForm::First, count: WordCount::Inclusive };

    pub fn size(self) -> usize {
        if self.form == WordForm::Short { 2 } else { 4 }
    }
}

/// Flags without their dashes, each with its value; a switch has `true`.
pub(crate) type Flags = Vec<(&'static str, String)>;

impl Framing {
    /// The flags that pin this framing, for a layout whose longest record is `longest`.
    pub fn flags(self, longest: usize) -> Flags {
        let recfm = |recfm: Recfm| Some(("recfm", spelling(&recfm)));
        let kept = |keep: bool| keep.then(|| ("keep-rdw", "true".to_owned()));
        let flags = match self {
            Self::Fixed { length, line_end } => vec![
                recfm(Recfm::Fixed),
                (length != longest).then(|| ("lrecl", length.to_string())),
                (line_end != LineEnd::None).then(|| ("line-end", spelling(&line_end))),
            ],
            Self::Words { word, blocked, keep } => {
                let is_usual = (word.order, word.form) == (WordOrder::Big, WordForm::First);
                vec![
                    recfm(Recfm::Variable),
                    Some(("rdw", spelling(&word.order))),
                    Some(("rdw-length", spelling(&word.count))),
                    Some(("bdw", spelling(&if blocked { Blocks::Yes } else { Blocks::No }))),
                    (!is_usual).then(|| ("rdw-form", spelling(&word.form))),
                    kept(keep),
                ]
            }
            Self::Ims { keep } => vec![recfm(Recfm::Ims), kept(keep)],
            Self::FtpBlock => vec![recfm(Recfm::FtpBlock)],
            Self::MicroFocus => vec![recfm(Recfm::Microfocus)],
            Self::Text => vec![recfm(Recfm::Text)],
            Self::Layout => vec![recfm(Recfm::Layout)],
            Self::LengthField { .. } => vec![],
        };
        flags.into_iter().flatten().collect()
    }
}

/// Flags as they are typed.
pub(crate) fn typed(flags: &Flags) -> String {
    let one = |(flag, value): &(&str, String)| match value.as_str() {
        "true" => format!("--{flag}"),
        _ => format!("--{flag} {value}"),
    };
    flags.iter().map(one).collect::<Vec<_>>().join(" ")
}
