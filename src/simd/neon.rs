//! The vector operations in NEON, where four words take two registers and a block of text takes four.

use std::arch::aarch64::*;
use std::array::from_fn;
use std::mem::transmute;

use super::{BLOCK, ByteTable, ByteVectors, FourWords, Proof, WordVectors};

/// Proof that the processor has NEON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Neon(());

/// Only a [`Neon`] makes one, so it is a proof too.
#[derive(Clone, Copy)]
pub(crate) struct NeonWords([uint64x2_t; 2]);

impl Proof for Neon {}
impl Proof for NeonWords {}

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// Code for 64-bit Arm may always use NEON, so this only runs the work.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn register(self, bytes: &[u8]) -> uint8x16_t {
        let bytes: [u8; 16] = *bytes.first_chunk().expect("the caller has 16 bytes");
        intrinsics!(self, transmute::<[u8; 16], uint8x16_t>(bytes))
    }

    /// A bit for each byte that is all ones, where the others are zero.
    #[inline(always)]
    fn bits(self, flags: [uint8x16_t; 4]) -> u64 {
        intrinsics!(self, {
            let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let [a, b, c, d] = flags.map(|flags| vandq_u8(flags, weights));
            let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
        })
    }
}

impl NeonWords {
    #[inline(always)]
    fn each(self, work: impl Fn(uint64x2_t) -> uint64x2_t) -> Self {
        Self([work(self.0[0]), work(self.0[1])])
    }

    #[inline(always)]
    fn each_with(self, other: Self, work: impl Fn(uint64x2_t, uint64x2_t) -> uint64x2_t) -> Self {
        Self([work(self.0[0], other.0[0]), work(self.0[1], other.0[1])])
    }
}

impl FourWords for NeonWords {
    #[inline(always)]
    fn to_array(self) -> [u64; 4] {
        intrinsics!(self, transmute::<[uint64x2_t; 2], [u64; 4]>(self.0))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        intrinsics!(self, self.each_with(other, |lanes, other| vandq_u64(lanes, other)))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        intrinsics!(self, self.each_with(other, |lanes, other| vorrq_u64(lanes, other)))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        intrinsics!(self, self.each_with(other, |lanes, other| veorq_u64(lanes, other)))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        intrinsics!(self, self.each_with(other, |lanes, other| vaddq_u64(lanes, other)))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        intrinsics!(self, self.each_with(other, |lanes, other| vsubq_u64(lanes, other)))
    }

