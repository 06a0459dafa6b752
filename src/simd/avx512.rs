//! The operations on text in AVX-512 with VBMI2.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::avx2::Avx2;
use super::{BLOCK, ByteTable, ByteVectors, Proof, WOVEN};

/// Proof that the processor has AVX-512 F, BW, VL, VBMI and VBMI2. The early processors that slow down under
/// AVX-512 lack the last two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx512(Avx2);

impl Proof for Avx512 {}

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| has_all).map(Self)
    }

    pub(super) fn avx2(self) -> Avx2 {
        self.0
    }

    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the processor has each feature of that function.
        unsafe { with_avx512(work) }
    }

    #[inline(always)]
    fn block(self, bytes: &[u8]) -> __m512i {
        let bytes: [u8; BLOCK] = *bytes.first_chunk().expect("the caller has a block");
        intrinsics!(self, transmute::<[u8; BLOCK], __m512i>(bytes))
    }
}

/// Picks the bytes of two blocks in turn.
static ALTERNATING: [u8; 2 * BLOCK] = {
    let mut order = [0; 2 * BLOCK];
    let mut at = 0;
    while at < order.len() {
        order[at] = (at / 2 + at % 2 * BLOCK) as u8;
        at += 1;
    }
    order
};

impl ByteVectors for Avx512 {
    type Block = __m512i;

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK]) -> __m512i {
        self.block(bytes)
    }

    #[inline(always)]
    fn to_bytes(self, block: __m512i) -> [u8; BLOCK] {
        intrinsics!(self, transmute::<__m512i, [u8; BLOCK]>(block))
    }

    #[inline(always)]
    fn look_up(self, table: &ByteTable, block: __m512i) -> __m512i {
        intrinsics!(self, {
            let entries = &table.entries;
            let low = _mm512_permutex2var_epi8(self.block(entries), block, self.block(&entries[64..]));
            let high =
                _mm512_permutex2var_epi8(self.block(&entries[128..]), block, self.block(&entries[192..]));
            _mm512_mask_blend_epi8(_mm512_movepi8_mask(block), low, high)
        })
    }

    #[inline(always)]
    fn is_printable(self, block: __m512i) -> bool {
        intrinsics!(self, _mm512_cmplt_epi8_mask(block, _mm512_set1_epi8(0x20)) == 0)
    }

    #[inline(always)]
    fn within(self, block: __m512i, least: u8, greatest: u8) -> u64 {
        intrinsics!(self, {
            let above = _mm512_sub_epi8(block, _mm512_set1_epi8(least as i8));
            _mm512_cmple_epu8_mask(above, _mm512_set1_epi8((greatest - least) as i8))
        })
    }

    #[inline(always)]
    fn through_last<const N: usize>(self, bytes: &[u8; N], bits: u8, len: usize) -> usize {
        if N < BLOCK {
            return self.0.through_last(bytes, bits, len);
        }
        intrinsics!(self, {
            let set = _mm512_test_epi8_mask(self.block(bytes), _mm512_set1_epi8(bits as i8));
            64 - _bzhi_u64(set, len as u32).leading_zeros() as usize
        })
    }

    #[inline(always)]
    fn pick<const N: usize>(self, bytes: &[u8; N], order: &[u8; 16]) -> [u8; 16] {
        self.0.pick(bytes, order)
    }

    #[inline(always)]
    fn weave(self, firsts: __m512i, seconds: __m512i, has_second: u64, out: &mut [MaybeUninit<u8>; WOVEN]) {
        const FIRSTS: u64 = 0x5555_5555_5555_5555;
        let mut at = 0;
        for half in 0..2 {
            let kept = intrinsics!(self, FIRSTS | _pdep_u64(has_second >> (32 * half), !FIRSTS));
            let woven = intrinsics!(self, {
                let both =
                    _mm512_permutex2var_epi8(firsts, self.block(&ALTERNATING[BLOCK * half..]), seconds);
                _mm512_maskz_compress_epi8(kept, both)
            });
            out[at..at + BLOCK].copy_from_slice(&self.to_bytes(woven).map(MaybeUninit::new));
            at += kept.count_ones() as usize;
        }
    }
}
