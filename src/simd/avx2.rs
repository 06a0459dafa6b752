//! The vector operations in AVX2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{BLOCK, ByteTable, ByteVectors, FourWords, Proof, WordVectors};

/// Proof that the processor has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

/// Only an [`Avx2`] makes one, so it is a proof too.
#[derive(Clone, Copy)]
pub(crate) struct Avx2Words(__m256i);

impl Proof for Avx2 {}
impl Proof for Avx2Words {}

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        has_all.then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the processor has each feature of that function.
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn narrow(self, bytes: &[u8]) -> __m128i {
        let bytes: [u8; 16] = *bytes.first_chunk().expect("the caller has 16 bytes");
        intrinsics!(self, transmute::<[u8; 16], __m128i>(bytes))
    }

    #[inline(always)]
    fn wide(self, bytes: &[u8]) -> __m256i {
        let bytes: [u8; 32] = *bytes.first_chunk().expect("the caller has 32 bytes");
        intrinsics!(self, transmute::<[u8; 32], __m256i>(bytes))
    }

    /// A bit for each byte that is equal in the two.
    #[inline(always)]
    fn equal(self, one: __m256i, other: __m256i) -> u64 {
        intrinsics!(self, u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(one, other)) as u32))
    }

    /// Looks bytes up in a 256-byte table with sixteen shuffles. A shuffle gives zero for an index with its top
    /// bit set, so as the index falls by 16 a row, a byte meets its own row and those before it in its half. Each
    /// row is stored xor the one before, and those cancel.
    #[inline(always)]
    fn look_up_half(self, table: &ByteTable, bytes: __m256i) -> __m256i {
        intrinsics!(self, {
            let mut index = _mm256_and_si256(bytes, _mm256_set1_epi8(0x7F));
            let mut low = _mm256_setzero_si256();
            let mut high = _mm256_setzero_si256();
            for step in 0..8 {
                let low_row = _mm256_broadcastsi128_si256(self.narrow(&table.steps[step]));
                let high_row = _mm256_broadcastsi128_si256(self.narrow(&table.steps[step + 8]));
                low = _mm256_xor_si256(low, _mm256_shuffle_epi8(low_row, index));
                high = _mm256_xor_si256(high, _mm256_shuffle_epi8(high_row, index));
                index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
            }
            _mm256_blendv_epi8(low, high, bytes)
        })
    }
}

