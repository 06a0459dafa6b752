//! The command line: arguments in, rendering out.

mod check;
mod console;
mod convert;
mod diff;
mod encode;
mod flags;
mod generate;
mod head;
mod inspect;
mod layout;
mod progress;
#[cfg(feature = "cli")]
mod reference;
mod reformat;
mod sniff;
mod summary;
mod tips;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{ErrorKind, Result};
use crate::options::Action;
use console::Console;

/// Mainframe record files to Arrow, Parquet, CSV and JSONL, from a COBOL copybook.
#[derive(Parser, Debug)]
#[command(
    name = "copycast",
    version,
    max_term_width = 110,
    after_help = "\
Start with:
  copycast sniff -c ledger.cpy ledger.dat
  copycast head -c ledger.cpy ledger.dat
  copycast convert -c ledger.cpy ledger.dat -o ledger.parquet

Exit status: 0 done, 1 bad data, 2 bad usage or layout, 3 I/O failure."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// A TOML file of options, named as the flags are; a flag wins over it, and a later file over an earlier
    #[arg(long, global = true, value_name = "FILE", help_heading = "General")]
    config: Vec<PathBuf>,

    /// Say nothing on stderr but errors
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,
}

#[derive(Subcommand, Debug)]
enum Command {
    /// Decode records to Parquet, Delta, Arrow, Avro, CSV or JSONL
    Convert(Box<convert::Convert>),
    /// Decode every field, write nothing, and report
    Check(Box<check::Check>),
    /// Read an output back, and compare every value with the input
    Verify(Box<verify::Verify>),
    /// Show the first records as a table
    Head(Box<head::ShowHead>),
    /// Show one record field by field, with its bytes
    Inspect(Box<inspect::Inspect>),
    /// Say what a file looks like, and which flags read it
    Sniff(Box<sniff::Sniff>),
    /// Show or export the compiled layout
    Layout(Box<layout::ShowLayout>),
    /// Say what changed between two copybooks, and whether old files and tables still suit
    Diff(Box<diff::Diff>),
    /// Turn Parquet, Arrow, CSV or JSONL back into records
    Encode(Box<encode::Encode>),
    /// Write valid synthetic records
    Generate(Box<generate::Generate>),
    /// Convert COBOL source between the ANSI and terminal formats
    Reformat(Box<reformat::Reformat>),
    /// Print a shell's completion script
    #[cfg(feature = "cli")]
    #[command(
        after_help = "Example:\n  copycast completions bash > ~/.local/share/bash-completion/completions/copycast"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the man page of copycast, or of one of its commands
    #[cfg(feature = "cli")]
    #[command(after_help = "Example:\n  copycast man convert | man -l -")]
    Man {
        /// The command; without one, the page lists them all
        command: Option<String>,
    },
}

/// The commands that take options, by name.
const ACTIONS: [(&str, Action); 10] = [
    ("convert", Action::Convert),
    ("check", Action::Read),
    ("verify", Action::Verify),
    ("head", Action::Head),
    ("inspect", Action::Inspect),
    ("sniff", Action::Sniff),
    ("layout", Action::Layout),
    ("diff", Action::Layout),
    ("encode", Action::Encode),
    ("generate", Action::Generate),
];

fn parser() -> clap::Command {
    Cli::command().mut_subcommands(|command| match action_of(command.get_name()) {
        Some(action) => flags::add(command, action),
        None => command,
    })
}

fn action_of(command: &str) -> Option<Action> {
    ACTIONS.iter().find(|(name, _)| *name == command).map(|&(_, action)| action)
}

impl Command {
    fn run(&self, matches: &ArgMatches, console: &Arc<Console>) -> Result<()> {
        let given =
            matches.subcommand().and_then(|(name, matches)| Some(flags::options(matches, action_of(name)?)));
        let options = given.transpose()?.unwrap_or_default().observed_by(console.clone());
        match self {
            Self::Convert(command) => command.run(&options, console),
            Self::Check(command) => command.run(&options, console),
            Self::Verify(command) => command.run(&options, console),
            Self::Head(command) => command.run(&options, console),
            Self::Inspect(command) => command.run(&options),
            Self::Sniff(command) => command.run(&options),
            Self::Layout(command) => command.run(&options, console),
            Self::Diff(command) => command.run(&options),
            Self::Encode(command) => command.run(&options, console),
            Self::Generate(command) => command.run(&options, console),
            Self::Reformat(command) => command.run(&options.notices()),
            #[cfg(feature = "cli")]
            Self::Completions { shell } => console::print(&reference::completions(parser(), *shell)),
            #[cfg(feature = "cli")]
            Self::Man { command } => console::print(&reference::man_page(parser(), command.as_deref())?),
        }
    }
}

/// Runs the `copycast` command, and gives its exit status. The first argument is the program's name.
///
/// It takes over the process's standard streams and its handling of signals, so it suits only a `main`.
pub fn run_command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().collect();
    crate::platform::with_ample_stack(|| run_arguments(&arguments))
}

fn run_arguments(arguments: &[OsString]) -> u8 {
    let parsed = parser()
        .try_get_matches_from(arguments)
        .and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches)));
    let (cli, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(mut error) => {
            tips::correct(&mut error, parser(), arguments);
            let _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };
    crate::platform::allow_many_open_files();
    crate::output::clean_up_on_signals();
    let console = Arc::new(Console { is_quiet: cli.quiet, bar: Default::default() });
    let result = cli.command.run(&matches, &console);
    console.end_progress();
    let Err(mut error) = result else { return 0 };
    if error.io_kind() == Some(std::io::ErrorKind::BrokenPipe) {
        return 0;
    }
    if error.doubts_the_input()
        && matches!(cli.command, Command::Convert(_) | Command::Check(_) | Command::Head(_))
    {
        let record = error
            .record()
            .map(|record| format!(", and `copycast inspect --record {record}` shows this record"));
        error = error.help(format!(
            "`copycast sniff` says why a file and its copybook disagree{}",
            record.unwrap_or_default()
        ));
    }
    console.always_say(&format!("error: {error}"));
    match error.kind() {
        ErrorKind::Data => 1,
        ErrorKind::Layout | ErrorKind::Usage => 2,
        ErrorKind::Io => 3,
    }
}
