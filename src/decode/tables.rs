//! The opcodes for tables: measuring the variable ones, and making rows of elements.

use std::mem::take;

use super::fields::FieldRows;
use super::registers::{Flaw, Measured, RowSet};
use super::tally::BadValue;
use super::tile::Tile;
use crate::kernel::{Exception, Problem};
use crate::layout::ItemId;
use crate::plan::op::{Context, Measure, MeasureId, OnBad, Place, RowsId};
use crate::plan::{Lost, Walker, counter_of, element_count};

impl Tile<'_> {
    pub fn measure(&mut self, id: MeasureId) {
        let measure = &self.plan.tape.measures[id];
        let mut measured = take(&mut self.registers.measures[id]);
        let mut ends = take(&mut self.registers.row_sets[measure.ends]);
        measured.counts.clear();
        measured.flaws.clear();
        if self.plan.geometry.body_varies[measure.table] {
            self.measure_by_walking(measure, &mut measured, &mut ends);
        } else if measure.counters.is_empty() {
            self.measure_by_length(measure, &mut measured, &mut ends);
        } else {
            self.measure_by_counter(measure, &mut measured, &mut ends);
        }
        self.registers.measures[id] = measured;
        self.registers.row_sets[measure.ends] = ends;
    }

    fn measure_by_length(&self, measure: &Measure, measured: &mut Measured, ends: &mut RowSet) {
        let layout = &*self.plan.layout;
        let starts = &self.registers.row_sets[measure.at.rows];
        let offset = measure.at.offset as u32;
        ends.refill(self.isa, |end_at, end_room| {
            for (&at, &room) in starts.at().iter().zip(&starts.room) {
                let count = layout.count_in(measure.table, room.saturating_sub(offset) as usize) as u32;
                let end = offset + count * layout.items[measure.table].size as u32;
                measured.counts.push(count);
                end_at.push(at + end);
                end_room.push(room.saturating_sub(end));
            }
        });
    }

    fn measure_by_counter(&mut self, measure: &Measure, measured: &mut Measured, ends: &mut RowSet) {
        let plan = self.plan;
        let registers = &mut *self.registers;
        let (counter, counter_at) = measure.counters[0];

        let counters = &registers.row_sets[counter_at.rows];
        let starts = &registers.row_sets[measure.at.rows];
        registers.integers.clear();
        let field = FieldRows { data: self.data, rows: counters, offset: counter_at.offset };
        registers.reader.integers(field, &plan.geometry.counters[&counter], &mut registers.integers);
        let flaw = |row: usize, exception| Flaw {
            row: row as u32,
            counter,
            position: counters.at()[row] + counter_at.offset as u32,
            exception,
        };
        let unreadable =
            registers.reader.exceptions.iter().filter(|(_, exception)| *exception != Exception::Blank);
        measured.flaws.extend(unreadable.map(|&(row, exception)| flaw(row as usize, exception)));

        let offset = measure.at.offset as u32;
        let size = plan.layout.unit_size(measure.table) as u32;
        let Measured { counts, flaws, .. } = measured;
        counts.extend(registers.integers.iter().zip(&starts.room).enumerate().map(
            |(row, (&value, &room))| {
                let count = element_count(&plan.layout, measure.table, Ok(value)).and_then(|count| {
                    let fits = count as u32 * size <= room.saturating_sub(offset);
                    if fits { Ok(count as u32) } else { Err(Problem::CounterPastEnd.into()) }
                });
                count.unwrap_or_else(|exception| {
                    flaws.push(flaw(row, exception));
                    0
                })
            },
        ));
        ends.refill(self.isa, |at, room| {
            at.extend(starts.at().iter().zip(&*counts).map(|(at, count)| at + offset + count * size));
            room.extend(
                starts
                    .room
                    .iter()
                    .zip(&*counts)
                    .map(|(room, count)| room.saturating_sub(offset + count * size)),
            );
            flaws.iter().for_each(|flaw| room[flaw.row as usize] = 0);
        });
    }

    fn measure_by_walking(&self, measure: &Measure, measured: &mut Measured, ends: &mut RowSet) {
        let layout = &*self.plan.layout;
        let row_sets = &self.registers.row_sets;
        let starts = &row_sets[measure.at.rows];
        let mut walker = Walker::new(layout, &self.plan.geometry);
        let Measured { counts, flaws, elements } = measured;
        let own_counter = counter_of(layout, measure.table);
        elements.clear();
        ends.refill(self.isa, |end_at, end_room| {
            for (row, (&at, &room)) in starts.at().iter().zip(&starts.room).enumerate() {
                let start = at as usize + measure.at.offset;
                let known = elements.len();
                let record = self.registers.record(self.plan, self.plan.tape.row_sets[measure.at.rows], row);
                let limit = self.chunk.span(record as usize).end;
                for &(counter, place) in &measure.counters {
                    let rows = &row_sets[place.rows];
                    let is_placed = rows.room[row] as usize > place.offset;
                    walker.set_start(
                        counter,
                        if is_placed { rows.at()[row] as usize + place.offset } else { limit },
                    );
                }
                let start = if room == 0 { start.max(limit) } else { start };
                let end = walker
                    .item(&self.data[..limit], measure.table, Ok(start), &mut |at| elements.push(at as u32));
                let outer = |exception| {
                    let counter = own_counter.unwrap_or(measure.table);
                    let position =
                        own_counter.and_then(|counter| walker.start_of(counter).ok()).unwrap_or(start);
                    Flaw { row: row as u32, counter, position: position as u32, exception }
                };
                let flaw = match end {
                    Ok(end) if end <= limit || elements.len() == known => None,
                    Err(Lost { table, counter_at, exception: exception @ Exception::Bad(_) }) => {
                        let counter = counter_of(layout, table).unwrap_or(table);
                        Some(Flaw { row: row as u32, counter, position: counter_at as u32, exception })
                    }
                    _ if start >= limit && (own_counter.is_none() || elements.len() == known) => {
                        Some(outer(Exception::Missing))
                    }
                    _ => Some(outer(Problem::CounterPastEnd.into())),
                };
                let end = end.ok().filter(|_| flaw.is_none()).unwrap_or(limit);
                if let Some(flaw) = flaw {
                    elements.truncate(known);
                    flaws.push(flaw);
                }
                counts.push((elements.len() - known) as u32);
                end_at.push(end as u32);
                end_room.push(limit.saturating_sub(end) as u32);
            }
        });
    }

    /// Returns the rows of the context in which the table has no count. Bad counters among them are reported,
    /// or only tallied, as `on_bad` says.
    pub fn report_flaws(&mut self, id: MeasureId, context: Context, on_bad: OnBad) -> Vec<usize> {
        let plan = self.plan;
        let registers = &*self.registers;
        let mut rows = Vec::new();
        let is_selected =
            |row| context.selection.is_none_or(|selection| registers.selections[selection].contains(row));
        for flaw in registers.measures[id].flaws.iter().filter(|flaw| is_selected(flaw.row as usize)) {
            rows.push(flaw.row as usize);
            let Exception::Bad(problem) = flaw.exception else { continue };
            let record = registers.record(plan, Context::whole(context.scope), flaw.row as usize);
            if on_bad == OnBad::Tolerate {
                self.tally.field(plan.tape.measures[id].table).tolerated.add(self.chunk, record, 1);
            } else {
                let len = plan.layout.items[flaw.counter].size;
                self.faults.push(BadValue::new(
                    self.chunk,
                    record,
                    flaw.position,
                    len,
                    flaw.counter,
                    problem,
                ));
            }
        }
        rows
    }

    pub fn expand(
        &mut self,
        table: ItemId,
        at: Place,
        context: Context,
        measure: Option<MeasureId>,
        into: RowsId,
    ) {
        let item = &self.plan.layout.items[table];
        let registers = &mut *self.registers;
        let most = item.occurs.map_or(1, |occurs| occurs.max as u32);
        let size = item.size as u32;
        let offset = at.offset as u32;
        let mut elements = take(&mut registers.row_sets[into]);
        let parents = &registers.row_sets[at.rows];
        let measured = measure.map(|id| &registers.measures[id]);
        let selection = context.selection.map(|id| &registers.selections[id]);
        let scope = &mut registers.scopes[self.plan.tape.row_sets[into].scope];

        let mut total = 0;
        scope.starts.clear();
        scope.starts.push(0);
        scope.starts.extend((0..parents.len()).map(|row| {
            let count = measured.map_or(most, |measured| measured.counts[row]);
            total += count * u32::from(selection.is_none_or(|selection| selection.contains(row)));
            total
        }));
        scope.len = total as usize;

        let starts = &scope.starts[..];
        elements.refill(self.isa, |positions, room| match measured {
            Some(measured) if self.plan.geometry.body_varies[table] => {
                let mut rest = &measured.elements[..];
                for (row, &count) in measured.counts.iter().enumerate() {
                    let own = rest.split_off(..count as usize).unwrap_or_default();
                    let own = &own[..(starts[row + 1] - starts[row]) as usize];
                    let limit = parents.at()[row] + parents.room[row];
                    positions.extend_from_slice(own);
                    room.extend(own.iter().map(|&at| limit.saturating_sub(at)));
                }
            }
            _ => {
                progressions(positions, starts, |row| parents.at()[row] + offset, size);
                if measured.is_some() || parents.least_room >= at.offset + item.total_size() {
                    room.resize(total as usize, size);
                } else {
                    progressions(
                        room,
                        starts,
                        |row| parents.room[row].saturating_sub(offset),
                        size.wrapping_neg(),
                    );
                    room.iter_mut().for_each(|room| *room = (*room as i32).max(0) as u32);
                }
            }
        });
        registers.row_sets[into] = elements;
    }

    pub fn repeat(&mut self, from: RowsId, into: RowsId) {
        let registers = &mut *self.registers;
        let mut repeated = take(&mut registers.row_sets[into]);
        let parents = &registers.row_sets[from];
        let starts = &registers.scopes[self.plan.tape.row_sets[into].scope].starts;
        repeated.refill(self.isa, |at, room| {
            progressions(at, starts, |row| parents.at()[row], 0);
            progressions(room, starts, |row| parents.room[row], 0);
        });
        registers.row_sets[into] = repeated;
    }
}

/// For each row, fills `out[starts[row]..starts[row + 1]]` with `first(row)`, `first(row) + step` and so on.
/// Writing eight at a time, and letting the next row overwrite the excess, makes most counts take the same
/// branches.
fn progressions(out: &mut Vec<u32>, starts: &[u32], first: impl Fn(usize) -> u32, step: u32) {
    const AT_ONCE: usize = 8;
    let total = starts[starts.len() - 1] as usize;
    out.resize(total + AT_ONCE, 0);
    let steps: [u32; AT_ONCE] = std::array::from_fn(|index| step.wrapping_mul(index as u32));
    for (row, bounds) in starts.windows(2).enumerate() {
        let mut index = bounds[0] as usize;
        let mut value = first(row);
        loop {
            out[index..index + AT_ONCE].copy_from_slice(&steps.map(|step| value.wrapping_add(step)));
            index += AT_ONCE;
            value = value.wrapping_add(step.wrapping_mul(AT_ONCE as u32));
            if index >= bounds[1] as usize {
                break;
            }
        }
    }
    out.truncate(total);
}
