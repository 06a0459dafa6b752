//! Random trees of tables, counters and rules. The test writes each record from values of its own, so it
//! knows what must come back.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::{VARIABLE_ASCII, run_on, variable_file};

enum Item {
    Number(usize),
    Text(usize),
    Group(Vec<Node>),
    /// A one-digit field that later tables of its group, however deep, can depend on.
    Counter,
    /// A one-letter field, and two views that rules on it tell apart.
    Choice(Box<[Node; 2]>),
}

struct Node {
    name: String,
    item: Item,
    /// The most elements, and the counter.
    occurs: Option<(usize, Option<String>)>,
}

const MOST: usize = 3;

fn node(rng: &mut Rng, names: &mut usize, counters: &mut Vec<String>, depth: usize) -> Node {
    *names += 1;
    let name = format!("F{names}");
    let item = match rng.u8(..if depth < 3 { 8 } else { 4 }) {
        0 => Item::Number(rng.usize(1..19)),
        1 | 2 => Item::Text(rng.usize(1..6)),
        3 => Item::Counter,
        4 => Item::Choice(Box::new([(); 2].map(|()| group(rng, names, &mut Vec::new(), depth + 2)))),
        _ => group(rng, names, counters, depth + 1).item,
    };
    let can_repeat = !matches!(item, Item::Counter | Item::Choice(_));
    let occurs =
        (can_repeat && rng.bool()).then(|| match rng.choice(&*counters).filter(|_| rng.u8(..4) > 0) {
            Some(counter) => (MOST, Some(counter.clone())),
            None => (rng.usize(1..=MOST), None),
        });
    if let Item::Counter = item {
        counters.push(name.clone());
    }
    Node { name, item, occurs }
}

fn group(rng: &mut Rng, names: &mut usize, counters: &mut Vec<String>, depth: usize) -> Node {
    let known = counters.len();
    let children = (0..rng.usize(1..5) + 3 * usize::from(depth == 0))
        .map(|_| node(rng, names, counters, depth))
        .collect();
    counters.truncate(known);
    *names += 1;
    Node { name: format!("F{names}"), item: Item::Group(children), occurs: None }
}

impl Node {
    fn element_size(&self) -> usize {
        match &self.item {
            Item::Number(size) | Item::Text(size) => *size,
            Item::Counter => 1,
            Item::Group(children) => children.iter().map(Self::size).sum(),
            Item::Choice(views) => 1 + views[0].size().max(views[1].size()),
        }
    }

    fn size(&self) -> usize {
        self.element_size() * self.occurs.as_ref().map_or(1, |occurs| occurs.0)
    }

    fn describe(&self, level: usize, redefines: &str, entries: &mut Vec<String>, flags: &mut Vec<String>) {
        let occurs = match &self.occurs {
            Some((most, Some(counter))) => format!(" OCCURS 0 TO {most} DEPENDING ON {counter}"),
            Some((most, None)) => format!(" OCCURS {most}"),
            None => String::new(),
        };
        let picture = match &self.item {
            Item::Number(size) => format!(" PIC 9({size})"),
            Item::Text(size) => format!(" PIC X({size})"),
            Item::Counter | Item::Choice(_) => " PIC 9".into(),
            Item::Group(_) => String::new(),
        };
        entries.push(format!("{level:02} {}{redefines}{picture}{occurs}.", self.name));
        match &self.item {
            Item::Group(children) => {
                children.iter().for_each(|child| child.describe(level + 1, "", entries, flags))
            }
            Item::Choice(views) => {
                views[0].describe(level, "", entries, flags);
                views[1].describe(level, &format!(" REDEFINES {}", views[0].name), entries, flags);
                flags.extend(
                    views
                        .iter()
                        .enumerate()
                        .map(|(n, view)| format!("--when={}: {} = {n}", view.name, self.name)),
                );
            }
            _ => {}
        }
    }
}

struct Writer<'a> {
    rng: &'a mut Rng,
    slides: bool,
    bytes: String,
    counts: std::collections::HashMap<String, usize>,
    /// The name and the offset of each elementary item that has been written.
    places: Vec<(String, usize)>,
}

