//! Each kernel, and whole layouts, in scalar and vector form on one thread: `cargo bench --bench kernels`.
//!
//! The records are the seeded ones of `copycast generate`, decoded from memory into Arrow batches. The
//! decoder is compiled beforehand and starts no thread, so only cutting and decoding are timed.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use copycast::{Decoder, Layout, Options};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

/// Each layout holds sixteen such fields.
const KERNELS: [(&str, &str, &str); 13] = [
    ("packed-7", "PIC S9(5)V99 COMP-3", "37"),
    ("packed-17", "PIC S9(15)V99 COMP-3", "37"),
    ("packed-31", "PIC S9(29)V99 COMP-3", "37"),
    ("zoned-8", "PIC S9(8)", "37"),
    ("zoned-18", "PIC S9(18)", "37"),
    ("zoned-ascii", "PIC S9(8) SIGN LEADING", "latin1"),
    ("binary-4", "PIC S9(9) COMP", "37"),
    ("binary-8", "PIC S9(18) COMP", "37"),
    ("float-hfp", "COMP-2", "37"),
    ("float-ieee", "COMP-2", "latin1"),
    ("text-8", "PIC X(8)", "37"),
    ("text-60", "PIC X(60)", "37"),
    ("text-ascii", "PIC X(60)", "latin1"),
];

fn compare_kernels(criterion: &mut Criterion, name: &str, config: &Path, records: &str) {
    let generate = ["generate", "--quiet", "-n", records, "--seed", "1", "-o", "-", "--config"];
    let generated = Command::new(env!("CARGO_BIN_EXE_copycast")).args(generate).arg(config).output().unwrap();
    assert!(generated.status.success(), "{}", String::from_utf8_lossy(&generated.stderr));
    let data: Arc<[u8]> = generated.stdout.into();

    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::BytesDecimal(data.len() as u64));
    for kernels in ["scalar", "no-avx512", "auto"] {
        let options = Options::new().set("kernels", kernels).and_then(|options| options.set("bdw", "no"));
        let options = options.and_then(|options| options.with_config(config)).unwrap();
        let mut decoder = Decoder::new(&Layout::load(&options).unwrap(), &options).unwrap();
        group.bench_function(BenchmarkId::from_parameter(kernels), |bencher| {
            bencher.iter(|| {
                decoder.decode(data.clone()).for_each(|batch| drop(black_box(batch.unwrap())));
                decoder.finish().for_each(|batch| drop(black_box(batch.unwrap())));
            });
        });
    }
}

fn each_kernel(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    for (name, clauses, codepage) in KERNELS {
        let fields: String = (1..=16).map(|number| format!("05 F{number} {clauses}.\n")).collect();
        let config = folder.path().join("options.toml");
        std::fs::write(folder.path().join("layout.cpy"), format!("01 R.\n{fields}")).unwrap();
        std::fs::write(&config, format!("copybook = 'layout.cpy'\nrecfm = 'F'\ncodepage = '{codepage}'"))
            .unwrap();
        compare_kernels(criterion, name, &config, "200000");
    }
}

fn whole_layouts(criterion: &mut Criterion) {
    for name in ["ledger", "policies", "orders"] {
        let config = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("testdata/{name}.toml"));
        compare_kernels(criterion, name, &config, "1000000");
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = each_kernel, whole_layouts
}
criterion_main!(benches);
