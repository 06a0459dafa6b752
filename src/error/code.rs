//! The codes of notices. Scripts name them, so a released code never changes.

use super::Level;

macro_rules! codes {
    ($($level:ident { $($variant:ident = $name:literal,)* })*) => {
        /// What a notice is about. `docs/warnings.md` explains each warning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($($variant,)*)*
        }

        impl Code {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)*)*
                }
            }

            pub fn level(self) -> Level {
                match self {
                    $($(Self::$variant)|* => Level::$level,)*
                }
            }
        }
    };
}

codes! {
    Note {
        Detected = "detected",
        Assumed = "assumed",
        OverlayValues = "overlay-values",
        PassedOver = "passed-over",
        WholePartition = "whole-partition",
        ChosenView = "chosen-view",
        NoRows = "no-rows",
        BlankPartition = "blank-partition",
        PartitionCase = "partition-case",
    }
    Warning {
        IgnoredOption = "ignored-option",
        Copybook = "copybook",
        Lint = "lint",
        LossyExport = "lossy-export",
        CcsidOverridden = "ccsid-overridden",
        RecordsWithoutRows = "records-without-rows",
        BadRecords = "bad-records",
        NotCompressed = "not-compressed",
        OtherFraming = "other-framing",
        BlankRecords = "blank-records",
        LengthWordInLayout = "length-word-in-layout",
        SentAsText = "sent-as-text",
        OtherCharacterFamily = "other-character-family",
        LooksLikeUtf8 = "looks-like-utf8",
        TooFewRecords = "too-few-records",
        LongerThanLayout = "longer-than-layout",
        DataAfterTable = "data-after-table",
        UnclaimedRecords = "unclaimed-records",
        RunWouldStop = "run-would-stop",
        EmptyInput = "empty-input",
        NotUtf8 = "not-utf8",
        RoundedValues = "rounded-values",
        NullsAsZero = "nulls-as-zero",
        OverruledViews = "overruled-views",
        EmptyRows = "empty-rows",
    }
}

#[cfg(test)]
mod tests {
    use super::{Code, Level};

    #[test]
    fn the_manual_explains_every_warning() {
        let manual = include_str!("../../docs/warnings.md");
        for code in Code::ALL.iter().filter(|code| code.level() == Level::Warning) {
            assert!(manual.contains(&format!("| `{}` |", code.name())), "{}", code.name());
        }
    }
}
