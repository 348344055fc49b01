//! Vectors of any width, and the first-order recurrence across their lanes.

/// A vector of `WIDTH` numbers. A `count` below `WIDTH` selects the first lanes alone.
///
/// Where an operation has a direction, it runs from lane 0 upwards, or downwards if `REVERSE`.
pub trait Lanes: Copy {
    const WIDTH: usize;

    fn splat(value: f64) -> Self;

    /// Reads `count` lanes and sets the others to zero.
    ///
    /// # Safety
    /// `from` must be valid for reading `count` ≤ `WIDTH` numbers. No other memory is touched.
    unsafe fn load(from: *const f64, count: usize) -> Self;

    /// Writes `count` lanes.
    ///
    /// # Safety
    /// `to` must be valid for writing `count` ≤ `WIDTH` numbers. No other memory is touched.
    unsafe fn store(self, to: *mut f64, count: usize);

    fn plus(self, other: Self) -> Self;

    fn minus(self, other: Self) -> Self;

    fn times(self, other: Self) -> Self;

    fn over(self, other: Self) -> Self;

    /// self · factor + term.
    fn times_plus(self, factor: Self, term: Self) -> Self;

    /// The first `count` lanes of `self`, and the rest of `other`.
    fn first_or(self, count: usize, other: Self) -> Self;

    /// Moves every lane on by a power of two. The lanes left behind take `fill`, whose lanes must be equal.
    fn shift<const REVERSE: bool>(self, by: usize, fill: Self) -> Self;

    /// The last lane, in all lanes.
    fn last<const REVERSE: bool>(self) -> Self;

    /// Solves xᵢ = termᵢ + factorᵢ xᵢ₋₁ from x₋₁ = `carry` by recursive doubling, in log₂ `WIDTH` steps.
    #[inline(always)]
    fn recur<const REVERSE: bool>(mut term: Self, mut factor: Self, carry: Self) -> Self {
        let mut by = 1;
        while by < Self::WIDTH {
            term = factor.times_plus(term.shift::<REVERSE>(by, Self::splat(0.0)), term);
            factor = factor.times(factor.shift::<REVERSE>(by, Self::splat(1.0)));
            by *= 2;
        }
        factor.times_plus(carry, term)
    }
}

/// Calls `body(start, count)` on the pieces of `0..len`: whole vectors, then what is left.
#[inline(always)]
pub fn chunks<V: Lanes>(len: usize, mut body: impl FnMut(usize, usize)) {
    let mut start = 0;
    while start + V::WIDTH <= len {
        body(start, V::WIDTH);
        start += V::WIDTH;
    }
    if start < len {
        body(start, len - start);
    }
}

/// One lane, for any processor.
impl Lanes for f64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    unsafe fn load(from: *const f64, count: usize) -> Self {
        // SAFETY: the caller vouches for `count` numbers.
        if count > 0 { unsafe { *from } } else { 0.0 }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64, count: usize) {
        if count > 0 {
            // SAFETY: the caller vouches for `count` numbers.
            unsafe { *to = self }
        }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        self / other
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn first_or(self, count: usize, other: Self) -> Self {
        if count > 0 { self } else { other }
    }

    #[inline(always)]
    fn shift<const REVERSE: bool>(self, _by: usize, fill: Self) -> Self {
        fill
    }

    #[inline(always)]
    fn last<const REVERSE: bool>(self) -> Self {
        self
    }
}
