//! The layout of a row in vector lanes.
//!
//! A row is cut into [`LANES`] equal segments, which lie side by side: node `lane · steps + step` is at
//! `row[step][lane]`. A recurrence along the row then advances in all segments at once. No other operation
//! of the cycle cares about the order within a row, because its axis is never coarsened.

use crate::linalg::simd::packs::{In, LANES, Pack, Real, Vector};
use crate::linalg::simd::{prefetch, vectorised};
use crate::problem::{Boundary, Network};

/// Which of a row's slots hold unknowns. The others are held at zero, and stand for the walls or are padding.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    /// The slot of the first unknown: 1 if there is a wall before it that leaks.
    pub first: usize,
    pub unknowns: usize,
    /// A multiple of [`LANES`].
    pub len: usize,
    pub is_periodic: bool,
}

impl Row {
    pub fn of(network: &Network) -> Self {
        let span = &network.mesh.spans[0];
        let [low, high] = span.ends.map(|end| !matches!(end, Boundary::Neumann | Boundary::Periodic));
        // The last slot is followed by the first, so both walls can share one.
        let len = (span.unknowns.len() + usize::from(low || high)).next_multiple_of(LANES);
        Self { first: low.into(), unknowns: span.unknowns.len(), len, is_periodic: span.is_periodic() }
    }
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
        (riffled[2 * i], riffled[2 * i + 1]) = block[i].zip(block[i + BLOCK / 2]);
    }
    riffled
}

vectorised! {
    /// Lays `scale · nodes + floor` out in lanes. There are at least as many nodes as the row is long.
    pub(super) fn spread<T: Real>(nodes: &[f64], scale: f64, floor: T, row: &mut [T]) {
        let (steps, row) = (row.len() / LANES, row.as_chunks_mut::<LANES>().0);
        if steps < BLOCK {
            for (lane, segment) in nodes.chunks_exact(steps).take(LANES).enumerate() {
                row.iter_mut().zip(segment).for_each(|(pack, value)| pack[lane] = T::of(scale * value) + floor);
            }
            return;
        }
        for start in blocks(steps) {
            let mut block = [In::<T, V>::splat(T::ZERO); BLOCK];
            for (pair, vector) in block.iter_mut().enumerate() {
                prefetch(row, start + pair + 32);
                let mut pack = [T::ZERO; LANES];
                for (half, values) in pack.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                    let nodes = &nodes[(2 * pair + half) * steps + start..][..BLOCK];
                    (0..BLOCK).for_each(|i| values[i] = T::of(scale * nodes[i]));
                }
                *vector = In::<T, V>::load(&pack) + In::<T, V>::splat(floor);
            }
            for (pack, vector) in row[start..][..BLOCK].iter_mut().zip(riffle(riffle(riffle(riffle(block)))))
            {
                *pack = vector.pack();
            }
        }
    }

    /// Puts a row's values back in the order of the nodes.
    pub(super) fn collect<T: Real>(row: &[T], nodes: &mut [T]) {
        let (steps, row) = (row.len() / LANES, row.as_chunks::<LANES>().0);
        if steps < BLOCK {
            for (lane, segment) in nodes.chunks_exact_mut(steps).take(LANES).enumerate() {
                row.iter().zip(segment).for_each(|(pack, value)| *value = pack[lane]);
            }
            return;
        }
        for start in blocks(steps) {
            let mut block = [In::<T, V>::splat(T::ZERO); BLOCK];
            for (vector, pack) in block.iter_mut().zip(&row[start..][..BLOCK]) {
                *vector = In::<T, V>::load(pack);
            }
            for (pair, vector) in riffle(riffle(riffle(block))).into_iter().enumerate() {
                for (half, values) in vector.pack().as_chunks::<BLOCK>().0.iter().enumerate() {
                    nodes[(2 * pair + half) * steps + start..][..BLOCK].copy_from_slice(values);
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn dot<T: Real, V: Vector<T>>(a: &[Pack<T>], b: &[Pack<T>]) -> f64 {
    let mut sum = V::splat(T::ZERO);
    for (a, b) in a.iter().zip(b) {
        sum = V::load(a).times_plus(V::load(b), sum);
    }
    sum.total()
}