    #[inline(always)]
    fn shift_left(self, counts: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(counts, |lanes, counts| vshlq_u64(lanes, vreinterpretq_s64_u64(counts)))
        )
    }

    #[inline(always)]
    fn shift_right(self, counts: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(counts, |lanes, counts| vshlq_u64(
                lanes,
                vnegq_s64(vreinterpretq_s64_u64(counts))
            ))
        )
    }

    #[inline(always)]
    fn times(self, factors: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(factors, |lanes, factors| vmull_u32(vmovn_u64(lanes), vmovn_u64(factors)))
        )
    }

    #[inline(always)]
    fn bytes_times(self, factor: u8) -> Self {
        intrinsics!(
            self,
            self.each(|lanes| vreinterpretq_u64_u8(vmulq_u8(
                vreinterpretq_u8_u64(lanes),
                vdupq_n_u8(factor)
            )))
        )
    }

    #[inline(always)]
    fn join_bytes(self, [low, high]: [u8; 2]) -> Self {
        intrinsics!(
            self,
            self.each(|lanes| {
                let pairs = vreinterpretq_u16_u64(lanes);
                let lows = vmulq_n_u16(vandq_u16(pairs, vdupq_n_u16(0xFF)), low.into());
                vreinterpretq_u64_u16(vmlaq_n_u16(lows, vshrq_n_u16::<8>(pairs), high.into()))
            })
        )
    }

    #[inline(always)]
    fn join_pairs(self, [low, high]: [u16; 2]) -> Self {
        intrinsics!(
            self,
            self.each(|lanes| {
                let pairs = vreinterpretq_u32_u64(lanes);
                let lows = vmulq_n_u32(vandq_u32(pairs, vdupq_n_u32(0xFFFF)), low.into());
                vreinterpretq_u64_u32(vmlaq_n_u32(lows, vshrq_n_u32::<16>(pairs), high.into()))
            })
        )
    }

    #[inline(always)]
    fn shuffle(self, order: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(order, |lanes, order| vreinterpretq_u64_u8(vqtbl1q_u8(
                vreinterpretq_u8_u64(lanes),
                vreinterpretq_u8_u64(order)
            )))
        )
    }

    #[inline(always)]
    fn excess(self, limits: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(limits, |lanes, limits| vreinterpretq_u64_u8(vqsubq_u8(
                vreinterpretq_u8_u64(lanes),
                vreinterpretq_u8_u64(limits)
            )))
        )
    }

    #[inline(always)]
    fn is_zero(self) -> Self {
        intrinsics!(self, self.each(|lanes| vceqzq_u64(lanes)))
    }

    #[inline(always)]
    fn negate_where(self, signs: Self) -> Self {
        intrinsics!(
            self,
            self.each_with(signs, |lanes, signs| {
                let is_negative = vcltzq_s64(vreinterpretq_s64_u64(signs));
                vsubq_u64(veorq_u64(lanes, is_negative), is_negative)
            })
        )
    }

    #[inline(always)]
    fn top_bits(self) -> u8 {
        intrinsics!(self, {
            let tops = vuzp2q_s32(vreinterpretq_s32_u64(self.0[0]), vreinterpretq_s32_u64(self.0[1]));
            vaddvq_u32(vandq_u32(vcltzq_s32(tops), transmute::<[u32; 4], uint32x4_t>([1, 2, 4, 8]))) as u8
        })
    }

    #[inline(always)]
    unsafe fn store<T>(self, to: *mut T) {
        // SAFETY: `self` proves NEON. Each arm writes `4 * size_of::<T>()` bytes, and any bits are a valid integer.
        unsafe {
            let low_halves = vmovn_high_u64(vmovn_u64(self.0[0]), self.0[1]);
            match size_of::<T>() {
                2 => vst1_u16(to.cast(), vmovn_u32(low_halves)),
                4 => vst1q_u32(to.cast(), low_halves),
                8 => vst1q_u64_x2(to.cast(), uint64x2x2_t(self.0[0], self.0[1])),
                _ => {
                    for (half, lanes) in self.0.into_iter().enumerate() {
                        let signs = vcltzq_s64(vreinterpretq_s64_u64(lanes));
                        vst2q_u64(to.add(2 * half).cast(), uint64x2x2_t(lanes, signs));
                    }
                }
            }
        }
    }
}

impl WordVectors for Neon {
    type Words = NeonWords;

    #[inline(always)]
    fn words(self, [a, b, c, d]: [u64; 4]) -> NeonWords {
        intrinsics!(
            self,
            NeonWords([
                vcombine_u64(vcreate_u64(a), vcreate_u64(b)),
                vcombine_u64(vcreate_u64(c), vcreate_u64(d))
            ])
        )
    }

    /// Each step divides every lane, by multiplying, and puts the quotient and the remainder side by side.
    #[inline(always)]
    fn digits(self, values: [u32; 4]) -> NeonWords {
        intrinsics!(self, {
            let eights = transmute::<[u32; 4], int32x4_t>(values);
            let high = vshrq_n_s32::<9>(vqdmulhq_n_s32(eights, 109_951_163));
            let low = vmlsq_n_s32(eights, high, 10_000);
            let fours = vreinterpretq_s16_s32(vsliq_n_s32::<16>(high, low));
            let high = vshrq_n_s16::<4>(vqdmulhq_n_s16(fours, 5243));
            let low = vmlsq_n_s16(fours, high, 100);
            NeonWords([vzip1q_s16(high, low), vzip2q_s16(high, low)].map(|twos| {
                let high = vqdmulhq_n_s16(twos, 3277);
                vreinterpretq_u64_s16(vsliq_n_s16::<8>(high, vmlsq_n_s16(twos, high, 10)))
            }))
        })
    }

