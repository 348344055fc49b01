//! The layout of a row in vector lanes.
//!
//! A row is cut into [`LANES`] equal segments, which lie side by side: node `lane · steps + step` is at
//! `row[step][lane]`. A recurrence along the row then advances in all segments at once. No other operation
//! of the cycle cares about the order within a row, because x is never coarsened.

use std::ops::{Deref, DerefMut};

use crate::linalg::simd::packs::{LANES, Pack, Real, Vector, on_vectors};
use crate::linalg::simd::prefetch;
use crate::solver::pages::populate;

/// The part of `values` that starts on a cache line and is [`LANES`] shorter.
#[inline(always)]
pub(super) fn aligned<T>(values: &[T]) -> &[T] {
    &values[values.as_ptr().align_offset(64)..][..values.len() - LANES]
}

#[inline(always)]
pub(super) fn aligned_mut<T>(values: &mut [T]) -> &mut [T] {
    let (start, len) = (values.as_ptr().align_offset(64), values.len() - LANES);
    &mut values[start..][..len]
}

/// Values that start on a cache line, so that no vector of them straddles two.
pub(super) struct Aligned<T>(Vec<T>);

impl<T: Real> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        let mut values = vec![T::ZERO; len + LANES];
        populate(&mut values);
        Self(values)
    }
}

impl<T: Real> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        aligned(&self.0)
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        aligned_mut(&mut self.0)
    }
}

/// The first `steps` packs of a row.
#[inline(always)]
pub(super) fn packs<T>(row: &[T], steps: usize) -> &[Pack<T>] {
    &row.as_chunks().0[..steps]
}

#[inline(always)]
pub(super) fn packs_mut<T>(row: &mut [T], steps: usize) -> &mut [Pack<T>] {
    &mut row.as_chunks_mut().0[..steps]
}

/// Where a node lies in a flattened row of `len` values.
#[inline(always)]
pub(super) fn slot(node: usize, len: usize) -> usize {
    let steps = len / LANES;
    node % steps * LANES + node / steps
}

/// Rows are transposed this many steps at a time: two lanes' worth of nodes fill a vector.
const BLOCK: usize = LANES / 2;

/// The first steps of blocks that cover a row. The last one may overlap the one before.
#[inline(always)]
fn blocks(steps: usize) -> impl Iterator<Item = usize> {
    (0..steps).step_by(BLOCK).map(move |start| start.min(steps - BLOCK))
}

/// Moves each of the 128 values to twice its index, modulo 127. Four of these transpose a 16 × 8 matrix, and
/// three more bring it back.
#[inline(always)]
fn riffle<T: Real, V: Vector<T>>(block: [V; BLOCK]) -> [V; BLOCK] {
    let mut riffled = block;
    for i in 0..BLOCK / 2 {
        riffled[2 * i] = block[i].zip::<0>(block[i + BLOCK / 2]);
        riffled[2 * i + 1] = block[i].zip::<8>(block[i + BLOCK / 2]);
    }
    riffled
}

on_vectors! {
    /// Lays `scale · nodes` out in lanes. There are at least as many nodes as the row is long.
    pub(super) fn spread<T, V>(nodes: &[f64], scale: f64, row: &mut [T]) {
        let (steps, row) = (row.len() / LANES, row.as_chunks_mut::<LANES>().0);
        if steps < BLOCK {
            for (lane, segment) in nodes.chunks_exact(steps).take(LANES).enumerate() {
                row.iter_mut().zip(segment).for_each(|(pack, value)| pack[lane] = T::of(scale * value));
            }
            return;
        }
        for start in blocks(steps) {
            let mut block = [V::splat(T::ZERO); BLOCK];
            for (pair, vector) in block.iter_mut().enumerate() {
                prefetch(row, start + pair + 32);
                let mut pack = [T::ZERO; LANES];
                for (half, values) in pack.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                    let nodes = &nodes[(2 * pair + half) * steps + start..][..BLOCK];
                    (0..BLOCK).for_each(|i| values[i] = T::of(scale * nodes[i]));
                }
                *vector = V::load(&pack);
            }
            for (pack, vector) in row[start..][..BLOCK].iter_mut().zip(riffle(riffle(riffle(riffle(block)))))
            {
                *pack = vector.pack();
            }
        }
    }

    /// Puts a row's values back in the order of the nodes.
    pub(super) fn collect<T, V>(row: &[T], nodes: &mut [T]) {
        let (steps, row) = (row.len() / LANES, row.as_chunks::<LANES>().0);
        if steps < BLOCK {
            for (lane, segment) in nodes.chunks_exact_mut(steps).take(LANES).enumerate() {
                row.iter().zip(segment).for_each(|(pack, value)| *value = pack[lane]);
            }
            return;
        }
        for start in blocks(steps) {
            let mut block = [V::splat(T::ZERO); BLOCK];
            for (vector, pack) in block.iter_mut().zip(&row[start..][..BLOCK]) {
                *vector = V::load(pack);
            }
            for (pair, vector) in riffle(riffle(riffle(block))).into_iter().enumerate() {
                for (half, values) in vector.pack().as_chunks::<BLOCK>().0.iter().enumerate() {
                    nodes[(2 * pair + half) * steps + start..][..BLOCK].copy_from_slice(values);
                }
            }
        }
    }
}

/// The sum of the lanes, by halving.
#[inline(always)]
pub(super) fn total<T: Real, V: Vector<T>>(mut sum: V) -> f64 {
    sum = sum + sum.slide::<8>(sum);
    sum = sum + sum.slide::<4>(sum);
    sum = sum + sum.slide::<2>(sum);
    (sum + sum.slide::<1>(sum)).pack()[0].into()
}

#[inline(always)]
pub(super) fn dot<T: Real, V: Vector<T>>(a: &[Pack<T>], b: &[Pack<T>]) -> f64 {
    let mut sum = V::splat(T::ZERO);
    for (a, b) in a.iter().zip(b) {
        sum = V::load(a).times_plus(V::load(b), sum);
    }
    total(sum)
}
