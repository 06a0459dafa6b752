//! The examples in `schemas/` and `testdata/`, against the values that their records were written from.

use std::path::Path;

use crate::support::Scratch;

#[test]
fn each_example_reads_as_its_values_with_either_kernels_and_from_a_pipe() {
    let testdata = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata");
    for name in ["ledger", "policies", "orders"] {
        let file = |ending| testdata.join(format!("{name}.{ending}")).into_os_string().into_string().unwrap();
        let expected = std::fs::read_to_string(file("jsonl")).unwrap();
        let config = file("toml");
        let data = file("dat");
        let convert = ["convert", "--config", &config, "--to", "jsonl", "-o", "-"];
        for kernels in ["auto", "no-avx512", "scalar"] {
            Scratch::new()
                .run(&[&convert[..], &[&data, "--kernels", kernels]].concat())
                .prints(&expected.lines().collect::<Vec<_>>());
        }
        Scratch::new()
            .command()
            .args(convert)
            .arg("-")
            .pipe_stdin(&data)
            .unwrap()
            .assert()
            .success()
            .stdout(expected);
    }
}
