//! The operands of each clause of a data description entry.

use std::rc::Rc;

use super::entry::{At, Entry, EntryParser, name, once, too_many_values, unsupported_usage};
use super::lexer::Token;
use super::literal;
use super::words::{Usage, starts_clause};
use crate::layout::{Occurs, Parsed, Reference, SignPosition, SourceError, limits};

impl EntryParser<'_, '_> {
    pub(super) fn picture(&mut self) -> Parsed<At<Rc<str>>> {
        self.cursor.accept(&["IS"]);
        let first = self.cursor.any_word("a picture")?;
        let mut text = first.text.to_string();
        let mut span = first.span;
        // Rejoin a picture that stray spaces have split: `X (10)`, `X( 10 )`, `S9(5) V99`, `S 9(5)`.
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

    pub(super) fn usage(&mut self, entry: &mut Entry) -> Parsed<()> {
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

    pub(super) fn sign(&mut self, first_word: &str) -> Parsed<SignPosition> {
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

    pub(super) fn count(&mut self, what: &str) -> Parsed<usize> {
        let token = self.cursor.any_word(what)?;
        if matches!(token.word(), "UNBOUNDED" | "DYNAMIC") {
            return Err(SourceError::new(token.span, format!("OCCURS {} is not supported", token.word()))
                .help("give the table its largest size"));
        }
        let count = self.constants.integer(token.word().trim_matches(['(', ')']), token.span)?;
        usize::try_from(count).ok().filter(|&count| count <= limits::RECORD_BYTES).ok_or_else(|| {
            SourceError::new(
                token.span,
                format!("{count} is outside the limit of 0 to {}", limits::RECORD_BYTES),
            )
        })
    }

    /// Reads the bounds of an OCCURS clause. Without TO, `min` is `usize::MAX` until `settle_occurs` sets it,
    /// once it is known whether the entry has DEPENDING ON.
    pub(super) fn occurs(&mut self) -> Parsed<Occurs> {
        let span = self.cursor.span();
        let first = self.count("the table's size")?;
        let last = self.cursor.accept(&["TO"]).then(|| self.count("the table's largest size")).transpose()?;
        self.cursor.accept(&["TIMES", "TIME"]);
        match last {
            None if first > 0 => Ok(Occurs { min: usize::MAX, max: first, depending_on: None }),
            Some(max) if max >= first.max(1) => Ok(Occurs { min: first, max, depending_on: None }),
            Some(max) if max > 0 => {
                Err(SourceError::new(span, format!("OCCURS {first} TO {max} runs backwards")))
            }
            _ => Err(SourceError::new(span, "a table needs room for at least one element")),
        }
    }

    pub(super) fn skip_names(&mut self) {
        while self.cursor.accept(&["KEY", "IS", "BY"]) {}
        // The first name may be INDEX or POINTER, which would otherwise start a USAGE clause.
        self.cursor.take_if(|token| matches!(token.word(), "INDEX" | "POINTER"));
        while !self.cursor.is_at_end_of_entry()
            && !self.cursor.word().is_empty()
            && !starts_clause(self.cursor.word())
        {
            self.cursor.advance(1);
        }
    }

    pub(super) fn reference(&mut self) -> Parsed<Reference> {
        let first = self.cursor.any_word("a name")?;
        let mut path = vec![name(first)?];
        while self.cursor.accept(&["OF", "IN"]) {
            path.push(name(self.cursor.any_word("a group's name")?)?);
        }
        path.reverse();
        // Skip any subscript: a counter inside a table always applies to its own element.
        if self.cursor.word().starts_with('(') {
            while self
                .cursor
                .take_if(|token| !token.word().is_empty())
                .is_some_and(|token| !token.text.ends_with(')'))
            {}
        }
        Ok(Reference { path, span: first.span })
    }

    pub(super) fn values(&mut self, entry: &mut Entry) -> Parsed<()> {
        self.cursor.accept(&["IS", "ARE"]);
        loop {
            entry.repeats_hex |= self.cursor.word() == "ALL";
            let read = literal::literals(self.cursor, self.constants, self.comma());
            let literals = match read {
                // An initial value does not affect the layout, so one that is not understood is skipped.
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
            while entry.values.len() <= limits::VALUES && self.cursor.accept(&["THRU", "THROUGH"]) {
                let mut more = literal::literals(self.cursor, self.constants, self.comma())?.into_iter();
                if let Some((_, last)) = entry.values.last_mut() {
                    *last = more.next();
                }
                entry.values.extend(more.map(|literal| (literal, None)));
            }
            if entry.values.len() > limits::VALUES {
                return Err(too_many_values(entry.span));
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
