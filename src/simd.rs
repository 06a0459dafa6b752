//! The one test of what the processor can do, and the helpers that depend on it.

/// The instruction set that kernels and writers may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Isa {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

/// Proof that the processor has AVX2, BMI1, BMI2, LZCNT and POPCNT. Only [`Isa::best`] makes one.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

impl Isa {
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
        {
            return Self::Avx2(Avx2(()));
        }
        Self::Scalar
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
        }
    }

    /// Runs a copy of `work` that was compiled for this instruction set. Use it through [`vectorised`].
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        match self {
            Self::Scalar => work(),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: an `Avx2` exists only where the processor has each feature of that function.
            Self::Avx2(_) => unsafe { with_avx2(work) },
        }
    }
}

/// Compiles a block of safe code once for each instruction set, and runs the copy for `isa`. Only what is
/// inlined into the block gains, and the results are the same either way.
macro_rules! vectorised {
    ($isa:expr, $work:block) => {{
        let isa: $crate::simd::Isa = $isa;
        isa.run(
            #[inline(always)]
            || $work,
        )
    }};
}
pub(crate) use vectorised;

/// How many bytes at the start of the two are the same.
#[inline(always)]
pub(crate) fn common_prefix(one: [u8; 16], other: [u8; 16]) -> usize {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: each load reads the 16 bytes of an array, and SSE2 is part of every x86-64 processor.
    unsafe {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
        let same =
            _mm_cmpeq_epi8(_mm_loadu_si128(one.as_ptr().cast()), _mm_loadu_si128(other.as_ptr().cast()));
        _mm_movemask_epi8(same).trailing_ones() as usize
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        (u128::from_le_bytes(one) ^ u128::from_le_bytes(other)).trailing_zeros() as usize / 8
    }
}

const CACHE_LINE: usize = 64;

/// Asks for the bytes to be brought into the second-level cache.
pub(crate) fn prefetch(bytes: &[u8]) {
    for _line in bytes.chunks(CACHE_LINE) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch reads nothing, and SSE is part of every x86-64 processor.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(_line.as_ptr().cast());
        }
    }
}

/// Asks for a few cache lines from `address` on, which need not be readable, in the first-level cache.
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
    }
}
