//! What `sniff` has found, and the command that it offers.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Map, Value};

use super::model::applied;
use crate::error::{Code, Error, Notice, Notices, Result};
use crate::framing::format::Flags;
use crate::options::{Flag, OnError, Options};
use crate::text::printable;

/// The version of the JSON report. It rises only if a key changes its meaning; new keys can come at any time.
const VERSION: u32 = 1;

/// The topic of a doubt that quotes a warning of the command.
const WARNING: &str = "warning";

/// The overall result. The variants go from best to worst, and a diagnosis keeps the worst that it meets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Verdict {
    #[default]
    Fits,
    Undecided,
    BadValues,
    WrongFlags,
    Damaged,
    Mismatch,
}

#[derive(Serialize)]
pub(super) struct Finding {
    pub topic: &'static str,
    pub text: String,
}

#[derive(Serialize)]
pub(super) struct Shift {
    pub from: Option<String>,
    pub offset: Option<usize>,
    pub bytes: isize,
    pub cause: String,
    /// The first and the last item at which the change may lie.
    pub between: [String; 2],
}

#[derive(Serialize)]
pub(super) struct Ranked {
    pub flags: String,
    pub flawed_records: String,
    pub ends_evenly: bool,
    pub bits_behind: u64,
}

#[derive(Serialize)]
pub(super) struct PageReading {
    pub pages: Vec<String>,
    pub words: Vec<String>,
}

#[derive(Default, Serialize)]
pub(crate) struct Diagnosis {
    version: u32,
    pub(super) input: String,
    pub(super) verdict: Verdict,
    pub(super) problems: Vec<Finding>,
    pub(super) first_wrong_field: Option<String>,
    pub(super) shifts: Vec<Shift>,
    pub(super) evidence: Vec<Finding>,
    pub(super) doubts: Vec<Finding>,
    pub(super) code_pages: Vec<PageReading>,
    pub(super) readings: Vec<Ranked>,
    /// The options of a run, given and found, as words of a command line and as a config file has them.
    arguments: Option<Vec<String>>,
    pub(super) options: Option<Map<String, Value>>,
    command: Option<String>,
    /// The command, split into pieces that must each stay on one line, such as a flag and its value.
    #[serde(skip)]
    pub(super) phrases: Vec<String>,
    /// The flags that were found, if there is a reading to offer.
    #[serde(skip)]
    pub(super) flags: Option<Flags>,
    #[serde(skip)]
    goes_past_bad_values: bool,
    /// What the command warns of, and `--strict` would refuse.
    #[serde(skip)]
    warnings: Vec<Notice>,
    /// The user gave `--strict`.
    #[serde(skip)]
    is_strict: bool,
    /// What the config file holds: the options, made strict.
    #[serde(skip)]
    pub(super) config: Map<String, Value>,
}

