//! Builds the lines that `inspect` shows: one for each item of a record, and for bytes that no item holds.

use std::ops::Range;

use super::ShownValues;
use crate::decode::BadValue;
use crate::diagnose::placement::{Identity, LOST, Placement, SpotRole};
use crate::diagnose::screen::{Cell, Style};
use crate::diagnose::shown::{glimpse, null};
use crate::kernel::{Exception, Problem};
use crate::layout::{ItemId, Layout};
use crate::plan::{Condition, Truth, Types, counter_of};

#[derive(Default)]
pub(super) struct ListedItem<'a> {
    pub depth: usize,
    pub name: Cell,
    /// The picture and the storage.
    pub kind: String,
    /// The offset in the record and the length, where they are known.
    pub place: Option<(usize, usize)>,
    pub bytes: &'a [u8],
    pub value: Cell,
    pub faults: Vec<String>,
}

pub(super) struct Lister<'a> {
    placement: &'a Placement<'a>,
    layout: &'a Layout,
    types: &'a Types<'a>,
    identity: Identity,
    values: &'a ShownValues,
    /// The bad values that are not yet attached to a line.
    faults: Vec<BadValue>,
    /// For each item, whether `--select` keeps it. `None` if that flag is not given.
    selected: Option<Vec<bool>>,
    subscripts: Vec<usize>,
    lines: Vec<ListedItem<'a>>,
}

impl<'a> Lister<'a> {
    pub fn new(
        placement: &'a Placement<'a>,
        types: &'a Types<'a>,
        identity: Identity,
        values: &'a ShownValues,
        faults: &[BadValue],
        shows_all: bool,
    ) -> Self {
        let layout = types.layout;
        let mut selected = vec![false; layout.items.len()];
        for column in &placement.plan.columns {
            layout.lineage(column.item).for_each(|id| selected[id] = true);
        }
        let selected = (!shows_all).then_some(selected);
        let faults = faults.to_vec();
        Self {
            placement,
            layout,
            types,
            identity,
            values,
            faults,
            selected,
            subscripts: Vec::new(),
            lines: Vec::new(),
        }
    }

