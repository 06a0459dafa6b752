//! Answers a flag from another tool with ours, where the parser would offer one that is only spelled alike.

use std::ffi::OsString;

use clap::Command;
use clap::error::{ContextKind, ContextValue, Error, ErrorKind};

use crate::options::foreign::meanings;

pub(super) fn correct(error: &mut Error, mut parser: Command, arguments: &[OsString]) {
    let meanings: Vec<_> = mistaken_flag(error).into_iter().flat_map(meanings).collect();
    if meanings.is_empty() {
        return;
    }
    parser.build();
    let named = arguments.iter().skip(1).find_map(|argument| parser.find_subcommand(argument));
    let mut command = named.unwrap_or(&parser).clone();
    let tip = |name: &&str| {
        let flag =
            command.get_arguments().find(|flag| flag.get_long() == Some(name) && !flag.is_hide_set())?;
        Some(format!("try '--{name}': {}", flag.get_help()?).into())
    };
    let tips: Vec<_> = meanings.iter().filter_map(|ours| ours.iter().find_map(tip)).collect();
    error.remove(ContextKind::SuggestedArg);
    error.remove(ContextKind::Suggested);
    if !tips.is_empty() {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips));
    }
    // The parser has put the look-alike into its line of usage too.
    error.insert(ContextKind::Usage, ContextValue::StyledStr(command.render_usage()));
}

fn mistaken_flag(error: &Error) -> Option<&str> {
    let text = |kind| match error.get(kind) {
        Some(ContextValue::String(text)) => Some(text.as_str()),
        _ => None,
    };
    let flag = text(ContextKind::InvalidArg)?.split(' ').next().filter(|flag| flag.starts_with('-'))?;
    // Our `--columns` takes the margins of source text, where other tools take the names of columns.
    let names_columns = flag == "--columns"
        && text(ContextKind::InvalidValue).is_some_and(|value| value.contains(char::is_alphabetic));
    (error.kind() == ErrorKind::UnknownArgument || names_columns).then_some(flag)
}

#[cfg(test)]
mod tests {
    use crate::options::foreign::FOREIGN_NAMES;

    #[test]
    fn every_flag_in_the_table_exists() {
        let mut parser = crate::cli::parser();
        parser.build();
        let flags = parser.get_subcommands().flat_map(|command| command.get_arguments());
        let names: Vec<_> = flags.filter_map(|flag| flag.get_long()).collect();
        for name in FOREIGN_NAMES.iter().flat_map(|(ours, _)| *ours) {
            assert!(names.contains(name), "{name}");
        }
    }
}