/// Joins names as in a sentence: "A, B and C". A long list is cut short.
pub(super) fn listed(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<_> = names.collect();
    if names.len() > 6 {
        let more = format!("{} more", names.len() - 5);
        names.splice(5.., [more]);
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// Quotes the word for a shell, if it needs that.
fn quoted(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|it| it.is_alphanumeric() || "-_./:,+=@%".contains(it)) {
        word.to_owned()
    } else if printable(word) != word {
        let escaped = |byte: u8| match byte {
            b' '..=b'~' if byte != b'\'' && byte != b'\\' => char::from(byte).to_string(),
            _ => format!("\\x{byte:02x}"),
        };
        format!("$'{}'", word.bytes().map(escaped).collect::<String>())
    } else if word.contains('\'') && !word.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

impl Diagnosis {
    pub(super) fn show(&mut self, topic: &'static str, text: impl Into<String>) {
        self.evidence.push(Finding { topic, text: text.into() });
    }

    pub(super) fn doubt(&mut self, topic: &'static str, text: impl Into<String>) {
        self.verdict = self.verdict.max(Verdict::Undecided);
        self.doubts.push(Finding { topic, text: text.into() });
    }

    pub(super) fn fail(&mut self, verdict: Verdict, topic: &'static str, text: impl Into<String>) {
        self.verdict = self.verdict.max(verdict);
        self.problems.push(Finding { topic, text: text.into() });
    }

    /// Adds a doubt for each warning about the data that the user has not allowed.
    pub(super) fn warn_of(&mut self, notices: &Notices, allowed: &[Code]) {
        for notice in notices.all() {
            if notice.code.is_about_the_data() && !allowed.contains(&notice.code) {
                self.doubt(WARNING, format!("A run warns: {} [{}]", notice.text(), notice.code()));
                self.warnings.push(notice);
            }
        }
    }

    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }

    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    /// Whether there are no problems, and no doubts except about the code page.
    pub(super) fn is_sound(&self) -> bool {
        self.problems.is_empty() && self.doubts.iter().all(|doubt| doubt.topic == super::pages::TOPIC)
    }

    /// Completes the diagnosis with the command to offer. `options` includes the flags that were found, and
    /// is `None` if there is no reading to offer.
    pub(super) fn finish(mut self, input: String, inputs: &[PathBuf], options: Option<Options>) -> Self {
        self.version = VERSION;
        self.input = input;
        let Some(options) = options else { return self };
        let table = options.as_table();
        let words = |(flag, value): (Flag, &OsStr)| match value.to_string_lossy().into_owned() {
            _ if flag.is_switch() => vec![flag.to_string()],
            value if value.starts_with('-') => vec![format!("{flag}={value}")],
            value if flag == Flag::Copybook => vec!["-c".into(), value],
            value => vec![flag.to_string(), value],
        };
        let (copybooks, others): (Vec<_>, Vec<_>) = options.given().map(words).partition(|it| it[0] == "-c");
        let stem = Path::new(&self.input).file_name().and_then(|name| name.to_str()?.split('.').next());
        let stem = stem.filter(|stem| !stem.is_empty() && self.input != "stdin").unwrap_or("out");
        let is_folder =
            [Flag::Split, Flag::PartitionBy, Flag::MaxFileSize].into_iter().any(|flag| options.has(flag));
        let ending = table.get(Flag::To.name()).and_then(Value::as_str).unwrap_or("parquet");
        let out = if is_folder { format!("{stem}-tables") } else { format!("{stem}.{ending}") };
        let operand =
            |path: String| if path.starts_with('-') && path != "-" { format!("./{path}") } else { path };
        let inputs = inputs.iter().map(|path| vec![operand(path.display().to_string())]);
        let all = copybooks
            .iter()
            .cloned()
            .chain(inputs)
            .chain(others.iter().cloned())
            .chain([vec!["-o".into(), operand(out)]]);
        let phrase = |words: Vec<String>| Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ");
        self.phrases = std::iter::once("copycast convert".to_owned()).chain(all.map(phrase)).collect();
        self.command = Some(self.phrases.join(" "));
        self.arguments = Some([copybooks, others].concat().concat());
        self.goes_past_bad_values = options.settings().is_ok_and(|it| it.run.on_error != OnError::Fail);
        self.is_strict = options.has(Flag::Strict);
        self.config = if self.is_strict { table.clone() } else { self.made_strict(&options).as_table() };
        self.options = Some(table);
        self
    }

    /// A config file outlives the sample, so it refuses every warning but those that have been reported.
    fn made_strict(&self, options: &Options) -> Options {
        let mut codes: BTreeSet<_> = self.warnings.iter().map(Notice::code).collect();
        codes.extend(self.goes_past_bad_values.then_some(Code::BadRecords.name()));
        codes.retain(|code| !options.given().any(|(flag, value)| flag == Flag::Allow && value == *code));
        let allowed = codes.into_iter().map(|code| (Flag::Allow, code.to_owned()));
        applied(options, &std::iter::once((Flag::Strict, "true".to_owned())).chain(allowed).collect())
    }

    pub(super) fn headline(&self) -> String {
        let mut topics: Vec<_> = self.doubts.iter().map(|doubt| format!("the {}", doubt.topic)).collect();
        topics.dedup();
        let input = &self.input;
        match self.verdict {
            Verdict::Fits => format!("{input} fits the copybook."),
            Verdict::Undecided if !self.warnings.is_empty() => {
                format!("{input} can be read, but a run warns about the data.")
            }
            Verdict::Undecided => {
                format!("{input} can be read, but the data cannot decide {}.", listed(topics.into_iter()))
            }
            Verdict::BadValues => format!("{input} fits the copybook, but for some bad values."),
            Verdict::WrongFlags => {
                format!("{input} does not fit the flags that were given, but fits others.")
            }
            Verdict::Damaged => format!("{input} is damaged."),
            Verdict::Mismatch => format!("{input} and the copybook disagree."),
        }
    }

    /// An error unless the command would read the sample.
    pub fn outcome(&self) -> Result<()> {
        if self.is_strict && self.verdict == Verdict::Undecided && !self.warnings.is_empty() {
            return Err(Error::data(format!("--strict refuses a warning about {}", self.input))
                .help(format!("if it is expected, add --allow {}", self.warnings[0].code())));
        }
        if self.verdict <= Verdict::Undecided
            || (self.verdict == Verdict::BadValues && self.goes_past_bad_values)
        {
            return Ok(());
        }
        Err(Error::data(self.headline().trim_end_matches('.')))
    }

    /// Adds what is wrong to the error, for a form of output that does not show it.
    pub fn explained(&self, error: Error) -> Error {
        self.problems.iter().fold(error, |error, problem| error.help(&problem.text))
    }
}
