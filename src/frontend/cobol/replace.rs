//! Parses and applies the replacements of COPY REPLACING and of REPLACE.

use super::cursor::TokenCursor;
use super::lexer::{Token, TokenKind, too_many_words};
use crate::layout::{Parsed, SourceError, Span, limits};

/// Keeps COPY and REPLACE, which can multiply the source at every level, within the limits.
#[derive(Default)]
pub(super) struct Budget {
    steps: usize,
}

impl Budget {
    pub fn spend(&mut self, steps: usize, span: Span) -> Parsed<()> {
        self.steps += steps;
        if self.steps > limits::COPY_STEPS {
            let reason =
                format!("COPY and REPLACE pass the limit of {} words copied or compared", limits::COPY_STEPS);
            return Err(SourceError::new(span, reason));
        }
        Ok(())
    }
}

/// Tokens that are checked against the limits as they are added.
#[derive(Default)]
pub(super) struct LimitedTokens {
    pub tokens: Vec<Token>,
    bytes: usize,
}

impl LimitedTokens {
    pub fn push(&mut self, token: Token) -> Parsed<()> {
        self.bytes += token.text.len();
        if self.tokens.len() == limits::WORDS {
            return Err(too_many_words(token.span));
        }
        if self.bytes > limits::EXPANDED_BYTES {
            let reason =
                format!("COPY and REPLACE pass the limit of {} MiB of text", limits::EXPANDED_BYTES >> 20);
            return Err(SourceError::new(token.span, reason));
        }
        self.tokens.push(token);
        Ok(())
    }

    /// Takes the tokens from `start` on back out.
    pub fn split_off(&mut self, start: usize) -> Vec<Token> {
        let tokens = self.tokens.split_off(start);
        self.bytes -= tokens.iter().map(|token| token.text.len()).sum::<usize>();
        tokens
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WordPart {
    Whole,
    Leading,
    Trailing,
}

pub(super) struct Replacement<'a> {
    part: WordPart,
    from: &'a [Token],
    to: &'a [Token],
}

/// Reads `a BY b` pairs up to the statement's end.
pub(super) fn operands<'a>(cursor: &mut TokenCursor<'a>) -> Parsed<Vec<Replacement<'a>>> {
    let mut replacements = Vec::new();
    while replacements.is_empty() || !cursor.is_at_end_of_entry() {
        let part = match () {
            () if cursor.accept(&["LEADING"]) => WordPart::Leading,
            () if cursor.accept(&["TRAILING"]) => WordPart::Trailing,
            () => WordPart::Whole,
        };
        let span = cursor.span();
        let from = operand(cursor)?;
        cursor.expect(&["BY"])?;
        let to = operand(cursor)?;
        if from.is_empty() || (part != WordPart::Whole && (from.len() > 1 || to.len() > 1)) {
            return Err(SourceError::new(
                span,
                "the text to replace is empty, or is more than one word after LEADING or TRAILING",
            ));
        }
        replacements.push(Replacement { part, from, to });
    }
    Ok(replacements)
}

fn operand<'a>(cursor: &mut TokenCursor<'a>) -> Parsed<&'a [Token]> {
    let is_delimiter = |token: &Token| matches!(token.kind, TokenKind::PseudoText);
    if let Some(opening) = cursor.take_if(is_delimiter) {
        let rest = cursor.rest();
        let length = rest.iter().position(is_delimiter);
        cursor.advance(length.map_or(rest.len(), |length| length + 1));
        return length
            .map(|length| &rest[..length])
            .ok_or_else(|| SourceError::new(opening.span, "this == is never closed"));
    }
    let rest = cursor.rest();
    let is_text = |token: &Token| token.is_literal() || !token.word().is_empty();
    cursor.take_if(is_text).ok_or_else(|| cursor.expected("a word, a literal or ==text=="))?;
    loop {
        if cursor.accept(&["OF", "IN"]) {
            cursor.any_word("a name")?;
        } else if cursor.take_if(|token| token.is_attached && is_text(token)).is_none() {
            return Ok(&rest[..rest.len() - cursor.rest().len()]);
        }
    }
}

