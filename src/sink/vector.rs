//! Compiles a piece of safe code twice, and runs the AVX2 copy where the processor has it.

use std::cell::Cell;

thread_local! {
    static USES_AVX2: Cell<bool> = const { Cell::new(false) };
}

/// Says which copies this thread runs from now on. An encoder calls it each time it is entered.
pub(super) fn choose(scalar_only: bool) {
    USES_AVX2.set(!scalar_only && has_avx2());
}

/// Proof that the processor has AVX2, BMI1 and BMI2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn chosen() -> Option<Self> {
        USES_AVX2.get().then_some(Self(()))
    }
}

fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Runs the block. Only what is inlined into it is compiled for AVX2, and the results are the same either way.
macro_rules! vectorised {
    ($work:block) => {
        $crate::sink::vector::run(
            #[inline(always)]
            || $work,
        )
    };
}
pub(super) use vectorised;

#[inline(always)]
pub(super) fn run<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if USES_AVX2.get() {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: only `choose` sets the flag, having found each feature that the function is compiled for.
        return unsafe { with_avx2(work) };
    }
    work()
}
