//! The one test of what the processor can do, and the vector operations of each instruction set.
//!
//! Kernels are written once, against the traits in `vectors`. Each instruction set has a type that implements them,
//! and a value of that type is the proof that the processor has the instructions.

/// Computes with the intrinsics of the instruction set that `$proof` stands for. `$work` must only make values
/// from values: by intrinsics that take no pointer, or by `transmute` between vectors and arrays of integers.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
macro_rules! intrinsics {
    ($proof:expr, $work:expr) => {{
        let _: &dyn $crate::simd::Proof = &$proof;
        // SAFETY: a `Proof` exists only where the processor has these instructions. The work touches no memory,
        // and any bits are a valid vector or array of integers.
        unsafe { $work }
    }};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod prefetch;
mod vectors;

pub(crate) use prefetch::{Lookahead, prefetch_lines, read_through};
pub(crate) use vectors::{BLOCK, ByteTable, ByteVectors, FourWords, NO_BYTE, WOVEN, WordVectors};

/// A type whose values exist only where the processor has an instruction set.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
trait Proof {}

/// The instruction set that kernels and writers may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Isa {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    /// AVX-512 for text, and AVX2 for the rest.
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(neon::Neon),
}

impl Isa {
    /// Every instruction set that this processor has, from the plainest to the widest.
    pub fn all() -> impl Iterator<Item = Self> {
        let found = [
            Some(Self::Scalar),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            neon::Neon::detect().map(Self::Neon),
        ];
        found.into_iter().flatten()
    }

    pub fn best() -> Self {
        Self::all().last().unwrap_or(Self::Scalar)
    }

    pub fn without_avx512(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Self::Avx512(wide) = self {
            return Self::Avx2(wide.avx2());
        }
        self
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Self::Neon(_) => "neon",
        }
    }

    /// Runs a copy of `work` that was compiled for this instruction set. Use it through [`vectorised`].
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self.without_avx512() {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(vectors) => vectors.run(work),
            // Code for 64-bit Arm may always use NEON, so it needs no second copy.
            _ => work(),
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

/// Runs `$work` with `$vectors` bound to the [`WordVectors`] of `isa`; `None` if it has none. All that `$work`
/// calls must be `#[inline(always)]`, or each intrinsic becomes a call.
macro_rules! with_word_vectors {
    ($isa:expr, $vectors:ident => $work:expr) => {
        match $isa.without_avx512() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2($vectors) => Some($vectors.run(
                #[inline(always)]
                || $work,
            )),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            $crate::simd::Isa::Neon($vectors) => Some($vectors.run(
                #[inline(always)]
                || $work,
            )),
            _ => None,
        }
    };
}

/// Like [`with_word_vectors`], for [`ByteVectors`].
macro_rules! with_byte_vectors {
    ($isa:expr, $vectors:ident => $work:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512($vectors) => Some($vectors.run(#[inline(always)] || $work)),
            isa => $crate::simd::with_word_vectors!(isa, $vectors => $work),
        }
    };
}

pub(crate) use {vectorised, with_byte_vectors, with_word_vectors};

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

/// Each value as often as its count says; the counts add up to `total`. Several copies are written at once and the
/// next value overwrites the excess, so most counts take the same branches.
pub(crate) fn repeat_each<T: Copy + Default>(
    values: &[T],
    counts: impl Iterator<Item = usize>,
    total: usize,
) -> Vec<T> {
    const AT_ONCE: usize = 16;
    let mut out = vec![T::default(); total + AT_ONCE];
    let mut end = 0;
    for (&value, count) in values.iter().zip(counts) {
        out[end..end + AT_ONCE].fill(value);
        if count > AT_ONCE {
            out[end..end + count].fill(value);
        }
        end += count;
    }
    out.truncate(end);
    out
}
