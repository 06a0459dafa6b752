//! Compilation variables: the names that `>>DEFINE`, `$SET CONSTANT`, level 78 and `--define` give values to.

use foldhash::{HashMap, HashSet};

use super::arithmetic::{self, Precedence};
use super::constants::{self, Constants};
use super::cursor::TokenCursor;
use super::directive;
use super::lexer::{Prefix, Token, TokenKind, literal_prefix};
use super::literal::{self, Comma};
use crate::error::{Error, Result};
use crate::layout::{Dialect, Literal, Parsed, SourceError, Sources, Span, limits};
use crate::options::LayoutOptions;

/// The words before which a value ends.
const AFTER_VALUE: [&str; 21] = [
    "=", "<>", "<", "<=", ">", ">=", "EQUAL", "EQUALS", "LESS", "GREATER", "IS", "NOT", "AND", "OR",
    "DEFINED", "SET", "THRU", "THROUGH", "THEN", "OVERRIDE", "",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum CompileValue {
    Boolean(bool),
    Literal(Literal),
    /// Given to `--define` without quotes, which a shell may have taken. It is of the kind that its use needs.
    Unquoted(String),
}

impl CompileValue {
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Boolean(truth) => Some(*truth),
            Self::Unquoted(text) => match &*text.to_uppercase() {
                "1" | "B1" | "TRUE" => Some(true),
                "0" | "B0" | "FALSE" => Some(false),
                _ => None,
            },
            Self::Literal(_) => None,
        }
    }

    /// The value as it is compared with `other`.
    pub fn literal_beside(&self, other: &Self) -> Literal {
        match (self, other) {
            (Self::Unquoted(text), Self::Literal(Literal::Text(_))) => Literal::Text(text.clone()),
            (_, Self::Boolean(_)) => self.truth().map_or_else(|| self.literal(), whole),
            _ => self.literal(),
        }
    }

    fn literal(&self) -> Literal {
        match self {
            Self::Boolean(truth) => whole(*truth),
            Self::Literal(Literal::Zeros) => whole(0),
            Self::Literal(literal) => literal.clone(),
            Self::Unquoted(text) => literal::number(text).unwrap_or_else(|| Literal::Text(text.clone())),
        }
    }
}

fn whole(number: impl Into<i128>) -> Literal {
    Literal::Number { unscaled: number.into(), scale: 0 }
}

/// A name's value; `None` once it is turned OFF. A fault is an error only where the name is used.
type Definition = Parsed<Option<CompileValue>>;

pub(super) struct Variables {
    /// From `--define`.
    given: HashMap<String, Option<CompileValue>>,
    /// From the DEFINE option of a CBL card.
    parameters: HashMap<String, Definition>,
    defined: HashMap<String, Definition>,
    /// The constants so far, which later level-78 entries may use.
    constants: Constants,
    /// The constants whose values their entries, if they have any, do not show.
    directed: HashMap<String, Parsed<Literal>>,
    assumed: Vec<(String, Span)>,
}

impl Variables {
    pub fn new(flags: &LayoutOptions) -> Result<Self> {
        let mut variables = Self {
            given: HashMap::default(),
            parameters: HashMap::default(),
            defined: HashMap::default(),
            constants: Constants::new(flags),
            directed: HashMap::default(),
            assumed: Vec::new(),
        };
        for definition in &flags.define {
            let (name, value) = variables.parse_flag(definition).ok_or_else(|| {
                Error::usage(format!("--define {definition}: expected NAME or NAME=VALUE"))
                    .help("a value is a number, a word, a quoted literal or OFF")
            })?;
            if let Some(value) = &value {
                variables.direct(&name, Ok(value.literal()));
            }
            variables.given.insert(name, value);
        }
        Ok(variables)
    }

    fn parse_flag(&self, definition: &str) -> Option<(String, Option<CompileValue>)> {
        let (name, text) = definition.split_once('=').unwrap_or((definition, "1"));
        let name = name.trim().to_uppercase();
        let is_name = name.contains(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || "-_#@$".contains(c));
        let text = text.trim();
        let value = match literal_prefix(text) {
            _ if text.eq_ignore_ascii_case("OFF") => None,
            None => Some(CompileValue::Unquoted(text.to_owned())),
            Some(_) => {
                let words = directive::words(text, Span::default()).ok()?;
                Some(self.only_value(&words, Span::default()).ok()?)
            }
        };
        is_name.then_some((name, value))
    }

