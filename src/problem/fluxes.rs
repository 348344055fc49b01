//! What flows through the faces, and what a solution says of its medium.

use super::{At, Centring, Face, Kind, Network, RowCache, Scaled, moved};
use crate::linalg::simd::sum;

/// Integrals of −σ ∂u/∂n. Together they equal −∫ (f + λu) over all but the solid and fixed points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fluxes {
    pub(crate) faces: [f64; 6],
    fixed: f64,
}

impl Fluxes {
    /// What leaves through a face; zero for one that the grid lacks.
    pub fn through(&self, face: Face) -> f64 {
        self.faces[face as usize]
    }

    /// What flows into the fixed points.
    pub fn into_fixed(&self) -> f64 {
        self.fixed
    }
}

impl Network {
    /// The fluxes of a solution `u`, complete with its boundary nodes, for the source `f`.
    pub fn fluxes(&self, f: &[f64], u: &[f64]) -> Fluxes {
        let (mesh, mut fluxes) = (&self.mesh, Fluxes::default());
        for (face, axis) in mesh.faces() {
            let (span, side) = (&mesh.spans[axis], face.side());
            let is_distinct = |at: &At| (0..3).all(|axis| mesh.spans[axis].distinct().contains(&at[axis]));
            let layer = mesh.layer(axis, side * (span.distinct().end - 1)).filter(is_distinct);
            let outflow = |at: At| match mesh.centring {
                // The face runs through the cells of its nodes.
                Centring::Node if span.is_periodic() => {
                    let [below, above] = [0, 1].map(|side| self.inflow(u, axis, side, moved(at, axis, 0)));
                    (below * span.length(1) - above * span.length(0)) / (span.length(0) + span.length(1))
                        * [-1.0, 1.0][side]
                }
                Centring::Node if span.ends[side].holds_u() => self.surplus(f, u, axis, side, at),
                _ if span.is_periodic() || self.kind(at) == Kind::Free => -self.inflow(u, axis, side, at),
                _ => 0.0,
            };
            fluxes.faces[face as usize] = layer.map(outflow).sum::<f64>() + 0.0;
        }
        for at in (0..self.kinds.len())
            .filter(|&index| self.kinds[index] == Kind::Fixed)
            .map(|index| mesh.at(index))
        {
            let from_free = self.neighbours(at).filter_map(|(link, other)| Some((link, other?)));
            let from_free = from_free.filter(|&(_, other)| self.kind(other) == Kind::Free);
            fluxes.fixed +=
                from_free.map(|(link, other)| link * (u[mesh.index(other)] - u[mesh.index(at)])).sum::<f64>();
        }
        fluxes
    }

    /// By how much the fluxes miss the sources, as a share of all that flows through the walls and from the sources.
    pub fn imbalance(&self, fluxes: &Fluxes, f: &[f64], u: &[f64]) -> f64 {
        let mesh = &self.mesh;
        let through = fluxes.faces.iter().chain([&fluxes.fixed]);
        let (mut net, mut gross) =
            (through.clone().sum::<f64>(), through.map(|flux| flux.abs()).sum::<f64>());
        let [xs, ys, zs] = mesh.spans.each_ref().map(|span| span.distinct());
        for [j, k] in zs.flat_map(|k| ys.clone().map(move |j| [j, k])) {
            if self.kinds.is_empty() && self.uniform_lambda() == Some(0.0) {
                let (area, f) = (self.volume.of_row([j, k]), &f[mesh.index([0, j, k])..]);
                net += area * sum(&self.volume.0[0][xs.clone()], f, |width, f| width * f);
                gross += area * sum(&self.volume.0[0][xs.clone()], f, |width, f| (width * f).abs());
                continue;
            }
            for at in xs.clone().map(|i| [i, j, k]).filter(|&at| self.kind(at) == Kind::Free) {
                let terms = [self.volume.at(at) * f[mesh.index(at)], self.leak(at) * u[mesh.index(at)]];
                (net, gross) = (net + (terms[0] + terms[1]), gross + (terms[0].abs() + terms[1].abs()));
            }
        }
        for (face, axis) in mesh.faces().filter(|&(_, axis)| !mesh.spans[axis].is_periodic()) {
            let (unknowns, side) = (&mesh.spans[axis].unknowns, face.side());
            let beside = mesh
                .layer(axis, [unknowns.start, unknowns.end - 1][side])
                .filter(|&at| self.kind(at) == Kind::Free);
            gross += beside.map(|at| self.inflow(u, axis, side, at).abs()).sum::<f64>();
        }
        net.abs() / gross
    }

    /// What flows into a point's cell from one side.
    pub fn inflow(&self, u: &[f64], axis: usize, side: usize, at: At) -> f64 {
        let (mesh, link) = (&self.mesh, at[axis] + side);
        let (conductance, here) = (self.conductance(axis, moved(at, axis, link)), u[mesh.index(at)]);
        // u is NaN in a solid.
        let times = |factor: f64, value: f64| if factor == 0.0 { 0.0 } else { factor * value };
        if mesh.spans[axis].wall_at(link).is_none() {
            return times(
                conductance,
                u[mesh.index(moved(at, axis, mesh.spans[axis].joined(link)[side]))] - here,
            );
        }
        let value = self.wall_values(axis, side, at).map_or(0.0, |values| values[0]);
        match mesh.spans[axis].ends[side].holds_u() {
            true => times(conductance, value - here),
            false => self.wall(axis, side, at).gain * value - times(conductance, here),
        }
    }

