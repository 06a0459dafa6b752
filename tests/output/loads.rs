//! Tables that are kept from run to run, on every system. `tests/lake` has other readers judge them, on Linux.

use std::thread;

use crate::support::{Run, Scratch};

const LAYOUT: &str = "01 R. / 05 KEY-PART PIC X(3). / 05 N PIC 9.";
const READS: [&str; 8] =
    ["-c", "layout.cpy", "--recfm", "F", "--codepage", "latin1", "--partition-by", "KEY-PART"];

fn load(scratch: &Scratch, format: &str, night: &str, how: &str) -> Run {
    let flags = [night, "--to", format, "-o", "table", how, "--load-id", night];
    scratch.run(&[&["convert"], &READS[..], &flags].concat())
}

#[track_caller]
fn assert_holds(scratch: &Scratch, records: &str) {
    scratch.write("expected", records);
    scratch.run(&[&["verify"], &READS[..], &["expected", "--against", "table"]].concat()).succeeds();
}

#[test]
fn appends_retries_and_replacements_leave_the_right_rows() {
    for format in ["delta", "parquet"] {
        let scratch = Scratch::with(LAYOUT, b"");
        for (night, records) in
            [("first", "A:B1<|>2"), ("second", "A:B3AB.4"), ("mended", "A:B5"), ("all", "NEW6")]
        {
            scratch.write(night, records);
        }
        load(&scratch, format, "first", "--append").succeeds();
        load(&scratch, format, "second", "--append").succeeds();
        load(&scratch, format, "second", "--append").succeeds().says(&["already has the load second"]);
        assert_holds(&scratch, "A:B1<|>2A:B3AB.4");
        load(&scratch, format, "mended", "--overwrite-partitions").succeeds();
        assert_holds(&scratch, "<|>2AB.4A:B5");
        load(&scratch, format, "all", "--overwrite").succeeds();
        assert_holds(&scratch, "NEW6");
    }
}

#[test]
fn appends_at_the_same_time_all_arrive() {
    for format in ["delta", "parquet"] {
        let scratch = Scratch::with(LAYOUT, b"");
        let nights = ["ONE1", "ONE2", "TWO3", "TWO4"];
        thread::scope(|scope| {
            for night in nights {
                scratch.write(night, night);
                let scratch = &scratch;
                scope.spawn(move || load(scratch, format, night, "--append").succeeds());
            }
        });
        assert_holds(&scratch, &nights.concat());
    }
}
