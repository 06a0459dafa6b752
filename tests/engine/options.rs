//! One set of options for every command.

use copycast::{Options, Reader};
use serde_json::json;

use crate::support::{Scratch, hex};
use crate::{json, run_on, variable_file};

const ENTRIES: &str = "01 R. / 05 G. / 10 A PIC X(2). / 05 B PIC 9.";

#[test]
fn a_switch_that_is_set_to_false_wins_over_a_config_file() {
    let scratch = Scratch::with(ENTRIES, b"ab1");
    scratch.write("job.toml", "copybook = 'layout.cpy'\nrecfm = 'F'\ncodepage = 819\nflatten = true");
    let first_column = |options: Options| {
        let options = options.with_config(scratch.path("job.toml")).unwrap();
        Reader::open(&options, &[scratch.path("data.dat")]).unwrap().schema().field(0).name().clone()
    };
    assert_eq!(first_column(Options::new()), "A");
    assert_eq!(first_column(Options::new().set("flatten", "false").unwrap()), "G");
}

#[test]
fn a_flag_that_a_command_ignores_is_hidden_and_warned_of() {
    let scratch = variable_file(ENTRIES, &["ab1"]);
    for (command, flag, value) in [
        ("inspect", "--where", "B = 2"),
        ("inspect", "--on-error", "null"),
        ("head", "--expect", "B = count(G)"),
    ] {
        let run = run_on(&scratch, command, &[flag, value]).succeeds();
        assert!(run.stdout.contains("ab"));
        run.says(&[&format!("warning: {flag} has no effect on"), "[ignored-option]"]);
        assert!(!scratch.run(&[command, "--help"]).stdout.contains(&format!("  {flag} <")));
    }
}

#[test]
fn one_config_file_serves_both_directions_in_silence() {
    let scratch = Scratch::with(ENTRIES, &[]);
    let config = "copybook = 'layout.cpy'\ncodepage = 819\nrecfm = 'text'\ncrlf = true\ntrim-lines = true\n\
                  nulls = 'spaces'\nallow-missing = true\nto = 'csv'\nreport = 'report.json'";
    scratch.write("job.toml", config);
    scratch.write("rows.jsonl", "{\"G\": {\"A\": \"a\"}}\n{\"G\": {\"A\": \"b\"}, \"B\": 1}\n");
    let encoded = scratch.run(&["encode", "--config", "job.toml", "rows.jsonl", "-o", "out.dat"]).succeeds();
    assert_eq!(scratch.read("out.dat"), "a\r\nb 1\r\n");
    assert_eq!(json(&scratch.read("report.json"))["options"]["nulls"], "spaces");
    let converted = scratch.run(&["convert", "--config", "job.toml", "out.dat", "-o", "-"]).succeeds();
    assert_eq!(converted.stdout, "A,B\r\na,\r\nb,1\r\n");
    assert!(json(&scratch.read("report.json"))["options"].get("nulls").is_none());
    let inspected = scratch.run(&["inspect", "--config", "job.toml", "out.dat"]).succeeds();
    for run in [encoded, converted, inspected] {
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
}

#[test]
fn crlf_for_a_csv_does_not_stop_encode_from_writing_fixed_records() {
    let scratch = Scratch::with(ENTRIES, &[]);
    scratch.write("job.toml", "copybook = 'layout.cpy'\ncrlf = true");
    scratch.write("rows.csv", "A,B\r\nAB,1\r\n");
    scratch.run(&["encode", "--config", "job.toml", "rows.csv", "-o", "out.dat"]).succeeds();
    assert_eq!(std::fs::read(scratch.path("out.dat")).unwrap(), hex("C1C2F1"));
}

#[test]
fn the_report_lists_warnings_even_when_quiet() {
    let scratch = variable_file(ENTRIES, &["ab1", "cd2", "ef3x"]);
    assert_eq!(run_on(&scratch, "check", &["--quiet", "--report", "report.json"]).succeeds().stderr, "");
    let warning = &json(&scratch.read("report.json"))["warnings"][0];
    assert_eq!(
        [&warning["code"], &warning["count"], &warning["first_record"]],
        [&json!("longer-than-layout"), &json!(1), &json!(3)]
    );
}

#[test]
fn encode_names_its_input_in_every_failure() {
    let scratch = Scratch::with(ENTRIES, &[]);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut gzip, b"PAR1 and no more").unwrap();
    scratch.write("rows.parquet.gz", gzip.finish().unwrap());
    let mut command = scratch.command();
    command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, scratch.path("absent")).args([
        "encode",
        "-c",
        "layout.cpy",
        "rows.parquet.gz",
        "-o",
        "out.dat",
    ]);
    crate::Run::from(command.output().unwrap()).fails(3, &["temporary file", "--> rows.parquet.gz"]);

    scratch.write("rows.csv", "A,B\nAB,x\n");
    scratch
        .run(&[
            "encode",
            "-c",
            "layout.cpy",
            "rows.csv",
            "-o",
            "out.dat",
            "--on-error",
            "skip",
            "--report",
            "report.json",
        ])
        .succeeds();
    let report = json(&scratch.read("report.json"));
    let field = report["fields"].as_array().unwrap().iter().find(|field| field["name"] == "B").unwrap();
    assert_eq!(field["first_bad_file"], "rows.csv");
}

