//! A coefficient on every row of a level.

use super::lanes::Aligned;
use super::line::Scaled;
use crate::linalg::simd::packs::{Real, Vector, on_vectors};
use crate::linalg::simd::prefetch;
use crate::linalg::simd::vectorised;
use crate::solver::team::{Sums, Team};

/// If σ is constant, each row is one number times a profile along x.
pub(super) struct Table<T> {
    pub shape: [usize; 2],
    /// The values stored for a row: one, or all.
    pub width: usize,
    values: Aligned<T>,
}

/// Working space to fill a table: a row of the cycle's precision and one of doubles.
pub(super) type Builders<T> = Team<(Aligned<T>, Vec<f64>)>;

type Fill<'a, T> = &'a (dyn Fn([usize; 2], &mut [T], &mut (Aligned<T>, Vec<f64>)) + Sync);

impl<T: Real> Table<T> {
    pub fn new(team: &mut Builders<T>, shape: [usize; 2], width: usize, fill: Fill<T>) -> Self {
        let mut values = Aligned::zeros(shape[0] * shape[1] * width);
        if !values.is_empty() {
            team.write(&mut values, shape[1], &|scratch, k, slab| {
                slab.chunks_mut(width).enumerate().for_each(|(j, row)| fill([j, k], row, scratch));
                Sums::default()
            });
        }
        Self { shape, width, values }
    }

    /// The values stored for a row.
    #[inline(always)]
    pub fn at(&self, [j, k]: [usize; 2]) -> &[T] {
        &self.values[(k * self.shape[0] + j) * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row<'a>(&'a self, place: [usize; 2], profile: &'a [T]) -> Scaled<'a, T> {
        match self.at(place) {
            [scale] => (*scale, profile),
            values => (T::ONE, values),
        }
    }
}

/// `place`, moved to `index` along `axis`.
#[inline(always)]
pub(super) fn moved(mut place: [usize; 2], axis: usize, index: usize) -> [usize; 2] {
    place[axis] = index;
    place
}

on_vectors! {
    /// Unlike `copy_from_slice`, this asks memory for what follows both rows.
    pub(super) fn copy<T, V>(values: &[T], out: &mut [T]) {
        let (values, out) = (values.as_chunks().0, out.as_chunks_mut().0);
        for s in 0..out.len().min(values.len()) {
            prefetch(values, s + 24);
            prefetch(out, s + 24);
            out[s] = V::load(&values[s]).pack();
        }
    }
}
vectorised! {
    /// Adds `values` times the weight on one side, given that on the lower side: one for all, or one each.
    pub(super) fn add_weighted<T: Real>(lower: &[T], side: usize, values: &[T], out: &mut [T]) {
        let (base, sign) = if side == 0 { (T::ZERO, T::ONE) } else { (T::ONE, T::of(-1.0)) };
        let pairs = out.iter_mut().zip(values);
        match *lower {
            [lower] => pairs.for_each(|(out, &value)| *out += (base + sign * lower) * value),
            _ => pairs.zip(lower).for_each(|((out, &value), &lower)| *out += (base + sign * lower) * value),
        }
    }
}
