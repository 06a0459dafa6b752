//! One thread's share of a run: a task's batches to framed records.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use serde_json::json;

use super::EncodeJob;
use super::bind::Binding;
use super::read::{Batch, ReadTask};
use super::rejects::WaitingRejects;
use super::write::{BadCell, Canvas, CellPolicy, Counts, Spoils, TileWriter};
use crate::error::{Error, Result};
use crate::layout::{ItemId, nearest};
use crate::options::OnError;
use crate::output::Pool;
use crate::run::RecordCounts;

const PIECE_BYTES: usize = 1 << 20;
const LONGEST_VALUE_SHOWN: usize = 80;

/// The result of one task: its framed records, its counts and its errors.
#[derive(Default)]
pub(super) struct EncodedTask {
    pub pieces: Vec<Vec<u8>>,
    pub records: RecordCounts,
    pub counts: Vec<Counts>,
    /// The input that the rows are from.
    pub file: Arc<str>,
    /// The item of each bad value, and the number of its row or line.
    pub bad_values: Vec<(ItemId, Option<u64>)>,
    pub first_bad: Option<Error>,
    /// A line for the rejects file for each bad row.
    pub rejects: WaitingRejects,
    pub unknown_columns: Vec<String>,
    pub consumed: u64,
    pub error: Option<Error>,
}

pub(super) struct EncodeWorker {
    job: Arc<EncodeJob>,
    pool: Pool,
    canvas: Canvas,
}

impl EncodeWorker {
    pub fn new(job: Arc<EncodeJob>, pool: Pool) -> Self {
        Self { job, pool, canvas: Canvas::default() }
    }

    pub fn run(&mut self, task: Result<ReadTask>) -> EncodedTask {
        let mut outcome = EncodedTask::default();
        let result = task.and_then(|ReadTask { file, work, consumed, watch }| {
            outcome.consumed = consumed;
            outcome.file = file.clone();
            let result = work(&mut |batch| self.batch(&batch, &file, &mut outcome));
            // If the file has changed, that is the cause of whatever else went wrong.
            watch.map_or(Ok(()), |watch| watch.verify()).inspect_err(|_| outcome = EncodedTask::default())?;
            result.map_err(|error| error.in_file(&file))
        });
        EncodedTask { error: result.err(), counts: std::mem::take(&mut self.canvas.counts), ..outcome }
    }

