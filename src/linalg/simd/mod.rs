//! Chooses the instruction set at run time, so that a plain `cargo install` gives the fast binary.
//!
//! Plain loops go in [`vectorised!`]. Loops that need masks or shuffles are a [`Kernel`] on [`Lanes`].

mod lanes;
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

/// Eight numbers, which [`vectorised!`] code handles as one or two vectors.
pub type Octet = [f64; 8];

/// The `count` octets of `values` from `start` on.
#[inline(always)]
pub fn octets(values: &[f64], start: usize, count: usize) -> &[Octet] {
    &values[start..].as_chunks().0[..count]
}

/// The `count` octets of `values` from `start` on.
#[inline(always)]
pub fn octets_mut(values: &mut [f64], start: usize, count: usize) -> &mut [Octet] {
    &mut values[start..].as_chunks_mut().0[..count]
}

/// `octet!(|k| value)` is the octet with `value` in lane `k`. Unlike a closure, it is sure to be inlined.
macro_rules! octet {
    (|$k:ident| $value:expr) => {{
        // No instruction, but it keeps the compiler from vectorising the enclosing loop again, with gathers.
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::Acquire);
        let mut octet = [0.0; 8];
        for ($k, lane) in octet.iter_mut().enumerate() {
            *lane = $value;
        }
        octet
    }};
}
pub(crate) use octet;

/// Asks for the memory `ahead` numbers from `at` to be brought into the cache. Any address will do.
#[inline(always)]
pub fn prefetch(at: *const f64, ahead: isize) {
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

/// Runs `kernel` on the widest vectors that the processor has.
pub fn dispatch(kernel: impl Kernel) {
    #[cfg(test)]
    let lanes = MOST_LANES.get();
    #[cfg(not(test))]
    let lanes = usize::MAX;
    match lanes {
        #[cfg(target_arch = "x86_64")]
        2.. => x86::dispatch(lanes, kernel),
        _ => kernel.run::<f64>(),
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test reach the narrower vectors too.
    pub static MOST_LANES: std::cell::Cell<usize> = const { std::cell::Cell::new(usize::MAX) };
}
