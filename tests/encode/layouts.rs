//! Random layouts, and random rows for them as `convert` prints them.

use fastrand::Rng;

enum Kind {
    Text(usize),
    /// Digits, decimal places, and whether it has a sign.
    Number(u32, usize, bool),
    Float,
    Group(Vec<Item>),
    /// A counter, and a table of up to so many elements.
    Variable(Box<Item>, usize),
    /// A tag, and a view for each of its values.
    Overlay(Vec<Item>),
}

struct Item {
    name: String,
    kind: Kind,
    occurs: Option<usize>,
}

pub struct Layout {
    pub entries: Vec<String>,
    pub flags: Vec<String>,
    /// The `--when` flags.
    pub rules: Vec<String>,
    items: Vec<Item>,
    random: Rng,
}

impl Layout {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let choices: [&[&str]; 5] = [
            &["--codepage=37", "--codepage=273", "--codepage=1140", "--codepage=latin1"],
            &["--dialect=ibm", "--dialect=microfocus", "--dialect=gnucobol"],
            &["--odo=slide", "--odo=slide", "--odo=fixed"],
            &["--recfm=F", "--recfm=V", "--recfm=VBS", "--recfm=layout", "--recfm=microfocus"],
            &["--mq-encoding=273", "--mq-encoding=546", "--mq-encoding=785", "--sign=ebcdic-custom"],
        ];
        let flags = choices.map(|flags| flags[random.usize(..flags.len())].to_owned()).to_vec();
        let mut layout =
            Self { entries: vec!["01 R.".into()], flags, rules: Vec::new(), items: Vec::new(), random };
        layout.items = layout.items(2, 3..7);
        layout
    }

    fn items(&mut self, level: usize, count: std::ops::Range<usize>) -> Vec<Item> {
        (0..self.random.usize(count)).map(|_| self.item(level)).collect()
    }

    fn item(&mut self, level: usize) -> Item {
        let name = format!("F{}", self.entries.len());
        let kind = match self.random.u32(..12) {
            0 | 1 if level < 5 => {
                let most = self.random.usize(1..4);
                self.entries.push(format!(
                    "{level} {name}N PIC {}.",
                    ["9", "S9(4) COMP", "99 COMP-3"][self.random.usize(..3)]
                ));
                let clauses = format!("OCCURS 0 TO {most} DEPENDING {name}N");
                Kind::Variable(Box::new(self.plain(level, name.clone(), &clauses)), most)
            }
            2 if level < 4 => {
                self.entries.push(format!("{level} {name}T PIC 9."));
                let view = |index: usize| {
                    self.rules.push(format!("--when={name}V{index}: {name}T = {index}"));
                    let redefines = if index > 0 { format!(" REDEFINES {name}V0") } else { String::new() };
                    self.entries.push(format!("{level} {name}V{index}{redefines}."));
                    Item {
                        name: format!("{name}V{index}"),
                        kind: Kind::Group(self.items(level + 1, 1..3)),
                        occurs: None,
                    }
                };
                Kind::Overlay((0..2).map(view).collect())
            }
            3 | 4 if level < 5 => return Item { occurs: Some(2), ..self.plain(level, name, "OCCURS 2") },
            _ => return self.plain(level, name, ""),
        };
        Item { name, kind, occurs: None }
    }

    fn plain(&mut self, level: usize, name: String, clauses: &str) -> Item {
        let choice = self.random.u32(..12);
        let signed = self.random.bool();
        if choice < if clauses.is_empty() { 2 } else { 6 } && level < 5 {
            self.entries.push(format!("{level} {name} {clauses}").trim_end().to_owned() + ".");
            return Item { name, kind: Kind::Group(self.items(level + 1, 1..4)), occurs: None };
        }
        let usages = [
            "",
            "COMP-3",
            "COMP-3",
            "COMP",
            "COMP-5 SYNC",
            if signed { "SIGN LEADING" } else { "COMP-6" },
            if signed { "TRAILING SEPARATE" } else { "" },
        ];
        let usage = usages[self.random.usize(..usages.len())];
        let digits =
            self.random.u32(1..=if usage.starts_with("COMP-3") || usage.is_empty() { 31 } else { 18 });
        let places = self.random.usize(..digits.min(5) as usize);
        let len = self.random.usize(1..70);
        let fraction = if places > 0 { format!("V9({places})") } else { String::new() };
        let (picture, kind) = match self.random.u32(..10) {
            ..3 => (format!("PIC X({len})"), Kind::Text(len)),
            3 => ("COMP-2".to_owned(), Kind::Float),
            _ => {
                let sign = if signed { "S" } else { "" };
                let whole = digits as usize - places;
                (format!("PIC {sign}9({whole}){fraction} {usage}"), Kind::Number(digits, places, signed))
            }
        };
        self.entries.push(format!("{level} {name} {clauses}"));
        self.entries.push(format!("{}.", picture.trim_end()));
        if self.random.u32(..8) == 0 {
            self.entries.push(format!("{level} FILLER PIC X(3)."));
        }
        Item { name, kind, occurs: None }
    }

    pub fn row(&mut self) -> String {
        object(&self.items, &mut self.random)
    }
}

fn object(items: &[Item], random: &mut Rng) -> String {
    format!("{{{}}}", Vec::from_iter(items.iter().map(|item| member(item, random))).join(","))
}

fn list(item: &Item, count: usize, random: &mut Rng) -> String {
    format!("\"{}\":[{}]", item.name, Vec::from_iter((0..count).map(|_| value(item, random))).join(","))
}

fn member(item: &Item, random: &mut Rng) -> String {
    let name = &item.name;
    match (&item.kind, item.occurs) {
        (Kind::Variable(table, most), _) => {
            let count = random.usize(..=most);
            format!("\"{name}N\":{count},{}", list(table, count, random))
        }
        (Kind::Overlay(views), _) => {
            let tag = random.usize(..views.len());
            let view = |(index, view): (usize, &Item)| {
                if index == tag { member(view, random) } else { format!("\"{}\":null", view.name) }
            };
            format!("\"{name}T\":{tag},{}", Vec::from_iter(views.iter().enumerate().map(view)).join(","))
        }
        (_, Some(count)) => list(item, count, random),
        (_, None) => format!("\"{name}\":{}", value(item, random)),
    }
}

fn value(item: &Item, random: &mut Rng) -> String {
    match &item.kind {
        Kind::Text(_) if random.u32(..20) == 0 => "null".into(),
        Kind::Text(len) => {
            let letters: Vec<char> =
                if random.bool() { "abcXYZ019 ,;=" } else { "abc Z9äßÉ" }.chars().collect();
            let text: String =
                (0..random.usize(..=len)).map(|_| letters[random.usize(..letters.len())]).collect();
            format!("\"{}\"", text.trim_end())
        }
        &Kind::Number(digits, places, signed) => {
            let limit = 10u128.pow(random.u32(1..=digits));
            let magnitude = if random.u32(..10) == 0 { 10u128.pow(digits) - 1 } else { random.u128(..limit) };
            let text = format!("{magnitude:0width$}", width = places + 1);
            let sign = if signed && magnitude > 0 && random.bool() { "-" } else { "" };
            let (whole, fraction) = text.split_at(text.len() - places);
            format!("{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" })
        }
        Kind::Float => format!("{:?}", 1.0 + random.f64() * 1e6),
        Kind::Group(items) => object(items, random),
        Kind::Variable(..) | Kind::Overlay(_) => unreachable!("these are several members"),
    }
}
