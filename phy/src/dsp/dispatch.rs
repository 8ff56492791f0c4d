//! Run-time choice of instruction set.

/// Compiles a function once for each instruction set and picks among the copies at run time.
///
/// Kernels are safe loops over slices and fixed-size arrays, shaped so that they vectorise. NEON needs
/// no copy of its own, being part of the aarch64 baseline.
///
/// A closure in a kernel has the kernel's instruction set, so a library function that is not itself inlined,
/// such as `array::from_fn`, has to call it. Inner loops therefore use `#[inline(always)]` helpers.
macro_rules! kernel {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx2+fma+avx512f+avx512bw+avx512dq+avx512vl",
            "x86_64+avx2+fma",
        ))]
        $function
    };
}
pub(crate) use kernel;
