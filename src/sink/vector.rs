//! Compiles a piece of safe code twice, and runs the AVX2 copy where the processor has it.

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
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        static USABLE: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            std::env::var_os("COPYCAST_KERNELS").is_none_or(|kernels| kernels != "scalar")
                && is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("popcnt")
        });
        if *USABLE {
            // SAFETY: the processor has each of the features that the function is compiled for.
            return unsafe { with_avx2(work) };
        }
    }
    work()
}
