//! The exact solve on the last level, which has a few rows and so a narrow band.
//!
//! On coarser levels still, neighbouring cells can differ so much that the lumped operator is a poor one.

use super::lanes::slot;
use super::level::Level;
use super::table::moved;
use crate::linalg::simd::packs::Real;
use crate::linalg::simd::vectorised;
use crate::solver::span::Span;
use crate::solver::team::sum;

/// A = L D Lᵀ, with the rows running fastest.
pub(super) struct Coarsest {
    /// Where each unknown lies in a field.
    slots: Vec<usize>,
    band: usize,
    /// Each unknown's column of −L below the diagonal.
    ratios: Vec<f64>,
    inverse_pivots: Vec<f64>,
    /// The unknowns, and `band` zeros.
    values: Vec<f64>,
}

impl Coarsest {
    pub fn new<T: Real>(level: &Level<T>, x: &Span) -> Self {
        let (stencil, profiles, [width, height]) = (&level.stencil, &level.profiles, level.shape());
        let (rows, free, m) = (width * height, &x.unknowns, x.unknowns.len());
        // A ring is numbered from both ends in turn, which keeps its neighbours within two places.
        let position = |i: usize| if x.is_periodic() { (2 * i).min(2 * (m - i) - 1) } else { i - free.start };
        let number = |i: usize, [j, k]: [usize; 2]| position(i) * rows + k * width + j;
        let band = if x.is_periodic() { 2 * rows } else { rows };
        let (mut slots, mut links, mut leaks) =
            (vec![0; m * rows], vec![0.0; m * rows * band], vec![0.0; m * rows + band]);
        for (place, i) in (0..rows).flat_map(|row| free.clone().map(move |i| ([row % width, row / width], i)))
        {
            let value = |(scale, values): (T, &[T]), i: usize| (scale * values[slot(i, values.len())]).into();
            let here = number(i, place);
            let mut join = |other: Option<usize>, link: f64| match other {
                Some(other) if other > here => links[here * band + other - here - 1] += link,
                Some(_) => {}
                None => leaks[here] += link,
            };
            slots[here] = level.start(0, place) + slot(i, level.row_len());
            let along = stencil.along.row(place, &profiles.link);
            let unknown = |node: usize| {
                Some(if x.is_periodic() { node % m } else { node }).filter(|node| free.contains(node))
            };
            join(unknown(i + 1).map(|node| number(node, place)), value(along, i));
            if i > 0 || x.is_periodic() {
                let before = x.joined(i)[0];
                join(unknown(before).map(|node| number(node, place)), value(along, before));
            }
            for (axis, side) in (0..4).map(|face| (face / 2, face % 2)) {
                let Some(table) = &stencil.across[axis] else { continue };
                let other = stencil.extents[axis].neighbour(place[axis], side);
                let link = value(table.row(moved(place, axis, place[axis] + side), &profiles.width), i);
                join(other.map(|index| number(i, moved(place, axis, index))), link);
            }
            join(None, stencil.mass.as_ref().map_or(0.0, |mass| value(mass.row(place, &profiles.width), i)));
        }
        eliminate(band, &mut links, &mut leaks);
        Self { slots, band, ratios: links, values: vec![0.0; leaks.len()], inverse_pivots: leaks }
    }

    pub fn solve<T: Real>(&mut self, u: &mut [T], f: &[T]) {
        self.values.iter_mut().zip(&self.slots).for_each(|(value, &slot)| *value = f[slot].into());
        self.values[self.slots.len()..].fill(0.0);
        substitute(self.band, &self.ratios, &self.inverse_pivots, &mut self.values);
        u.fill(T::ZERO);
        self.values.iter().zip(&self.slots).for_each(|(&value, &slot)| u[slot] = T::of(value));
    }
}

vectorised! {
    /// Turns links into ratios and leaks into inverse pivots. A pivot is the sum of the leak and the links,
    /// so nothing cancels, and it is zero only at the end of a singular matrix.
    fn eliminate(band: usize, links: &mut [f64], leaks: &mut [f64]) {
        for p in 0..links.len() / band {
            let (column, later) = links[p * band..].split_at_mut(band);
            let pivot = leaks[p] + sum(column, column, |link, _| link);
            let inverse = if pivot > 0.0 { pivot.recip() } else { 0.0 };
            for (d, others) in later.chunks_mut(band).take(band).enumerate() {
                let ratio = column[d] * inverse;
                others.iter_mut().zip(&column[d + 1..]).for_each(|(other, link)| *other += ratio * link);
                leaks[p + 1 + d] += ratio * leaks[p];
                column[d] = ratio;
            }
            leaks[p] = inverse;
        }
    }

    fn substitute(band: usize, ratios: &[f64], inverse_pivots: &[f64], values: &mut [f64]) {
        for (p, ratios) in ratios.chunks(band).enumerate() {
            let value = values[p];
            values[p + 1..].iter_mut().zip(ratios).for_each(|(later, ratio)| *later += ratio * value);
        }
        for (p, ratios) in ratios.chunks(band).enumerate().rev() {
            values[p] =
                values[p] * inverse_pivots[p] + sum(ratios, &values[p + 1..], |ratio, later| ratio * later);
        }
    }
}