    /// What must leave the cell of a node through the Dirichlet face that it lies on. A node on several such faces
    /// passes on what reaches it along each one's axis, and shares out the rest.
    fn surplus(&self, f: &[f64], u: &[f64], axis: usize, side: usize, at: At) -> f64 {
        let mesh = &self.mesh;
        let inflow = |axis: usize, side: usize| {
            let from = moved(at, axis, mesh.spans[axis].joined(at[axis] + side)[side]);
            if self.kind(from) == Kind::Fixed { 0.0 } else { self.inflow(u, axis, side, at) }
        };
        let is_open = |axis: &&usize| mesh.spans[**axis].unknowns.contains(&at[**axis]);
        let across: f64 =
            mesh.axes.iter().filter(is_open).map(|&axis| inflow(axis, 0) + inflow(axis, 1)).sum();
        // The solver does not read f here, so a caller need not have set it.
        let source = Some(f[mesh.index(at)]).filter(|f| f.is_finite()).unwrap_or(0.0);
        let rest = across - self.volume.at(at) * source - self.leak(at) * u[mesh.index(at)];
        inflow(axis, 1 - side) + rest / (mesh.dim() - mesh.axes.iter().filter(is_open).count()) as f64
    }

    /// Σ conductance · (difference of u)², over the links between unknowns and to Dirichlet faces.
    ///
    /// Under a unit difference of u between two faces this is the flux, with an error that is only the square
    /// of that in u.
    pub fn dissipation(&self, u: &[f64]) -> f64 {
        let (mesh, mut cache, mut squares) = (&self.mesh, RowCache::new(self), Vec::new());
        let mut total = 0.0;
        let mut add = |(scale, links): Scaled, a: &[f64], b: &[f64]| {
            squares.clear();
            squares.extend(a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)));
            total +=
                scale * sum(&squares, links, |square, link| if link > 0.0 { link * square } else { 0.0 });
        };
        let zeros = vec![0.0; mesh.extents()[0]];
        for place @ [j, k] in mesh.all_rows() {
            let (around, row, x) = (self.around(place, &mut cache), &u[mesh.row(place)], &mesh.spans[0]);
            let wall = |axis: usize, side: usize| {
                self.wall_values(axis, side, [x.unknowns.start, j, k]).unwrap_or(&zeros)
            };
            let (scale, along, last) = (around.along.0, around.along.1, row.len() - 1);
            add((scale, &along[1..]), &row[1..], row);
            add((scale, along), &row[..1], if x.is_periodic() { &row[last..] } else { wall(0, 0) });
            if !x.is_periodic() {
                add((scale, &along[last + 1..]), &row[last..], wall(0, 1));
            }
            for (axis, side) in [(1, 0), (1, 1), (2, 0), (2, 1)] {
                let Some(links) = around.across[axis - 1] else { continue };
                match mesh.spans[axis].beside(place[axis - 1], side) {
                    None => add(links[side], row, wall(axis, side)),
                    Some(index) if side == 0 => {
                        add(links[0], row, &u[mesh.row(moved(place, axis - 1, index))])
                    }
                    Some(_) => {}
                }
            }
        }
        total
    }

    /// The conductance between the two walls of `axis` that σ = 1 would give: on a box, area over length.
    pub fn open_conductance(&self, axis: usize) -> f64 {
        let (spans, factors) = (&self.mesh.spans, &self.geometry(axis).0);
        let links = spans[axis].unknowns.start..=spans[axis].unknowns.end;
        let across = (0..3)
            .filter(|&other| other != axis)
            .map(|other| factors[other][spans[other].distinct()].iter().sum::<f64>());
        across.product::<f64>() / factors[axis][links].iter().map(|link| link.recip()).sum::<f64>()
    }

    /// The share of the volume that conducts, and the mean over all of it of σ along `axis`.
    pub fn volume_means(&self, axis: usize) -> [f64; 2] {
        let (mut whole, mut open, mut sigma) = (0.0, 0.0, 0.0);
        let [xs, ys, zs] = self.mesh.spans.each_ref().map(|span| span.distinct());
        for [j, k] in zs.flat_map(|k| ys.clone().map(move |j| [j, k])) {
            let terms = xs.clone().map(|i| [i, j, k]).map(|at| {
                let volume = self.volume.at(at);
                [
                    volume,
                    if self.kind(at) == Kind::Solid { 0.0 } else { volume },
                    volume * self.sigma(axis, at),
                ]
            });
            let row = terms.fold([0.0; 3], |sums, terms| [0, 1, 2].map(|i| sums[i] + terms[i]));
            (whole, open, sigma) = (whole + row[0], open + row[1], sigma + row[2]);
        }
        [open / whole, sigma / whole]
    }

    /// The flux density −σ ∂u/∂n along `axis` at a point: the mean over its two faces, without those of zero area
    /// and those that lie beyond a node that is held.
    pub fn flux_density(&self, u: &[f64], axis: usize, at: At) -> f64 {
        let span = &self.mesh.spans[axis];
        let at: At = std::array::from_fn(|axis| at[axis] % self.mesh.spans[axis].distinct().end);
        let (mut density, mut weights) = (0.0, 0.0);
        for side in 0..2 {
            let area = self.area(axis, moved(at, axis, at[axis] + side));
            if span.unknowns.contains(&at[axis]) || span.wall_at(at[axis] + side).is_none() {
                let weight = span.halves[side][at[axis] + 1 - side].max(f64::MIN_POSITIVE);
                density += if area > 0.0 {
                    weight * [1.0, -1.0][side] * (self.inflow(u, axis, side, at) / area)
                } else {
                    0.0
                };
                weights += weight;
            }
        }
        density / weights
    }
}
