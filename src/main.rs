//! The `copycast` command.

/// Batches come and go by the megabyte on every thread; the system allocator hands such blocks back to
/// the kernel, and then pays to fault them in again.
#[cfg(feature = "cli")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    copycast::run_command_line(std::env::args_os()).into()
}
