//! The operations that vector kernels are written in.

use std::mem::MaybeUninit;

/// Four 64-bit lanes. Bytes and pairs of bytes within a lane count from its least significant.
pub(crate) trait FourWords: Copy {
    fn to_array(self) -> [u64; 4];
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    /// Each lane is shifted by its own count, of at most 64.
    fn shift_left(self, counts: Self) -> Self;
    fn shift_right(self, counts: Self) -> Self;
    /// The products of the lanes' low 32 bits.
    fn times(self, factors: Self) -> Self;
    /// Multiplies each byte. No product may pass 255.
    fn bytes_times(self, factor: u8) -> Self;
    /// Replaces each pair of bytes with their weighted sum, which is right if it is below 2^15.
    fn join_bytes(self, weights: [u8; 2]) -> Self;
    /// Replaces each pair of 16-bit numbers below 2^15 with their weighted sum.
    fn join_pairs(self, weights: [u16; 2]) -> Self;
    /// For each byte of `order`: that byte of the same two lanes, or zero if its top bit is set.
    fn shuffle(self, order: Self) -> Self;
    /// By how much each byte passes its limit.
    fn excess(self, limits: Self) -> Self;
    /// All ones in each lane that is zero.
    fn is_zero(self) -> Self;
    /// Negates each lane for which the top bit of `signs` is set.
    fn negate_where(self, signs: Self) -> Self;
    /// The top bit of each lane.
    fn top_bits(self) -> u8;

    /// Writes the lanes as four signed integers of 2, 4, 8 or 16 bytes. What a value that does not fit becomes is
    /// not defined.
    ///
    /// # Safety
    /// `T` must be such an integer, and `to` must have room for four.
    unsafe fn store<T>(self, to: *mut T);
}

/// An instruction set's operations on numbers.
pub(crate) trait WordVectors: Copy {
    type Words: FourWords;

    fn words(self, lanes: [u64; 4]) -> Self::Words;

    #[inline(always)]
    fn splat(self, lane: u64) -> Self::Words {
        self.words([lane; 4])
    }

    /// The eight digits of each of four values below 10^8, one to a byte, with the most significant in the lowest.
    fn digits(self, values: [u32; 4]) -> Self::Words;

    /// A bit for each of the 32 bytes that is zero.
    fn zero_bytes(self, words: Self::Words) -> u32;
}

/// How many bytes of text are translated at once.
pub(crate) const BLOCK: usize = 64;
/// The room that [`ByteVectors::weave`] needs.
pub(crate) const WOVEN: usize = 2 * BLOCK + 16;
/// In an order for [`ByteVectors::pick`], gives zero.
pub(crate) const NO_BYTE: u8 = 0xFF;

/// What each byte translates to.
#[derive(Debug)]
pub(crate) struct ByteTable {
    pub(super) entries: [u8; 256],
    /// The entries in rows of 16, for AVX2. Each row but 0 and 8 is XORed with the row before it.
    #[cfg(target_arch = "x86_64")]
    pub(super) steps: [[u8; 16]; 16],
}

impl ByteTable {
    pub fn new(entries: [u8; 256]) -> Self {
        Self {
            entries,
            #[cfg(target_arch = "x86_64")]
            steps: std::array::from_fn(|row| {
                std::array::from_fn(|low| {
                    entries[16 * row + low] ^ if row % 8 == 0 { 0 } else { entries[16 * (row - 1) + low] }
                })
            }),
        }
    }

    #[inline(always)]
    pub fn get(&self, byte: u8) -> u8 {
        self.entries[usize::from(byte)]
    }
}

/// For each set of eight flags: how to pick from eight first bytes and then eight second bytes, so that each first
/// byte is followed by its second if it is flagged.
static WEAVES: [[u8; 16]; 256] = {
    let mut orders = [[NO_BYTE; 16]; 256];
    let mut flags = 0;
    while flags < 256 {
        let mut at = 0;
        let mut byte = 0;
        while byte < 8 {
            orders[flags][at] = byte;
            orders[flags][at + 1] = 8 + byte;
            at += 1 + (flags >> byte & 1);
            byte += 1;
        }
        flags += 1;
    }
    orders
};

/// An instruction set's operations on text.
pub(crate) trait ByteVectors: Copy {
    /// [`BLOCK`] bytes in registers.
    type Block: Copy;

    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block;
    fn to_bytes(self, block: Self::Block) -> [u8; BLOCK];
    fn look_up(self, table: &ByteTable, block: Self::Block) -> Self::Block;
    /// Whether every byte is from 20 to 7F.
    fn is_printable(self, block: Self::Block) -> bool;
    /// A bit for each byte that is from `least` to `greatest`.
    fn within(self, block: Self::Block, least: u8, greatest: u8) -> u64;

    /// How many of the first `len` bytes lie up to and including the last that has one of `bits`. `N` is 16, 32 or
    /// 64, and `len` is at most that.
    fn through_last<const N: usize>(self, bytes: &[u8; N], bits: u8, len: usize) -> usize;

    /// For each byte of `order`: that one of the 16 or 32 bytes, or zero for [`NO_BYTE`].
    fn pick<const N: usize>(self, bytes: &[u8; N], order: &[u8; 16]) -> [u8; 16];

    /// Writes each byte of `firsts`, followed by that of `seconds` where its bit in `has_second` is set.
    #[inline(always)]
    fn weave(
        self,
        firsts: Self::Block,
        seconds: Self::Block,
        has_second: u64,
        out: &mut [MaybeUninit<u8>; WOVEN],
    ) {
        let firsts = self.to_bytes(firsts);
        let seconds = self.to_bytes(seconds);
        let mut at = 0;
        for (group, flags) in has_second.to_le_bytes().into_iter().enumerate() {
            let mut both = [0; 16];
            both[..8].copy_from_slice(&firsts[8 * group..][..8]);
            both[8..].copy_from_slice(&seconds[8 * group..][..8]);
            out[at..at + 16]
                .copy_from_slice(&self.pick(&both, &WEAVES[usize::from(flags)]).map(MaybeUninit::new));
            at += 8 + flags.count_ones() as usize;
        }
    }
}
