//! Shares the memory limit among the threads that open inputs and those that decode them.

use super::worker::Stage;
use crate::error::Result;
use crate::framing::Framer;
use crate::input::USUAL_EXPANSION;
use crate::plan::Plan;
use crate::run::{MemoryLimit, MemoryNeed, Ordered};
use crate::sink::PartSize;

const MOST_OPENERS: usize = 8;
/// The most of one input that is fetched or decompressed before its turn.
const MOST_READ_EARLY: usize = 64 << 20;
/// What a worker has mapped beside its task, and what its allocator holds on to.
const WORKER_OVERHEAD: usize = 24 << 20;

/// Starts threads that open, fetch and decompress the next few inputs, and returns the memory that they may take.
pub(super) fn open_side_by_side(framer: &mut Framer, limit: MemoryLimit) -> Result<usize> {
    let Some((inputs @ 1.., stored)) = framer.independent_inputs().filter(|_| limit.wanted_threads > 1)
    else {
        return Ok(0);
    };
    let openers = limit.wanted_threads.min(inputs).min(MOST_OPENERS);
    // One more input waits for its turn, and another is being read.
    let held = openers + 2;
    let bytes = (limit.bytes / 4 / held).min(MOST_READ_EARLY);
    framer.open_with(|sources, opener| {
        Ordered::spawn(openers, sources, || {
            let opener = opener.clone();
            move |source| opener.open_early(&source, bytes)
        })
    })?;
    Ok((held * bytes).min(usize::try_from(stored).unwrap_or(usize::MAX).saturating_mul(USUAL_EXPANSION)))
}

/// An estimate for workers that make parts of this size, of inputs that take `stored` bytes.
pub(super) fn memory_need(
    plan: &Plan,
    part: PartSize,
    stored: Option<u64>,
    stage: &impl Stage,
) -> MemoryNeed {
    let longest = plan.longest_record.max(1);
    let decoded = |size: PartSize| {
        size.records.min(size.input_bytes / longest + 1).saturating_mul(plan.record_weight())
    };
    let all_input = stored.and_then(|bytes| usize::try_from(bytes).ok()?.checked_mul(USUAL_EXPANSION));
    let input_bytes =
        part.input_bytes.min(part.records.saturating_mul(longest)).min(all_input.unwrap_or(usize::MAX));
    let part = decoded(PartSize { input_bytes, ..part });
    let batch = decoded(PartSize {
        input_bytes: plan.bytes_per_chunk().min(input_bytes),
        records: plan.records_per_chunk(),
    });
    let each =
        [input_bytes, batch, stage.memory(part), WORKER_OVERHEAD].into_iter().fold(0, usize::saturating_add);
    // The writer holds one more part.
    MemoryNeed { shared: part.saturating_add(stage.shared_memory()), each }
}
