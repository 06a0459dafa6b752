//! COPY and EXEC SQL INCLUDE: puts each member's tokens in the place of its statement.

use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;

use super::cursor::TokenCursor;
use super::format;
use super::lexer::{self, Token, TokenKind};
use super::preprocessor::{Directed, Preprocessor};
use super::replace::{self, Budget, LimitedTokens, Replacement};
use super::words::{can_follow_level, level_number, starts_clause};
use crate::error::Result;
use crate::frontend::{SourceFiles, SourceText, some_of};
use crate::layout::{Parsed, SourceError, Span, limits};

/// Members that come with Db2 and CICS, and are skipped if not found. None is part of the user's records.
const SYSTEM_MEMBERS: [&str; 6] = ["SQLCA", "SQLDA", "DFHAID", "DFHBMSCA", "DFHEIBLK", "DFHEIVAR"];
/// What looking for a file costs, in the budget's steps.
const SEARCH_STEPS: usize = 1000;

/// Returns the tokens of a file after its directives, COPY and REPLACE, with the pieces of each name and picture
/// joined.
pub(super) fn expand(source: &SourceText, files: &mut SourceFiles) -> Result<(Vec<Token>, Directed)> {
    let mut copier = Copier {
        preprocessor: Preprocessor::new(files.options)?,
        files,
        members: HashMap::default(),
        open: source.path.iter().cloned().collect(),
        budget: Budget::default(),
        out: LimitedTokens::default(),
    };
    let tokens = copier.tokenize(source)?;
    copier.copy(&tokens)?;
    drop(tokens);
    let directed = copier.preprocessor.finish(&mut copier.files.sources);
    let replaced = replace::apply_statements(copier.out.tokens, &mut copier.budget);
    directed
        .and_then(|directed| Ok((lexer::join(replaced?), directed)))
        .map_err(|fault| files.sources.error(fault))
}

struct CopyStatement<'a> {
    name: &'a str,
    library: Option<&'a str>,
    replacements: Vec<Replacement<'a>>,
    span: Span,
}

struct Copier<'a, 'o> {
    files: &'a mut SourceFiles<'o>,
    members: HashMap<PathBuf, Rc<[Token]>>,
    /// The files being copied, outermost first.
    open: Vec<PathBuf>,
    budget: Budget,
    out: LimitedTokens,
    preprocessor: Preprocessor<'o>,
}

impl Copier<'_, '_> {
    fn checked<T>(&self, parsed: Parsed<T>) -> Result<T> {
        parsed.map_err(|fault| self.files.sources.error(fault))
    }

    fn push(&mut self, token: Token) -> Result<()> {
        let pushed = self.out.push(token);
        self.checked(pushed)
    }

    fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        let spent = self.budget.spend(steps, span);
        self.checked(spent)
    }

    fn tokenize(&mut self, source: &SourceText) -> Result<Vec<Token>> {
        let lines =
            format::read_lines(&source.text, source.file, self.files.options, &mut self.files.sources);
        let tokens = lexer::tokenize(&lines, source.file);
        self.checked(tokens)
    }

    fn copy(&mut self, tokens: &[Token]) -> Result<()> {
        let mut cursor = TokenCursor::new(tokens);
        while let Some(token) = cursor.peek() {
            let at_token = cursor;
            cursor.advance(1);
            if matches!(token.kind, TokenKind::Directive) {
                self.directive(token)?;
                continue;
            }
            let names_item =
                || cursor.peek().is_none_or(|next| next.is_period() || starts_clause(next.word()));
            let statement = match (token.word(), cursor.word()) {
                _ if self.preprocessor.is_skipping() => continue,
                ("PROCEDURE", "DIVISION") | ("PROGRAM-ID" | "FUNCTION-ID", _) => {
                    self.preprocessor.is_in_procedure = token.word() == "PROCEDURE";
                    self.push(token.clone())?;
                    continue;
                }
                _ if self.preprocessor.is_in_procedure => continue,
                ("COPY", _) if !token.is_attached && !names_item() => copy_statement(&mut cursor).map(Some),
                ("EXEC", "SQL" | "SQLIMS" | "CICS" | "DLI") => exec_statement(&mut cursor),
                _ => {
                    let passed = self.preprocessor.pass(at_token);
                    self.checked(passed)?;
                    self.push(token.clone())?;
                    if token.is_period() {
                        self.push_doubt(self.preprocessor.doubt())?;
                    }
                    continue;
                }
            };
            match statement {
                Ok(Some(statement)) => self.member(&statement)?,
                Ok(None) => {}
                Err(fault) => self.push(Token::fault(fault))?,
            }
        }
        Ok(())
    }

    fn directive(&mut self, directive: &Token) -> Result<()> {
        self.spend(directive.text.len(), directive.span)?;
        let doubt = self.preprocessor.doubt();
        let done = self.preprocessor.directive(directive, &mut self.files.sources);
        self.checked(done)?;
        self.push_doubt(doubt.or_else(|| self.preprocessor.doubt()))
    }

    /// Puts the fault of a condition that is not decided into the record at hand, as a sentence of its own.
    fn push_doubt(&mut self, doubt: Option<Rc<SourceError>>) -> Result<()> {
        let Some(fault) = doubt.filter(|_| !self.preprocessor.is_in_procedure) else { return Ok(()) };
        let span = fault.span;
        self.push(Token { starts_line: true, ..Token::new(TokenKind::Fault(fault), "", span) })?;
        self.push(Token::new(TokenKind::Period, ".", span))
    }

    fn member(&mut self, statement: &CopyStatement) -> Result<()> {
        let &CopyStatement { name, library, span, .. } = statement;
        self.spend(SEARCH_STEPS, span)?;
        let Some(path) = self.files.find_member(name, library, &self.open) else {
            if SYSTEM_MEMBERS.contains(&name) {
                return Ok(());
            }
            let folders = self.files.folders(&self.open);
            let shown = |folder: &PathBuf| {
                if folder.as_os_str().is_empty() { ".".into() } else { folder.display().to_string() }
            };
            let searched = match folders.iter().map(shown).collect::<Vec<_>>() {
                folders if folders.is_empty() => String::new(),
                folders => format!("; it is not in {}", some_of(&folders)),
            };
            let fault = SourceError::new(span, format!("cannot find the COPY member {name}"))
                .help(format!("give its folder with -I DIR{searched}"));
            return self.push(Token::new(TokenKind::MissingMember(fault.into()), "", span));
        };
        if self.open.contains(&path) {
            return self.checked(Err(SourceError::new(span, format!("the member {name} copies itself"))));
        }
        if self.open.len() > limits::COPY_DEPTH {
            let reason = format!("COPY nests deeper than the limit of {}", limits::COPY_DEPTH);
            return self.checked(Err(SourceError::new(span, reason)));
        }
        let tokens = match self.members.get(&path) {
            Some(tokens) => tokens.clone(),
            None => {
                let source = self.files.open(&path, Some(span))?;
                let tokens: Rc<[Token]> = self.tokenize(&source)?.into();
                self.members.insert(path.clone(), tokens.clone());
                tokens
            }
        };
        self.spend(tokens.len(), span)?;
        let start = self.out.tokens.len();
        self.open.push(path);
        // In the old form `01 NAME COPY MEMBER.`, NAME takes the place of the member's own 01 name.
        let renames_record = matches!((&self.out.tokens[..], &tokens[..]), ([.., level, name], [own_level, own_name, ..])
            if [level, own_level].iter().all(|level| level_number(level.word()) == Some(1))
                && [name, own_name].iter().all(|name| can_follow_level(name.word())));
        self.copy(&tokens[if renames_record { 2 } else { 0 }..])?;
        self.open.pop();
        if statement.replacements.is_empty() {
            return Ok(());
        }
        let copied = self.out.split_off(start);
        let replaced = replace::apply(&statement.replacements, &copied, &mut self.budget, &mut self.out);
        self.checked(replaced)
    }
}

fn member_name<'a>(cursor: &mut TokenCursor<'a>) -> Parsed<&'a Token> {
    let name = cursor.take_if(|token| token.is_literal() || !token.word().is_empty());
    name.ok_or_else(|| cursor.expected("the name of a member"))
}

fn copy_statement<'a>(cursor: &mut TokenCursor<'a>) -> Parsed<CopyStatement<'a>> {
    let name = member_name(cursor)?;
    let library = cursor.accept(&["OF", "IN"]).then(|| member_name(cursor)).transpose()?;
    if cursor.accept(&["SUPPRESS"]) {
        cursor.accept(&["PRINTING"]);
    }
    let replacements = if cursor.accept(&["REPLACING"]) { replace::operands(cursor)? } else { Vec::new() };
    if !cursor.accept_period() && cursor.peek().is_some_and(|next| !next.starts_line) {
        return Err(cursor.expected("REPLACING or a period"));
    }
    Ok(CopyStatement {
        name: &name.text,
        library: library.map(|token| &*token.text),
        replacements,
        span: name.span,
    })
}

/// Skips an EXEC block, of which only INCLUDE adds to the data division.
fn exec_statement<'a>(cursor: &mut TokenCursor<'a>) -> Parsed<Option<CopyStatement<'a>>> {
    let span = cursor.span();
    let rest = cursor.rest();
    let length = rest.iter().position(|token| matches!(token.word(), "END-EXEC" | "EXEC"));
    cursor.advance(length.unwrap_or(rest.len()));
    if !cursor.accept(&["END-EXEC"]) {
        return Err(SourceError::new(span, "this EXEC has no END-EXEC"));
    }
    cursor.accept_period();
    Ok(match rest {
        [_, verb, name, ..] if verb.word() == "INCLUDE" => {
            Some(CopyStatement { name: &name.text, library: None, replacements: Vec::new(), span: name.span })
        }
        _ => None,
    })
}
