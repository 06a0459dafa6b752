//! Finds the first record at or after some offset, without reading the file up to there.
//!
//! Two neighbouring partitions make the same guess at their boundary, since it depends only on the file. The
//! earlier partition confirms the guess by ending exactly there.

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::framing::cut::{Chain, Cutter, Window, find_line_end};
use crate::framing::detect::Detected;
use crate::framing::format::Framing;
use crate::framing::range::{INDEX_INSTEAD, RecordStart};
use crate::framing::reader::Body;

/// How many bytes to read on each side of the offset, tried in turn. Chains start in the first quarter of the
/// bytes before it, which holds any ordinary record or block; only longer ones need a wider window.
const REACHES: [u64; 4] = [256 << 10, 2 << 20, 16 << 20, 128 << 20];
/// How much of its last block a file may lack, and still be read up to there.
const LONGEST_BLOCK_CUT: usize = 256 << 10;
/// A block word and a record word.
const WORDS_BYTES: usize = 8;
/// How many candidate starts are compared against the layout, and on how many records each.
const MOST_RIVALS: usize = 64;
const RECORDS_JUDGED: usize = 64;

/// Whether the start of a record can be recognised from the bytes around it.
pub(super) fn is_possible(reading: &Detected) -> bool {
    Chain::of(reading.framing).is_some() || (reading.framing == Framing::Text && !reading.facts.has_binary())
}

/// Guesses the first record start at or after `point`; `None` if no record starts there or later. `open`
/// reopens the input, because each wider attempt starts reading earlier.
pub(super) fn first_record_from(
    point: u64,
    reading: &Detected,
    open: impl Fn() -> Result<Body>,
) -> Result<Option<RecordStart>> {
    let mut file = Default::default();
    for reach in REACHES {
        let mut body = open()?;
        let from = point.saturating_sub(reach).max(body.start);
        let window = body.window(from, (point - from + reach) as usize)?;
        let point = (point - from) as usize;
        let is_at_start = from == body.start;
        let found = match Chain::of(reading.framing) {
            Some(chain) => {
                let starts = if is_at_start { 1 } else { point / 4 };
                likeliest(Chains::new(chain, &window, point).crossings(starts), &window, reading)
            }
            None => next_line(&window, point, reading),
        };
        body.input.verify()?;
        if let Some(place) = found {
            return Ok(
                Some(place).filter(|place| !window.is_last || place.offset < from + window.length as u64)
            );
        }
        file = body.input.name;
    }
    Err(Error::data("no record can be found to start a partition near here")
        .in_file(file)
        .at_offset(point)
        .help(format!("the file may be damaged; to learn where, {INDEX_INSTEAD}")))
}

fn next_line(window: &Window, point: usize, reading: &Detected) -> Option<RecordStart> {
    let end = find_line_end(window.data().get(point - 1..)?, reading.facts.codepage.family());
    let start = end.map(|end| point + end).or(window.is_last.then_some(window.length))?;
    Some(RecordStart::at(window.offset + start as u64))
}

/// A position in the window, and the end of its block.
type ChainPosition = (usize, usize);

/// The first record that a chain reaches at or after the point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Crossing {
    place: RecordStart,
    /// The length of the record's first segment, including its length words.
    first_length: usize,
}

/// Follows chains of length words from well before the point to well after it. A chain that starts at a
/// false word all but always breaks, or falls into step with the true one, long before the point.
struct Chains {
    chain: Chain,
    /// Has `is_last` cleared, so that a truncated final record does not break the chain that leads to it.
    window: Window,
    ends_input: bool,
    point: usize,
    /// For each position visited so far, whether the chain through it stays valid to the end of the window.
    holds: HashMap<ChainPosition, bool>,
}

impl Chains {
    fn new(chain: Chain, window: &Window, point: usize) -> Self {
        let ends_input = window.is_last;
        let window = Window { is_last: false, ..window.clone() };
        Self { chain, window, ends_input, point, holds: HashMap::default() }
    }

