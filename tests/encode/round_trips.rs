//! Properties over seeded random layouts. COPYCAST_SEEDS asks for more of them.

use crate::bytes_of;
use crate::layouts::Layout;
use crate::support::{Run, Scratch};

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("COPYCAST_SEEDS").map_or(15, |count| count.parse().unwrap())
}

struct Trial {
    scratch: Scratch,
    layout: Layout,
    seed: u64,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let layout = Layout::new(seed);
        Self { scratch: Scratch::with(&layout.entries.join(" / "), b""), layout, seed }
    }

    fn run(&self, words: &str, with_rules: bool) -> Run {
        let flags = self
            .layout
            .flags
            .iter()
            .chain(self.layout.rules.iter().filter(|_| with_rules))
            .map(String::as_str);
        let arguments = Vec::from_iter(words.split_whitespace().chain(["-c", "layout.cpy"]).chain(flags));
        let run = self.scratch.run(&arguments);
        assert_eq!(
            run.status,
            Some(0),
            "seed {}: {arguments:?}\n{}\n{}",
            self.seed,
            self.layout.entries.join("\n"),
            run.stderr
        );
        run
    }

    fn table(&self) -> &'static str {
        ["t.parquet", "t.arrow", "t.csv", "t.jsonl", "t.parquet --flatten"][self.seed as usize % 5]
    }

    /// Converts `data.dat` with nothing left out, and encodes that again.
    fn assert_bytes_survive(&self, with_rules: bool) {
        let table = self.table();
        let whole = "--keep-fillers --trim none --overwrite";
        self.run(&format!("convert data.dat -o {table} {whole}"), with_rules);
        self.run(&format!("encode {table} -o back.dat {whole}"), with_rules);
        assert!(
            bytes_of(&self.scratch, "back.dat") == bytes_of(&self.scratch, "data.dat"),
            "seed {}",
            self.seed
        );
    }
}

#[test]
fn values_survive_encode_then_decode() {
    for mut trial in seeds().map(Trial::new) {
        let rows = Vec::from_iter((0..40).map(|_| trial.layout.row()));
        trial.scratch.write("rows.jsonl", rows.join("\n"));
        trial.run("encode rows.jsonl -o data.dat --overwrite", true);
        let decoded = trial.run("convert data.dat --to jsonl -o -", true).stdout;
        assert_eq!(decoded.lines().count(), rows.len(), "seed {}", trial.seed);
        decoded.lines().zip(&rows).for_each(|(found, row)| assert_eq!(found, row, "seed {}", trial.seed));
        trial.assert_bytes_survive(true);
    }
}

#[test]
fn generated_records_pass_check_and_survive_decode_then_encode() {
    for trial in seeds().map(|seed| Trial::new(1000 + seed)) {
        trial.run(&format!("generate -n 60 --seed {} -o data.dat --overwrite", trial.seed), true);
        assert!(trial.run("check data.dat", true).stdout.contains("60 records read"));
        trial.assert_bytes_survive(true);
    }
}

#[test]
fn values_survive_when_every_view_of_an_overlay_is_given() {
    for mut trial in
        seeds().map(|seed| Trial::new(2000 + seed)).filter(|trial| !trial.layout.rules.is_empty())
    {
        trial.layout.flags[3] = "--recfm=F".into();
        trial.run("generate -n 60 -o data.dat --overwrite", true);
        trial.run("convert data.dat -o all.parquet --keep-fillers --trim none", false);
        trial.run("encode all.parquet -o back.dat --trim none", false);
        let [before, after] = ["data.dat", "back.dat"]
            .map(|file| trial.run(&format!("convert {file} --to jsonl -o -"), true).stdout);
        assert!(before == after, "seed {}", trial.seed);
    }
}