    fn batch(&mut self, batch: &Batch, file: &str, outcome: &mut EncodedTask) -> Result<ControlFlow<()>> {
        let job = self.job.clone();
        let binding = job.bind(&batch.columns);
        let options = &job.options;
        check_columns(&job, batch, &binding)?;
        outcome.unknown_columns = binding.unknown.iter().map(|&name| name.to_owned()).collect();
        outcome.records.skipped += batch.empty_rows;
        let policy = CellPolicy {
            manner: super::field::Manner { mark: batch.mark, rounding: options.round },
            allow_missing: options.allow_missing,
            nulls: options.nulls,
            nulls_are_empty_cells: batch.is_csv && job.csv.null_text.is_none() && job.trims_text,
        };
        for start in (0..batch.len).step_by(job.tile_rows()) {
            let rows = start..batch.len.min(start + job.tile_rows());
            TileWriter::new(&job.write_plan, binding.names, policy, &mut self.canvas)
                .tile(&binding.root, rows.clone());
            let mut piece = outcome
                .pieces
                .pop_if(|piece| piece.len() < PIECE_BYTES)
                .unwrap_or_else(|| self.pool.take_vec());
            let flow = self.frame(batch, rows, file, &mut piece, outcome);
            outcome.pieces.push(piece);
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Frames the tile's records, and deals with the bad ones.
    fn frame(
        &self,
        batch: &Batch,
        rows: Range<usize>,
        file: &str,
        out: &mut Vec<u8>,
        outcome: &mut EncodedTask,
    ) -> ControlFlow<()> {
        let job = &*self.job;
        let Canvas { bytes, lengths, faults, .. } = &self.canvas;
        let plan = &job.write_plan.plan;
        let mut faults = &faults[..];
        let mut flaws =
            batch.flaws[batch.flaws.partition_point(|flaw| flaw.0 < rows.start)..].iter().peekable();
        if faults.is_empty()
            && flaws.peek().is_none()
            && job.frame.adds_nothing()
            && !job.write_plan.length_varies
        {
            out.extend_from_slice(bytes);
            outcome.records.written += rows.len() as u64;
            return ControlFlow::Continue(());
        }
        for (row, &length) in lengths.iter().enumerate() {
            let start = row * plan.longest_record.max(1);
            let of_row =
                |refusal| BadCell { row, item: None, field: None, value: None, refusal, spoils: Spoils::Row };
            let mut own = faults
                .split_off(..faults.iter().take_while(|fault| fault.row == row).count())
                .unwrap_or_default()
                .to_vec();
            if let Some((_, refusal)) = flaws.next_if(|flaw| flaw.0 == rows.start + row) {
                own = vec![of_row(refusal.clone())];
            }
            let may_go_on =
                job.policy.on_error == OnError::Null && outcome.records.bad < job.policy.allowance;
            if own.iter().all(|fault| may_go_on && fault.spoils == Spoils::Value) {
                match job.frame.append(
                    plan,
                    &self.canvas.record(start..start + length as usize, plan.codepage),
                    out,
                ) {
                    Ok(()) => outcome.records.written += 1,
                    Err(refusal) => own.push(of_row(refusal)),
                }
            }
            if !own.is_empty() {
                outcome.records.rejected +=
                    u64::from(own.iter().any(|fault| !may_go_on || fault.spoils == Spoils::Row));
                self.book(batch, rows.start + row, file, &own, outcome);
                if outcome.records.bad > job.policy.allowance {
                    return ControlFlow::Break(());
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn book(&self, batch: &Batch, row: usize, file: &str, faults: &[BadCell], outcome: &mut EncodedTask) {
        let error = batch.place(row, to_error(&faults[0])).in_file(file);
        let (unit, number) = error.line().map_or(("row", error.record()), |line| ("line", Some(line.into())));
        outcome.records.bad += 1;
        outcome.bad_values.extend(faults.iter().filter_map(|fault| Some((fault.item?, number))));
        outcome.first_bad.get_or_insert(error);
        if self.job.policy.rejects.is_some() {
            let describe = |fault: &BadCell| json!({"field": fault.field, "value": fault.value, "reason": fault.refusal.reason});
            let BadCell { field, value, refusal, .. } = &faults[0];
            let mut line =
                json!({"file": file, unit: number, "field": field, "value": value, "reason": refusal.reason});
            if faults.len() > 1 {
                line["more"] = faults[1..].iter().map(describe).collect();
            }
            line["input"] = batch.whole_row(row);
            outcome.rejects.push(&format!("{line}\n"));
        }
    }
}

fn to_error(fault: &BadCell) -> Error {
    let shown = fault.value.as_ref().map(|value| match value.char_indices().nth(LONGEST_VALUE_SHOWN) {
        Some((end, _)) => format!(": '{}...'", &value[..end]),
        None => format!(": '{value}'"),
    });
    let error = Error::data(format!("{}{}", fault.refusal.reason, shown.unwrap_or_default()));
    let error = fault.field.iter().fold(error, Error::in_field);
    fault.refusal.help.into_iter().fold(error, Error::help)
}

fn check_columns(job: &EncodeJob, batch: &Batch, binding: &Binding) -> Result<()> {
    if let Some(name) = binding.twice.first() {
        return Err(Error::data(format!("two columns are named {name}"))
            .help("names match in any letter case; drop one"));
    } else if !batch.has_schema {
        return Ok(());
    }
    let write_plan = &job.write_plan;
    let mut used = 0;
    binding.root.leaves(write_plan, &write_plan.layout().roots, &mut |_, _| used += 1);
    let missing = binding.missing(write_plan);
    let Some((item, name)) = missing.first().filter(|_| !job.options.allow_missing || used == 0) else {
        return Ok(());
    };
    let listed = |names: Vec<&str>| match names.len().saturating_sub(8) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..8].join(", ")),
    };
    let reason = format!(
        "missing column: the input has no {}",
        listed(missing.iter().map(|(_, name)| name.as_str()).collect())
    );
    let mut error = batch.place(0, Error::data(reason)).in_field(write_plan.layout().unique_name(*item));
    if let Some(near) = nearest(name, binding.unknown.iter().copied()) {
        error = error.help(format!(
            "if {near} is meant, rename it, or give the --strip-prefix that it was written with"
        ));
    } else if !binding.unknown.is_empty() {
        error = error.help(format!("no field takes {}", listed(binding.unknown.clone())));
    }
    Err(error.help(match used {
        0 if batch.is_csv => "if the CSV has no line of names, add --no-header; if it has, check --delimiter",
        0 => "no column matches: check the copybook, and --strip-prefix",
        _ => "--allow-missing writes a field that has no column as its VALUE, or as null",
    }))
}
