//! Carries out the directives in the order in which COPY brings them in.

use std::rc::Rc;

use foldhash::HashMap;

use super::branches::{Branches, Reach};
use super::compiler_options::CompilerOptions;
use super::condition::ConditionReader;
use super::cursor::TokenCursor;
use super::directive;
use super::lexer::Token;
use super::variables::Variables;
use super::words::is_picture_word;
use crate::error::Result;
use crate::layout::{Literal, Parsed, SourceError, Sources, Span};
use crate::options::LayoutOptions;

/// What the directives of a source leave for the reader of its entries.
pub(super) struct Directed {
    pub compiler: CompilerOptions,
    /// The constants whose values come from directives or from `--define`.
    pub constants: HashMap<String, Parsed<Literal>>,
}

pub(super) struct Preprocessor<'a> {
    flags: &'a LayoutOptions,
    branches: Branches,
    variables: Variables,
    compiler: CompilerOptions,
    has_passed_entries: bool,
    /// No record depends on a procedure division, so a condition there need not be decided.
    pub is_in_procedure: bool,
}

impl<'a> Preprocessor<'a> {
    pub fn new(flags: &'a LayoutOptions) -> Result<Self> {
        Ok(Self {
            flags,
            branches: Branches::default(),
            variables: Variables::new(flags)?,
            compiler: CompilerOptions::new(flags),
            has_passed_entries: false,
            is_in_procedure: false,
        })
    }

    pub fn is_skipping(&self) -> bool {
        matches!(self.branches.reach(), Reach::Skipped)
    }

    /// Why it is not known whether the text here is compiled.
    pub fn doubt(&self) -> Option<Rc<SourceError>> {
        match self.branches.reach() {
            Reach::Undecided(fault) => Some(fault),
            Reach::Compiled | Reach::Skipped => None,
        }
    }

    pub fn directive(&mut self, directive: &Token, sources: &mut Sources) -> Parsed<()> {
        let words = match directive::words(&directive.text, directive.span) {
            Ok(words) => words,
            Err(_) if self.is_in_procedure => return Ok(()),
            Err(fault) => return Err(fault),
        };
        let mut cursor = TokenCursor::new(&words);
        let verb = cursor.take().map_or("", Token::word);
        if directive::CONDITIONALS.contains(&verb) {
            let mut reader = ConditionReader {
                cursor,
                span: directive.span,
                variables: &self.variables,
                compiler: &self.compiler,
                assumed: Vec::new(),
            };
            let followed = self.branches.follow(verb, &mut reader);
            if self.is_in_procedure {
                return Ok(());
            }
            let assumed = reader.assumed;
            self.variables.note_assumed(assumed, directive.span);
            return followed;
        }
        match verb {
            _ if self.is_skipping() => Ok(()),
            "DEFINE" => {
                let doubt = self.doubt();
                self.variables.define(&mut cursor, doubt.as_deref(), directive.span)
            }
            _ => self.settings(&mut cursor, directive.span, sources),
        }
    }

    /// Reads the list of a `$SET`, `>>SET`, CBL or PROCESS.
    fn settings(&mut self, cursor: &mut TokenCursor, span: Span, sources: &mut Sources) -> Parsed<()> {
        let doubt = self.doubt();
        while let Some(token) = cursor.take() {
            let mut name = token.word().trim_start_matches('/').to_owned();
            if name == "NO" {
                name.push_str(cursor.take().map_or("", Token::word));
            }
            match &*name {
                "CONSTANT" => {
                    let name = cursor.any_word("the name of a constant")?.word();
                    cursor.accept(&["AS", "="]);
                    let is_bare = !matches!(cursor.word(), "" | "(");
                    let value = if is_bare { &cursor.rest()[..1] } else { argument(cursor) };
                    cursor.advance(usize::from(is_bare));
                    self.variables.set_constant(name, value, doubt.as_deref(), span);
                }
                "DEFINE" | "DEF" => self.variables.set_parameter(argument(cursor), span),
                _ => {
                    let first = argument(cursor).first();
                    let is_new = self.compiler.set(&name, first, self.flags, span);
                    if let Some(fault) = doubt.as_deref().filter(|_| is_new) {
                        return Err(fault.clone());
                    }
                    if is_new && self.has_passed_entries && self.compiler.obeys(&name) {
                        sources.warn(
                            span,
                            format!("the directive {name} is applied to the entries before it too"),
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// Notes what the ordinary token at the cursor means to later directives.
    pub fn pass(&mut self, cursor: TokenCursor) -> Parsed<()> {
        let doubt = self.doubt();
        self.has_passed_entries |= is_picture_word(cursor.word());
        let dialect = self.compiler.layout.dialect.unwrap_or_default();
        self.variables.note_constant(cursor, dialect, doubt.as_deref());
        // These reach every record, so the doubt cannot be left to the records of the branch.
        let reaches_far = matches!(cursor.word(), "REPLACE" | "DECIMAL-POINT" | "CURRENCY" | "NUMERIC");
        doubt.filter(|_| reaches_far).map_or(Ok(()), |fault| Err(SourceError::clone(&fault)))
    }

    pub fn finish(self, sources: &mut Sources) -> Parsed<Directed> {
        if !self.is_in_procedure {
            self.branches.check_closed()?;
        }
        Ok(Directed { compiler: self.compiler, constants: self.variables.finish(sources) })
    }
}

/// Takes the argument of an option: a literal, or what stands in brackets or after `=`.
fn argument<'t>(cursor: &mut TokenCursor<'t>) -> &'t [Token] {
    if cursor.word() == "(" {
        let rest = cursor.rest();
        let close = cursor.closing_bracket().unwrap_or(rest.len());
        cursor.advance(close + 1);
        return &rest[1..close];
    }
    let has_one = cursor.accept(&["="]) || cursor.peek().is_some_and(Token::is_literal);
    let rest = cursor.rest();
    let length = usize::from(has_one).min(rest.len());
    cursor.advance(length);
    &rest[..length]
}
