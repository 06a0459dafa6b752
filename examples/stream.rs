//! Streams a file through a `Reader`, and prints its rows and the seconds that they took.
//!
//! usage: stream INPUT [--OPTION VALUE]...

use std::time::Instant;

use copycast::{Options, Reader};

/// The system allocator would pay to fault in each batch's memory anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let Some((input, (flags, []))) = words.split_first().map(|(input, rest)| (input, rest.as_chunks()))
    else {
        return Err("usage: stream INPUT [--OPTION VALUE]...".into());
    };
    let started = Instant::now();
    let options = flags.iter().try_fold(Options::new(), |options, [name, value]| options.set(name, value))?;
    let mut rows = 0;
    for batch in Reader::open(&options, &[input])? {
        rows += batch?.num_rows();
    }
    println!("{rows} {}", started.elapsed().as_secs_f64());
    Ok(())
}