    fn definition(&self, name: &str) -> Option<Definition> {
        self.defined.get(name).cloned().or_else(|| self.given.get(name).cloned().map(Ok))
    }

    /// `None` if nothing has spoken of the name.
    pub fn is_defined(&self, name: &str) -> Option<Parsed<bool>> {
        self.definition(name).map(|definition| definition.map(|value| value.is_some()))
    }

    fn term(&self, word: &str, span: Span) -> Parsed<CompileValue> {
        match literal::number(word) {
            Some(number) => Ok(CompileValue::Literal(number)),
            None if matches!(word, "ZERO" | "ZEROS" | "ZEROES") => Ok(CompileValue::Literal(whole(0))),
            None => self.definition(word).transpose()?.flatten().ok_or_else(|| undefined(word, span)),
        }
    }

    /// Reads a literal, a name or arithmetic. The cursor passes it even if it has no value.
    pub fn value(&self, cursor: &mut TokenCursor, span: Span) -> Parsed<CompileValue> {
        match cursor.peek() {
            Some(Token { kind: TokenKind::Literal(Prefix::Bits), text, .. }) => {
                cursor.advance(1);
                return match &**text {
                    "0" | "1" => Ok(CompileValue::Boolean(&**text == "1")),
                    _ => Err(SourceError::new(span, "a boolean literal is B'0' or B'1'")),
                };
            }
            Some(token) if token.is_literal() => {
                let literal = literal::literals(cursor, &self.constants, Comma::DecimalPoint)?.remove(0);
                return constants::within_limit(literal, span).map(CompileValue::Literal);
            }
            _ => {}
        }
        let mut terms = Vec::new();
        let mut depth = 0;
        while !AFTER_VALUE.contains(&cursor.word()) && (cursor.word() != ")" || depth > 0) {
            depth += i32::from(cursor.word() == "(") - i32::from(cursor.word() == ")");
            terms.push(cursor.word());
            cursor.advance(1);
        }
        let integer = |word: &str| match self.term(word, span)?.literal() {
            Literal::Number { unscaled, scale: 0 } => Ok(unscaled),
            _ => Err(SourceError::new(span, format!("`{word}` is not a whole number"))),
        };
        match terms[..] {
            [] => Err(SourceError::new(span, "this directive lacks a name or a value")),
            [word] | ["(", word, ")"] => self.term(word, span),
            _ => arithmetic::evaluate(&terms, Precedence::ProductsFirst, span, &integer)
                .map(|number| CompileValue::Literal(whole(number))),
        }
    }

    fn only_value(&self, words: &[Token], span: Span) -> Parsed<CompileValue> {
        let mut cursor = TokenCursor::new(words);
        let value = self.value(&mut cursor, span)?;
        cursor.peek().map_or(Ok(value), |_| Err(cursor.expected("the end of the value")))
    }

