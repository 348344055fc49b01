//! Interpolation and restriction, a file each.

mod dendy;
mod linear;
mod weighting;

use super::lattice::{Lattice, Site};
use super::level::Level;
use crate::linalg::sparse::Sparse;
use crate::multigrid::Restriction;

/// P, from the `coarse` unknowns to those of `fine`.
pub fn interpolation(kind: Restriction, fine: &Level, coarse: &Lattice) -> Sparse {
    match kind {
        Restriction::Operator => dendy::interpolation(fine, coarse),
        Restriction::Volume => linear::interpolation(&fine.lattice, coarse, linear::in_distance),
        _ => linear::interpolation(&fine.lattice, coarse, linear::in_index),
    }
}

pub struct Transfer {
    pub p: Sparse,
    /// From the residual of Au = b to the coarse b.
    pub r: Sparse,
}

impl Transfer {
    /// `p` with its restriction, onto `coarse` cells of these `volumes`.
    pub fn new(kind: Restriction, p: Sparse, fine: &Level, coarse: &Lattice, volumes: &[f64]) -> Self {
        let r = if kind.is_adjoint() {
            p.transposed()
        } else {
            weighting::restriction(kind, fine, coarse, volumes)
        };
        Self { p, r }
    }
}

/// A transfer along one axis: for each point of one level, its weights on the points of the other.
type Weights = Vec<Vec<(usize, f64)>>;

/// The weights at `site` of the product of a transfer along each axis.
fn product<'a>(axes: &'a [Weights], site: Site) -> impl Iterator<Item = (Site, f64)> + 'a {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| axes.get(axis).map_or(&[(0, 1.0)][..], |all| &all[site[axis]]));
    let rows = zs.iter().flat_map(move |&(k, z)| ys.iter().map(move |&(j, y)| (j, k, y * z)));
    rows.flat_map(move |(j, k, yz)| xs.iter().map(move |&(i, x)| ([i, j, k], x * yz)))
}