#[test]
fn a_flag_from_another_tool_gets_ours_and_no_look_alike() {
    let scratch = Scratch::new();
    for (command, typed, meant) in [
        ("convert", "--format", &["to"][..]),
        ("convert", "--encoding=cp037", &["codepage"]),
        ("convert", "--input-encoding", &["codepage"]),
        ("convert", "--record-length", &["lrecl"]),
        ("convert", "--record_format", &["recfm"]),
        ("convert", "--nullValue", &["null-text"]),
        ("convert", "--force", &["overwrite"]),
        ("convert", "-j", &["threads"]),
        ("convert", "--columns=A,B", &["select"]),
        ("convert", "--limit", &[]),
        ("head", "--limit", &["rows"]),
        ("generate", "--limit", &["records"]),
        ("layout", "--output-format", &["to"]),
        ("check", "--format", &[]),
        ("inspect", "--filter", &[]),
        ("encode", "--format", &["from"]),
        ("encode", "--charset", &["codepage", "input-encoding"]),
    ] {
        let said = scratch.run(&[command, typed, "x"]).fails(2, &[]).stderr;
        let tips = said.lines().filter_map(|line| line.trim().strip_prefix("tip: "));
        let tips: Vec<_> = tips.map(|tip| tip.split(':').next().unwrap()).collect();
        assert_eq!(tips, Vec::from_iter(meant.iter().map(|name| format!("try '--{name}'"))), "{said}");
        assert!(said.contains(&format!("Usage: copycast {command} [OPTIONS]")), "{said}");
    }
    scratch.run(&["convert", "--codpage", "37"]).fails(2, &["similar argument exists: '--codepage'"]);
}

#[test]
fn an_option_from_another_tool_gets_ours_in_a_config_file_and_in_the_library() {
    let scratch = Scratch::with(ENTRIES, b"ab1");
    scratch.write("job.toml", "record_length = 3");
    scratch.run(&["check", "--config", "job.toml", "data.dat"]).fails(2, &["did you mean lrecl?"]);
    let complaint = |name| Options::new().set(name, "x").unwrap_err().to_string();
    assert!(complaint("sep").ends_with("did you mean delimiter?"));
    assert!(complaint("encoding").ends_with("did you mean codepage or input-encoding?"));
    assert_eq!(complaint("max_rows"), "there is no option named max_rows");
}

#[test]
fn completions_name_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Scratch::new().run(&["completions", shell]).succeeds().stdout.contains("partition-by"));
    }
}

#[test]
fn man_pages_name_the_commands_and_their_flags() {
    let page = |words: &[&str]| Scratch::new().run(words).succeeds().stdout;
    assert!(page(&["man"]).contains(r"copycast\-sniff(1)"));
    let convert = page(&["man", "convert"]);
    assert!(convert.contains(".TH copycast-convert 1") && convert.contains(r"\-\-partition\-by"));
    Scratch::new().run(&["man", "convrt"]).fails(2, &["no command convrt"]);
}
