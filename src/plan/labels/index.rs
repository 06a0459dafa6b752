//! Finds the first of many level-88 names that a value has, without trying each in turn.

use std::borrow::Borrow;
use std::ops::Bound::Included;

use crate::layout::ItemId;
use crate::plan::condition::{Bounded, Condition, Pattern, RecordFields, Test, TextField};

/// A name's place in the order in which names are tried.
type Rank = usize;

/// The first name for every key, where each name has ranges of keys.
#[derive(Debug)]
struct RankedRanges<K> {
    /// The ends of all ranges, sorted.
    ends: Vec<K>,
    /// For the keys before the first end, that end, the keys up to the next end, and so on.
    ranks: Vec<Option<Rank>>,
}

impl<K: Ord + Clone> RankedRanges<K> {
    /// The ranges include their ends, and come by rising rank.
    fn new(ranges: &[(K, K, Rank)]) -> Self {
        let mut ends: Vec<K> = ranges.iter().flat_map(|(low, high, _)| [low.clone(), high.clone()]).collect();
        ends.sort_unstable();
        ends.dedup();
        let mut index = Self { ranks: vec![None; 2 * ends.len() + 1], ends };
        for (low, high, rank) in ranges.iter().rev().filter(|(low, high, _)| low <= high) {
            let cells = index.cell(low)..=index.cell(high);
            index.ranks[cells].fill(Some(*rank));
        }
        index
    }

    fn cell<Q: Ord + ?Sized>(&self, key: &Q) -> usize
    where
        K: Borrow<Q>,
    {
        self.ends.binary_search_by(|end| end.borrow().cmp(key)).map_or_else(|gap| 2 * gap, |end| 2 * end + 1)
    }

    fn find<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Rank>
    where
        K: Borrow<Q>,
    {
        self.ranks[self.cell(key)]
    }
}

#[derive(Debug)]
pub(super) struct LabelIndex {
    numbers: RankedRanges<i128>,
    /// Text is compared once it is padded with spaces to the length of `field`.
    texts: RankedRanges<Vec<u8>>,
    field: Option<TextField>,
    /// The tests that are tried in turn: hex values, `LOW-VALUES` and the like.
    others: Vec<(Test, Rank)>,
}

struct Alone<'a>(&'a [u8]);

impl RecordFields for Alone<'_> {
    fn bytes(&self, _item: ItemId, _len: usize) -> &[u8] {
        self.0
    }
}

fn padded(field: &TextField, bytes: &[u8]) -> Vec<u8> {
    let mut padded = Vec::with_capacity(field.len);
    padded.extend_from_slice(bytes);
    padded.extend(field.padding.iter().cycle().take(field.len.saturating_sub(bytes.len())));
    padded
}

/// The range as padded text, unless it compares in another way.
fn plain_range(field: &TextField, range: &Bounded<Pattern>) -> Option<(Vec<u8>, Vec<u8>)> {
    let (Included(low), Included(high)) = range else { return None };
    let is_plain = |end: &Pattern| end.is_text && end.fill == field.padding && end.bytes.len() <= field.len;
    (is_plain(low) && is_plain(high)).then(|| (padded(field, &low.bytes), padded(field, &high.bytes)))
}

impl LabelIndex {
    /// Each condition holds where any of its tests does, and all of them read one field.
    pub fn new<'a>(conditions: impl Iterator<Item = &'a Condition>) -> Self {
        let mut numbers = Vec::new();
        let mut texts = Vec::new();
        let mut text_field = None;
        let mut others = Vec::new();
        for (rank, condition) in conditions.enumerate() {
            for (test, _) in condition.tests() {
                match test {
                    Test::Number { ranges, .. } => {
                        numbers.extend(ranges.iter().map(|&(low, high)| (low, high, rank)))
                    }
                    Test::Text { field, ranges } => {
                        for range in ranges {
                            match plain_range(field, range) {
                                Some((low, high)) => {
                                    texts.push((low, high, rank));
                                    text_field.get_or_insert_with(|| field.clone());
                                }
                                None => others.push((
                                    Test::Text { field: field.clone(), ranges: vec![range.clone()] },
                                    rank,
                                )),
                            }
                        }
                    }
                    other => others.push((other.clone(), rank)),
                }
            }
        }
        Self {
            numbers: RankedRanges::new(&numbers),
            texts: RankedRanges::new(&texts),
            field: text_field,
            others,
        }
    }

    /// `number` is the value of the bytes, if they are a valid number.
    pub fn find(&self, bytes: &[u8], number: Option<i128>) -> Option<Rank> {
        let by_number = number.and_then(|number| self.numbers.find(&number));
        let field = self.field.as_ref().filter(|_| !bytes.is_empty());
        let by_text = field.and_then(|field| self.texts.find(&padded(field, field.unpadded(bytes))[..]));
        let found = by_number.into_iter().chain(by_text).min();
        let mut earlier = self.others.iter().take_while(|(_, rank)| found.is_none_or(|found| *rank < found));
        earlier.find(|(test, _)| test.holds(&Alone(bytes)) == Ok(true)).map(|(_, rank)| *rank).or(found)
    }
}
