//! zstd for pages.
//!
//! Most of zstd's time goes into finding matches. In PLAIN numbers those are short, and save no more than coding
//! each byte by its frequency does, which is three times as quick.

use std::io;

use zstd::bulk::Compressor;
use zstd::zstd_safe::{CParameter, ParamSwitch, Strategy, compress_bound};

use super::codec::{QuickWay, Shortcut, sample_of};
use crate::output::Buffer;

const SAMPLE: usize = 16 << 10;
/// In percent: how large a sample may be without matches, against its size with them.
const TOLERATED_SIZE: usize = 106;

pub(super) struct Zstd {
    matching: Compressor<'static>,
    unmatched: Compressor<'static>,
}

impl Zstd {
    pub fn new() -> io::Result<Self> {
        let with = |parameters: [CParameter; 2]| {
            let mut compressor = Compressor::new(1)?;
            compressor.set_parameter(CParameter::Strategy(Strategy::ZSTD_fast))?;
            parameters.into_iter().try_for_each(|parameter| compressor.set_parameter(parameter))?;
            Ok::<_, io::Error>(compressor)
        };
        Ok(Self {
            // Words in short values repeat at about this length; level 1 would look only for longer matches.
            matching: with([CParameter::MinMatch(6), CParameter::HashLog(15)])?,
            // For the fast strategy, the target length is the step between the places that are tried.
            unmatched: with([
                CParameter::TargetLength(1 << 16),
                CParameter::LiteralCompressionMode(ParamSwitch::Enable),
            ])?,
        })
    }

    pub fn compress(&mut self, body: &[u8], shortcut: &mut Shortcut, out: &mut Buffer) -> io::Result<()> {
        let room = out.room(compress_bound(body.len()));
        let trial = || {
            let sample = sample_of(body, SAMPLE);
            let unmatched = self.unmatched.compress_to_buffer(sample, room)?;
            let matching = self.matching.compress_to_buffer(sample, room)?;
            Ok((100 * unmatched <= TOLERATED_SIZE * matching).then_some(QuickWay::Unmatched))
        };
        // A trial on most of a page would cost more than it could save.
        let quick_way = if body.len() < 2 * SAMPLE { None } else { shortcut.choose(trial)? };
        let compressor = if quick_way.is_some() { &mut self.unmatched } else { &mut self.matching };
        let size = compressor.compress_to_buffer(body, room)?;
        out.advance(size);
        Ok(())
    }
}
