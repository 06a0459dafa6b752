//! Changes the fields that a rule tests until the rule is true, or false, as wanted.

use std::ops::Bound;

use super::maker::Maker;
use crate::encode::field::Manner;
use crate::encode::value::Value;
use crate::kernel::MICROSECONDS_A_DAY;
use crate::layout::ItemId;
use crate::options::encode::Nulls;
use crate::plan::{ColumnField, ColumnTest, FieldType, Node, Numeric, Pattern, Test, TextField};

const TRIES: usize = 12;

fn end<T>(bound: &Bound<T>) -> Option<&T> {
    match bound {
        Bound::Included(value) | Bound::Excluded(value) => Some(value),
        Bound::Unbounded => None,
    }
}

impl Maker<'_> {
    fn holds(&self, node: &Node, near: usize) -> bool {
        match node {
            Node::Not(inner) => !self.holds(inner, near),
            Node::All(nodes) => nodes.iter().all(|node| self.holds(node, near)),
            Node::Any(nodes) => nodes.iter().any(|node| self.holds(node, near)),
            Node::Test { test, .. } => test.holds(&self.spot(near)) == Ok(true),
        }
    }

    /// Tries to make the condition come out as `wanted`. It can fail, so the caller must test the rule again.
    pub(super) fn enforce(&mut self, node: &Node, wanted: bool, near: usize) {
        match node {
            _ if self.holds(node, near) == wanted => {}
            Node::Not(inner) => self.enforce(inner, !wanted, near),
            Node::All(nodes) | Node::Any(nodes) if matches!(node, Node::All(_)) == wanted => {
                nodes.iter().for_each(|node| self.enforce(node, wanted, near));
            }
            Node::All(nodes) | Node::Any(nodes) => {
                let first = self.random.below(nodes.len() as u64) as usize;
                for inner in nodes[first..].iter().chain(&nodes[..first]) {
                    if self.holds(node, near) != wanted {
                        self.enforce(inner, wanted, near);
                    }
                }
            }
            Node::Test { test, .. } => {
                for _ in 0..TRIES {
                    if self.alter(test, wanted, near).is_none() || self.holds(node, near) == wanted {
                        break;
                    }
                }
            }
        }
    }

    /// Writes a value to the tested field that is likely to make the test come out as `wanted`. Returns
    /// `None` if the field cannot be changed.
    fn alter(&mut self, test: &Test, wanted: bool, near: usize) -> Option<()> {
        let step = if wanted && !self.random.one_in(4) { 0 } else { *self.random.pick(&[-1, 1]) };
        match test {
            Test::Text { field, ranges } => {
                let (low, high) = ranges.get(self.random.below(ranges.len() as u64) as usize)?;
                let Pattern { bytes, fill, .. } =
                    self.random.pick(&[end(low).or(end(high)), end(high).or(end(low))]).as_ref()?;
                self.write_text(field, bytes.iter().chain(fill.iter().cycle()).copied(), step, near)
            }
            Test::Texts { fields: [field, other], .. } => {
                let other =
                    crate::plan::RecordFields::bytes(&self.spot(near), other.item, other.len).to_vec();
                self.write_text(field, other.iter().chain(field.padding.iter().cycle()).copied(), step, near)
            }
            Test::Number { operand, ranges } => {
                let &(low, high) = ranges.get(self.random.below(ranges.len() as u64) as usize)?;
                let ends =
                    [low, high].map(|end| Some(end).filter(|end| end.unsigned_abs() < i128::MAX as u128));
                let value = match ends {
                    [Some(low), Some(high)] if wanted && low <= high => self.random.between(low, high),
                    _ => {
                        self.random.pick(&[ends[0].or(ends[1]), ends[1].or(ends[0])]).unwrap_or(0)
                            + i128::from(step)
                    }
                };
                self.write_operand(operand, value, near)
            }
            Test::Numbers { operands: [(operand, scale), (other, other_scale)], .. } => {
                let Numeric::Field(item, format) = other else { return None };
                let at = self.spot(near).place(*item);
                let value = format.read(self.record.get(at..at + format.len())?).ok()?;
                let value =
                    value.checked_mul(10i128.pow((*scale).into()))? / 10i128.pow((*other_scale).into());
                self.write_operand(operand, value + i128::from(step), near)
            }
            Test::Float { item, format, ranges } => {
                let (low, high) = ranges.get(self.random.below(ranges.len() as u64) as usize)?;
                let value = Value::Double(end(low).or(end(high))? + f64::from(step));
                let field = &self.write_plan.items[*item].leaf.as_ref()?.field;
                field
                    .put_stored(value, Manner::EXACT, self.slot(*item, format.len, near)?, &mut Vec::new())
                    .ok()
                    .map(drop)
            }
            Test::Column { column, test } => self.alter_column(column, test, wanted, near),
            Test::Moments { columns, .. } => match columns[1].microseconds(&self.spot(near)) {
                Ok(Some(other)) => self.write_moment(columns[0].item, other, near),
                _ => self.redraw(columns[1].item, near),
            },
        }
    }

    fn alter_column(
        &mut self,
        column: &ColumnField,
        test: &ColumnTest,
        wanted: bool,
        near: usize,
    ) -> Option<()> {
        let item = column.item;
        match test {
            ColumnTest::Bad => None,
            ColumnTest::Null | ColumnTest::Sentinel if wanted => {
                let field = &self.write_plan.items[item].leaf.as_ref()?.field;
                let null = field.sentinel.clone().unwrap_or_else(|| field.null(Nulls::Blank));
                self.write_bytes(item, &null, field.used_by_null(&null), near)
            }
            ColumnTest::Like(pattern) if wanted => {
                let text = pattern.example(*self.random.pick(&['1', 'A']));
                let (None, FieldType::Text(format)) = (&self.write_plan.items[item].leaf, &column.field_type)
                else {
                    return self.write_value(item, Value::Text(&text), near);
                };
                let mut bytes = Vec::new();
                format.alphabet.encode(&text, &mut bytes).ok()?;
                // Spaces would blank the group's other fields, so they are kept if the pattern allows it.
                let padding = if self.random.one_in(4) { format.alphabet.padding() } else { Vec::new() };
                let bytes = bytes.iter().chain(padding.iter().cycle());
                self.slot(item, format.len, near)?
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(slot, byte)| *slot = *byte);
                Some(())
            }
            &ColumnTest::Moment(least, greatest) => {
                let end = *self.random.pick(&[least, greatest]);
                let is_open = end.unsigned_abs() >= i128::MAX as u128;
                let other = if end == least { greatest } else { least };
                self.write_moment(item, if is_open { other } else { end }, near)
            }
            ColumnTest::ExternalFloat(ranges) => {
                let (low, high) = ranges.get(self.random.below(ranges.len() as u64) as usize)?;
                let value = end(low).or(end(high))? + *self.random.pick(&[-1.0, 0.0, 1.0]);
                self.write_value(item, Value::Double(value), near)
            }
            ColumnTest::Null | ColumnTest::Sentinel | ColumnTest::Like(_) => self.redraw(item, near),
        }
    }

    /// Writes a date or time at or beside these microseconds from 1970. It is rounded to a second or a day at
    /// random, as the field's format may hold nothing finer.
    fn write_moment(&mut self, item: ItemId, microseconds: i128, near: usize) -> Option<()> {
        let grain = i128::from(*self.random.pick(&[1, 1_000_000, MICROSECONDS_A_DAY, MICROSECONDS_A_DAY]));
        let moment = (microseconds.div_euclid(grain) + self.random.between(-1, 1)) * grain;
        self.write_value(item, Value::Moment(moment * 1000), near)
    }

    /// Writes a column's value. One that does not fit leaves the field as it was, for the next try.
    fn write_value(&mut self, item: ItemId, value: Value, near: usize) -> Option<()> {
        let field = &self.write_plan.items[item].leaf.as_ref()?.field;
        let mut bytes = vec![0; field.len()];
        match field.put(value, Manner::EXACT, &mut bytes, &mut Vec::new()) {
            Ok(written) => self.write_bytes(item, &bytes, written.used, near),
            Err(_) => Some(()),
        }
    }

    fn redraw(&mut self, item: ItemId, near: usize) -> Option<()> {
        let leaf = self.write_plan.items[item].leaf.as_ref()?;
        let mut bytes = vec![0; leaf.field.len()];
        let used = self.recipes[item].as_ref()?.draw(leaf, self.number, &mut bytes, &mut self.random);
        self.write_bytes(item, &bytes, used, near)
    }

    /// Writes a whole field, and its length if it is the text of a VARCHAR.
    fn write_bytes(&mut self, item: ItemId, bytes: &[u8], used: usize, near: usize) -> Option<()> {
        self.slot(item, bytes.len(), near)?.copy_from_slice(bytes);
        if let Some((length, unit)) = self.write_plan.items[item].leaf.as_ref()?.varchar {
            self.write_number(length, self.spot(near).place(length), (used / unit) as i128);
        }
        Some(())
    }

    /// The item's bytes, to overwrite. Returns `None` for an item that is or holds a counter or a length,
    /// because the record's shape depends on those.
    fn slot(&mut self, item: ItemId, len: usize, near: usize) -> Option<&mut [u8]> {
        let at = self.spot(near).place(item);
        self.record.get_mut(at..at + len).filter(|_| !self.write_plan.items[item].holds_derived)
    }

    fn write_text(
        &mut self,
        field: &TextField,
        bytes: impl Iterator<Item = u8>,
        step: i8,
        near: usize,
    ) -> Option<()> {
        let mut own = Vec::new();
        if let (Some(leaf), Some(recipe)) =
            (&self.write_plan.items[field.item].leaf, &self.recipes[field.item])
            && step != 0
            && self.random.one_in(2)
        {
            own.resize(leaf.field.len(), 0);
            recipe.draw(leaf, self.number, &mut own, &mut self.random);
        }
        let slot = self.slot(field.item, field.len, near)?;
        slot.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
        if own.len() == slot.len() {
            slot.copy_from_slice(&own);
        } else if let Some(byte) = slot.get_mut(field.padding.len() - 1) {
            *byte = byte.saturating_add_signed(step);
        }
        Some(())
    }

    fn write_operand(&mut self, operand: &Numeric, value: i128, near: usize) -> Option<()> {
        let Numeric::Field(item, format) = operand else { return None };
        let field = &self.write_plan.items[*item].leaf.as_ref()?.field;
        let stored = value / 10i128.pow(format.zeros.into());
        // A value that does not fit leaves the field as it was, for the next try.
        let _ = field.integer(format, stored, self.slot(*item, format.len(), near)?, &mut Vec::new());
        Some(())
    }
}
