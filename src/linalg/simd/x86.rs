//! [`Lanes`] in AVX-512 and AVX2.
//!
//! Safety of every intrinsic here: the two types are private, and only [`dispatch`] hands them to a kernel,
//! after it has found their instructions on the processor.

use std::arch::x86_64::*;

use super::{Kernel, Lanes, widest};

/// Runs `kernel` on the widest vectors that the processor has.
pub fn dispatch(kernel: impl Kernel) {
    #[target_feature(enable = "avx512f,avx2,fma")]
    fn avx512(kernel: impl Kernel) {
        kernel.run::<Avx512>();
    }
    #[target_feature(enable = "avx2,fma")]
    fn avx2(kernel: impl Kernel) {
        kernel.run::<Avx2>();
    }
    // SAFETY: `widest` has just detected the features.
    match widest() {
        Avx512::WIDTH => unsafe { avx512(kernel) },
        Avx2::WIDTH => unsafe { avx2(kernel) },
        _ => kernel.run::<f64>(),
    }
}

/// Operators that are one intrinsic each.
macro_rules! operators {
    ($vector:ty: $($operator:ident::$method:ident = $intrinsic:ident),*) => {$(
        impl std::ops::$operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}

operators!(Avx512: Add::add = _mm512_add_pd, Sub::sub = _mm512_sub_pd);
operators!(Avx512: Mul::mul = _mm512_mul_pd, Div::div = _mm512_div_pd);
operators!(Avx2: Add::add = _mm256_add_pd, Sub::sub = _mm256_sub_pd);
operators!(Avx2: Mul::mul = _mm256_mul_pd, Div::div = _mm256_div_pd);

#[derive(Clone, Copy)]
struct Avx512(__m512d);

impl Avx512 {
    #[inline(always)]
    fn mask(count: usize) -> __mmask8 {
        ((1u32 << count) - 1) as __mmask8
    }

    /// The given lanes of `self` and, from 8 on, of `other`.
    #[inline(always)]
    fn select(self, other: Self, lanes: [i64; 8]) -> Self {
        Self(unsafe { _mm512_permutex2var_pd(self.0, _mm512_loadu_epi64(lanes.as_ptr()), other.0) })
    }
}

impl Lanes for Avx512 {
    const WIDTH: usize = 8;

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm512_fmadd_pd(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        (self.select(other, [0, 8, 1, 9, 2, 10, 3, 11]), self.select(other, [4, 12, 5, 13, 6, 14, 7, 15]))
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        (self.select(other, [0, 2, 4, 6, 8, 10, 12, 14]), self.select(other, [1, 3, 5, 7, 9, 11, 13, 15]))
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(value) })
    }

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        Self(unsafe { _mm512_maskz_loadu_pd(Self::mask(count), from) })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        unsafe { _mm512_mask_storeu_pd(to, Self::mask(count), self.0) }
    }

    #[inline(always)]
    fn first_or(self, count: usize, other: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_pd(Self::mask(count), other.0, self.0) })
    }

    #[inline(always)]
    fn shift<const REVERSE: bool>(self, by: usize, fill: Self) -> Self {
        // Indices from 8 to 15, modulo 16, select from `fill`.
        let by = if REVERSE { by as i64 } else { -(by as i64) };
        Self(unsafe {
            let from = _mm512_add_epi64(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(by));
            _mm512_permutex2var_pd(self.0, from, fill.0)
        })
    }

    #[inline(always)]
    fn last<const REVERSE: bool>(self) -> Self {
        Self(unsafe { _mm512_permutexvar_pd(_mm512_set1_epi64(if REVERSE { 0 } else { 7 }), self.0) })
    }
}

#[derive(Clone, Copy)]
struct Avx2(__m256d);

impl Avx2 {
    #[inline(always)]
    fn mask(count: usize) -> __m256i {
        unsafe { _mm256_cmpgt_epi64(_mm256_set1_epi64x(count as i64), _mm256_setr_epi64x(0, 1, 2, 3)) }
    }
}

impl Lanes for Avx2 {
    const WIDTH: usize = 4;

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fmadd_pd(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn zip(self, other: Self) -> (Self, Self) {
        unsafe {
            let (low, high) = (_mm256_unpacklo_pd(self.0, other.0), _mm256_unpackhi_pd(self.0, other.0));
            (Self(_mm256_permute2f128_pd::<0x20>(low, high)), Self(_mm256_permute2f128_pd::<0x31>(low, high)))
        }
    }

    #[inline(always)]
    fn unzip(self, other: Self) -> (Self, Self) {
        unsafe {
            let low = _mm256_permute2f128_pd::<0x20>(self.0, other.0);
            let high = _mm256_permute2f128_pd::<0x31>(self.0, other.0);
            (Self(_mm256_unpacklo_pd(low, high)), Self(_mm256_unpackhi_pd(low, high)))
        }
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm256_set1_pd(value) })
    }

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        Self(unsafe { _mm256_maskload_pd(from, Self::mask(count)) })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        unsafe { _mm256_maskstore_pd(to, Self::mask(count), self.0) }
    }

    #[inline(always)]
    fn first_or(self, count: usize, other: Self) -> Self {
        Self(unsafe { _mm256_blendv_pd(other.0, self.0, _mm256_castsi256_pd(Self::mask(count))) })
    }

    #[inline(always)]
    fn shift<const REVERSE: bool>(self, by: usize, fill: Self) -> Self {
        Self(unsafe {
            match (REVERSE, by) {
                (false, 1) => _mm256_blend_pd::<0b0001>(_mm256_permute4x64_pd::<0b1001_0000>(self.0), fill.0),
                (true, 1) => _mm256_blend_pd::<0b1000>(_mm256_permute4x64_pd::<0b1111_1001>(self.0), fill.0),
                (false, _) => _mm256_permute2f128_pd::<0x02>(self.0, fill.0),
                (true, _) => _mm256_permute2f128_pd::<0x21>(self.0, fill.0),
            }
        })
    }

    #[inline(always)]
    fn last<const REVERSE: bool>(self) -> Self {
        Self(unsafe {
            if REVERSE { _mm256_permute4x64_pd::<0>(self.0) } else { _mm256_permute4x64_pd::<0xff>(self.0) }
        })
    }
}
