//! Lines to text words: the pieces that COPY REPLACING matches.
//!
//! Brackets and colons are pieces of their own here. [`join`] then makes whole names and pictures.

use std::rc::Rc;

use super::format::{Indicator, SourceLine};
use super::words::{first_word, opens_entry, starts_clause};
use crate::layout::{Parsed, SourceError, Span, limits};

#[derive(Clone, Debug)]
pub(super) enum TokenKind {
    /// A word, whose text is in upper case.
    Word,
    /// A quoted literal, whose text is what stood between the quotes.
    Literal(Prefix),
    Period,
    /// `==`
    PseudoText,
    /// A whole directive, without its mark, that is yet to be carried out.
    Directive,
    /// An error in the source. It stops the run only if it turns out to be in a record that is wanted.
    Fault(Rc<SourceError>),
    /// A COPY member that is not there.
    MissingMember(Rc<SourceError>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    None,
    /// `N`, `G` and `U`: national, double-byte and UTF-8 literals, which are read as ordinary text.
    Wide,
    Hex,
    NationalHex,
    Utf8Hex,
    HexNumber,
    NullTerminated,
    Bits,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub text: Rc<str>,
    pub span: Span,
    /// No space or separator stands between this token and the one before.
    pub is_attached: bool,
    pub starts_line: bool,
}

impl Token {
    pub fn new(kind: TokenKind, text: &str, span: Span) -> Self {
        Self { kind, text: text.into(), span, is_attached: false, starts_line: false }
    }

    pub fn fault(fault: SourceError) -> Self {
        let span = fault.span;
        Self::new(TokenKind::Fault(fault.into()), "", span)
    }

    /// The token's text if it is a word, or else `""`.
    pub fn word(&self) -> &str {
        if matches!(self.kind, TokenKind::Word) { &self.text } else { "" }
    }

    pub fn is_period(&self) -> bool {
        matches!(self.kind, TokenKind::Period)
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.kind, TokenKind::Literal(_))
    }
}

pub(super) fn too_many_words(span: Span) -> SourceError {
    SourceError::new(span, format!("the source passes the limit of {} words", limits::WORDS))
}

pub(super) fn tokenize(lines: &[SourceLine], file: u32) -> Parsed<Vec<Token>> {
    let compiles_debugging_lines = lines.iter().any(|line| line.is_code() && has_debugging_mode(line.text()));
    let mut lexer = Lexer { tokens: Vec::new(), file, open: None };
    let mut lines = lines
        .iter()
        .copied()
        .filter_map(|mut line| {
            let text = line.text().trim_start();
            if line.indicator == Indicator::Directive && first_word(text) == ">>D" {
                line.indicator = Indicator::Conditional('D');
                line.start = line.end - text.len() + ">>D".len();
            }
            match line.indicator {
                Indicator::Conditional('D' | 'd') if compiles_debugging_lines => {
                    line.indicator = Indicator::Code
                }
                Indicator::Directive => return Some(line),
                _ => {}
            }
            line.is_code().then_some(line)
        })
        .peekable();
    while let Some(line) = lines.next() {
        if line.indicator == Indicator::Directive {
            lexer.tokens.extend(super::directive::tokens(&line, file));
        } else {
            lexer.line(
                &line,
                lines.peek().filter(|next| matches!(next.indicator, Indicator::Continuation { .. })),
            )?;
        }
    }
    lexer.close_open_token();
    Ok(lexer.tokens)
}

fn has_debugging_mode(text: &str) -> bool {
    let mut words = text.split_whitespace().skip_while(|word| !word.eq_ignore_ascii_case("DEBUGGING"));
    !text.contains(['\'', '"', '*']) && words.nth(1).is_some_and(|word| first_word(word) == "MODE")
}

/// A token that the end of its line interrupted.
struct OpenToken {
    token: Token,
    text: String,
    /// The quote that opened the literal; `None` for a word.
    quote: Option<char>,
    /// The line ended between the two halves of a doubled quote.
    is_mid_pair: bool,
}

struct Lexer {
    tokens: Vec<Token>,
    file: u32,
    open: Option<OpenToken>,
}