fn is_same(a: &Token, b: &Token) -> bool {
    std::mem::discriminant(&a.kind) == std::mem::discriminant(&b.kind) && a.text == b.text
}

/// Adds the tokens to `out`, with the first replacement that matches at each place made.
pub(super) fn apply(
    replacements: &[Replacement],
    mut tokens: &[Token],
    budget: &mut Budget,
    out: &mut LimitedTokens,
) -> Parsed<()> {
    // After text was replaced by nothing, the next token takes its place.
    let mut vacated: Option<&Token> = None;
    while let Some(first) = tokens.first() {
        let mut steps = 1;
        let found = replacements.iter().find(|Replacement { part, from, .. }| {
            let same = from.iter().zip(tokens).take_while(|(a, b)| is_same(a, b)).count();
            steps += same + 1 + from[0].text.len() / 64;
            match part {
                WordPart::Whole => same == from.len(),
                WordPart::Leading => first.word().starts_with(&*from[0].text),
                WordPart::Trailing => first.word().ends_with(&*from[0].text),
            }
        });
        budget.spend(steps, first.span)?;
        let place = vacated.take().filter(|_| first.is_attached).unwrap_or(first);
        let at_place =
            |token: Token| Token { is_attached: place.is_attached, starts_line: place.starts_line, ..token };
        match found {
            None => out.push(at_place(first.clone()))?,
            Some(Replacement { part: WordPart::Whole, from, to }) => {
                budget.spend(to.len(), first.span)?;
                let span = first.span.through(tokens[from.len() - 1].span);
                for (index, token) in to.iter().enumerate() {
                    let token = Token { span, starts_line: false, ..token.clone() };
                    out.push(if index == 0 { at_place(token) } else { token })?;
                }
                vacated = to.is_empty().then_some(place);
            }
            Some(Replacement { part, from, to }) => {
                let length = from[0].text.len();
                let new = to.first().map_or("", |token| &token.text).to_uppercase();
                let text = match part {
                    WordPart::Leading => new + &first.text[length..],
                    _ => first.text[..first.text.len() - length].to_owned() + &new,
                };
                budget.spend(text.len(), first.span)?;
                if !text.is_empty() {
                    out.push(at_place(Token { text: text.into(), ..first.clone() }))?;
                }
            }
        }
        tokens = &tokens[found.map_or(1, |replacement| replacement.from.len())..];
    }
    Ok(())
}

/// Carries out the REPLACE statements, each of which holds until the next.
pub(super) fn apply_statements(tokens: Vec<Token>, budget: &mut Budget) -> Parsed<Vec<Token>> {
    let is_statement = |pair: &[Token]| {
        pair[0].word() == "REPLACE"
            && (matches!(pair[1].kind, TokenKind::PseudoText)
                || matches!(pair[1].word(), "OFF" | "ALSO" | "LAST" | "LEADING" | "TRAILING"))
    };
    if !tokens.windows(2).any(is_statement) {
        return Ok(tokens);
    }
    let mut cursor = TokenCursor::new(&tokens);
    let mut out = LimitedTokens::default();
    // The latest statement's operands come first; `counts` says how many each statement has.
    let mut active = Vec::new();
    let mut counts = Vec::new();
    loop {
        let rest = cursor.rest();
        let length = rest.windows(2).position(is_statement).unwrap_or(rest.len());
        apply(&active, &rest[..length], budget, &mut out)?;
        cursor.advance(length);
        if cursor.take().is_none() {
            return Ok(out.tokens);
        }
        budget.spend(active.len(), cursor.span())?;
        if cursor.accept(&["LAST"]) {
            active.drain(..counts.pop().unwrap_or(0));
        } else if !cursor.accept(&["ALSO"]) {
            active.clear();
            counts.clear();
        }
        if !cursor.accept(&["OFF"]) {
            let added = operands(&mut cursor)?;
            counts.push(added.len());
            active.splice(..0, added);
        }
        cursor.accept_period();
    }
}
