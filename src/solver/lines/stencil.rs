//! The coefficients of one level, and those of the next that follow from them.
//!
//! A dropped node is interpolated with weights proportional to its two links, which keeps the flux continuous
//! across a jump in σ. Those links merge in series; everything else is restricted with the same weights.
//! This is the Galerkin product, lumped so that it stays a five- or seven-point stencil.

use super::coarsening::{Coarsening, Extent};
use super::lanes::{Aligned, spread};
use super::line::Scaled;
use super::table::{Builders, Table, add_weighted, moved};
use crate::linalg::simd::packs::{LANES, Real};
use crate::linalg::simd::vectorised;
use crate::solver::operator::Operator;
use crate::solver::problem::Boundary;

/// What all rows of all levels share.
pub(super) struct Profiles<T> {
    /// The link from each node to the next, and the width of its cell, both scaled to about 1.
    pub link: Aligned<T>,
    pub width: Aligned<T>,
    /// 1 at the nodes that the tridiagonal solve finds, and 0 at the others.
    pub free: Aligned<T>,
    pub zeros: Aligned<T>,
    /// If x is periodic, the number of its cells.
    pub period: Option<usize>,
}

/// The values in a row: the nodes up to the last unknown, padded to fill the lanes.
///
/// A Dirichlet node at the high end is padding, or else shares the place of the one at the low end.
pub(super) fn row_len(a: &Operator) -> usize {
    let x = &a.mesh.spans[0];
    if x.ends[0] == Boundary::Neumann { x.nodes() } else { x.unknowns.end }.next_multiple_of(LANES)
}

impl<T: Real> Profiles<T> {
    pub fn new(a: &Operator) -> Self {
        let (x, len) = (&a.mesh.spans[0], row_len(a));
        let (end, spacing) = (x.unknowns.end, x.length() / x.unknowns.len() as f64);
        let profile = |value: &dyn Fn(usize) -> f64| {
            let nodes: Vec<f64> = (0..len).map(|i| if i < end { value(i) } else { 0.0 }).collect();
            let mut row = Aligned::zeros(len);
            spread(&nodes, 1.0, &mut row);
            row
        };
        let first = x.unknowns.start.max(x.is_periodic().into());
        Self {
            link: profile(&|i| x.link[i + 1] * spacing),
            width: profile(&|i| x.width[i] / spacing),
            free: profile(&|i| f64::from(i >= first)),
            zeros: Aligned::zeros(len),
            period: x.is_periodic().then_some(end),
        }
    }
}

/// The links and the mass λV of a level. Axes 0 and 1 are here the two that run across the rows.
pub(super) struct Stencil<T> {
    pub extents: [Extent; 2],
    /// From each node to the next in its row.
    pub along: Table<T>,
    /// From each row to the one below it, and from the last onwards. A rectangle has none on axis 0.
    pub across: [Option<Table<T>>; 2],
    pub mass: Option<Table<T>>,
}

impl<T: Real> Stencil<T> {
    /// The stencil of A / `scale`.
    pub fn finest(a: &Operator, scale: f64, extents: [Extent; 2], team: &mut Builders<T>) -> Self {
        let (mesh, x, shape) = (&a.mesh, &a.mesh.spans[0], extents.map(|extent| extent.len));
        let (end, spacing) = (x.unknowns.end, x.length() / x.unknowns.len() as f64);
        let width = if a.is_variable() { row_len(a) } else { 1 };
        let node = |place: [usize; 2]| [0, 1].map(|axis| place[axis] + mesh.spans[axis + 1].unknowns.start);
        // Between the nodes that start at `pair`: σ · factor · geometry, whose typical size is given too.
        let fill = |axis: usize,
                    pair: [usize; 2],
                    factor: f64,
                    geometry: Scaled<f64>,
                    row: &mut [T],
                    nodes: &mut [f64]| {
            let (sigma, (typical, geometry)) = (&a.sigma[axis], geometry);
            if let [value] = row {
                *value = T::of(sigma.max / scale * factor * typical);
                return;
            }
            match &sigma.resistance {
                Some(rho) => conductances(geometry, &rho[pair[0]..], &rho[pair[1]..], &mut nodes[..end]),
                None => nodes[..end].iter_mut().zip(geometry).for_each(|(c, &geometry)| *c = geometry),
            }
            spread(nodes, sigma.reference / scale * factor, row);
        };
        let along = Table::new(team, shape, width, &|place, row, (_, nodes)| {
            let start = mesh.row(node(place)).start;
            // The link beyond a Neumann face is zero, and has no second node.
            let links = &x.link[1..x.nodes()];
            nodes[links.len().min(end)..].fill(0.0);
            fill(0, [start, start + 1], mesh.area(node(place)), (spacing.recip(), links), row, nodes);
        });
        let across = [0, 1].map(|axis| {
            let (span, other) = (&mesh.spans[axis + 1], &mesh.spans[2 - axis]);
            mesh.axes.contains(&(axis + 1)).then(|| {
                Table::new(team, moved(shape, axis, shape[axis] + 1), width, &|place, row, (_, nodes)| {
                    let at = node(place);
                    let pair = span.joined(at[axis]).map(|index| mesh.row(moved(at, axis, index)).start);
                    let factor = span.link[at[axis]] * other.width[at[1 - axis]];
                    fill(axis + 1, pair, factor, (spacing, &x.width), row, nodes);
                })
            })
        });
        let mass = (a.lambda > 0.0).then(|| {
            Table::new(team, shape, width, &|place, row, (_, nodes)| {
                let factor = a.lambda / scale * mesh.area(node(place));
                nodes[..end].copy_from_slice(&x.width[..end]);
                if let [value] = row { *value = T::of(factor * spacing) } else { spread(nodes, factor, row) }
            })
        });
        Self { extents, along, across, mass }
    }

