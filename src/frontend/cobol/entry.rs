//! One data description entry, clause by clause.

use std::rc::Rc;

use super::constants::Constants;
use super::cursor::Cursor;
use super::lexer::Token;
use super::literal;
use super::words::{Usage, is_picture_word, level_number, starts_clause};
use crate::layout::{Fault, Literal, Occurs, Parsed, Reference, SignPosition, Span, limits, nearest};

/// Clauses of some compiler that make an item's size or place unknowable here.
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

/// A clause's operand, and where it stands.
#[derive(Clone, Debug)]
pub(super) struct At<T>(pub T, pub Span);

/// What is said of an item, before its place in the tree is known.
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
    /// Its value was written `ALL X'..'`.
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
}

pub(super) struct Parser<'a, 'c> {
    pub cursor: &'c mut Cursor<'a>,
    pub constants: &'c Constants,
    pub decimal_comma: bool,
}

impl Parser<'_, '_> {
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
            Err(Fault::new(entry.span, format!("level {} needs a name and {clause}", entry.level)))
        };
        match entry.level {
            88 if entry.name.is_none() && !entry.values.is_empty() => Ok(()),
            88 if entry.values.is_empty() => lacks("a VALUE"),
            66 if entry.renames.is_none() || entry.name.is_none() => lacks("RENAMES"),
            level if level != 66 && entry.renames.is_some() => {
                Err(Fault::new(entry.span, "RENAMES needs level 66"))
            }
            _ if entry.depending_on.is_some() && entry.occurs.is_none() => {
                Err(Fault::new(entry.span, "DEPENDING ON needs an OCCURS clause"))
            }
            _ => {
                settle_occurs(entry);
                Ok(())
            }
        }
    }

    /// A reserved word is a name where it could not start a clause, as in `05 VALUE PIC X`.
    fn is_at_name(&self, level: u8) -> bool {
        let (word, next) = (self.cursor.word(), self.cursor.word_at(1));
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
        if !starts_clause(word)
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
            "WHEN" | "FALSE" => {
                while self.cursor.accept(&["SET", "TO", "FALSE", "IS"]) {}
                literal::literals(self.cursor, self.constants, self.decimal_comma)?;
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

    fn unknown_clause(&self, word: &str) -> Fault {
        if UNSUPPORTED_CLAUSES.contains(&word) {
            return Fault::new(self.cursor.span(), format!("the {word} clause is not supported"));
        }
        let fault = self.cursor.expected("a clause or a period");
        match nearest(word, SUGGESTED_WORDS) {
            Some(near) => fault.help(format!("did you mean {near}?")),
            None => fault,
        }
    }

    fn picture(&mut self) -> Parsed<At<Rc<str>>> {
        self.cursor.accept(&["IS"]);
        let first = self.cursor.any_word("a picture")?;
        let (mut text, mut span) = (first.text.to_string(), first.span);
        // Spaces that crept in: `X (10)`, `X( 10 )`, `S9(5) V99`, `S 9(5)`.
        loop {
            let next = self.cursor.word();
            let is_in_brackets = text.rfind(['(', ')']).is_some_and(|index| text[index..].starts_with('('));
            let is_fraction = next.starts_with("V9") && !text.contains('V');
            let goes_on = is_in_brackets
                || next.starts_with('(')
                || is_fraction
                || (text == "S" && next.starts_with(['9', 'V']));
            if !goes_on || next.is_empty() || text.len() > limits::NAME_CHARACTERS || starts_clause(next) {
                return Ok(At(text.into(), span));
            }
            text.push_str(next);
            span = span.through(self.cursor.span());
            self.cursor.advance(1);
        }
    }

    fn usage(&mut self, entry: &mut Entry) -> Parsed<()> {
        let token = self.cursor.any_word("a usage")?;
        let word = token.word().trim_end_matches('.');
        let usage = match Usage::named(word) {
            Some(Usage::Unsupported) => return Err(unsupported_usage(word, token.span)),
            None if word == "SQL" => return Err(unsupported_usage("SQL TYPE", token.span)),
            None if word == "TYPE" => return Err(self.cursor.expected("a usage")),
            None => return once(&mut entry.like, At(name(token)?, token.span), token.span, "USAGE"),
            Some(Usage::Integer { size, signed }) => {
                self.cursor.accept(&["SIGNED"]);
                Usage::Integer { size, signed: !self.cursor.accept(&["UNSIGNED"]) && signed }
            }
            Some(Usage::Packed) if matches!(self.cursor.word(), "WITH" | "NO") => {
                self.cursor.accept(&["WITH"]);
                self.cursor.expect(&["NO"])?;
                self.cursor.expect(&["SIGN"])?;
                Usage::PackedWithoutSign
            }
            Some(Usage::Binary) if self.cursor.accept(&["NATIVE"]) => Usage::NativeBinary,
            Some(usage) => usage,
        };
        self.cursor.accept(&["NATIVE"]);
        if word == "OBJECT" {
            self.cursor.expect(&["REFERENCE"])?;
            self.skip_names();
        }
        if entry.usage.as_ref().is_some_and(|earlier| earlier.0 == usage) {
            return Ok(());
        }
        once(&mut entry.usage, At(usage, token.span), token.span, "USAGE")
    }

    fn sign(&mut self, first_word: &str) -> Parsed<SignPosition> {
        let mut side = first_word;
        if first_word == "SIGN" {
            self.cursor.accept(&["IS"]);
            side = self.cursor.word();
            if side != "SEPARATE" {
                self.cursor.expect(&["LEADING", "TRAILING"])?;
            }
        }
        let is_separate = self.cursor.accept(&["SEPARATE"]);
        self.cursor.accept(&["CHARACTER"]);
        if side == "SEPARATE" {
            side = self.cursor.word();
            self.cursor.accept(&["LEADING", "TRAILING"]);
        }
        Ok(match (side == "LEADING", is_separate) {
            (true, true) => SignPosition::LeadingSeparate,
            (true, false) => SignPosition::Leading,
            (false, true) => SignPosition::TrailingSeparate,
            (false, false) => SignPosition::Trailing,
        })
    }

    fn count(&mut self, what: &str) -> Parsed<usize> {
        let token = self.cursor.any_word(what)?;
        if matches!(token.word(), "UNBOUNDED" | "DYNAMIC") {
            return Err(Fault::new(token.span, format!("OCCURS {} is not supported", token.word()))
                .help("give the table its largest size"));
        }
        let count = self.constants.integer(token.word().trim_matches(['(', ')']), token.span)?;
        usize::try_from(count).ok().filter(|&count| count <= limits::RECORD_BYTES).ok_or_else(|| {
            Fault::new(token.span, format!("{count} is outside the limit of 0 to {}", limits::RECORD_BYTES))
        })
    }

    /// `min` is above `max` until [`settle_occurs`] when there is no TO.
    fn occurs(&mut self) -> Parsed<Occurs> {
        let span = self.cursor.span();
        let first = self.count("the table's size")?;
        let last = self.cursor.accept(&["TO"]).then(|| self.count("the table's largest size")).transpose()?;
        self.cursor.accept(&["TIMES", "TIME"]);
        match last {
            None if first > 0 => Ok(Occurs { min: usize::MAX, max: first, depending_on: None }),
            Some(max) if max >= first.max(1) => Ok(Occurs { min: first, max, depending_on: None }),
            Some(max) if max > 0 => Err(Fault::new(span, format!("OCCURS {first} TO {max} runs backwards"))),
            _ => Err(Fault::new(span, "a table needs room for at least one element")),
        }
    }

    fn skip_names(&mut self) {
        while self.cursor.accept(&["KEY", "IS", "BY"]) {}
        // The first may be a reserved word, like any other name.
        self.cursor.take_if(|token| matches!(token.word(), "INDEX" | "POINTER"));
        while !self.cursor.is_at_end_of_entry()
            && !self.cursor.word().is_empty()
            && !starts_clause(self.cursor.word())
        {
            self.cursor.advance(1);
        }
    }

    fn reference(&mut self) -> Parsed<Reference> {
        let first = self.cursor.any_word("a name")?;
        let mut path = vec![name(first)?];
        while self.cursor.accept(&["OF", "IN"]) {
            path.push(name(self.cursor.any_word("a group's name")?)?);
        }
        path.reverse();
        // A subscript adds nothing: a counter inside a table counts for its own element.
        if self.cursor.word().starts_with('(') {
            while self
                .cursor
                .take_if(|token| !token.word().is_empty())
                .is_some_and(|token| !token.text.ends_with(')'))
            {}
        }
        Ok(Reference { path, span: first.span })
    }

    fn values(&mut self, entry: &mut Entry) -> Parsed<()> {
        self.cursor.accept(&["IS", "ARE"]);
        loop {
            entry.repeats_hex |= self.cursor.word() == "ALL";
            let read = literal::literals(self.cursor, self.constants, self.decimal_comma);
            let literals = match read {
                // An initial value says nothing of the layout, so one that is not understood is let go.
                Err(_)
                    if entry.level != 88
                        && !self.cursor.word().is_empty()
                        && !starts_clause(self.cursor.word()) =>
                {
                    let length = if self.cursor.word_at(1) == "OF" { 3 } else { 1 };
                    self.cursor.advance(length);
                    return Ok(());
                }
                read => read?,
            };
            entry.values.extend(literals.into_iter().map(|literal| (literal, None)));
            while self.cursor.accept(&["THRU", "THROUGH"]) {
                let mut more =
                    literal::literals(self.cursor, self.constants, self.decimal_comma)?.into_iter();
                if let Some((_, last)) = entry.values.last_mut() {
                    *last = more.next();
                }
                entry.values.extend(more.map(|literal| (literal, None)));
            }
            // Only a condition has a list of numbers; elsewhere a number starts the next entry.
            let is_quoted = self.cursor.peek().is_some_and(Token::is_literal);
            let is_next_entry = self.cursor.is_at_entry() && !is_quoted;
            if is_next_entry
                || !literal::is_next(self.cursor, self.constants)
                || (entry.level != 88 && !is_quoted)
            {
                return Ok(());
            }
        }
    }
}

pub(super) fn unsupported_usage(word: &str, span: Span) -> Fault {
    Fault::new(span, format!("USAGE {word} is not supported"))
        .help("describe its bytes as PIC X(n), and read them with --field 'NAME: bytes'")
}

fn once<T>(slot: &mut Option<T>, value: T, span: Span, clause: &str) -> Parsed<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(Fault::new(span, format!("this entry has a second {clause} clause"))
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

/// The name without the marks of a tag that no REPLACING has filled in.
fn name(token: &Token) -> Parsed<String> {
    let word = token.word().trim_end_matches('.');
    let name: String = word.chars().filter(|c| !matches!(c, ':' | '(' | ')')).collect();
    let is_picture = word.ends_with(')')
        && word.split('(').nth(1).is_some_and(|count| count.trim_end_matches(')').parse::<u32>().is_ok());
    if name.contains(['.', ',', char::REPLACEMENT_CHARACTER])
        || is_picture
        || name.chars().all(|c| c.is_ascii_digit() || c.is_ascii_punctuation())
            && !name.contains(['-', '_', '#', '@', '$'])
    {
        return Err(Fault::new(token.span, format!("expected a name, found `{word}`")));
    }
    Ok(name)
}
