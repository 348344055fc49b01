//! Chooses the instruction set at run time, so that a plain `cargo install` gives the fast binary.

/// Compiles each enclosed free function for AVX-512, AVX2 and the baseline, and calls the best that the
/// processor has. Whatever such a function calls in its loops must be `#[inline(always)]`.
macro_rules! vectorised {
    ($($function:item)*) => {$(
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512dq+avx512bw+avx2+fma",
            "x86_64+avx2+fma"
        ))]
        $function
    )*};
}
pub(crate) use vectorised;
