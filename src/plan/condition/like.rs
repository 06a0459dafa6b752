//! The patterns of `LIKE`.

use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct LikePattern(Vec<LikePiece>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LikePiece {
    Character(char),
    /// `_`
    AnyOne,
    /// `%`
    AnyRun,
}

impl LikePattern {
    pub(super) fn new(pattern: &str, escape: Option<char>) -> Result<Self> {
        let mut pieces = Vec::new();
        let mut characters = pattern.chars();
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if Some(character) == escape => LikePiece::Character(
                    characters
                        .next()
                        .ok_or_else(|| Error::usage("the pattern ends in its ESCAPE character"))?,
                ),
                '_' => LikePiece::AnyOne,
                '%' => LikePiece::AnyRun,
                _ => LikePiece::Character(character),
            });
        }
        Ok(Self(pieces))
    }

    /// The pattern that only this text matches.
    pub(super) fn exactly(text: &str) -> Self {
        Self(text.chars().map(LikePiece::Character).collect())
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        let mut pieces = &self.0[..];
        let mut rest = text.chars();
        // Only the last `%` ever needs to take more, so the time is at most the product of the lengths.
        let mut last_run = None;
        loop {
            if let [LikePiece::AnyRun, after @ ..] = pieces {
                pieces = after;
                last_run = Some((after, rest.clone()));
                continue;
            }
            match (pieces, rest.next()) {
                ([], None) => return true,
                ([LikePiece::AnyOne, after @ ..], Some(_)) => pieces = after,
                ([LikePiece::Character(wanted), after @ ..], Some(found)) if *wanted == found => {
                    pieces = after
                }
                _ => {
                    let Some((after, untaken)) = &mut last_run else { return false };
                    if untaken.next().is_none() {
                        return false;
                    }
                    pieces = *after;
                    rest = untaken.clone();
                }
            }
        }
    }

    /// The shortest text that matches, with `any` for each `_`.
    pub fn example(&self, any: char) -> String {
        let character = |piece: &LikePiece| match *piece {
            LikePiece::Character(character) => Some(character),
            LikePiece::AnyOne => Some(any),
            LikePiece::AnyRun => None,
        };
        self.0.iter().filter_map(character).collect()
    }
}
