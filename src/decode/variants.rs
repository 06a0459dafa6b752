//! A copy of the plan for each encoding that the messages of an MQ dump turn out to have. These variants have
//! the same opcodes and columns, so a tile can use any of them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::framing::mq::Message;
use crate::kernel::Problem;
use crate::options::values::MessageEncoding;
use crate::plan::Plan;

#[derive(Default)]
pub(crate) struct Variants(HashMap<MessageEncoding, Result<Arc<Plan>, Problem>>);

impl Variants {
    pub fn plan_for(&mut self, plan: &Plan, message: &Message) -> Result<Arc<Plan>, Problem> {
        let encoding = message.encoding?;
        let compile = || plan.in_encoding(encoding).map(Arc::new).map_err(|_| Problem::MessageUnsuited);
        self.0.entry(encoding).or_insert_with(compile).clone()
    }
}

/// Cuts the tiles wherever the encoding changes.
pub(super) fn of_one_encoding(tiles: Vec<Range<usize>>, messages: &[Message]) -> Vec<Range<usize>> {
    let mut cut = Vec::new();
    for tile in tiles {
        let mut start = tile.start;
        for run in messages[tile].chunk_by(|a, b| a.encoding == b.encoding) {
            cut.push(start..start + run.len());
            start += run.len();
        }
    }
    cut
}
