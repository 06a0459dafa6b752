//! Conditional compilation: which branch of each `>>IF`, `$IF` and `>>EVALUATE` is compiled.

use std::rc::Rc;

use super::condition::ConditionReader;
use super::variables::CompileValue;
use crate::layout::{Parsed, SourceError, Span};

const DEEPEST: usize = 256;

/// What becomes of the text at some place.
#[derive(Clone)]
pub(super) enum Reach {
    Compiled,
    Skipped,
    /// A condition could not be worked out. That is an error only in a record that is used.
    Undecided(Rc<SourceError>),
}

enum Selector {
    If,
    EvaluateTrue,
    Evaluate(Parsed<CompileValue>),
}

/// An IF or an EVALUATE that has not ended.
struct OpenChoice {
    selector: Selector,
    span: Span,
    /// The reach of the current branch.
    reach: Reach,
    /// What the earlier branches leave for the next one, should its condition hold.
    remaining: Reach,
    has_last_branch: bool,
}

impl OpenChoice {
    fn enter_branch(&mut self, holds: impl FnOnce(&Selector) -> Parsed<bool>) {
        if matches!(self.remaining, Reach::Skipped) {
            self.reach = Reach::Skipped;
            return;
        }
        match holds(&self.selector) {
            Ok(true) => self.reach = std::mem::replace(&mut self.remaining, Reach::Skipped),
            Ok(false) => self.reach = Reach::Skipped,
            Err(fault) => {
                if matches!(self.remaining, Reach::Compiled) {
                    self.remaining = Reach::Undecided(fault.into());
                }
                self.reach = self.remaining.clone();
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Branches {
    open: Vec<OpenChoice>,
}

impl Branches {
    pub fn reach(&self) -> Reach {
        self.open.last().map_or(Reach::Compiled, |choice| choice.reach.clone())
    }

    /// Carries out one conditional directive. `reader` stands after its verb.
    pub fn follow(&mut self, verb: &str, reader: &mut ConditionReader) -> Parsed<()> {
        let span = reader.span;
        if matches!(verb, "IF" | "EVALUATE") {
            return self.open_choice(verb, reader);
        }
        let opener = if matches!(verb, "WHEN" | "END-EVALUATE") { "EVALUATE" } else { "IF" };
        let choice = (self.open.last_mut())
            .filter(|choice| matches!(choice.selector, Selector::If) == (opener == "IF"))
            .ok_or_else(|| SourceError::new(span, format!("the directive {verb} belongs to no {opener}")))?;
        match (verb, reader.cursor.word()) {
            ("END" | "END-IF" | "END-EVALUATE", _) => drop(self.open.pop()),
            _ if choice.has_last_branch => {
                let reason = format!("the directive {verb} follows the last branch of its {opener}");
                return Err(SourceError::new(span, reason));
            }
            ("ELSE", "IF" | "$IF") => {
                return Err(SourceError::new(span, "ELSE and IF cannot share a line").help("write ELIF"));
            }
            ("ELSE", _) | ("WHEN", "OTHER") => {
                choice.has_last_branch = true;
                choice.enter_branch(|_| Ok(true));
            }
            _ => choice.enter_branch(|selector| match selector {
                Selector::If | Selector::EvaluateTrue => reader.whole_condition(),
                Selector::Evaluate(subject) => reader.matches(&subject.clone()?),
            }),
        }
        Ok(())
    }

    fn open_choice(&mut self, verb: &str, reader: &mut ConditionReader) -> Parsed<()> {
        let span = reader.span;
        if self.open.len() == DEEPEST {
            return Err(SourceError::new(
                span,
                format!("conditions nest deeper than the limit of {DEEPEST}"),
            ));
        }
        let selector = match verb {
            "IF" => Selector::If,
            _ if reader.cursor.accept(&["TRUE"]) => Selector::EvaluateTrue,
            _ => Selector::Evaluate(reader.whole_value()),
        };
        let remaining = self.reach();
        let mut choice =
            OpenChoice { selector, span, reach: Reach::Skipped, remaining, has_last_branch: false };
        if verb == "IF" {
            choice.enter_branch(|_| reader.whole_condition());
        }
        self.open.push(choice);
        Ok(())
    }

    pub fn check_closed(&self) -> Parsed<()> {
        self.open.last().map_or(Ok(()), |choice| {
            Err(SourceError::new(choice.span, "this conditional directive is never ended")
                .help("add >>END-IF, >>END-EVALUATE or $END"))
        })
    }
}
