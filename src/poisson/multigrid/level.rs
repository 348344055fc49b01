//! One level's operator, row by row: its product, and the relaxation of a row as a block.

use std::sync::Arc;

use super::lanes::{LANES, Real, differences, dot, slot, with_next};
use super::line::{self, Scaled};
use super::stencil::{Builders, Profiles, Stencil, Table, moved};
use crate::linalg::simd::vectorised;

pub(super) struct Level<T> {
    pub stencil: Stencil<T>,
    profiles: Arc<Profiles<T>>,
    /// The inverse pivots of each row's tridiagonal block T.
    inverses: Table<T>,
    /// If x is periodic, T holds node 0 at zero, and the block's inverse is T⁻¹ + w wᵀ. This is w.
    spikes: Option<Table<T>>,
}

/// Some of the slabs of a field: `values`, from slab number `first` on.
#[derive(Clone, Copy)]
pub(super) struct Slabs<'a, T> {
    pub values: &'a [T],
    pub first: usize,
}

impl<T: Real> Level<T> {
    /// A `singular` level is a single row with constants in its null space. Its node 0 is held at zero.
    pub fn new(
        stencil: Stencil<T>,
        profiles: Arc<Profiles<T>>,
        singular: bool,
        team: &mut Builders<T>,
    ) -> Self {
        let (shape, len) = (stencil.extents.map(|extent| extent.len), profiles.zeros.len());
        let mut free = profiles.free.clone();
        if singular {
            free[0] = T::ZERO;
        }
        let inverses = Table::new(team, shape, len, &|place, inverses, (leak, _)| {
            leaks(&stencil, &profiles, place, leak);
            factorise(stencil.along.row(place, &profiles.link), leak, &free, inverses);
        });
        let spikes = profiles.period.filter(|_| !singular).map(|period| {
            Table::new(team, shape, len, &|place, spike, (leak, _)| {
                // The row's response to 1 at node 0, over the root of the current that this draws.
                let (scale, links) = stencil.along.row(place, &profiles.link);
                spike[slot(1, len)] = scale * links[0];
                spike[slot(period - 1, len)] += scale * links[slot(period - 1, len)];
                solve((scale, links), inverses.at(place), spike);
                spike[0] = T::ONE;
                leaks(&stencil, &profiles, place, leak);
                let factor = T::of(inner(spike, leak).sqrt().recip());
                spike.iter_mut().for_each(|w| *w = *w * factor);
            })
        });
        Self { stencil, profiles, inverses, spikes }
    }

    #[inline(always)]
    pub fn row_len(&self) -> usize {
        self.profiles.zeros.len()
    }

    #[inline(always)]
    pub fn shape(&self) -> [usize; 2] {
        [self.stencil.extents[0].len, self.stencil.extents[1].len]
    }

    pub fn field_len(&self) -> usize {
        self.row_len() * self.shape()[0] * self.shape()[1]
    }

    #[inline(always)]
    pub fn row<'a>(&self, field: Slabs<'a, T>, [j, k]: [usize; 2]) -> &'a [T] {
        &field.values[((k - field.first) * self.shape()[0] + j) * self.row_len()..][..self.row_len()]
    }

    /// The link to the row on one side, and that row of `u`.
    #[inline(always)]
    fn neighbour<'a>(
        &'a self,
        links: &'a Table<T>,
        u: Slabs<'a, T>,
        place: [usize; 2],
        axis: usize,
        side: usize,
    ) -> (Scaled<'a, T>, &'a [T]) {
        let len = self.row_len();
        let (scale, links) = links.row(moved(place, axis, place[axis] + side), &self.profiles.width);
        let row = match self.stencil.extents[axis].neighbour(place[axis], side) {
            Some(index) => self.row(u, moved(place, axis, index)),
            None => &self.profiles.zeros,
        };
        ((scale, &links[..len]), &row[..len])
    }
}

#[inline(always)]
fn inner<T: Real>(a: &[T], b: &[T]) -> f64 {
    let mut sums = [0.0; LANES];
    dot(a, b, &mut sums);
    sums.iter().sum()
}

