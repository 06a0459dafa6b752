//! `layout --to json`, boiled down to what a test can state in one line.
#![allow(dead_code, reason = "each test binary uses its own part of this")]

use serde_json::Value;

use crate::support::{Run, Scratch, copybook};

/// Runs `layout --to json` on source that is given byte for byte.
pub fn source(text: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("layout.cpy", text);
    scratch.layout(flags)
}

/// The same for entries separated by ` / `.
pub fn entries(entries: &str, flags: &[&str]) -> Run {
    source(copybook(entries), flags)
}

impl Scratch {
    pub fn layout(&self, flags: &[&str]) -> Run {
        self.run(&[&["layout", "layout.cpy", "--to", "json"], flags].concat())
    }
}

impl Run {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The first item of this name.
    #[track_caller]
    pub fn field(&self, name: &str) -> Value {
        let fields = self.json()["fields"].take();
        fields.as_array().unwrap().iter().find(|field| field["name"] == name).expect(name).clone()
    }

    /// Every item as `NAME:offset+length`.
    #[track_caller]
    pub fn outline(&self) -> String {
        let show = |field: &Value| {
            format!("{}:{}+{}", field["name"].as_str().unwrap(), field["offset"], field["length"])
        };
        self.json()["fields"].as_array().unwrap().iter().map(show).collect::<Vec<_>>().join(" ")
    }

    /// Has these items, whatever it warned of.
    #[track_caller]
    pub fn has(self, outline: &str) -> Self {
        assert_eq!(self.outline(), outline, "{}", self.stderr);
        self
    }

    /// Has these items, and warned of nothing.
    #[track_caller]
    pub fn is(self, outline: &str) -> Self {
        assert_eq!(self.stderr, "");
        self.has(outline)
    }

    #[track_caller]
    pub fn lengths(self, min: usize, max: usize) -> Self {
        assert_eq!(self.json()["record_length"], serde_json::json!({"min": min, "max": max}));
        self
    }

    /// Was refused as a bad layout, at this line of a file.
    #[track_caller]
    pub fn refused_at(self, line: u32, phrase: &str) -> Self {
        self.fails(2, &[phrase, &format!(":{line}:")])
    }
}

/// An 80-column line.
pub fn card(left: &str, code: &str, right: &str) -> String {
    assert!(left.chars().count() <= 7 && code.chars().count() <= 65, "{code}");
    format!("{left:7}{code:65}{right}\n")
}