    /// Carries out a `>>DEFINE`. `doubt` is why it is not known whether the directive is compiled.
    pub fn define(
        &mut self,
        cursor: &mut TokenCursor,
        doubt: Option<&SourceError>,
        span: Span,
    ) -> Parsed<()> {
        let is_constant = cursor.word_at(1) != "AS" && cursor.accept(&["CONSTANT"]);
        let name = cursor.take().map(Token::word).filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| SourceError::new(span, "this DEFINE has no name"))?;
        cursor.accept(&["AS"]);
        let (words, overrides) = match cursor.rest() {
            [words @ .., last] if last.word() == "OVERRIDE" => (words, true),
            words => (words, false),
        };
        let given = self.given.get(name).cloned().map(Ok);
        let definition = match (words, doubt) {
            (_, Some(fault)) => Some(Err(fault.clone())),
            ([only], _) if only.word() == "OFF" => Some(Ok(None)),
            ([only], _) if only.word() == "PARAMETER" => given.or_else(|| self.parameters.get(name).cloned()),
            _ if given.is_some() && !overrides => given,
            ([], _) => Some(Ok(Some(CompileValue::Boolean(true)))),
            _ => Some(self.only_value(words, span).and_then(|value| {
                match self.defined.get(name) {
                    Some(Ok(Some(earlier))) if *earlier != value && !overrides => {
                        Err(SourceError::new(span, format!("{name} already has another value"))
                            .help(format!("add OVERRIDE, or choose with --define {name}=VALUE")))
                    }
                    _ => Ok(Some(value)),
                }
            })),
        };
        match definition {
            Some(definition) if is_constant => self.store_constant(name, definition, span),
            Some(definition) => drop(self.defined.insert(name.to_owned(), definition)),
            None => drop(self.defined.remove(name)),
        }
        Ok(())
    }

    /// Carries out `$SET CONSTANT`.
    pub fn set_constant(&mut self, name: &str, value: &[Token], doubt: Option<&SourceError>, span: Span) {
        let definition = match (self.given.get(name), doubt) {
            (Some(given), _) => Ok(given.clone()),
            (None, Some(fault)) => Err(fault.clone()),
            // A number in quotes may size a picture or a table.
            (None, None) => self.only_value(value, span).map(|value| match value {
                CompileValue::Literal(Literal::Text(text)) if text.parse::<i64>().is_ok() => {
                    Some(CompileValue::Unquoted(text))
                }
                value => Some(value),
            }),
        };
        self.store_constant(name, definition, span);
    }

    /// Carries out the option `DEFINE(NAME=VALUE)`.
    pub fn set_parameter(&mut self, argument: &[Token], span: Span) {
        let (name, value) = match argument {
            [] => return,
            [name] => (name, Ok(CompileValue::Boolean(true))),
            [name, mark, value @ ..] if matches!(mark.word(), "=" | ":") => {
                (name, self.only_value(value, span))
            }
            [name, value @ ..] => (name, self.only_value(value, span)),
        };
        self.parameters.insert(name.word().to_owned(), value.map(Some));
    }

    fn store_constant(&mut self, name: &str, definition: Definition, span: Span) {
        let value = definition.clone().and_then(|value| value.ok_or_else(|| undefined(name, span)));
        self.direct(name, value.map(|value| value.literal()));
        self.defined.insert(name.to_owned(), definition);
    }

    fn direct(&mut self, name: &str, value: Parsed<Literal>) {
        self.constants.insert(name, value.clone());
        self.directed.insert(name.to_owned(), value);
    }

    /// Learns the constant whose entry starts at the cursor, if one does.
    pub fn note_constant(&mut self, mut cursor: TokenCursor, dialect: Dialect, doubt: Option<&SourceError>) {
        if !constants::is_next(&cursor) || self.defined.len() >= limits::ENTRIES {
            return;
        }
        let span = cursor.span();
        let name = constants::take_heading(&mut cursor);
        if let Some(fault) = doubt {
            self.store_constant(name, Err(fault.clone()), span);
        } else if cursor.accept(&["FROM"]) {
            self.store_constant(name, self.term(cursor.word(), cursor.span()).map(Some), span);
        } else {
            let value = self.constants.define(&mut cursor, dialect);
            self.constants.insert(name, value.clone());
            self.directed.remove(name);
            self.defined.insert(name.to_owned(), value.map(|value| Some(CompileValue::Literal(value))));
        }
    }

    pub fn note_assumed(&mut self, names: Vec<String>, span: Span) {
        const MOST_KEPT: usize = 10_000;
        if self.assumed.len() < MOST_KEPT {
            self.assumed.extend(names.into_iter().map(|name| (name, span)));
        }
    }

    /// Returns the constants whose values their entries do not show.
    pub fn finish(self, sources: &mut Sources) -> HashMap<String, Parsed<Literal>> {
        let mut warned = HashSet::default();
        // A name that the source goes on to define is its own guard or default, and no choice of the user's.
        for (name, span) in self.assumed.iter().filter(|(name, _)| !self.defined.contains_key(name)) {
            if warned.insert(name) {
                let remedy = format!("settle it with --define {name} or --define {name}=OFF");
                sources.warn(*span, format!("{name} is taken as not defined; {remedy}"));
            }
        }
        self.directed
    }
}

pub(super) fn undefined(name: &str, span: Span) -> SourceError {
    SourceError::new(span, format!("conditional compilation needs {name}, which is not defined"))
        .help(format!("give the value that the program was compiled with, as --define {name}=VALUE"))
}
