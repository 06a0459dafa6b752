use crate::support::{Scratch, copybook};

fn with_config(config: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs/layout.cpy", copybook("01 R. / 05 G. / 10 A PIC X(2). / 05 B PIC 9."));
    scratch.write("jobs/job.toml", config);
    scratch.write("data.dat", " a1 b2");
    scratch
}

const CONVERT: [&str; 8] = ["convert", "--config", "jobs/job.toml", "data.dat", "--to", "jsonl", "-o", "-"];
const CONFIG: &str = "copybook = 'layout.cpy'\ncodepage = 819\nrecfm = 'F'\nflatten = true\nkeep_fillers = false\n\
    trim = 'both'\nwhere = ['B > 0', 'B < 2']\n";

#[test]
fn a_config_file_holds_the_flags_with_paths_relative_to_it() {
    with_config(CONFIG).run(&CONVERT).prints(&[r#"{"A":"a","B":1}"#]);
}

#[test]
fn a_flag_replaces_its_setting_in_the_file() {
    with_config(CONFIG)
        .run(&[&CONVERT[..], &["--trim", "none", "--where", "B = 2"]].concat())
        .prints(&[r#"{"A":" b","B":2}"#]);
}

#[test]
fn a_file_saved_on_windows_is_read() {
    let text = format!("\u{feff}{}", CONFIG.replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        with_config(bytes).run(&CONVERT).prints(&[r#"{"A":"a","B":1}"#]);
    }
}

#[test]
fn a_mistake_is_refused_at_its_line() {
    let refused = |line: &str, words: &[&str]| {
        with_config(format!("recfm = 'F'\n{line}")).run(&CONVERT).fails(2, words).says(&["job.toml, line 2"])
    };
    refused("codpage = 37", &["no option named codpage", "did you mean codepage?"]);
    refused("trim = 'sideways'", &["sideways", "right, both, none"]);
    refused("flatten = 'yes'", &["true or false"]);
    refused("trim = ['both']", &["cannot be a TOML array"]);
    refused("trim = both", &[]);
}