vectorised! {
    /// The part of a row's diagonal that is not from the links within it.
    fn leaks<T: Real>(stencil: &Stencil<T>, profiles: &Profiles<T>, place: [usize; 2], leak: &mut [T]) {
        leak.fill(T::ZERO);
        let mut add = |table: &Option<Table<T>>, place| {
            if let Some(table) = table {
                let (scale, values) = table.row(place, &profiles.width);
                leak.iter_mut().zip(values).for_each(|(leak, &value)| *leak += scale * value);
            }
        };
        add(&stencil.mass, place);
        for (axis, links) in stencil.across.iter().enumerate() {
            add(links, place);
            add(links, moved(place, axis, place[axis] + 1));
        }
    }

    fn factorise<T: Real>(links: Scaled<T>, leak: &[T], free: &[T], inverses: &mut [T]) {
        line::factorise(links, leak, free, inverses);
    }

    fn solve<T: Real>(links: Scaled<T>, inverses: &[T], b: &mut [T]) {
        line::solve(links, inverses, b);
    }

    /// The values that satisfy a row's equations, given `f` on it and `u` on the rows around it.
    pub(super) fn solve_row<T: Real>(level: &Level<T>, u: Slabs<T>, f: &[T], place: [usize; 2], out: &mut [T]) {
        let len = level.row_len();
        let (f, out) = (&f[..len], &mut out[..len]);
        for axis in [1, 0] {
            let Some(links) = &level.stencil.across[axis] else { continue };
            let ((a, low_link), low) = level.neighbour(links, u, place, axis, 0);
            let ((b, high_link), high) = level.neighbour(links, u, place, axis, 1);
            let inflow = |i: usize| a * low_link[i] * low[i] + b * high_link[i] * high[i];
            if axis == 1 {
                (0..len).for_each(|i| out[i] = f[i] + inflow(i));
            } else {
                (0..len).for_each(|i| out[i] += inflow(i));
            }
        }
        let spike = level.spikes.as_ref().map(|spikes| (spikes.at(place), T::of(inner(spikes.at(place), out))));
        solve(level.stencil.along.row(place, &level.profiles.link), level.inverses.at(place), out);
        if let Some((spike, amount)) = spike {
            out.iter_mut().zip(spike).for_each(|(out, &w)| *out += amount * w);
        }
    }

    /// −Au on a row, as the net flux into each node. What it leaves at nodes held at zero is never used.
    pub(super) fn inflow<T: Real>(level: &Level<T>, u: Slabs<T>, place: [usize; 2], fluxes: &mut [T], out: &mut [T]) {
        let (len, profiles) = (level.row_len(), &level.profiles);
        let (here, fluxes, out) = (level.row(u, place), &mut fluxes[..len], &mut out[..len]);
        let (scale, links) = level.stencil.along.row(place, &profiles.link);
        with_next(here, fluxes, |here, next| next - here);
        fluxes.iter_mut().zip(links).for_each(|(flux, &link)| *flux = *flux * (scale * link));
        if let Some(period) = profiles.period {
            // The flux from the last node to the first has to cross the padding.
            let last = slot(period - 1, len);
            fluxes[last] = (here[0] - here[last]) * (scale * links[last]);
            fluxes[len - 1] = fluxes[last];
        }
        differences(fluxes, out);
        for axis in 0..2 {
            let Some(links) = &level.stencil.across[axis] else { continue };
            let ((a, low_link), low) = level.neighbour(links, u, place, axis, 0);
            let ((b, high_link), high) = level.neighbour(links, u, place, axis, 1);
            (0..len).for_each(|i| out[i] += a * low_link[i] * (low[i] - here[i]) + b * high_link[i] * (high[i] - here[i]));
        }
        if let Some(mass) = &level.stencil.mass {
            let (scale, mass) = mass.row(place, &profiles.width);
            out.iter_mut().zip(mass).zip(here).for_each(|((out, &mass), &u)| *out = *out - scale * mass * u);
        }
    }

    /// u += ω (target − u).
    pub(super) fn over_relax<T: Real>(omega: T, target: &[T], u: &mut [T]) {
        u.iter_mut().zip(target).for_each(|(u, &target)| *u += omega * (target - *u));
    }
}
