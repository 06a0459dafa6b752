//! What `sniff` has found, and its three forms.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Map, Value};

use crate::diagnose::screen::{Cell, GAP, Screen, Style, column_widths, total_width};
use crate::error::{Error, Result};
use crate::framing::format::Flags;
use crate::options::{OnError, Options};
use crate::printable::printable;

/// Rises only if a key changes its meaning; new keys can come at any time.
const VERSION: u32 = 1;

/// From the best to the worst.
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
pub(crate) struct Report {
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
    options: Option<Map<String, Value>>,
    command: Option<String>,
    /// The command in the pieces that stay on one line.
    #[serde(skip)]
    phrases: Vec<String>,
    /// The flags that were found, if there is a reading to offer.
    #[serde(skip)]
    pub(super) flags: Option<Flags>,
    #[serde(skip)]
    goes_past_bad_values: bool,
}

/// The names, as a sentence has them.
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

/// The word as a POSIX shell needs it.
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

impl Report {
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

    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    /// The records read, whatever the code page may be.
    pub(super) fn is_sound(&self) -> bool {
        self.problems.is_empty() && self.doubts.iter().all(|doubt| doubt.topic == super::pages::TOPIC)
    }

    /// Adds the command. `options` has the flags that were found.
    pub(super) fn finish(mut self, input: String, inputs: &[PathBuf], options: Option<Options>) -> Self {
        self.version = VERSION;
        self.input = input;
        let Some(options) = options else { return self };
        let mut table = options.in_force();
        table.retain(|flag, _| options.has(flag));
        let words = |(flag, value): &(String, OsString)| {
            let name = format!("--{flag}");
            let value = value.to_string_lossy().into_owned();
            match table.get(flag) {
                Some(Value::Bool(_)) => vec![name],
                _ if value.starts_with('-') => vec![format!("{name}={value}")],
                _ => vec![if flag == "copybook" { "-c".into() } else { name }, value],
            }
        };
        let (copybooks, others): (Vec<_>, Vec<_>) =
            options.given().iter().map(words).partition(|it| it[0] == "-c");
        let stem = Path::new(&self.input).file_name().and_then(|name| name.to_str()?.split('.').next());
        let stem = stem.filter(|stem| !stem.is_empty() && self.input != "stdin").unwrap_or("out");
        let is_folder = ["split", "partition-by", "max-file-size"].iter().any(|flag| options.has(flag));
        let ending = table.get("to").and_then(Value::as_str).unwrap_or("parquet");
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
        self.options = Some(table);
        self
    }