impl Lexer {
    fn line(&mut self, line: &SourceLine, continuation: Option<&SourceLine>) -> Parsed<()> {
        let text = line.text();
        let first = self.tokens.len();
        let mut at = 0;
        let mut is_attached = false;
        let mut starts_line = self.open.is_none();
        while let Some(character) = text[at..].chars().next() {
            let rest = &text[at..];
            let after = &rest[character.len_utf8()..];
            let follows_literal = is_attached && self.tokens.last().is_some_and(Token::is_literal);
            if is_space(character)
                || (matches!(character, ',' | ';') && (follows_literal || ends_word(after)))
            {
                at += character.len_utf8();
                is_attached = false;
                continue;
            }
            let follows_period = !starts_line && self.tokens.last().is_some_and(Token::is_period);
            if rest.starts_with("*>") || (follows_period && self.open.is_none() && starts_remark(rest)) {
                break;
            }
            let span = Span::new(self.file, line.number, line.start + at..line.start + at);
            let token = Token { is_attached, starts_line, ..Token::new(TokenKind::Word, "", span) };
            // An ampersand beside a literal joins it. Any other may be part of a name.
            if character == '&' && (follows_literal || literal_prefix(after).is_some()) {
                at += self.finish(Token { is_attached: false, ..token }, "&", 1);
                is_attached = false;
                starts_line = false;
                continue;
            }
            at += if let Some((prefix, skipped)) = literal_prefix(rest) {
                let token = Token { kind: TokenKind::Literal(prefix), ..token };
                skipped + self.literal(token, &rest[skipped..], line, continuation)
            } else if character == '.'
                && (follows_literal || ends_word(after))
                && !goes_on(after, continuation)
            {
                self.finish(Token { kind: TokenKind::Period, ..token }, ".", 1)
            } else if rest.starts_with("==") {
                self.finish(Token { kind: TokenKind::PseudoText, ..token }, "==", 2)
            } else {
                self.word(token, rest, continuation)
            };
            is_attached = true;
            starts_line = false;
            if self.tokens.len() > limits::WORDS {
                return Err(too_many_words(span));
            }
        }
        if is_listing_statement(&self.tokens[first..]) {
            self.tokens.truncate(first);
        }
        Ok(())
    }

    fn finish(&mut self, mut token: Token, text: &str, length: usize) -> usize {
        self.close_open_token();
        token.text = text.into();
        token.span.width = length as u32;
        self.tokens.push(token);
        length
    }

    /// Ends whatever an earlier line left open and this one does not continue.
    fn close_open_token(&mut self) {
        match self.open.take() {
            Some(OpenToken { token, text, quote: None, .. }) => {
                self.tokens.push(Token { text: text.into(), ..token })
            }
            Some(OpenToken { token, .. }) => self.tokens.push(Token::fault(
                SourceError::new(token.span, "this literal has no closing quote")
                    .help("a literal goes on after a - in column 7 and another quote"),
            )),
            None => {}
        }
    }

    /// Returns the bytes taken from `rest`.
    fn word(&mut self, mut token: Token, rest: &str, continuation: Option<&SourceLine>) -> usize {
        let is_end = |&(index, character): &(usize, char)| {
            let after = &rest[index + character.len_utf8()..];
            match character {
                '(' | ')' | ':' => true,
                _ if index == 0 => false,
                '.' => ends_word(after) && !goes_on(after, continuation),
                ',' | ';' => ends_word(after) || character == ';' || after.starts_with(is_quote),
                '&' => literal_prefix(after).is_some(),
                '=' => after.starts_with('='),
                '*' => after.starts_with('>'),
                _ => is_space(character) || is_quote(character),
            }
        };
        let length = rest.char_indices().find(is_end).map_or(rest.len(), |(index, _)| index.max(1));
        token.span.width = length as u32;
        let is_bracket = rest.starts_with(['(', ')', ':']);
        let mut open = match self.open.take_if(|open| open.quote.is_none()) {
            Some(open) => open,
            None => OpenToken { token, text: String::new(), quote: None, is_mid_pair: false },
        };
        self.close_open_token();
        open.text.extend(rest[..length].chars().map(plain_hyphen).flat_map(char::to_uppercase));
        let is_continued =
            continuation.filter(|_| rest[length..].trim_start().is_empty()).is_some_and(|next| {
                let is_new = starts_clause(&first_word(next.text())) || opens_entry(next.text());
                !is_new || (!is_bracket && open.text.ends_with('-'))
            });
        self.open = Some(open);
        if !is_continued {
            self.close_open_token();
        }
        length
    }

    /// `rest` starts at the opening quote. Returns the bytes taken from it.
    fn literal(
        &mut self,
        token: Token,
        rest: &str,
        line: &SourceLine,
        continuation: Option<&SourceLine>,
    ) -> usize {
        let mut characters = rest.char_indices().peekable();
        let opening = characters.next().map_or('"', |(_, quote)| quote);
        let quote = plain_quote(opening);
        let resumed = self.open.take_if(|open| open.quote.is_some());
        self.close_open_token();
        let mut open = resumed.unwrap_or(OpenToken {
            token,
            text: String::new(),
            quote: Some(quote),
            is_mid_pair: false,
        });
        if std::mem::take(&mut open.is_mid_pair) {
            open.text.extend(characters.next().map(|_| quote));
        }
        let is_typographic = opening != quote || !rest[1..].contains(quote) && continuation.is_none();
        let closes = |c: char| c == quote || (is_typographic && plain_quote(c) == quote);
        let mut end = None;
        while let Some((index, character)) = characters.next() {
            if !closes(character) {
                open.text.push(character);
            } else if characters.next_if(|&(_, next)| next == character).is_some() {
                open.text.push(quote);
            } else {
                end = Some(index + character.len_utf8());
                break;
            }
        }
        let mut length = end.unwrap_or(rest.len());
        let stays_open = match (end, continuation) {
            (None, Some(next)) => {
                let at_margin = next.indicator == Indicator::Continuation { at_margin: true };
                open.text.extend(std::iter::repeat_n(' ', if at_margin { line.padding } else { 0 }));
                true
            }
            (Some(end), Some(next))
                if end == rest.len() && next.text().trim_start().chars().take(2).eq([quote; 2]) =>
            {
                open.is_mid_pair = true;
                true
            }
            // Free format continues a literal with a hyphen after its closing quote.
            (Some(end), _) if rest[end..].starts_with('-') && rest[end + 1..].trim_start().is_empty() => {
                length = rest.len();
                true
            }
            _ => false,
        };
        if open.token.span.line == line.number {
            open.token.span.width = (line.end - rest.len() + length) as u32 - open.token.span.column;
        }
        if end.is_some() && !stays_open {
            self.tokens.push(Token { text: open.text.into(), ..open.token });
        } else {
            self.open = Some(open);
            if !stays_open {
                self.close_open_token();
            }
        }
        length
    }
}

