//! What shells and `man` are told of the flags. It all comes from the parser, so it cannot fall behind.

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::error::{Error, Result};

pub(super) fn completions(mut parser: Command, shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut parser, "copycast", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

pub(super) fn man_page(parser: Command, command: Option<&str>) -> Result<String> {
    let mut parser = parser.disable_help_subcommand(true);
    // This gives each command its full name and the global flags.
    parser.build();
    let subject = match command {
        None => &parser,
        Some(name) => parser.find_subcommand(name).ok_or_else(|| {
            Error::usage(format!("there is no command {name}")).help("`copycast --help` lists them")
        })?,
    };
    let mut page = Vec::new();
    Man::new(subject.clone())
        .source(concat!("copycast ", env!("CARGO_PKG_VERSION")))
        .render(&mut page)
        .map_err(|cause| Error::io("cannot make the man page", cause))?;
    Ok(String::from_utf8_lossy(&page).into_owned())
}
