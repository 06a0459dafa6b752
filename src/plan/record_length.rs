//! How long a record is, from its own bytes: by a length field, or by its counters and rules.

use super::geometry::{Lost, Position, Walker, counter_of};
use super::{Plan, RecordFields, RuleScope, Rules, Truth};
use crate::error::{Error, Result};
use crate::kernel::{Exception, Problem};
use crate::layout::{ItemId, Layout};

/// Splits siblings into those before the last area, and that area's views, which decide where the parent
/// ends.
fn last_area<'a>(layout: &Layout, siblings: &'a [ItemId]) -> (&'a [ItemId], &'a [ItemId]) {
    siblings.split_at(siblings.iter().rposition(|&id| layout.items[id].redefines.is_none()).unwrap_or(0))
}

/// The items that can end a record, and the fields that their rules read.
pub(super) fn items_asked_about(layout: &Layout, rules: &Rules) -> Vec<ItemId> {
    let mut marked = Vec::new();
    let mut pending = vec![&layout.roots[..]];
    while let Some(siblings) = pending.pop() {
        let (before, views) = last_area(layout, siblings);
        for &view in views {
            marked.push(view);
            marked.extend(rules.get(view).into_iter().flat_map(|rule| rule.fields()));
            if layout.items[view].occurs.is_none() {
                pending.push(&layout.items[view].children);
            }
        }
        if matches!(views, &[only] if rules.get(only).is_some()) {
            pending.push(before);
        }
    }
    marked
}

/// Why a record's length is unknown.
enum Unknown {
    /// The bytes end too soon to tell. At least this many are needed.
    Needs(usize),
    Bad(Error),
}

struct WalkedRecord<'a> {
    plan: &'a Plan,
    walker: Walker<'a>,
    bytes: &'a [u8],
    /// The end of the furthest field that a rule found cut short.
    needs: std::cell::Cell<usize>,
}

impl Plan {
    fn walk<'a>(&'a self, bytes: &'a [u8]) -> WalkedRecord<'a> {
        let mut walker = Walker::new(&self.layout, &self.geometry);
        walker.record(bytes, self.record_offset);
        WalkedRecord { plan: self, walker, bytes, needs: 0.into() }
    }

    /// The record's length: the end of its last item that is present. If `bytes` ends too soon to tell, the
    /// result is greater than `bytes.len()`.
    pub fn length_by_layout(&self, bytes: &[u8]) -> Result<usize> {
        match self.walk(bytes).end_of_last(&self.layout.roots) {
            Ok(Some(length)) | Err(Unknown::Needs(length)) => Ok(length),
            Ok(None) => Err(unclaimed(bytes)),
            Err(Unknown::Bad(error)) => Err(error),
        }
    }

    /// The value of `--length-field`; `None` when `bytes` ends before it does.
    pub fn length_field(&self, bytes: &[u8]) -> Result<Option<i64>> {
        let (item, format) =
            self.length_field.as_ref().ok_or_else(|| Error::usage("there is no --length-field"))?;
        let record = self.walk(bytes);
        let start = match record.known(record.walker.start_of(*item)) {
            Ok(start) => start,
            Err(Unknown::Needs(_)) => return Ok(None),
            Err(Unknown::Bad(error)) => return Err(error),
        };
        let Some(stored) = bytes.get(start..start + format.len()) else { return Ok(None) };
        let reason = match format.read(stored) {
            Ok(length) => return Ok(Some(length.clamp(i32::MIN.into(), u32::MAX.into()) as i64)),
            Err(Exception::Bad(problem)) => problem.to_string(),
            Err(_) => "the record's length is blank".to_owned(),
        };
        Err(Error::data(reason)
            .in_field(self.layout.unique_name(*item))
            .at_offset(start as u64)
            .with_bytes(stored))
    }
}

fn unclaimed(bytes: &[u8]) -> Error {
    Error::data("no --when rule claims this record, so its length is unknown")
        .at_offset(0)
        .with_bytes(&bytes[..bytes.len().min(16)])
        .help("give each record type a rule")
}

impl WalkedRecord<'_> {
    /// Where the last sibling that is present ends; `None` if there is none.
    fn end_of_last(&self, mut siblings: &[ItemId]) -> Result<Option<usize>, Unknown> {
        let layout = &*self.plan.layout;
        let rules = &self.plan.rules;
        while !siblings.is_empty() {
            let (before, views) = last_area(layout, siblings);
            let mut present = Vec::new();
            self.needs.set(0);
            for (view, rule) in views.iter().filter_map(|&view| Some((view, rules.get(view)?))) {
                if rule.reads_provenance() {
                    let reason = "a rule that decides a record's length cannot test _length or _record";
                    return Err(Unknown::Bad(Error::usage(reason)));
                }
                if rules.of(view, RuleScope::Element).is_some() || rule.truth(self) == Truth::Yes {
                    present.push(view);
                }
            }
            if present.is_empty() && self.needs.get() > 0 {
                return Err(Unknown::Needs(self.needs.get()));
            } else if present.is_empty() {
                present.extend(views.iter().filter(|&&view| rules.get(view).is_none()));
            }
            if !present.is_empty() {
                return present.into_iter().try_fold(None, |end, view| Ok(end.max(Some(self.end(view)?))));
            } else if views.len() > 1 {
                return Err(Unknown::Bad(unclaimed(self.bytes)));
            }
            siblings = before;
        }
        Ok(None)
    }

    fn end(&self, id: ItemId) -> Result<usize, Unknown> {
        let item = &self.plan.layout.items[id];
        if item.occurs.is_some() || item.children.is_empty() {
            return self.known(self.walker.end_of(id));
        }
        self.end_of_last(&item.children)?.map_or_else(|| self.known(self.walker.start_of(id)), Ok)
    }

    fn known(&self, position: Position) -> Result<usize, Unknown> {
        position.map_err(|Lost { table, counter_at, exception }| {
            let layout = &self.plan.layout;
            let counter = counter_of(layout, table).unwrap_or(table);
            let end = counter_at + layout.items[counter].size;
            match exception {
                Exception::Bad(problem) if problem != Problem::Cut => Unknown::Bad(
                    Error::data(problem.to_string())
                        .in_field(layout.unique_name(counter))
                        .at_offset(counter_at as u64)
                        .with_bytes(&self.bytes[counter_at..end]),
                ),
                _ => Unknown::Needs(end),
            }
        })
    }
}

impl RecordFields for WalkedRecord<'_> {
    fn bytes(&self, item: ItemId, len: usize) -> &[u8] {
        let Ok(start) = self.walker.start_of(item) else { return &[] };
        self.bytes.get(start..start + len).unwrap_or_else(|| {
            self.needs.set(self.needs.get().max(start + len));
            &[]
        })
    }
}