fn is_space(character: char) -> bool {
    character.is_whitespace() || character.is_control()
}

fn ends_word(after: &str) -> bool {
    after.chars().next().is_none_or(is_space) || after.starts_with("==") || after.starts_with("*>")
}

/// Whether a period that ends a line is a decimal point whose digits are on the continuation line.
fn goes_on(after: &str, continuation: Option<&SourceLine>) -> bool {
    let continues =
        |next: &SourceLine| !opens_entry(next.text()) && !next.text().trim_start().starts_with(is_quote);
    continuation.is_some_and(|next| after.trim_start().is_empty() && continues(next))
}

fn starts_remark(text: &str) -> bool {
    text.starts_with(['*', '/', '#', '!', '|']) || text.starts_with("--")
}

/// Word processors turn quotes and hyphens into their typographic forms.
pub(crate) fn plain_quote(character: char) -> char {
    match character {
        '‘' | '’' | '‚' | '′' => '\'',
        '“' | '”' | '„' | '″' => '"',
        _ => character,
    }
}

fn plain_hyphen(character: char) -> char {
    if matches!(character, '\u{AD}' | '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{FF0D}') {
        '-'
    } else {
        character
    }
}

fn is_quote(character: char) -> bool {
    matches!(plain_quote(character), '\'' | '"')
}

/// The kind of the literal that starts here, and the bytes before its quote.
pub(super) fn literal_prefix(text: &str) -> Option<(Prefix, usize)> {
    let (length, _) = text.char_indices().take(3).find(|&(_, character)| is_quote(character))?;
    let prefix = match text[..length].to_ascii_uppercase().as_str() {
        "" => Prefix::None,
        "N" | "G" | "U" | "NC" => Prefix::Wide,
        "X" | "GX" => Prefix::Hex,
        "NX" => Prefix::NationalHex,
        "UX" => Prefix::Utf8Hex,
        "H" => Prefix::HexNumber,
        "Z" => Prefix::NullTerminated,
        "B" | "BX" => Prefix::Bits,
        _ => return None,
    };
    Some((prefix, length))
}

/// `EJECT`, `SKIP1` and `TITLE 'X'` stand alone on a line, and their period ends no entry.
fn is_listing_statement(line: &[Token]) -> bool {
    let line = if line.last().is_some_and(Token::is_period) { &line[..line.len() - 1] } else { line };
    match line {
        [only] => only.starts_line && matches!(only.word(), "EJECT" | "SKIP1" | "SKIP2" | "SKIP3"),
        [first, title] => first.starts_line && first.word() == "TITLE" && title.is_literal(),
        _ => false,
    }
}

fn ends_with_count(text: &str) -> bool {
    text.strip_suffix(')')
        .is_some_and(|text| text.trim_end_matches(|c: char| c.is_ascii_digit()).ends_with('('))
}

/// Joins the pieces of each name and picture.
pub(super) fn join(pieces: Vec<Token>) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut pieces = pieces.into_iter().peekable();
    while let Some(mut token) = pieces.next() {
        let is_attached_word = |next: &Token| next.is_attached && matches!(next.kind, TokenKind::Word);
        // Treat `'TAG'-NAME` as one name with a tag that was not replaced, like `:TAG:-NAME`.
        let is_tag =
            |next: &Token| is_attached_word(next) && next.text.starts_with('-') && next.text.len() > 1;
        if token.is_literal() && pieces.peek().is_some_and(is_tag) {
            token.kind = TokenKind::Word;
            token.text = token.text.to_uppercase().into();
        }
        if matches!(token.kind, TokenKind::Word) && pieces.peek().is_some_and(is_attached_word) {
            let mut text = token.text.to_string();
            // A clause may follow a picture's bracket with no space: `X(2)VALUE`.
            while let Some(next) = pieces.next_if(|next| {
                is_attached_word(next) && !(ends_with_count(&text) && starts_clause(&next.text))
            }) {
                text.push_str(&next.text);
                token.span = token.span.through(next.span);
            }
            token.text = text.into();
        }
        tokens.push(token);
    }
    tokens
}
