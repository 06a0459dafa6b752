//! Level-78 and CONSTANT entries, which may size pictures and tables.

use foldhash::HashMap;

use super::arithmetic::{self, Precedence};
use super::cursor::TokenCursor;
use super::lexer::Token;
use super::literal;
use super::words::level_number;
use crate::layout::{Dialect, Literal, Parsed, SourceError, Span, limits};
use crate::options::LayoutOptions;

/// The most bytes in a constant's text. Each use copies the value, so a long one could fill the memory.
const LONGEST_TEXT: usize = 256;

/// The constants of a source, by name. One that cannot be evaluated is an error only where it is used.
pub(super) struct Constants {
    values: HashMap<String, Parsed<Literal>>,
    /// What QUOTE stands for.
    pub quote: char,
}

impl Constants {
    pub fn new(options: &LayoutOptions) -> Self {
        Self { values: HashMap::default(), quote: if options.apost { '\'' } else { '"' } }
    }

    /// The constants of the tokens, and those in `directed`, whose values hold whatever the tokens say.
    pub fn of(
        tokens: &[Token],
        directed: &HashMap<String, Parsed<Literal>>,
        options: &LayoutOptions,
    ) -> Self {
        let mut constants = Self { values: directed.clone(), ..Self::new(options) };
        let mut cursor = TokenCursor::new(tokens);
        let mut defined = 0;
        while cursor.peek().is_some() && defined < limits::ENTRIES {
            if !is_next(&cursor) {
                cursor.advance(1);
                continue;
            }
            defined += 1;
            let name = take_heading(&mut cursor);
            if !directed.contains_key(name) {
                let value = constants.define(&mut cursor, options.dialect.unwrap_or_default());
                constants.insert(name, value);
            }
        }
        constants
    }

    pub fn insert(&mut self, name: &str, value: Parsed<Literal>) {
        self.values.insert(name.to_owned(), value);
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

    /// Works out the value at the cursor.
    pub fn define(&self, cursor: &mut TokenCursor, dialect: Dialect) -> Parsed<Literal> {
        let span = cursor.span();
        let mut ahead = *cursor;
        if let Ok(mut literals) = literal::literals(&mut ahead, self, literal::Comma::DecimalPoint)
            && ends_value(&ahead)
        {
            return within_limit(literals.remove(0), span);
        }
        let mut terms = Vec::new();
        while !ends_value(cursor) && !is_next(cursor) {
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
        let evaluate =
            |precedence| arithmetic::evaluate(&terms, precedence, span, &|word| self.integer(word, span));
        let is_micro_focus = dialect == Dialect::MicroFocus;
        let unscaled =
            evaluate(if is_micro_focus { Precedence::LeftToRight } else { Precedence::ProductsFirst })?;
        if dialect == Dialect::Ibm && evaluate(Precedence::LeftToRight)? != unscaled {
            return Err(SourceError::new(span, "compilers disagree on the order of this arithmetic")
                .help("choose --dialect microfocus or gnucobol"));
        }
        Ok(Literal::Number { unscaled, scale: 0 })
    }
}

fn ends_value(cursor: &TokenCursor) -> bool {
    cursor.is_at_end_of_entry() || matches!(cursor.word(), "IS" | "GLOBAL")
}

pub(super) fn within_limit(literal: Literal, span: Span) -> Parsed<Literal> {
    if literal::footprint(&literal) > LONGEST_TEXT {
        return Err(SourceError::new(
            span,
            format!("this constant passes the limit of {LONGEST_TEXT} bytes"),
        ));
    }
    Ok(literal)
}

/// Whether a constant's entry starts at the cursor.
pub(super) fn is_next(cursor: &TokenCursor) -> bool {
    let Some(level @ (1 | 78)) = level_number(cursor.word()) else { return false };
    let mut clause = *cursor;
    clause.advance(2);
    clause.accept(&["IS"]);
    clause.accept(&["GLOBAL"]);
    !cursor.word_at(1).is_empty()
        && match clause.word() {
            "VALUE" | "VALUES" => level == 78,
            "CONSTANT" => level == 1 && clause.word_at(1) != "RECORD",
            _ => false,
        }
}

/// Passes the words of a constant's entry that come before its value, and returns its name.
pub(super) fn take_heading<'a>(cursor: &mut TokenCursor<'a>) -> &'a str {
    let name = cursor.word_at(1);
    cursor.advance(2);
    while cursor.accept(&["VALUE", "VALUES", "IS", "ARE", "CONSTANT", "GLOBAL", "AS"]) {}
    name
}