impl Writer<'_> {
    fn pad_to(&mut self, end: usize) {
        self.bytes.extend(std::iter::repeat_n('?', end - self.bytes.len()));
    }

    fn write(&mut self, node: &Node, row: &mut Map<String, Value>) {
        let start = self.bytes.len();
        let value = match &node.occurs {
            Some((most, counter)) => (0..counter.as_ref().map_or(*most, |counter| self.counts[counter]))
                .map(|_| self.element(node))
                .collect(),
            None => self.element(node),
        };
        row.insert(node.name.clone(), value);
        if let Item::Choice(views) = &node.item {
            let chosen = self.counts[&node.name];
            for (index, view) in views.iter().enumerate() {
                if index == chosen {
                    self.write(view, row)
                } else {
                    _ = row.insert(view.name.clone(), Value::Null)
                }
            }
        }
        if !self.slides || matches!(node.item, Item::Choice(_)) {
            self.pad_to(start + node.size());
        }
    }

    fn element(&mut self, node: &Node) -> Value {
        let (text, value) = match &node.item {
            Item::Number(size) if self.rng.u8(..8) == 0 => (" ".repeat(*size), Value::Null),
            Item::Number(size) => {
                let number = self.rng.u64(..10u64.pow(*size as u32));
                (format!("{number:0size$}"), json!(number))
            }
            Item::Text(size) => {
                let word: String = (0..self.rng.usize(..=*size)).map(|_| self.rng.alphabetic()).collect();
                (format!("{word:size$}"), json!(word))
            }
            Item::Counter | Item::Choice(_) => {
                let count = self.rng.usize(..=if let Item::Counter = node.item { MOST } else { 2 });
                self.counts.insert(node.name.clone(), count);
                (count.to_string(), json!(count))
            }
            Item::Group(children) => {
                let mut row = Map::new();
                children.iter().for_each(|child| self.write(child, &mut row));
                (String::new(), row.into())
            }
        };
        self.places.extend((!text.is_empty()).then(|| (node.name.clone(), self.bytes.len())));
        self.bytes += &text;
        value
    }
}

/// A random layout, and records of it.
struct Sample {
    entries: Vec<String>,
    flags: Vec<String>,
    records: Vec<String>,
    rows: Vec<Value>,
    places: Vec<Vec<(String, usize)>>,
}

fn sample(seed: u64, count: usize) -> Sample {
    let mut rng = Rng::with_seed(seed);
    let root = group(&mut rng, &mut 0, &mut Vec::new(), 0);
    let slides = !seed.is_multiple_of(4);
    let mut entries = Vec::new();
    let mut flags = vec![format!("--odo={}", if slides { "slide" } else { "fixed" })];
    root.describe(1, "", &mut entries, &mut flags);
    let mut sample = Sample { entries, flags, records: Vec::new(), rows: Vec::new(), places: Vec::new() };
    for _ in 0..count {
        let mut writer = Writer {
            rng: &mut rng,
            slides,
            bytes: String::new(),
            counts: Default::default(),
            places: Vec::new(),
        };
        sample.rows.push(writer.element(&root));
        sample.records.push(writer.bytes);
        sample.places.push(writer.places);
    }
    sample
}

#[test]
fn every_value_comes_back_from_any_nesting() {
    for seed in 0..120 {
        let Sample { entries, flags, records, rows, .. } =
            sample(seed, if seed % 20 == 0 { 1100 } else { 30 });
        let flags: Vec<&str> =
            flags.iter().map(String::as_str).chain(VARIABLE_ASCII.iter().copied()).collect();
        let run = variable_file(&entries.join(" / "), &records).jsonl(&flags);
        assert_eq!(run.status, Some(0), "seed {seed}: {}\n{}", run.stderr, entries.join("\n"));
        assert!(run.stdout.lines().map(crate::json).eq(rows), "seed {seed}\n{}", entries.join("\n"));
    }
}

#[test]
fn inspect_shows_every_field_where_it_was_written() {
    for seed in 0..120 {
        let Sample { entries, flags, records, places, .. } = sample(seed, 3);
        let flags: Vec<&str> = flags.iter().map(String::as_str).chain(["--record", "3"]).collect();
        let run = run_on(&variable_file(&entries.join(" / "), &records), "inspect", &flags).succeeds();
        // A field's line holds its offset, its length, its name with any subscripts, and its picture.
        let field = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [offset, _, name, picture, ..] if picture.starts_with(['9', 'X']) => {
                Some((name.split('(').next()?.to_owned(), offset.parse::<usize>().ok()?))
            }
            _ => None,
        };
        let shown: Vec<_> =
            run.stdout.lines().filter_map(field).filter(|(name, _)| name.starts_with('F')).collect();
        assert_eq!(shown, places[2], "seed {seed}\n{}\n{}", entries.join("\n"), run.stdout);
    }
}

#[test]
fn encode_puts_every_field_where_it_was_written() {
    for seed in 0..120 {
        let Sample { entries, flags, records, rows, .. } = sample(seed, 10);
        let scratch = variable_file(&entries.join(" / "), &records);
        scratch.write("rows.jsonl", rows.iter().map(|row| format!("{row}\n")).collect::<String>());
        let flags: Vec<&str> =
            flags.iter().map(String::as_str).chain(VARIABLE_ASCII.iter().copied()).collect();
        let encode = ["encode", "-c", "layout.cpy", "rows.jsonl", "-o", "data.dat", "--overwrite"];
        scratch.run(&[&encode, &flags[..]].concat()).succeeds();
        assert!(scratch.jsonl(&flags).succeeds().stdout.lines().map(crate::json).eq(rows), "seed {seed}");
    }
}
