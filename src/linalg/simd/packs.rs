//! Sixteen numbers of either precision in vector registers.
//!
//! The compiler does not vectorise the recurrences of a line solve by itself, so they are written on this.
//!
//! Safety of the intrinsics: the types that use them are only ever named by `on_vectors!`, which first
//! finds their instructions on the processor.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub const LANES: usize = 16;

pub type Pack<T> = [T; LANES];

pub trait Arithmetic:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>> Arithmetic for T {}

/// The precision of the cycle.
pub trait Real: 'static + Arithmetic + AddAssign + Default + PartialOrd + Into<f64> + Send + Sync {
    const ZERO: Self;
    const ONE: Self;
    /// A leak that dwarfs every link, yet can be multiplied by one.
    const HUGE: Self;

    type Plain: Vector<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx2: Vector<Self>;
    #[cfg(target_arch = "x86_64")]
    type Avx512: Vector<Self>;

    fn of(value: f64) -> Self;
}

pub trait Vector<T: Copy>: Arithmetic {
    fn load(pack: &Pack<T>) -> Self;

    fn pack(self) -> Pack<T>;

    /// self · factor + term.
    fn times_plus(self, factor: Self, term: Self) -> Self;

    #[inline(always)]
    fn splat(value: T) -> Self {
        Self::load(&[value; LANES])
    }

    /// Lane l takes lane l + `BY` of the 32 lanes of `self` and then `high`.
    #[inline(always)]
    fn slide<const BY: usize>(self, high: Self) -> Self {
        let (low, high) = (self.pack(), high.pack());
        let mut pack = low;
        for (l, lane) in pack.iter_mut().enumerate() {
            *lane = if l + BY < LANES { low[l + BY] } else { high[l + BY - LANES] };
        }
        Self::load(&pack)
    }

    /// The lanes of `self` and of `other` in turn, from lane `FROM` on.
    #[inline(always)]
    fn zip<const FROM: usize>(self, other: Self) -> Self {
        let (even, odd) = (self.pack(), other.pack());
        let mut pack = even;
        for (l, lane) in pack.iter_mut().enumerate() {
            *lane = if l % 2 == 0 { even[FROM + l / 2] } else { odd[FROM + l / 2] };
        }
        Self::load(&pack)
    }
}

macro_rules! vector {
    (
        $name:ident: [$register:ty; $count:literal] of $real:ty,
        $add:path, $sub:path, $mul:path, $div:path, $fma:path
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name([$register; $count]);

        vector!(@operator $name, Add, add, $add);
        vector!(@operator $name, Sub, sub, $sub);
        vector!(@operator $name, Mul, mul, $mul);
        vector!(@operator $name, Div, div, $div);

        impl Vector<$real> for $name {
            #[inline(always)]
            fn load(pack: &Pack<$real>) -> Self {
                // SAFETY: both are sixteen plain numbers.
                unsafe { transmute::<Pack<$real>, Self>(*pack) }
            }

            #[inline(always)]
            fn pack(self) -> Pack<$real> {
                // SAFETY: as above.
                unsafe { transmute::<Self, Pack<$real>>(self) }
            }

            #[inline(always)]
            #[allow(unused_unsafe, reason = "plain numbers need none")]
            fn times_plus(mut self, factor: Self, term: Self) -> Self {
                for i in 0..$count {
                    self.0[i] = unsafe { $fma(self.0[i], factor.0[i], term.0[i]) };
                }
                self
            }
        }
    };
    (@operator $name:ident, $trait:ident, $method:ident, $operation:path) => {
        impl $trait for $name {
            type Output = Self;

            #[inline(always)]
            #[allow(unused_unsafe, reason = "plain numbers need none")]
            fn $method(mut self, other: Self) -> Self {
                for (a, b) in self.0.iter_mut().zip(other.0) {
                    *a = unsafe { $operation(*a, b) };
                }
                self
            }
        }
    };
}

/// Where there is no fused instruction, `mul_add` would be a library call.
#[inline(always)]
fn unfused<T: Arithmetic>(a: T, factor: T, term: T) -> T {
    a * factor + term
}

vector!(PlainSingle: [f32; 16] of f32, Add::add, Sub::sub, Mul::mul, Div::div, unfused);
vector!(PlainDouble: [f64; 16] of f64, Add::add, Sub::sub, Mul::mul, Div::div, unfused);
#[cfg(target_arch = "x86_64")]
vector! {
    Avx2Single: [__m256; 2] of f32,
    _mm256_add_ps, _mm256_sub_ps, _mm256_mul_ps, _mm256_div_ps, _mm256_fmadd_ps
}
#[cfg(target_arch = "x86_64")]
vector! {
    Avx2Double: [__m256d; 4] of f64,
    _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd, _mm256_fmadd_pd
}
#[cfg(target_arch = "x86_64")]
vector! {
    Avx512Single: [__m512; 1] of f32,
    _mm512_add_ps, _mm512_sub_ps, _mm512_mul_ps, _mm512_div_ps, _mm512_fmadd_ps
}

macro_rules! real {
    ($real:ty, $huge:literal, $plain:ty, $avx2:ty, $avx512:ty) => {
        impl Real for $real {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const HUGE: Self = $huge;

            type Plain = $plain;
            #[cfg(target_arch = "x86_64")]
            type Avx2 = $avx2;
            #[cfg(target_arch = "x86_64")]
            type Avx512 = $avx512;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
        }
    };
}

real!(f32, 1e18, PlainSingle, Avx2Single, Avx512Single);
real!(f64, 1e120, PlainDouble, Avx2Double, Avx2Double);

/// Turns each `fn name<T, V>` into a `fn name<T: Real>` that runs with the widest [`Vector`] as `V`.
/// Whatever it calls with a `V` must be `#[inline(always)]`, and so cannot be a closure.
macro_rules! on_vectors {
    ($(
        $(#[$doc:meta])*
        $visibility:vis fn $name:ident<T, V>($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)?
        $body:block
    )*) => {$(
        $(#[$doc])*
        $visibility fn $name<T: Real>($($argument: $type),*) $(-> $output)? {
            #[inline(always)]
            fn body<T: Real, V: Vector<T>>($($argument: $type),*) $(-> $output)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f,avx512vl,avx2,fma")]
                fn avx512<T: Real>($($argument: $type),*) $(-> $output)? {
                    body::<T, T::Avx512>($($argument),*)
                }
                #[target_feature(enable = "avx2,fma")]
                fn avx2<T: Real>($($argument: $type),*) $(-> $output)? {
                    body::<T, T::Avx2>($($argument),*)
                }
                // SAFETY: `widest` has just detected the features.
                match $crate::linalg::simd::widest() {
                    8 => return unsafe { avx512($($argument),*) },
                    4 => return unsafe { avx2($($argument),*) },
                    _ => {}
                }
            }
            body::<T, T::Plain>($($argument),*)
        }
    )*};
}
pub(crate) use on_vectors;