    /// Returns the distinct crossings of the valid chains that start in the window's first `starts` bytes.
    fn crossings(mut self, starts: usize) -> Vec<Crossing> {
        let mut places: Vec<_> =
            (0..starts.min(self.window.length)).filter_map(|at| self.follow(at)).collect();
        places.sort_unstable();
        places.dedup();
        places
    }

    fn follow(&mut self, start: usize) -> Option<Crossing> {
        if !self.chain.may_start(&self.window.data()[start..]) {
            return None;
        }
        let mut at = start;
        let mut block_end = if self.chain.blocked { start } else { 0 };
        let mut links = Vec::new();
        let mut crossing = None;
        let holds = loop {
            let link = (at, block_end);
            if crossing.is_none() && self.ends_input && at == self.window.length && block_end <= at {
                crossing = Some((link, 0));
            }
            let known = self.holds.get(&link).copied();
            // Stop on joining a known chain. From the point on, first go far enough to find
            // this chain's own crossing.
            if let Some(holds) = known.filter(|_| at < self.point || crossing.is_some()) {
                break holds;
            }
            links.push(link);
            match self.chain.segment(&self.window, at, &mut block_end) {
                // Any text can look like a huge block's length word, so a block counts only if
                // its end is seen.
                Ok(Some(_)) if crossing.is_none() && block_end > self.window.length && !self.ends_input => {
                    break false;
                }
                Ok(Some(segment)) => {
                    if at >= self.point && segment.starts_record() {
                        crossing.get_or_insert((link, segment.end - at));
                    }
                    at = segment.end;
                }
                Ok(None) => break !self.ends_input || block_end <= self.window.length + LONGEST_BLOCK_CUT,
                Err(_) => break false,
            }
        };
        self.holds.extend(links.into_iter().map(|link| (link, holds)));
        let ((at, block_end), first_length) = crossing.filter(|_| holds)?;
        let offset = self.window.offset + at as u64;
        let left_in_block = block_end.saturating_sub(at) as u64;
        Some(Crossing { place: RecordStart { offset, left_in_block }, first_length })
    }
}

/// Picks the crossing whose records suit the layout best. Several chains can be valid, for example where
/// records repeat their own length in their data.
fn likeliest(mut rivals: Vec<Crossing>, window: &Window, reading: &Detected) -> Option<RecordStart> {
    if let [only] = rivals[..] {
        return Some(only.place);
    }
    // Two-byte length words rule out so little that hundreds of chains are valid, so try first those whose
    // first record is not too long for the layout.
    rivals.sort_by_key(|rival| rival.first_length > reading.facts.longest + WORDS_BYTES);
    rivals
        .into_iter()
        .map(|rival| rival.place)
        .take(MOST_RIVALS)
        .min_by_key(|&place| misfit(place, window, reading))
}

/// Scores how badly the records from `place` suit the layout; lower is better. In order of weight: a framing
/// error, then the rates of impossible lengths, bad values and control characters.
fn misfit(place: RecordStart, window: &Window, reading: &Detected) -> (bool, [u64; 3]) {
    let skipped = (place.offset - window.offset) as usize;
    let bytes = window.bytes.slice(skipped..);
    let length = window.length - skipped;
    let mut cutter = Cutter::new(reading.framing, reading.facts.clone());
    cutter.resume(place);
    let cut = cutter.cut(&Window { bytes, length, offset: place.offset, ..*window }, RECORDS_JUDGED);
    let chunk = cut.chunk;
    let shape = &reading.facts;
    let fit = if chunk.len() > 0 { shape.model.fit(&chunk) } else { Default::default() };
    let lengths = || (0..chunk.len()).map(|index| chunk.record(index).len());
    let too_long = lengths().filter(|&length| length > shape.longest || length == 0).count() as u64;
    let per_mille = |part: u64, whole: u64| 1000 * part / whole.max(1);
    let shares = [
        per_mille(too_long, fit.records),
        per_mille(fit.bad_values, fit.records),
        per_mille(fit.control_characters, fit.characters),
    ];
    (cut.fault.is_some(), shares)
}
