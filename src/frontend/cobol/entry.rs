//! One data description entry, clause by clause.

use std::rc::Rc;

use super::constants::Constants;
use super::cursor::TokenCursor;
use super::lexer::Token;
use super::literal;
use super::words::{Usage, is_picture_word, level_number, starts_clause};
use crate::layout::{Literal, Occurs, Parsed, Reference, SignPosition, SourceError, Span, limits, nearest};

/// Clauses that some compilers accept, but with which an item's size or position cannot be worked out.
const UNSUPPORTED_CLAUSES: [&str; 10] =
    ["DYNAMIC", "ANY", "VARYING", "SQL", "FORMAT", "LOCALE", "ALIGNED", "PROPERTY", "BIT", "SIZE"];
const SUGGESTED_WORDS: [&str; 14] = [
    "PIC",
    "PICTURE",
    "VALUE",
    "OCCURS",
    "REDEFINES",
    "USAGE",
    "COMP",
    "COMP-3",
    "BINARY",
    "PACKED-DECIMAL",
    "DISPLAY",
    "DEPENDING",
    "SEPARATE",
    "INDEXED",
];

/// A value, such as a clause's operand or a warning, with its place in the source.
#[derive(Clone, Debug)]
pub(super) struct At<T>(pub T, pub Span);

/// The clauses of one data description entry, before its place in the tree is known.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub level: u8,
    /// `None` for a filler.
    pub name: Option<String>,
    pub span: Span,
    pub picture: Option<At<Rc<str>>>,
    pub byte_length: Option<usize>,
    pub usage: Option<At<Usage>>,
    pub sign: Option<At<SignPosition>>,
    pub occurs: Option<Occurs>,
    pub depending_on: Option<Reference>,
    pub redefines: Option<At<String>>,
    pub renames: Option<(Reference, Option<Reference>)>,
    /// `TYPE`, `SAME AS` or `LIKE`: the entry whose description this one takes.
    pub like: Option<At<String>>,
    pub values: Vec<(Literal, Option<Literal>)>,
    /// A value was written with `ALL`. A lone hex value of a level-88 name is then repeated to fill its item.
    pub repeats_hex: bool,
    pub is_synchronized: bool,
    pub is_justified: bool,
    pub is_blank_when_zero: bool,
    pub is_typedef: bool,
    pub warnings: Vec<At<String>>,
}

impl Entry {
    pub fn shown_name(&self) -> &str {
        self.name.as_deref().unwrap_or("FILLER")
    }

    /// Roughly how many bytes of memory a clone of this entry takes.
    pub fn footprint(&self) -> usize {
        let literals = self.values.iter().flat_map(|(first, last)| std::iter::once(first).chain(last));
        let literals = literals.map(literal::footprint);
        let counter = self.depending_on.iter().flat_map(|counter| &counter.path);
        let names = self.name.iter().chain(self.redefines.iter().map(|target| &target.0)).chain(counter);
        size_of::<Self>() + literals.chain(names.map(String::len)).map(|bytes| bytes + 64).sum::<usize>()
    }
}

pub(super) struct EntryParser<'a, 'c> {
    pub cursor: &'c mut TokenCursor<'a>,
    pub constants: &'c Constants,
    pub decimal_comma: bool,
}

impl EntryParser<'_, '_> {
    pub fn comma(&self) -> literal::Comma {
        if self.decimal_comma { literal::Comma::DecimalPoint } else { literal::Comma::Separator }
    }

    /// Reads from after the level number through the period. On a fault, `entry` keeps what was read.
    pub fn entry(&mut self, entry: &mut Entry) -> Parsed<()> {
        if self.is_at_name(entry.level) {
            let token = self.cursor.any_word("a name")?;
            entry.span = token.span;
            entry.name = Some(name(token)?).filter(|name| name != "FILLER");
        }
        while !self.cursor.is_at_end_of_entry() {
            self.clause(entry)?;
        }
        if !self.cursor.accept_period() && self.cursor.peek().is_some() {
            let warning =
                format!("{} has no period; it is taken to end at the next level number", entry.shown_name());
            entry.warnings.push(At(warning, entry.span));
        }
        let lacks = |clause: &str| {
            Err(SourceError::new(entry.span, format!("level {} needs a name and {clause}", entry.level)))
        };
        match entry.level {
            88 if entry.name.is_none() && !entry.values.is_empty() => Ok(()),
            88 if entry.values.is_empty() => lacks("a VALUE"),
            66 if entry.renames.is_none() || entry.name.is_none() => lacks("RENAMES"),
            level if level != 66 && entry.renames.is_some() => {
                Err(SourceError::new(entry.span, "RENAMES needs level 66"))
            }
            _ if entry.depending_on.is_some() && entry.occurs.is_none() => {
                Err(SourceError::new(entry.span, "DEPENDING ON needs an OCCURS clause"))
            }
            _ => {
                settle_occurs(entry);
                Ok(())
            }
        }
    }