    fn headline(&self) -> String {
        let mut topics: Vec<_> = self.doubts.iter().map(|doubt| format!("the {}", doubt.topic)).collect();
        topics.dedup();
        let input = &self.input;
        match self.verdict {
            Verdict::Fits => format!("{input} fits the copybook."),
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

    /// An error unless the command would read the sample. With `explains`, it says why.
    pub fn outcome(&self, explains: bool) -> Result<()> {
        if self.verdict <= Verdict::Undecided
            || (self.verdict == Verdict::BadValues && self.goes_past_bad_values)
        {
            return Ok(());
        }
        let error = Error::data(self.headline().trim_end_matches('.'));
        Err(self.problems.iter().filter(|_| explains).fold(error, |error, problem| error.help(&problem.text)))
    }

    pub fn to_json(&self) -> String {
        let json = serde_json::to_string_pretty(self).expect("a report has only string keys");
        // JSON lets some characters through that act on a terminal.
        let escaped = |it: char| match printable(it.encode_utf8(&mut [0; 4])).starts_with('\\') && it > '~' {
            true => format!("\\u{:04x}", it as u32),
            false => it.to_string(),
        };
        json.chars().map(escaped).collect::<String>() + "\n"
    }

    /// The config file, with what is in doubt as comments.
    pub fn to_toml(&self) -> String {
        let comment = |doubt: &Finding| format!("# {}: {}\n", doubt.topic, printable(&doubt.text));
        self.doubts
            .iter()
            .filter(|_| self.options.is_some())
            .map(comment)
            .chain(self.config_lines())
            .collect()
    }

    fn config_lines(&self) -> Vec<String> {
        let scalar = |value: &Value| match value.as_str() {
            Some(text) if text.parse::<i64>().is_ok_and(|number| number.to_string() == text) => {
                text.to_owned()
            }
            Some(text) if printable(text) == text => Value::from(text).to_string(),
            Some(text) => {
                format!("\"{}\"", text.chars().map(|it| format!("\\U{:08X}", it as u32)).collect::<String>())
            }
            None => value.to_string(),
        };
        let lines = |(flag, value): (&String, &Value)| match value.as_array().map(Vec::as_slice) {
            Some([only]) => vec![format!("{flag} = {}\n", scalar(only))],
            Some(values) => {
                let values = values.iter().map(|value| format!("  {},\n", scalar(value)));
                std::iter::once(format!("{flag} = [\n")).chain(values).chain(["]\n".into()]).collect()
            }
            None => vec![format!("{flag} = {}\n", scalar(value))],
        };
        self.options.iter().flatten().flat_map(lines).collect()
    }

    pub fn to_text(&self, screen: Screen) -> String {
        let style = if self.verdict > Verdict::Undecided { Style::Fault } else { Style::Heading };
        let mut text = screen.paragraph("", &self.headline(), style);
        let mut section = |title: &str, body: String| {
            if !body.is_empty() {
                text += &format!("\n{}\n{body}", screen.paint(title, Style::Heading));
            }
        };
        let all = || self.problems.iter().chain(&self.evidence).chain(&self.doubts);
        let indent = all().map(|finding| finding.topic.len()).max().unwrap_or(0) + GAP;
        let findings = |findings: &[Finding], after: &dyn Fn(&Finding) -> String| {
            let one = |(index, finding): (usize, &Finding)| {
                let topic = if index == 0 { finding.topic } else { "" };
                screen.paragraph(&format!("  {topic:indent$}"), &finding.text, Style::Plain) + &after(finding)
            };
            findings
                .chunk_by(|a, b| a.topic == b.topic)
                .flat_map(|run| run.iter().enumerate().map(one))
                .collect()
        };
        let words = |it: &Finding| {
            if it.topic == super::pages::TOPIC { self.page_table(screen, indent) } else { String::new() }
        };
        section("What is wrong", findings(&self.problems, &|_| String::new()));
        section("Evidence", findings(&self.evidence, &|_| String::new()));
        section("Cannot tell", findings(&self.doubts, &words));
        section("Readings, the best first", self.ranking(screen));
        section("Command", self.broken_command(screen));
        let config = self.config_lines().into_iter().map(|line| format!("  {line}")).collect();
        section("Config file, for --config (--to toml prints only this)", config);
        text
    }

    fn page_table(&self, screen: Screen, indent: usize) -> String {
        let row = |reading: &PageReading| {
            let more = if reading.pages.len() > 3 { ", ..." } else { "" };
            let pages =
                Cell::new(reading.pages[..reading.pages.len().min(3)].join(", ") + more).styled(Style::Faint);
            let words = reading.words.iter().map(|word| Cell::new(word).clipped(36));
            Vec::from_iter([Cell::new(" ".repeat(indent + GAP)), pages].into_iter().chain(words))
        };
        let mut rows: Vec<_> = self.code_pages.iter().map(row).collect();
        while rows.first().is_some_and(|row| row.len() > 3)
            && total_width(&column_widths(&rows)) > screen.width
        {
            rows.iter_mut().for_each(|row| _ = row.pop());
        }
        screen.grid(&rows)
    }

    fn ranking(&self, screen: Screen) -> String {
        let line = |reading: &Ranked| {
            let lead = format!("  {:>11}  {:>6}  ", reading.bits_behind, reading.flawed_records);
            let end = if reading.ends_evenly { "" } else { " (bytes are left over)" };
            screen.paragraph(&lead, &format!("{}{end}", reading.flags), Style::Plain)
        };
        let heading = screen.paint("  bits behind  flawed  flags", Style::Faint) + "\n";
        if self.readings.len() < 2 {
            String::new()
        } else {
            heading + &self.readings.iter().map(line).collect::<String>()
        }
    }

    fn broken_command(&self, screen: Screen) -> String {
        let mut lines: Vec<String> = Vec::new();
        for phrase in &self.phrases {
            let has_room =
                |line: &&mut String| !screen.breaks_lines || line.len() + phrase.len() + 3 <= screen.width;
            match lines.last_mut().filter(has_room) {
                Some(line) => line.extend([" ", phrase]),
                None => lines.push(format!("{}{phrase}", if lines.is_empty() { "  " } else { "    " })),
            }
        }
        if lines.is_empty() { String::new() } else { lines.join(" \\\n") + "\n" }
    }
}
