//! A position in a list of tokens.

use super::lexer::{Token, TokenKind};
use super::words::{can_follow_level, level_number};
use crate::layout::{Parsed, SourceError, Span};

#[derive(Clone, Copy)]
pub(super) struct TokenCursor<'a> {
    tokens: &'a [Token],
    at: usize,
}

impl<'a> TokenCursor<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Self { tokens, at: 0 }
    }

    pub fn rest(&self) -> &'a [Token] {
        &self.tokens[self.at..]
    }

    pub fn peek(&self) -> Option<&'a Token> {
        self.tokens.get(self.at)
    }

    pub fn previous(&self) -> Option<&'a Token> {
        self.tokens[..self.at].last()
    }

    /// The word `ahead` tokens on, or `""` if that token is not a word or is past the end.
    pub fn word_at(&self, ahead: usize) -> &'a str {
        self.rest().get(ahead).map_or("", Token::word)
    }

    pub fn word(&self) -> &'a str {
        self.word_at(0)
    }

    pub fn advance(&mut self, count: usize) {
        self.at = (self.at + count).min(self.tokens.len());
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<&'a Token> {
        self.peek().filter(|token| wanted(token)).inspect(|_| self.at += 1)
    }

    pub fn take(&mut self) -> Option<&'a Token> {
        self.take_if(|_| true)
    }

    /// Takes the next word if it is one of these.
    pub fn accept(&mut self, words: &[&str]) -> bool {
        self.take_if(|token| words.contains(&token.word())).is_some()
    }

    pub fn accept_period(&mut self) -> bool {
        self.take_if(Token::is_period).is_some()
    }

    pub fn expect(&mut self, words: &[&str]) -> Parsed<()> {
        if self.accept(words) { Ok(()) } else { Err(self.expected(words[0])) }
    }

    pub fn any_word(&mut self, what: &str) -> Parsed<&'a Token> {
        self.take_if(|token| !token.word().is_empty()).ok_or_else(|| self.expected(what))
    }

    /// How many tokens on the bracket at the cursor is closed.
    pub fn closing_bracket(&self) -> Option<usize> {
        let mut depth = 0;
        self.rest().iter().position(|token| {
            depth += i32::from(token.word() == "(") - i32::from(token.word() == ")");
            depth == 0
        })
    }

    /// Whether a line starts here with a level number and a name.
    pub fn is_at_entry(&self) -> bool {
        self.peek().is_some_and(|token| token.starts_line)
            && level_number(self.word()).is_some()
            && can_follow_level(self.word_at(1))
            && !(self.word_at(1) == "SET" && matches!(self.word_at(2), "TO" | "FALSE"))
    }

    pub fn is_at_end_of_entry(&self) -> bool {
        self.peek().is_none_or(Token::is_period) || self.is_at_entry()
    }

    /// The span of the next token, or of the last token when none is left.
    pub fn span(&self) -> Span {
        self.peek().or(self.tokens.last()).map_or_else(Span::default, |token| token.span)
    }

    pub fn expected(&self, what: &str) -> SourceError {
        let found = match self.peek().map(|token| (&token.kind, &token.text)) {
            None => "the end of the source".into(),
            Some((TokenKind::Fault(fault) | TokenKind::MissingMember(fault), _)) => {
                return SourceError::clone(fault);
            }
            Some((TokenKind::Period, _)) => "a period".into(),
            Some((TokenKind::Literal(_), text)) => format!("the literal '{text}'"),
            Some((_, text)) => format!("`{text}`"),
        };
        SourceError::new(self.span(), format!("expected {what}, found {found}"))
    }
}