    pub fn lines(mut self) -> Vec<ListedItem<'a>> {
        let start = self.placement.plan.record_offset;
        self.loose("(before the layout)", 0..start, 0);
        let end = self.children(None, start, 0);
        self.loose("(unclaimed)", end..self.placement.record.len(), 0);
        for fault in std::mem::take(&mut self.faults) {
            let bytes = fault.within as usize..(fault.within + fault.len) as usize;
            let mut line = self.line(Cell::new(self.layout.unique_name(fault.item())), &bytes, 0);
            line.bytes = self.placement.held(&bytes);
            line.faults = vec![self.explained(&fault)];
            self.lines.push(line);
        }
        self.lines
    }

    /// Lists the spots directly inside `parent`, and returns the end of the last byte that is accounted for.
    fn children(&mut self, parent: Option<usize>, mut covered: usize, depth: usize) -> usize {
        let placement = self.placement;
        let mut previous: Option<ItemId> = None;
        for index in placement.inside(parent) {
            let spot = &placement.spots[index];
            if spot.bytes.start < LOST && spot.bytes.start > covered {
                let item = &self.layout.items[spot.item];
                let label = if item.alignment > 1 || previous.is_none_or(|id| self.is_fixed_size(id)) {
                    "(slack)"
                } else {
                    "(unused)"
                };
                self.loose(label, covered..spot.bytes.start, depth);
                covered = spot.bytes.start;
            }
            covered = covered.max(self.spot(index, depth));
            previous = Some(spot.item);
        }
        covered
    }

    fn is_fixed_size(&self, id: ItemId) -> bool {
        !self.placement.plan.geometry.overlaid[id]
            && self.layout.subtree(id).all(|id| counter_of(self.layout, id).is_none())
    }

    fn spot(&mut self, index: usize, depth: usize) -> usize {
        let placement = self.placement;
        let spot = &placement.spots[index];
        let item = &self.layout.items[placement.spots[index].item];
        let known = |end: usize| if end < LOST { end } else { 0 };
        if self.selected.as_ref().is_some_and(|selected| !selected[spot.item]) {
            return known(spot.bytes.end);
        }
        if let SpotRole::Element(element) = spot.role {
            self.subscripts.push(element);
        }
        let mut line = self.line(Cell::new(self.name(spot.item)), &spot.bytes, depth);
        let mut notes = Vec::new();
        if let (Some(original), 1.., SpotRole::Single | SpotRole::Table(_)) =
            (item.redefines, depth, spot.role)
        {
            notes.push(format!("redefines {}", self.layout.items[original].name));
        }
        let holds = placement.rule_holds(index, self.identity);
        if let Some((holds, rule)) = holds.zip(placement.plan.rules.get(spot.item)) {
            notes = vec![format!("{} {}", if holds { "on:" } else { "off: needs" }, rule.source)];
        }
        let end = if holds == Some(false) {
            line.name.style = Style::Faint;
            line.value = null(&notes.join("; "));
            self.lines.push(line);
            0
        } else if matches!(spot.role, SpotRole::Table(_)) || !self.types.is_leaf(spot.item) {
            notes.extend(self.count(index).into_iter().chain(self.condition_names(index)));
            line.value = null(&notes.join("; "));
            self.lines.push(line);
            let end = self.children(Some(index), known(spot.bytes.start), depth + 1);
            if matches!(spot.role, SpotRole::Element(_))
                && self.is_fixed_size(spot.item)
                && end < spot.bytes.end
            {
                self.loose("(slack)", end..spot.bytes.end, depth + 1);
            }
            if self.is_fixed_size(spot.item) && spot.role != SpotRole::Single {
                known(spot.bytes.end)
            } else {
                end
            }
        } else {
            self.leaf(index, line, notes);
            known(spot.bytes.end)
        };
        if let SpotRole::Element(_) = spot.role {
            self.subscripts.pop();
        }
        end
    }

    fn name(&self, id: ItemId) -> String {
        let subscripts: Vec<_> = self.subscripts.iter().map(|index| (index + 1).to_string()).collect();
        let name = &self.layout.items[id].name;
        if subscripts.is_empty() { name.clone() } else { format!("{name}({})", subscripts.join(",")) }
    }

    fn line(&self, name: Cell, bytes: &Range<usize>, depth: usize) -> ListedItem<'a> {
        let length = if bytes.end < LOST { bytes.len() } else { 0 };
        ListedItem {
            depth,
            name,
            place: (bytes.start < LOST).then_some((bytes.start, length)),
            ..ListedItem::default()
        }
    }

    /// How many elements a table has in this record.
    fn count(&self, index: usize) -> Option<String> {
        let spot = &self.placement.spots[index];
        let (SpotRole::Table(count), Some(occurs)) = (spot.role, self.layout.items[spot.item].occurs) else {
            return None;
        };
        let Some(counter) = occurs.depending_on.map(|counter| &self.layout.items[counter].name) else {
            return Some(match (count, self.layout.items[spot.item].bytes_after) {
                (Ok(count), Some(_)) => format!("{count} of {}, by the record's length", occurs.max),
                _ => format!("occurs {}", occurs.max),
            });
        };
        Some(match count {
            Ok(count) => format!("{count} of {}, by {counter}", occurs.max),
            Err(Exception::Bad(_)) => format!("size unknown: {counter} is bad"),
            Err(_) => format!("null: the record lacks {counter}"),
        })
    }

    fn leaf(&mut self, index: usize, mut line: ListedItem<'a>, mut notes: Vec<String>) {
        let spot = &self.placement.spots[index];
        let item = &self.layout.items[spot.item];
        line.bytes = self.placement.held(&spot.bytes);
        let storage = item.storage.as_ref().map(|storage| storage.kind_name().replace('_', " "));
        let storage = storage.filter(|kind| !matches!(&**kind, "text" | "zoned" | "edited"));
        line.kind = item.picture.iter().cloned().chain(storage).collect::<Vec<_>>().join(" ");

        let is_here =
            |fault: &mut BadValue| fault.item() == spot.item && fault.within as usize == spot.bytes.start;
        let faults: Vec<_> = self.faults.extract_if(.., is_here).collect();
        line.faults = faults.iter().map(|fault| self.explained(fault)).collect();
        let as_text = format!("\"{}\"", glimpse(line.bytes, self.placement.plan.codepage));
        line.value = match self.values.get(&(spot.item, self.subscripts.clone())).cloned().flatten() {
            Some(value) => value,
            None if !faults.is_empty() => Cell::new(format!("bad; as text {as_text}")),
            None if spot.bytes.start >= LOST => null("null: its place is unknown"),
            None if self
                .types
                .column(spot.item)
                .is_ok_and(|it| !line.bytes.is_empty() && it.is_sentinel(line.bytes)) =>
            {
                null("null: a value of null=")
            }
            None => null(&match self.why_null(spot.item, line.bytes) {
                Some(Exception::Blank) => "null: blank".into(),
                Some(Exception::Missing) => "null: past the record's end".into(),
                Some(Exception::Bad(problem)) if item.is_filler => format!("not read: {problem}"),
                Some(Exception::Bad(problem)) => format!("null in a view with no rule: {problem}"),
                None => "null".into(),
            }),
        };
        if !line.bytes.is_empty() && line.bytes.len() < spot.bytes.len() && faults.is_empty() {
            notes.push(format!("cut to {} by the record's end", line.bytes.len()));
        }
        notes.extend(self.condition_names(index));
        if !notes.is_empty() {
            line.value.text += &Cell::new(format!(" ({})", notes.join("; "))).text;
        }
        if item.is_filler {
            line.name.style = Style::Faint;
            line.value.style = Style::Faint;
        }
        self.lines.push(line);
    }

    fn why_null(&self, id: ItemId, bytes: &[u8]) -> Option<Exception> {
        if bytes.is_empty() { Some(Exception::Missing) } else { self.types.column(id).ok()?.exception(bytes) }
    }

    fn explained(&self, fault: &BadValue) -> String {
        let tables = self.layout.items.iter().filter_map(|item| Some((&item.name, item.occurs?)));
        let counted = tables.filter(|(_, occurs)| occurs.depending_on == Some(fault.item()));
        let ranges = counted
            .filter(|_| fault.problem == Problem::CounterRange)
            .map(|(table, occurs)| format!("; {table} occurs {} to {} times", occurs.min, occurs.max));
        fault.problem.to_string() + &ranges.collect::<String>()
    }

    /// The item's level-88 names that hold.
    fn condition_names(&self, index: usize) -> Option<String> {
        let spot = &self.placement.spots[index];
        let holds = |name: &&str| {
            let spellings = [name.to_string(), format!("{}.{name}", self.layout.unique_name(spot.item))];
            let mut parsed =
                spellings.iter().filter_map(|it| Condition::parse(it, self.types, &|_| None).ok());
            let own = parsed.find(|condition| condition.fields() == [spot.item]);
            own.is_some_and(|it| it.truth(&self.placement.seen_from(index, self.identity)) == Truth::Yes)
        };
        let names = self.layout.items[spot.item].conditions.iter().map(|condition| &*condition.name);
        let names: Vec<_> =
            names.filter(|_| !matches!(spot.role, SpotRole::Table(_))).filter(holds).collect();
        (!names.is_empty()).then(|| format!("88 {}", names.join(", ")))
    }

    /// A line for bytes that belong to no field.
    fn loose(&mut self, label: &str, range: Range<usize>, depth: usize) {
        let bytes = self.placement.held(&range);
        if bytes.is_empty() || self.selected.is_some() {
            return;
        }
        let text = glimpse(bytes, self.placement.plan.codepage);
        let value = if text.bytes().all(|byte| byte == b'.') {
            Cell::default()
        } else {
            null(&format!("\"{text}\""))
        };
        let line = self.line(null(label), &(range.start..range.start + bytes.len()), depth);
        self.lines.push(ListedItem { bytes, value, ..line });
    }
}
