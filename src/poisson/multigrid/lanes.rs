//! The layout of a row in vector lanes.
//!
//! A row is cut into [`LANES`] equal segments, which lie side by side: node `lane · steps + step` is at
//! `row[step][lane]`. A recurrence along the row then advances in all segments at once. No other operation
//! of the cycle cares about the order within a row, because x is never coarsened.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub(super) const LANES: usize = 16;

/// One node of each segment.
pub(super) type Pack<T> = [T; LANES];

/// The precision of the cycle.
pub(super) trait Real:
    'static
    + Copy
    + Default
    + Send
    + Sync
    + PartialOrd
    + Into<f64>
    + Sum
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    const ZERO: Self;
    const ONE: Self;
    /// A leak that dwarfs every link, yet can be multiplied by one.
    const HUGE: Self;

    fn of(value: f64) -> Self;
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const HUGE: Self = 1e18;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const HUGE: Self = 1e120;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

/// Builds a pack lane by lane. Unlike `array::from_fn`, it is certain to be inlined.
#[inline(always)]
pub(super) fn pack<T: Real>(lane: impl Fn(usize) -> T) -> Pack<T> {
    let mut pack = [T::ZERO; LANES];
    for (l, value) in pack.iter_mut().enumerate() {
        *value = lane(l);
    }
    pack
}

/// Where a node lies in a flattened row of `len` values.
#[inline(always)]
pub(super) fn slot(node: usize, len: usize) -> usize {
    let steps = len / LANES;
    node % steps * LANES + node / steps
}

/// Lays `scale · nodes` out in lanes. There are at least as many nodes as the row is long.
#[inline(always)]
pub(super) fn spread<T: Real>(nodes: &[f64], scale: f64, row: &mut [T]) {
    let (row, _) = row.as_chunks_mut::<LANES>();
    for (lane, segment) in nodes.chunks_exact(row.len()).take(LANES).enumerate() {
        row.iter_mut().zip(segment).for_each(|(pack, value)| pack[lane] = T::of(scale * value));
    }
}

/// The inverse of [`spread`].
#[inline(always)]
pub(super) fn collect<T: Real>(row: &[T], nodes: &mut [f64]) {
    let (row, _) = row.as_chunks::<LANES>();
    for (lane, segment) in nodes.chunks_exact_mut(row.len()).take(LANES).enumerate() {
        row.iter().zip(segment).for_each(|(pack, value)| *value = pack[lane].into());
    }
}

/// Sets each node of `out` to `combine(its value, the next node's)`. The row is taken as a ring.
#[inline(always)]
pub(super) fn with_next<T: Real>(row: &[T], out: &mut [T], combine: impl Fn(T, T) -> T) {
    let last = row.len() - LANES;
    out.iter_mut().zip(row).zip(&row[LANES..]).for_each(|((out, &here), &next)| *out = combine(here, next));
    let (end, start) = (&row[last..][..LANES], &row[..LANES]);
    out[last..].copy_from_slice(&pack(|l| combine(end[l], start[(l + 1) % LANES])));
}

/// Sets each node of `out` to its value less the previous node's. The row is taken as a ring.
#[inline(always)]
pub(super) fn differences<T: Real>(row: &[T], out: &mut [T]) {
    let (end, start) = (&row[row.len() - LANES..][..LANES], &row[..LANES]);
    out[..LANES].copy_from_slice(&pack(|l| start[l] - end[(l + LANES - 1) % LANES]));
    out[LANES..]
        .iter_mut()
        .zip(&row[LANES..])
        .zip(row)
        .for_each(|((out, &here), &before)| *out = here - before);
}

/// The products of two rows, summed within each lane and added to `sums`.
#[inline(always)]
pub(super) fn dot<T: Real>(a: &[T], b: &[T], sums: &mut Pack<f64>) {
    let mut row = [T::ZERO; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        row = pack(|l| row[l] + a[l] * b[l]);
    }
    *sums = pack(|l| sums[l] + row[l].into());
}