    #[inline(always)]
    fn zero_bytes(self, words: NeonWords) -> u32 {
        intrinsics!(self, {
            let [low, high] = words.0.map(|lanes| vceqzq_u8(vreinterpretq_u8_u64(lanes)));
            self.bits([low, high, low, high]) as u32
        })
    }
}

/// The numbers from 1, one for each byte of a block.
static COUNTING: [u8; BLOCK] = {
    let mut numbers = [0; BLOCK];
    let mut at = 0;
    while at < BLOCK {
        numbers[at] = at as u8 + 1;
        at += 1;
    }
    numbers
};

impl ByteVectors for Neon {
    type Block = [uint8x16_t; 4];

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block {
        intrinsics!(self, transmute::<[u8; BLOCK], Self::Block>(*bytes))
    }

    #[inline(always)]
    fn to_bytes(self, block: Self::Block) -> [u8; BLOCK] {
        intrinsics!(self, transmute::<Self::Block, [u8; BLOCK]>(block))
    }

    /// A lookup takes 64 entries, and leaves alone the bytes that lie outside them.
    #[inline(always)]
    fn look_up(self, table: &ByteTable, block: Self::Block) -> Self::Block {
        intrinsics!(self, {
            let quarters = transmute::<[u8; 256], [uint8x16x4_t; 4]>(table.entries);
            from_fn(|part| {
                let mut found = vqtbl4q_u8(quarters[0], block[part]);
                for (&quarter, first) in quarters[1..].iter().zip([64, 128, 192]) {
                    found = vqtbx4q_u8(found, quarter, veorq_u8(block[part], vdupq_n_u8(first)));
                }
                found
            })
        })
    }

    #[inline(always)]
    fn is_printable(self, block: Self::Block) -> bool {
        intrinsics!(self, {
            let [a, b, c, d] = block.map(|bytes| vreinterpretq_s8_u8(bytes));
            vminvq_s8(vminq_s8(vminq_s8(a, b), vminq_s8(c, d))) >= 0x20
        })
    }

    #[inline(always)]
    fn within(self, block: Self::Block, least: u8, greatest: u8) -> u64 {
        intrinsics!(
            self,
            self.bits(
                block.map(|bytes| vcleq_u8(vsubq_u8(bytes, vdupq_n_u8(least)), vdupq_n_u8(greatest - least)))
            )
        )
    }

    #[inline(always)]
    fn through_last<const N: usize>(self, bytes: &[u8; N], bits: u8, len: usize) -> usize {
        intrinsics!(self, {
            let mut last = vdupq_n_u8(0);
            for part in 0..N / 16 {
                let numbers = self.register(&COUNTING[16 * part..]);
                let numbers = vandq_u8(numbers, vcleq_u8(numbers, vdupq_n_u8(len as u8)));
                let is_set = vtstq_u8(self.register(&bytes[16 * part..]), vdupq_n_u8(bits));
                last = vmaxq_u8(last, vandq_u8(numbers, is_set));
            }
            vmaxvq_u8(last).into()
        })
    }

    #[inline(always)]
    fn pick<const N: usize>(self, bytes: &[u8; N], order: &[u8; 16]) -> [u8; 16] {
        intrinsics!(self, {
            let picked = if N == 16 {
                vqtbl1q_u8(self.register(bytes), self.register(order))
            } else {
                vqtbl2q_u8(
                    uint8x16x2_t(self.register(bytes), self.register(&bytes[16..])),
                    self.register(order),
                )
            };
            transmute::<uint8x16_t, [u8; 16]>(picked)
        })
    }
}
