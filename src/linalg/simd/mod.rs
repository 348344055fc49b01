//! Chooses the instruction set at run time, so that a plain `cargo install` gives the fast binary.
//!
//! Plain loops go in [`vectorised!`]. Loops that need masks or shuffles are a [`Kernel`] on [`Lanes`], whose
//! width is the processor's. Where the layout of the data fixes the width, in either precision, see [`packs`].

mod lanes;
pub mod packs;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use lanes::{Lanes, chunks};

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

/// Every width of vector divides this, so arrays that are padded to a multiple need no remainder loop.
pub const PADDING: usize = 8;

/// The first `len` numbers of each array. With one length for all, a loop needs no bounds checks.
#[inline(always)]
pub fn heads<const N: usize>(mut arrays: [&[f64]; N], len: usize) -> [&[f64]; N] {
    for array in &mut arrays {
        *array = &array[..len];
    }
    arrays
}

/// Starts to fetch `values[index]`, which may be out of range. The processor's own prefetcher stops at each
/// page and at each gap.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    prefetch_from(values.as_ptr(), index as isize);
}

/// Starts to fetch the memory `ahead` items from `at`. Any address will do.
#[inline(always)]
pub fn prefetch_from<T>(at: *const T, ahead: isize) {
    let address = at.wrapping_offset(ahead);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor reads on the program's behalf.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// A loop that is written once for every width of vector.
pub trait Kernel {
    /// Runs the loop. It must be `#[inline(always)]`, as must everything that it calls with a `V`.
    fn run<V: Lanes>(self);
}

/// The doubles in the widest vectors that the processor has: 8 with AVX-512, 4 with AVX2 and FMA, else 1.
#[cfg(target_arch = "x86_64")]
pub fn widest() -> usize {
    let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    let avx512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl");
    let width = if avx2 { 4 + 4 * usize::from(avx512) } else { 1 };
    #[cfg(test)]
    let width = width.min(MOST_LANES.get());
    width
}

/// Runs `kernel` on the widest vectors that the processor has.
pub fn dispatch(kernel: impl Kernel) {
    #[cfg(target_arch = "x86_64")]
    x86::dispatch(kernel);
    #[cfg(not(target_arch = "x86_64"))]
    kernel.run::<f64>();
}

#[cfg(test)]
thread_local! {
    /// Lets a test reach the narrower vectors too.
    pub static MOST_LANES: std::cell::Cell<usize> = const { std::cell::Cell::new(usize::MAX) };
}
