use crate::{run_on, variable_file};

const ENTRIES: &str = "01 R. / 05 A PIC 9.";

#[test]
fn a_log_gets_no_progress_bar_and_quiet_gets_nothing() {
    let scratch = variable_file(ENTRIES, &["1x"]);
    let run = run_on(&scratch, "convert", &["-o", "a.csv"]).succeeds().says(&["1 record read"]);
    assert!(!run.stderr.contains(['\r', '\x1b']) && run.stdout.is_empty());
    assert_eq!(run_on(&scratch, "convert", &["-o", "b.csv", "--quiet"]).succeeds().stderr, "");
    run_on(&scratch, "convert", &["-o", "b.csv", "--quiet"]).fails(2, &["b.csv"]);
}

#[cfg(unix)]
#[test]
fn names_cannot_act_on_the_terminal() {
    let scratch = variable_file(ENTRIES, &["?"]);
    std::fs::rename(scratch.path("data.dat"), scratch.path("\x1b[2J.dat")).unwrap();
    for flags in [&[][..], &["--where", "A\x1b[2J = 1"]] {
        let run = scratch
            .run(&[&["check", "-c", "layout.cpy", "\x1b[2J.dat"], crate::VARIABLE_ASCII, flags].concat());
        assert!(run.stderr.contains(r"\x1b[2J") && !run.stderr.contains('\x1b'), "{}", run.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_bar_with_the_rate_and_the_time_left() {
    use std::io::Read;
    use std::os::fd::FromRawFd;

    let mut ours = 0;
    let mut theirs = 0;
    let size = libc::winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are to locals, and on success the two descriptors are new and ours to own.
    let (mut screen, stderr) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, std::ptr::null_mut(), std::ptr::null(), &size), 0);
        (std::fs::File::from_raw_fd(ours), std::fs::File::from_raw_fd(theirs))
    };
    let scratch = variable_file(ENTRIES, &["1"]);
    let mut command = std::process::Command::new(crate::support::PROGRAM);
    command.args(["convert", "-c", "layout.cpy", "data.dat", "-o", "a.csv"]).args(crate::VARIABLE_ASCII);
    assert!(
        command.current_dir(scratch.path("")).env("TERM", "xterm").stderr(stderr).status().unwrap().success()
    );
    let mut shown = Vec::new();
    while !String::from_utf8_lossy(&shown).contains("record read") {
        let mut more = [0; 4096];
        let count = screen.read(&mut more).unwrap();
        shown.extend(&more[..count]);
    }
    let shown = String::from_utf8_lossy(&shown);
    assert!(shown.contains("100%") && shown.contains("B/s") && shown.contains("left"), "{shown}");
}
