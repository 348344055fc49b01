//! One level's operator, row by row: its factors and its product.

use std::sync::Arc;

use super::line;
use super::row::{Row, dot, slot, spread};
use super::stencil::Stencil;
use super::table::{Builders, Table};
use crate::linalg::pages::Aligned;
use crate::linalg::simd::packs::{In, LANES, Pack, Real, Vector, packs, packs_mut};
use crate::linalg::simd::{prefetch, vectorised};
use crate::problem::{Scaled, moved};

/// What all rows of all levels share.
pub(super) struct Shared<T> {
    pub row: Row,
    /// 1 at the slots that the tridiagonal solve finds, and 0 at the others.
    free: Aligned<T>,
    zeros: Aligned<T>,
}

impl<T: Real> Shared<T> {
    pub fn new(row: Row) -> Self {
        let found = row.first.max(row.is_periodic.into())..row.first + row.unknowns;
        let mut free = Aligned::zeros(row.len);
        spread(
            &(0..row.len).map(|i| f64::from(found.contains(&i))).collect::<Vec<_>>(),
            1.0,
            T::ZERO,
            &mut free,
        );
        Self { row, free, zeros: Aligned::zeros(row.len) }
    }
}

pub(super) struct Level<T> {
    pub stencil: Stencil<T>,
    pub shared: Arc<Shared<T>>,
    /// The inverse pivots of each row's tridiagonal block T.
    pub inverses: Table<T>,
    /// If x is periodic, T holds node 0 at zero, and the block's inverse is T⁻¹ + w wᵀ. This is w.
    pub spikes: Option<Table<T>>,
}

/// Some of the slabs of a field: `values`, from slab number `first` on.
#[derive(Clone, Copy)]
pub(super) struct Slabs<V> {
    pub values: V,
    pub first: usize,
}

/// One thread's working space: three rows.
pub(super) type Scratch<T> = Aligned<T>;

pub(super) fn three_rows<T>(scratch: &mut [T]) -> [&mut [T]; 3] {
    let (first, rest) = scratch.split_at_mut(scratch.len() / 3);
    let (second, third) = rest.split_at_mut(first.len());
    [first, second, third]
}

/// A row beside the one in hand, with the factor and the values of the links that lead there.
#[derive(Clone, Copy)]
pub(super) struct Neighbour<'a, T, V> {
    scale: V,
    pub links: &'a [Pack<T>],
    u: &'a [Pack<T>],
}

impl<T: Real> Level<T> {
    /// Room for a level with this stencil.
    pub fn new(stencil: Stencil<T>, shared: Arc<Shared<T>>) -> Self {
        let table = || Table::new(stencil.extents.map(|extent| extent.len), shared.row.len, None);
        Self { inverses: table(), spikes: shared.row.is_periodic.then(table), stencil, shared }
    }

    /// Factorises the block of each row that `is_relaxed`.
    pub fn factorise(&mut self, team: &mut Builders<T>, is_relaxed: &(dyn Fn([usize; 2]) -> bool + Sync)) {
        let Self { stencil, shared, inverses, spikes } = self;
        inverses.fill(team, &|place, inverses, bench| {
            if !is_relaxed(place) {
                return;
            }
            leaks(stencil, place, &mut bench.rows[0]);
            line::factorise(stencil.along.row(place), &bench.rows[0], &shared.free, inverses);
        });
        let Some(spikes) = spikes else { return };
        spikes.fill(team, &|place, spike, bench| {
            if !is_relaxed(place) {
                return;
            }
            response(
                stencil.along.row(place),
                inverses.at(place),
                shared.row.unknowns,
                &mut bench.line,
                spike,
            );
            leaks(stencil, place, &mut bench.rows[0]);
            over_root_of_current(&bench.rows[0], spike);
        });
    }

    #[inline(always)]
    pub fn row_len(&self) -> usize {
        self.shared.row.len
    }

    #[inline(always)]
    pub fn shape(&self) -> [usize; 2] {
        [self.stencil.extents[0].len, self.stencil.extents[1].len]
    }

    pub fn field_len(&self) -> usize {
        self.row_len() * self.shape()[0] * self.shape()[1]
    }

    /// Where a row starts in a field that begins with slab `first`.
    #[inline(always)]
    pub fn start(&self, first: usize, [j, k]: [usize; 2]) -> usize {
        ((k - first) * self.shape()[0] + j) * self.row_len()
    }