    /// Whether the next word is the entry's name. A reserved word is a name where it could not start a
    /// clause, as in `05 VALUE PIC X`.
    fn is_at_name(&self, level: u8) -> bool {
        let word = self.cursor.word();
        let next = self.cursor.word_at(1);
        let ends = self.cursor.rest().get(1).is_none_or(Token::is_period);
        let opens_group =
            ends && level_number(self.cursor.word_at(2)).is_some_and(|next| next > level && next < 50);
        match word {
            "" => false,
            _ if !starts_clause(word) => true,
            "USAGE" => ends || (starts_clause(next) && next != "IS" && Usage::named(next).is_none()),
            "SIGN" => !matches!(next, "IS" | "LEADING" | "TRAILING"),
            "BLANK" => !matches!(next, "WHEN" | "ZERO" | "ZEROS" | "ZEROES"),
            "PIC" | "PICTURE" | "VALUE" | "VALUES" | "OCCURS" | "REDEFINES" | "RENAMES" => {
                ends || (starts_clause(next) && next != "IS")
            }
            "LEADING" | "TRAILING" => next != "SEPARATE",
            _ if level == 88 => true,
            _ if word.starts_with("COMP") || word == "PACKED-DECIMAL" || word == "BINARY" => {
                let picture = self.cursor.word_at(2);
                is_picture_word(next)
                    && picture.starts_with('X')
                    && !matches!(word, "COMP-X" | "COMP-5" | "COMP-N")
            }
            "SYNC" | "SYNCHRONIZED" | "JUSTIFIED" => opens_group,
            "NATIONAL" | "DISPLAY-1" | "UTF-8" => opens_group || self.cursor.word_at(2).starts_with('X'),
            _ if Usage::named(word).is_some() => {
                opens_group || (!ends && starts_clause(next) && next != "VALUE")
            }
            _ => true,
        }
    }

    fn clause(&mut self, entry: &mut Entry) -> Parsed<()> {
        let span = self.cursor.span();
        let word = self.cursor.word().trim_end_matches('.');
        if Usage::named(word).is_some() {
            return self.usage(entry);
        }
        let starts_false_phrase = entry.level == 88 && matches!(word, "SET" | "TO");
        if !starts_clause(word)
            && !starts_false_phrase
            && !matches!(
                word,
                "TYPE" | "SAME" | "LIKE" | "DATE" | "BYTE-LENGTH" | "WHEN" | "FALSE" | "CONSTANT"
            )
        {
            return Err(self.unknown_clause(word));
        }
        self.cursor.advance(1);
        match word {
            "PIC" | "PICTURE" => once(&mut entry.picture, self.picture()?, span, word)?,
            "BYTE-LENGTH" => {
                self.cursor.accept(&["IS"]);
                entry.byte_length = Some(self.count("a length")?);
            }
            "USAGE" | "GROUP-USAGE" => {
                self.cursor.accept(&["IS"]);
                self.usage(entry)?;
            }
            "VALUE" | "VALUES" => self.values(entry)?,
            "WHEN" | "SET" | "TO" | "FALSE" => {
                while self.cursor.accept(&["SET", "TO", "FALSE", "IS"]) {}
                literal::literals(self.cursor, self.constants, self.comma())?;
            }
            "OCCURS" => once(&mut entry.occurs, self.occurs()?, span, word)?,
            "DEPENDING" => {
                self.cursor.accept(&["ON"]);
                once(&mut entry.depending_on, self.reference()?, span, word)?;
            }
            "ASCENDING" | "DESCENDING" | "INDEXED" => self.skip_names(),
            "REDEFINES" => {
                let mut target = self.reference()?;
                once(
                    &mut entry.redefines,
                    At(target.path.pop().unwrap_or_default(), target.span),
                    span,
                    word,
                )?;
            }
            "RENAMES" => {
                let first = self.reference()?;
                let last = self.cursor.accept(&["THRU", "THROUGH"]).then(|| self.reference()).transpose()?;
                entry.renames = Some((first, last));
            }
            "TYPE" | "SAME" | "LIKE" => {
                self.cursor.accept(&["TO", "AS", "IS"]);
                let mut model = self.reference()?;
                once(&mut entry.like, At(model.path.pop().unwrap_or_default(), model.span), span, word)?;
            }
            "SIGN" | "LEADING" | "TRAILING" => {
                once(&mut entry.sign, At(self.sign(word)?, span), span, "SIGN")?
            }
            "SYNC" | "SYNCHRONIZED" | "SYNCHRONISED" => {
                self.cursor.accept(&["LEFT", "RIGHT"]);
                entry.is_synchronized = true;
            }
            "JUST" | "JUSTIFIED" => {
                entry.is_justified = !self.cursor.accept(&["LEFT"]) | self.cursor.accept(&["RIGHT"])
            }
            "BLANK" => {
                self.cursor.accept(&["WHEN"]);
                self.cursor.expect(&["ZERO", "ZEROS", "ZEROES"])?;
                entry.is_blank_when_zero = true;
            }
            "TYPEDEF" => {
                self.cursor.accept(&["STRONG"]);
                entry.is_typedef = true;
            }
            "EXTERNAL" if self.cursor.accept(&["AS"]) => self.cursor.advance(1),
            "CONSTANT" => self.cursor.expect(&["RECORD"])?,
            "DATE" => {
                self.cursor.expect(&["FORMAT"])?;
                self.cursor.accept(&["IS"]);
                self.cursor.any_word("a date pattern")?;
            }
            _ => {}
        }
        Ok(())
    }

