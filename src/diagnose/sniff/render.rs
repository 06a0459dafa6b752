//! A diagnosis as text, as JSON and as a config file.

use serde_json::Value;

use super::report::{Diagnosis, Finding, PageReading, Ranked, Verdict};
use crate::diagnose::screen::{Cell, GAP, Screen, Style, column_widths, total_width};
use crate::text::printable;

impl Diagnosis {
    pub fn to_json(&self) -> String {
        let json = serde_json::to_string_pretty(self).expect("a report has only string keys");
        // JSON leaves some terminal control characters unescaped, so escape those too.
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
        self.config.iter().flat_map(lines).collect()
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
