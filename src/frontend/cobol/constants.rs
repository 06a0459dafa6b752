//! Level-78 and CONSTANT entries, which may size pictures and tables.

use foldhash::HashMap;

use super::cursor::TokenCursor;
use super::lexer::Token;
use super::literal;
use super::words::level_number;
use crate::layout::{Dialect, Literal, Parsed, SourceError, Span, limits};
use crate::options::LayoutOptions;

const DEEPEST_BRACKETS: usize = 32;
/// The most bytes in a constant's text. Each use copies the value, so a long one could fill the memory.
const LONGEST_TEXT: usize = 256;

/// The constants of a source, by name. One that cannot be evaluated is an error only where it is used.
pub(super) struct Constants {
    values: HashMap<String, Parsed<Literal>>,
    /// What QUOTE stands for.
    pub quote: char,
}

impl Constants {
    pub fn of(tokens: &[Token], options: &LayoutOptions) -> Self {
        let quote = if options.apost { '\'' } else { '"' };
        let mut constants = Self { values: HashMap::default(), quote };
        let mut cursor = TokenCursor::new(tokens);
        let mut defined = 0;
        while cursor.peek().is_some() && defined < limits::ENTRIES {
            if !is_next(&cursor) {
                cursor.advance(1);
                continue;
            }
            defined += 1;
            let name = cursor.word_at(1);
            cursor.advance(2);
            while cursor.accept(&["VALUE", "IS", "CONSTANT", "GLOBAL", "AS"]) {}
            let value = constants.define(&mut cursor, options.dialect.unwrap_or_default());
            constants.values.insert(name.to_owned(), value);
        }
        constants
    }

    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    pub fn value(&self, name: &str, span: Span) -> Parsed<Literal> {
        self.values.get(name).cloned().unwrap_or_else(|| {
            Err(SourceError::new(span, format!("`{name}` is neither a whole number nor a level-78 constant")))
        })
    }

    /// The value of a number, or of a constant's name.
    pub fn integer(&self, word: &str, span: Span) -> Parsed<i128> {
        if word.len() > 30
            && word.trim_start_matches('0').len() > 30
            && word.bytes().all(|byte| byte.is_ascii_digit())
        {
            return Err(SourceError::new(span, "this number is past every limit"));
        }
        match literal::number(word).map_or_else(|| self.value(word, span), Ok)? {
            Literal::Number { unscaled, scale: 0 } => Ok(unscaled),
            Literal::Zeros => Ok(0),
            _ => Err(SourceError::new(span, format!("`{word}` is not a whole number"))),
        }
    }

    fn define(&self, cursor: &mut TokenCursor, dialect: Dialect) -> Parsed<Literal> {
        let span = cursor.span();
        let mut ahead = *cursor;
        if let Ok(mut literals) = literal::literals(&mut ahead, self, literal::Comma::DecimalPoint)
            && ahead.is_at_end_of_entry()
        {
            return match literals.remove(0) {
                Literal::Text(text) | Literal::All(text) if text.len() > LONGEST_TEXT => Err(too_long(span)),
                Literal::Hex(bytes) if bytes.len() > LONGEST_TEXT => Err(too_long(span)),
                literal => Ok(literal),
            };
        }
        let mut terms = Vec::new();
        while !cursor.is_at_end_of_entry() && !is_next(cursor) {
            let word = cursor.any_word("a number or an operator")?.word();
            if matches!(word, "LENGTH" | "BYTE-LENGTH" | "START" | "NEXT") {
                return Err(SourceError::new(span, format!("a constant that uses {word} is not supported"))
                    .help("write its value"));
            }
            terms.extend(word.split_inclusive(['(', ')']).flat_map(|term| match term.strip_suffix(')') {
                Some(operand) => [operand, ")"],
                None => [term, ""],
            }));
        }
        terms.retain(|term| !term.is_empty());
        let evaluate = |left_to_right| {
            let mut expression = Expression { constants: self, terms: &terms, span, left_to_right };
            let value = expression.sum(0)?;
            if expression.terms.is_empty() { Ok(value) } else { Err(expression.fault()) }
        };
        // Micro Focus works from left to right, with no precedence.
        let unscaled = evaluate(dialect == Dialect::MicroFocus)?;
        if dialect == Dialect::Ibm && evaluate(true)? != unscaled {
            return Err(SourceError::new(span, "compilers disagree on the order of this arithmetic")
                .help("choose --dialect microfocus or gnucobol"));
        }
        Ok(Literal::Number { unscaled, scale: 0 })
    }
}

fn too_long(span: Span) -> SourceError {
    SourceError::new(span, format!("this constant passes the limit of {LONGEST_TEXT} bytes"))
}

/// Whether a constant's entry starts at the cursor.
pub(super) fn is_next(cursor: &TokenCursor) -> bool {
    match level_number(cursor.word()) {
        Some(78) => cursor.word_at(2) == "VALUE" && !cursor.word_at(1).is_empty(),
        Some(1) => {
            cursor.word_at(2) == "CONSTANT" && cursor.word_at(3) != "RECORD" && !cursor.word_at(1).is_empty()
        }
        _ => false,
    }
}

struct Expression<'a> {
    constants: &'a Constants,
    terms: &'a [&'a str],
    span: Span,
    left_to_right: bool,
}

impl<'a> Expression<'a> {
    fn fault(&self) -> SourceError {
        SourceError::new(self.span, "this constant's arithmetic cannot be worked out")
    }

    fn take(&mut self, wanted: &[&str]) -> Option<&'a str> {
        let (first, rest) =
            self.terms.split_first().filter(|(first, _)| wanted.is_empty() || wanted.contains(first))?;
        self.terms = rest;
        Some(first)
    }

    fn sum(&mut self, depth: usize) -> Parsed<i128> {
        if self.left_to_right {
            self.chain(&["+", "-", "*", "/"], depth, Self::operand)
        } else {
            self.chain(&["+", "-"], depth, |this, depth| this.chain(&["*", "/"], depth, Self::operand))
        }
    }

    fn chain(
        &mut self,
        operators: &[&str],
        depth: usize,
        operand: fn(&mut Self, usize) -> Parsed<i128>,
    ) -> Parsed<i128> {
        let mut value = operand(self, depth)?;
        while let Some(operator) = self.take(operators) {
            let right = operand(self, depth)?;
            let result = match operator {
                "+" => value.checked_add(right),
                "-" => value.checked_sub(right),
                "*" => value.checked_mul(right),
                _ => value.checked_div(right),
            };
            value = result.ok_or_else(|| self.fault())?;
        }
        Ok(value)
    }

    fn operand(&mut self, depth: usize) -> Parsed<i128> {
        match self.take(&[]) {
            Some("(") if depth < DEEPEST_BRACKETS => {
                let value = self.sum(depth + 1)?;
                self.take(&[")"]).map(|_| value).ok_or_else(|| self.fault())
            }
            None | Some("(") => Err(self.fault()),
            Some(term) => self.constants.integer(term, self.span),
        }
    }
}