    fn unknown_clause(&self, word: &str) -> SourceError {
        if UNSUPPORTED_CLAUSES.contains(&word) {
            return SourceError::new(self.cursor.span(), format!("the {word} clause is not supported"));
        }
        let fault = self.cursor.expected("a clause or a period");
        match nearest(word, SUGGESTED_WORDS) {
            Some(near) => fault.help(format!("did you mean {near}?")),
            None => fault,
        }
    }
}

pub(super) fn unsupported_usage(word: &str, span: Span) -> SourceError {
    SourceError::new(span, format!("USAGE {word} is not supported"))
        .help("describe its bytes as PIC X(n), and read them with --field 'NAME: bytes'")
}

pub(super) fn too_many_values(span: Span) -> SourceError {
    SourceError::new(span, format!("the source passes the limit of {} VALUE literals", limits::VALUES))
}

pub(super) fn once<T>(slot: &mut Option<T>, value: T, span: Span, clause: &str) -> Parsed<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(SourceError::new(span, format!("this entry has a second {clause} clause"))
            .help("a period or a level number may be missing before it")),
    }
}

fn settle_occurs(entry: &mut Entry) {
    let Some(occurs) = &mut entry.occurs else { return };
    if entry.depending_on.is_none() && occurs.min < occurs.max {
        let warning = format!("OCCURS has TO but no DEPENDING ON, so all {} elements are read", occurs.max);
        entry.warnings.push(At(warning, entry.span));
    }
    occurs.min = match entry.depending_on {
        None => occurs.max,
        Some(_) if occurs.min > occurs.max => 0,
        Some(_) => occurs.min,
    };
}

/// The token as an item's name, without the marks of any tag, such as `:TAG:`, that
/// REPLACING did not fill in.
pub(super) fn name(token: &Token) -> Parsed<String> {
    let word = token.word().trim_end_matches('.');
    let name: String = word.chars().filter(|c| !matches!(c, ':' | '(' | ')' | '<' | '>')).collect();
    let is_picture = word.ends_with(')')
        && word.split('(').nth(1).is_some_and(|count| count.trim_end_matches(')').parse::<u32>().is_ok());
    if name.contains(['.', ',', char::REPLACEMENT_CHARACTER])
        || is_picture
        || name.chars().all(|c| c.is_ascii_digit() || c.is_ascii_punctuation())
            && !name.contains(['-', '_', '#', '@', '$'])
    {
        return Err(SourceError::new(token.span, format!("expected a name, found `{word}`")));
    }
    Ok(name)
}