    /// The stencil that is left when `axis` is coarsened, and each dropped row's weight on the row below it.
    pub fn coarsened(
        &self,
        axis: usize,
        plan: &Coarsening,
        team: &mut Builders<T>,
    ) -> Option<(Self, Table<T>)> {
        let links = self.across[axis].as_ref().filter(|_| !plan.dropped.is_empty())?;
        let (other, width, coarse) = (1 - axis, links.width, plan.coarse());
        let link = |place, index| links.at(moved(place, axis, index));
        let weights =
            Table::new(team, moved(links.shape, axis, plan.dropped.len()), width, &|place, row, _| {
                let i = plan.dropped[place[axis]];
                shares(link(place, i), link(place, i + 1), None, row);
            });
        let merged = Table::new(team, moved(links.shape, axis, coarse.len + 1), width, &|place, row, _| {
            match plan.links(place[axis]) {
                // A ring of one node is linked only to itself.
                _ if coarse.periodic && coarse.len == 1 => {}
                (one, None) => row.copy_from_slice(link(place, one)),
                (one, Some(two)) => shares(link(place, one), link(place, two), Some(link(place, two)), row),
            }
        });

        // A link takes the mean weight of the two nodes that it joins.
        let half = T::of(0.5);
        let mut restricted = |table: &Table<T>, weight: &(dyn Fn([usize; 2], &mut [T]) + Sync)| {
            Table::new(team, moved(table.shape, axis, coarse.len), width, &|place, row, (lower, _)| {
                row.copy_from_slice(table.at(moved(place, axis, plan.kept[place[axis]])));
                for side in 0..2 {
                    if let Some((i, number)) = plan.dropped_beside(place[axis], side) {
                        weight(moved(place, axis, number), &mut lower[..width]);
                        add_weighted(&lower[..width], 1 - side, table.at(moved(place, axis, i)), row);
                    }
                }
            })
        };
        let along = restricted(&self.along, &|place, out| match weights.at(place) {
            [weight] => out[0] = *weight,
            row => midpoints(row, out),
        });
        let beside = self.across[other].as_ref().map(|table| {
            restricted(table, &|place, out| {
                let (extent, link) = (self.extents[other], place[other]);
                let (node, side) = if link < extent.len { (link, 0) } else { (link - 1, 1) };
                let [a, b] = [node, extent.neighbour(node, side).unwrap_or(node)]
                    .map(|i| weights.at(moved(place, other, i)));
                out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = half * (a + b));
            })
        });
        let mass = self
            .mass
            .as_ref()
            .map(|table| restricted(table, &|place, out| out.copy_from_slice(weights.at(place))));
        let mut extents = self.extents;
        extents[axis] = coarse;
        let across = if axis == 0 { [Some(merged), beside] } else { [beside, Some(merged)] };
        Some((Self { extents, along, across, mass }, weights))
    }
}

vectorised! {
    fn conductances(geometry: &[f64], rho_low: &[f64], rho_high: &[f64], out: &mut [f64]) {
        for (((out, geometry), low), high) in out.iter_mut().zip(geometry).zip(rho_low).zip(rho_high) {
            *out = geometry / (low + high);
        }
    }

    /// The mean of each node of a row and the next. Padding is zero, and must not dilute the last node.
    fn midpoints<T: Real>(row: &[T], out: &mut [T]) {
        let mean = |here: T, next: T| if next > T::ZERO { T::of(0.5) * (here + next) } else { here };
        let last = row.len() - LANES;
        out.iter_mut().zip(row).zip(&row[LANES..]).for_each(|((out, &here), &next)| *out = mean(here, next));
        (0..LANES).for_each(|l| out[last + l] = mean(row[last + l], row[(l + 1) % LANES]));
    }

    /// low / (low + high), times `factor` if there is one.
    fn shares<T: Real>(low: &[T], high: &[T], factor: Option<&[T]>, out: &mut [T]) {
        for ((out, &low), &high) in out.iter_mut().zip(low).zip(high) {
            *out = if low > T::ZERO { low / (low + high) } else { T::ZERO };
        }
        out.iter_mut().zip(factor.unwrap_or_default()).for_each(|(out, &factor)| *out = *out * factor);
    }
}
