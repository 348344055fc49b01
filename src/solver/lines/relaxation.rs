//! The relaxation of a row as a block.

use std::iter::StepBy;
use std::ops::Range;

use super::level::{Level, Scratch, Slabs};
use super::line;
use super::transfer::Transfer;
use crate::linalg::simd::packs::{In, LANES, Real, Vector, packs, packs_mut};
use crate::linalg::simd::{prefetch, vectorised};

/// The rows of one colour in a slab, or `only` those that a transfer changes, at a stage of the wavefront.
pub(super) struct Rows<'a, T> {
    pub rows: StepBy<Range<usize>>,
    pub slab: usize,
    pub only: Option<&'a Transfer<T>>,
    pub stage: usize,
}

impl<T: Real> Level<T> {
    /// Over-relaxes a row. The level has rows on both axes if `SOLID`, and its coefficients are `SHARED` profiles.
    #[inline(always)]
    fn relax_row<V: Vector<T>, const SOLID: bool, const SHARED: bool, const RING: bool>(
        &self,
        omega: T,
        u: Slabs<&mut [T]>,
        f: &[T],
        place: [usize; 2],
        stage: usize,
        room: &mut [T],
    ) {
        let (count, others) = (self.row_len() / LANES, Slabs { values: &*u.values, first: u.first });
        let (f, inverses) = (packs(self.row(f, place), count), packs(self.inverses.at(place), count));
        let (scale, along) = self.stencil.along.row(place);
        let (along, steps) = (packs(along, count), line::steps(room, count));
        let [rows, Some(slabs)] = &self.stencil.across else { return };
        let (low, high) = (
            self.neighbour::<V, 1>(slabs, others, place, 0),
            self.neighbour::<V, 1>(slabs, others, place, 1),
        );
        let (south, north) = match rows {
            Some(rows) if SOLID => (
                self.neighbour::<V, 0>(rows, others, place, 0),
                self.neighbour::<V, 0>(rows, others, place, 1),
            ),
            _ => (low, high),
        };
        let spike = self.spikes.as_ref().filter(|_| RING).map_or(f, |spikes| packs(spikes.at(place), count));
        // Memory is asked for a later row, which arrives while this one is being solved. In a box that is in the slab
        // ahead of the wavefront, and its four stages share the work: the arrays in two groups, and the rows by colour.
        let ahead = count * if SOLID { stage * self.shape()[0] + stage % 2 } else { 2 };
        let own = packs(&others.values[self.start(others.first, place)..], count);
        let wanted = match (SOLID && stage > 2, SHARED) {
            (false, false) => [f, inverses, along],
            (false, true) => [f, inverses, own],
            (true, false) => [high.links, north.links, own],
            (true, true) => [own; 3],
        };
        let mut amount = V::zero();
        let entering = line::eliminate(
            steps,
            #[inline(always)]
            |s| {
                for values in wanted {
                    prefetch(values, s + ahead);
                }
                if !SOLID && !SHARED {
                    prefetch(low.links, s + ahead);
                    prefetch(high.links, s + ahead);
                }
                let mut b = high.add::<SHARED>(s, low.add::<SHARED>(s, V::load(&f[s])));
                if SOLID {
                    b = north.add::<SHARED>(s, south.add::<SHARED>(s, b));
                }
                if RING {
                    amount = V::load(&spike[s]).times_plus(b, amount);
                }
                let link = if SHARED { V::splat(scale) * V::load(&along[s]) } else { V::load(&along[s]) };
                [b, link, V::load(&inverses[s])]
            },
        );
        let amount = if RING { V::splat(T::of(amount.total())) } else { amount };
        let row = packs_mut(&mut u.values[self.start(u.first, place)..], count);
        line::substitute(
            steps,
            entering,
            #[inline(always)]
            |s, solved| {
                let target = if RING { amount.times_plus(V::load(&spike[s]), solved) } else { solved };
                let old = V::load(&row[s]);
                row[s] = if omega == T::ONE { target } else { V::splat(omega).times_plus(target - old, old) }
                    .pack();
            },
        );
    }
}

vectorised! {
    /// Over-relaxes every other one of some rows of a slab.
    pub(super) fn relax<T: Real>(
        level: &Level<T>,
        omega: T,
        rows: Rows<'_, T>,
        u: Slabs<&mut [T]>,
        f: &[T],
        scratch: &mut Scratch<T>,
    ) {
        let (room, Slabs { values, first }) = (&mut **scratch, u);
        let kind = (level.stencil.across[0].is_some(), level.stencil.along.width == 1, level.spikes.is_some());
        let places = rows.rows.map(|j| [j, rows.slab]).filter(|&place| rows.only.is_none_or(|only| only.changes(place)));
        macro_rules! each {
            ($($solid:literal $shared:literal $ring:literal),*) => {
                match kind {
                    $(($solid, $shared, $ring) => for place in places {
                        let u = Slabs { values: &mut *values, first };
                        level.relax_row::<In<T, V>, $solid, $shared, $ring>(omega, u, f, place, rows.stage, room);
                    })*
                }
            };
        }
        each!(
            false false false, false false true, false true false, false true true,
            true false false, true false true, true true false, true true true
        );
    }
}