    /// A row of a whole field.
    #[inline(always)]
    pub fn row<'a>(&self, field: &'a [T], place: [usize; 2]) -> &'a [T] {
        &field[self.start(0, place)..][..self.row_len()]
    }

    #[inline(always)]
    pub fn neighbour<'a, V: Vector<T>, const AXIS: usize>(
        &'a self,
        links: &'a Table<T>,
        u: Slabs<&'a [T]>,
        place: [usize; 2],
        side: usize,
    ) -> Neighbour<'a, T, V> {
        let steps = self.row_len() / LANES;
        let (scale, links) = links.row(moved(place, AXIS, place[AXIS] + side));
        let row = match self.stencil.extents[AXIS].neighbour(place[AXIS], side) {
            Some(index) => &u.values[self.start(u.first, moved(place, AXIS, index))..],
            None => &self.shared.zeros,
        };
        Neighbour { scale: V::splat(scale), links: packs(links, steps), u: packs(row, steps) }
    }

    /// Adds what flows into the row `here` from the rows beside it on one axis.
    #[inline(always)]
    fn add_inflow<V: Vector<T>, const AXIS: usize>(
        &self,
        u: Slabs<&[T]>,
        place: [usize; 2],
        here: &[Pack<T>],
        out: &mut [Pack<T>],
    ) {
        let Some(links) = &self.stencil.across[AXIS] else { return };
        let low = self.neighbour::<V, AXIS>(links, u, place, 0);
        let high = self.neighbour::<V, AXIS>(links, u, place, 1);
        for (s, out) in out.iter_mut().enumerate() {
            prefetch(high.links, s + 32);
            let sum = low.link(s).times_plus(V::load(&low.u[s]) - V::load(&here[s]), V::load(out));
            *out = high.link(s).times_plus(V::load(&high.u[s]) - V::load(&here[s]), sum).pack();
        }
    }

    /// −Au on a row, as the net flux into each node. What it leaves at nodes held at zero is never used.
    #[inline(always)]
    pub fn inflow<V: Vector<T>>(&self, u: Slabs<&[T]>, place: [usize; 2], fluxes: &mut [T], out: &mut [T]) {
        let (len, steps, row) =
            (self.row_len(), self.row_len() / LANES, &u.values[self.start(u.first, place)..]);
        let (scale, link_row) = self.stencil.along.row(place);
        let (here, links, out) = (packs(row, steps), packs(link_row, steps), packs_mut(out, steps));
        let mut next = V::load(&here[0]).slide::<1>(V::load(&here[0]));
        for (s, flux) in packs_mut(fluxes, steps).iter_mut().enumerate().rev() {
            *flux = (V::splat(scale) * V::load(&links[s]) * (next - V::load(&here[s]))).pack();
            next = V::load(&here[s]);
            prefetch(links, s + steps);
        }
        if self.shared.row.is_periodic {
            // The flux from the last node to the first has to cross the padding.
            let last = slot(self.shared.row.unknowns - 1, len);
            fluxes[last] = scale * link_row[last] * (row[0] - row[last]);
            fluxes[len - 1] = fluxes[last];
        }
        let fluxes = packs(fluxes, steps);
        let mut before = V::load(&fluxes[steps - 1]).slide::<15>(V::load(&fluxes[steps - 1]));
        for (out, flux) in out.iter_mut().zip(fluxes) {
            *out = (V::load(flux) - before).pack();
            before = V::load(flux);
        }
        self.add_inflow::<V, 0>(u, place, here, out);
        self.add_inflow::<V, 1>(u, place, here, out);
        if let Some(mass) = &self.stencil.mass {
            let (scale, mass) = mass.row(place);
            for ((out, mass), u) in out.iter_mut().zip(packs(mass, steps)).zip(here) {
                *out = (V::load(out) - V::splat(scale) * V::load(mass) * V::load(u)).pack();
            }
        }
    }
}

impl<T: Real, V: Vector<T>> Neighbour<'_, T, V> {
    #[inline(always)]
    fn link(&self, step: usize) -> V {
        self.scale * V::load(&self.links[step])
    }

    /// `sum` plus link · u. The scale is 1 unless the links are `SHARED`.
    #[inline(always)]
    pub fn add<const SHARED: bool>(&self, step: usize, sum: V) -> V {
        let link = if SHARED { self.link(step) } else { V::load(&self.links[step]) };
        link.times_plus(V::load(&self.u[step]), sum)
    }
}

vectorised! {
    /// The part of a row's diagonal that is not from the links within it.
    fn leaks<T: Real>(stencil: &Stencil<T>, place: [usize; 2], leak: &mut [T]) {
        let [y, z] = &stencil.across;
        let above = |axis: usize| moved(place, axis, place[axis] + 1);
        leak.fill(T::ZERO);
        for (table, place) in [(&stencil.mass, place), (y, place), (y, above(0)), (z, place), (z, above(1))] {
            let Some(table) = table else { continue };
            let (scale, values) = table.row(place);
            for (leak, value) in leak.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0) {
                *leak = In::<T, V>::splat(scale).times_plus(In::<T, V>::load(value), In::<T, V>::load(leak)).pack();
            }
        }
    }

    /// What a periodic row does when its node 0 is 1.
    fn response<T: Real>(links: Scaled<'_, T>, inverses: &[T], period: usize, room: &mut [T], spike: &mut [T]) {
        let (second, last) = (slot(1, spike.len()), slot(period - 1, spike.len()));
        spike.fill(T::ZERO);
        spike[second] = links.0 * links.1[0];
        spike[last] += links.0 * links.1[last];
        spike.iter_mut().for_each(|w| *w += T::TINY);
        line::solve::<T, In<T, V>>(links, inverses, room, spike.as_chunks_mut().0);
        spike[0] = T::ONE;
    }

    /// Divides a response by the root of the current that it draws, which is the Schur complement of node 0.
    fn over_root_of_current<T: Real>(leak: &[T], spike: &mut [T]) {
        let factor = T::of(dot::<T, In<T, V>>(leak.as_chunks().0, spike.as_chunks().0).sqrt().recip());
        spike.iter_mut().for_each(|w| *w = *w * factor);
    }

    /// −Au on a row.
    pub(super) fn inflow<T: Real>(level: &Level<T>, u: Slabs<&[T]>, place: [usize; 2], fluxes: &mut [T], out: &mut [T]) {
        level.inflow::<In<T, V>>(u, place, fluxes, out);
    }

    /// f − Au on a row.
    pub(super) fn defect<T: Real>(
        level: &Level<T>,
        u: &[T],
        f: &[T],
        place: [usize; 2],
        fluxes: &mut [T],
        out: &mut [T],
    ) {
        level.inflow::<In<T, V>>(Slabs { values: u, first: 0 }, place, fluxes, out);
        for (out, f) in out.as_chunks_mut().0.iter_mut().zip(level.row(f, place).as_chunks().0) {
            *out = (In::<T, V>::load(out) + In::<T, V>::load(f)).pack();
        }
    }
}
