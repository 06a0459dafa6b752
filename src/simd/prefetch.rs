//! Asks for memory before it is used.

const CACHE_LINE: usize = 64;

/// Processors drop the requests that they have no room to track, and a burst of about this many fills that room.
const LONGEST_BURST: usize = 32;

/// Fetches the next tile's bytes while the kernels work on this one, a few cache lines at each step.
#[derive(Default)]
pub(crate) struct Lookahead {
    /// The addresses that are left to fetch.
    next: usize,
    end: usize,
    lines_per_step: usize,
    steps: usize,
    /// How many steps the last tile that had a successor took.
    steps_per_tile: usize,
}

impl Lookahead {
    /// Starts a tile, during which `bytes` are to be fetched.
    pub fn aim(&mut self, bytes: &[u8]) {
        if self.lines_per_step > 0 {
            self.steps_per_tile = self.steps;
        }
        let lines = bytes.len().div_ceil(CACHE_LINE);
        self.lines_per_step = lines.div_ceil(self.steps_per_tile.max(1)).min(LONGEST_BURST);
        self.steps = 0;
        self.next = bytes.as_ptr().addr();
        self.end = self.next + bytes.len();
    }

    /// Kernels call this every few dozen rows.
    #[inline(always)]
    pub fn step(&mut self) {
        self.steps += 1;
        if self.next < self.end {
            prefetch_lines(std::ptr::without_provenance(self.next), self.lines_per_step);
            self.next += self.lines_per_step * CACHE_LINE;
        }
    }
}

/// Brings the bytes into the cache by reading them in order, which the processor does several times as fast as
/// reading down their columns.
pub(crate) fn read_through(bytes: &[u8]) {
    std::hint::black_box(bytes.iter().step_by(CACHE_LINE).fold(0, |seen, &byte| seen | byte));
}

/// Asks for a few cache lines from `address` on, which need not be readable.
#[inline(always)]
pub(crate) fn prefetch_lines(address: *const u8, lines: usize) {
    for line in 0..lines {
        let _line = address.wrapping_add(line * CACHE_LINE);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch reads nothing and never faults, whatever the address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(_line.cast());
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: a prefetch reads nothing and never faults, whatever the address.
        unsafe {
            std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _line, options(nostack, readonly, preserves_flags));
        }
    }
}