impl FourWords for Avx2Words {
    #[inline(always)]
    fn to_array(self) -> [u64; 4] {
        intrinsics!(self, transmute::<__m256i, [u64; 4]>(self.0))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        intrinsics!(self, Self(_mm256_and_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        intrinsics!(self, Self(_mm256_or_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        intrinsics!(self, Self(_mm256_xor_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        intrinsics!(self, Self(_mm256_add_epi64(self.0, other.0)))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        intrinsics!(self, Self(_mm256_sub_epi64(self.0, other.0)))
    }

    #[inline(always)]
    fn shift_left(self, counts: Self) -> Self {
        intrinsics!(self, Self(_mm256_sllv_epi64(self.0, counts.0)))
    }

    #[inline(always)]
    fn shift_right(self, counts: Self) -> Self {
        intrinsics!(self, Self(_mm256_srlv_epi64(self.0, counts.0)))
    }

    #[inline(always)]
    fn times(self, factors: Self) -> Self {
        intrinsics!(self, Self(_mm256_mul_epu32(self.0, factors.0)))
    }

    #[inline(always)]
    fn bytes_times(self, factor: u8) -> Self {
        intrinsics!(self, Self(_mm256_mullo_epi16(self.0, _mm256_set1_epi16(factor.into()))))
    }

    #[inline(always)]
    fn join_bytes(self, weights: [u8; 2]) -> Self {
        intrinsics!(self, Self(_mm256_maddubs_epi16(self.0, _mm256_set1_epi16(i16::from_le_bytes(weights)))))
    }

    #[inline(always)]
    fn join_pairs(self, [low, high]: [u16; 2]) -> Self {
        intrinsics!(
            self,
            Self(_mm256_madd_epi16(self.0, _mm256_set1_epi32(i32::from(high) << 16 | i32::from(low))))
        )
    }

    #[inline(always)]
    fn shuffle(self, order: Self) -> Self {
        intrinsics!(self, Self(_mm256_shuffle_epi8(self.0, order.0)))
    }

    #[inline(always)]
    fn excess(self, limits: Self) -> Self {
        intrinsics!(self, Self(_mm256_subs_epu8(self.0, limits.0)))
    }

    #[inline(always)]
    fn is_zero(self) -> Self {
        intrinsics!(self, Self(_mm256_cmpeq_epi64(self.0, _mm256_setzero_si256())))
    }

    #[inline(always)]
    fn negate_where(self, signs: Self) -> Self {
        intrinsics!(self, {
            let negated = _mm256_castsi256_pd(_mm256_sub_epi64(_mm256_setzero_si256(), self.0));
            let chosen = _mm256_blendv_pd(_mm256_castsi256_pd(self.0), negated, _mm256_castsi256_pd(signs.0));
            Self(_mm256_castpd_si256(chosen))
        })
    }

    #[inline(always)]
    fn top_bits(self) -> u8 {
        intrinsics!(self, _mm256_movemask_pd(_mm256_castsi256_pd(self.0)) as u8)
    }

    #[inline(always)]
    unsafe fn store<T>(self, to: *mut T) {
        // SAFETY: `self` proves AVX2. Each arm writes `4 * size_of::<T>()` bytes, and any bits are a valid integer.
        unsafe {
            let low_halves = _mm256_permutevar8x32_epi32(self.0, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
            let low_halves = _mm256_castsi256_si128(low_halves);
            match size_of::<T>() {
                2 => _mm_storel_epi64(to.cast(), _mm_packs_epi32(low_halves, low_halves)),
                4 => _mm_storeu_si128(to.cast(), low_halves),
                8 => _mm256_storeu_si256(to.cast(), self.0),
                _ => {
                    let values = _mm256_permute4x64_epi64::<0b11_01_10_00>(self.0);
                    let signs = _mm256_cmpgt_epi64(_mm256_setzero_si256(), values);
                    _mm256_storeu_si256(to.cast(), _mm256_unpacklo_epi64(values, signs));
                    _mm256_storeu_si256(to.add(2).cast(), _mm256_unpackhi_epi64(values, signs));
                }
            }
        }
    }
}

impl WordVectors for Avx2 {
    type Words = Avx2Words;

    #[inline(always)]
    fn words(self, [a, b, c, d]: [u64; 4]) -> Avx2Words {
        intrinsics!(self, Avx2Words(_mm256_setr_epi64x(a as i64, b as i64, c as i64, d as i64)))
    }

    /// Each step divides every lane, by multiplying, and puts the quotient and the remainder side by side.
    #[inline(always)]
    fn digits(self, values: [u32; 4]) -> Avx2Words {
        intrinsics!(self, {
            let eights = _mm256_cvtepu32_epi64(transmute::<[u32; 4], __m128i>(values));
            let high = _mm256_srli_epi64::<40>(_mm256_mul_epu32(eights, _mm256_set1_epi64x(109_951_163)));
            let low = _mm256_sub_epi32(eights, _mm256_mul_epu32(high, _mm256_set1_epi64x(10_000)));
            let fours = _mm256_or_si256(high, _mm256_slli_epi64::<32>(low));
            let high = _mm256_srli_epi16::<3>(_mm256_mulhi_epu16(fours, _mm256_set1_epi16(5243)));
            let low = _mm256_sub_epi16(fours, _mm256_mullo_epi16(high, _mm256_set1_epi16(100)));
            let twos = _mm256_or_si256(high, _mm256_slli_epi32::<16>(low));
            let high = _mm256_mulhi_epu16(twos, _mm256_set1_epi16(6554));
            let low = _mm256_sub_epi16(twos, _mm256_mullo_epi16(high, _mm256_set1_epi16(10)));
            Avx2Words(_mm256_or_si256(high, _mm256_slli_epi16::<8>(low)))
        })
    }

    #[inline(always)]
    fn zero_bytes(self, words: Avx2Words) -> u32 {
        intrinsics!(self, self.equal(words.0, _mm256_setzero_si256()) as u32)
    }
}

impl ByteVectors for Avx2 {
    type Block = [__m256i; 2];

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> Self::Block {
        [self.wide(bytes), self.wide(&bytes[32..])]
    }

    #[inline(always)]
    fn look_up(self, table: &ByteTable, [low, high]: Self::Block) -> Self::Block {
        [self.look_up_half(table, low), self.look_up_half(table, high)]
    }

    #[inline(always)]
    fn to_bytes(self, block: Self::Block) -> [u8; BLOCK] {
        intrinsics!(self, transmute::<Self::Block, [u8; BLOCK]>(block))
    }

    #[inline(always)]
    fn is_printable(self, [low, high]: Self::Block) -> bool {
        intrinsics!(
            self,
            _mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(0x20), _mm256_min_epi8(low, high))) == 0
        )
    }

    #[inline(always)]
    fn within(self, block: Self::Block, least: u8, greatest: u8) -> u64 {
        intrinsics!(self, {
            let span = _mm256_set1_epi8((greatest - least) as i8);
            let low = _mm256_sub_epi8(block[0], _mm256_set1_epi8(least as i8));
            let high = _mm256_sub_epi8(block[1], _mm256_set1_epi8(least as i8));
            self.equal(low, _mm256_min_epu8(low, span)) | self.equal(high, _mm256_min_epu8(high, span)) << 32
        })
    }

    #[inline(always)]
    fn through_last<const N: usize>(self, bytes: &[u8; N], bits: u8, len: usize) -> usize {
        intrinsics!(self, {
            let mut clear = 0;
            if N == 16 {
                let set = _mm_and_si128(self.narrow(bytes), _mm_set1_epi8(bits as i8));
                clear = u64::from(_mm_movemask_epi8(_mm_cmpeq_epi8(set, _mm_setzero_si128())) as u32);
            }
            for half in 0..N / 32 {
                let set = _mm256_and_si256(self.wide(&bytes[32 * half..]), _mm256_set1_epi8(bits as i8));
                clear |= self.equal(set, _mm256_setzero_si256()) << (32 * half);
            }
            64 - _bzhi_u64(!clear, len as u32).leading_zeros() as usize
        })
    }

    #[inline(always)]
    fn pick<const N: usize>(self, bytes: &[u8; N], order: &[u8; 16]) -> [u8; 16] {
        intrinsics!(self, {
            let order = self.narrow(order);
            let picked = if N == 16 {
                _mm_shuffle_epi8(self.narrow(bytes), order)
            } else {
                // Each half sees the top bit set in the indices that are not its own.
                let low = _mm_shuffle_epi8(self.narrow(bytes), _mm_adds_epu8(order, _mm_set1_epi8(0x70)));
                let high =
                    _mm_shuffle_epi8(self.narrow(&bytes[16..]), _mm_sub_epi8(order, _mm_set1_epi8(16)));
                _mm_or_si128(low, high)
            };
            transmute::<__m128i, [u8; 16]>(picked)
        })
    }
}
