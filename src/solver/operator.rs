//! The matrix A = −V (∇·σ∇ − λ), with V the cell volumes: symmetric and positive (semi)definite.

use super::problem::{Boundary, Problem};
use super::sigma::Conductivity;
use super::span::Mesh;
use super::team::{Team, sum};

use crate::{Error, Result};

/// The largest ratio of two σ: far more than doubles resolve, and little enough for products of two ρ.
const CONTRAST: f64 = 1e40;

/// For each thread, a value at each node of a row.
pub(super) type Rows = Vec<f64>;

pub(super) struct Operator {
    pub mesh: Mesh,
    pub sigma: [Conductivity; 3],
    pub lambda: f64,
    /// The values on the low and the high face of each span. Empty stands for zeros.
    pub faces: [[Vec<f64>; 2]; 3],
}

impl Operator {
    pub fn new(problem: Problem) -> Result<Self> {
        let Problem { grid, boundaries, sigma, sigma_along, lambda } = problem;
        let mesh = Mesh::new(&grid, boundaries)?;
        if !(0.0..=1e200).contains(&lambda) {
            return Err(Error::invalid("lambda", format!("lambda must be from 0 to 1e200, not {lambda:?}")));
        }
        let shared = Conductivity::new(sigma, &mesh)?;
        let mut sigma = [shared.clone(), shared.clone(), shared];
        for (axis, own) in sigma_along {
            let reason =
                || format!("sigma is given along axis {axis}, but the grid has axes 0 to {}", grid.dim() - 1);
            let span = mesh.axes.get(axis).ok_or_else(|| Error::invalid("sigma", reason()))?;
            sigma[*span] = Conductivity::new(own, &mesh)?;
        }
        if grid.dim() == 2 {
            sigma[1] = sigma[2].clone();
        }
        let (min, max) =
            sigma.iter().fold((f64::INFINITY, 0f64), |(min, max), s| (min.min(s.min), max.max(s.max)));
        if max / min > CONTRAST {
            let reason =
                format!("sigma ranges from {min:e} to {max:e}; keep it within a factor of {CONTRAST:e}");
            return Err(Error::invalid("sigma", reason));
        }
        Ok(Self { mesh, sigma, lambda, faces: Default::default() })
    }

    pub fn is_variable(&self) -> bool {
        self.sigma.iter().any(|sigma| sigma.resistance.is_some())
    }

    /// Whether constants are in the null space.
    pub fn is_singular(&self) -> bool {
        self.lambda == 0.0 && !self.mesh.spans.iter().any(|span| span.has_dirichlet())
    }

    /// The number nearest to zero within the range of the Dirichlet values, or zero if there are none.
    pub fn dirichlet_offset(&self) -> f64 {
        let kinds = self.mesh.spans.iter().flat_map(|span| span.ends);
        let faces =
            self.faces.as_flattened().iter().zip(kinds).filter(|&(_, kind)| kind == Boundary::Dirichlet);
        let values = faces.flat_map(|(values, _)| if values.is_empty() { &[0.0][..] } else { values });
        let range = values.map(|&value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        range.map_or(0.0, |(low, high)| 0f64.clamp(low, high))
    }

    /// A team whose rows have room for `len` nodes.
    pub fn team(&self, len: usize) -> Team<Rows> {
        Team::new(vec![0.0; len], self.mesh.unknowns(), self.mesh.slabs())
    }

    /// The node on one side of the node `at`, and minus the entry of A that joins them.
    pub fn coupling(&self, at: [usize; 3], axis: usize, side: usize) -> ([usize; 3], f64) {
        let span = &self.mesh.spans[axis];
        let mut other = at;
        other[axis] = span.joined(at[axis] + side)[side];
        let sigma = self.sigma[axis].between(self.index(at), self.index(other));
        (other, sigma * span.link[at[axis] + side] * self.area(at, axis))
    }

    pub fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        self.mesh.row([j, k]).start + i
    }

    /// The area of the two faces of a node's cell that are normal to `axis`.
    pub fn area(&self, at: [usize; 3], axis: usize) -> f64 {
        let width = |axis: usize| self.mesh.spans[axis % 3].width[at[axis % 3]];
        width(axis + 1) * width(axis + 2)
    }

    pub fn diagonal(&self, at: [usize; 3]) -> f64 {
        let links: f64 = (0..6).map(|face| self.coupling(at, face / 2, face % 2).1).sum();
        links + self.lambda * self.mesh.spans[0].width[at[0]] * self.area(at, 0)
    }

    /// Gives the nodes of `u` that are not unknowns their values.
    pub fn impose(&self, u: &mut [f64]) {
        for (axis, span) in self.mesh.spans.iter().enumerate() {
            for side in (0..2).filter(|&side| span.ends[side] == Boundary::Dirichlet) {
                let values = self.faces[axis][side].iter().chain(std::iter::repeat(&0.0));
                self.mesh.face(axis, side).zip(values).for_each(|(index, &value)| u[index] = value);
            }
        }
        self.mesh.wrap(u);
    }

    /// Makes the volume-weighted mean of `u` zero, unless it is not finite, and returns what it was.
    pub fn centre(&self, team: &mut Team<Rows>, u: &mut [f64]) -> f64 {
        let (mesh, x) = (&self.mesh, &self.mesh.spans[0]);
        let lengths = mesh.spans.each_ref().map(|span| span.length());
        let [mean, ..] = team.read(mesh.slabs(), &|_, slab| {
            let along =
                |place| sum(&x.width[x.unknowns.clone()], &u[mesh.row(place)], |w, u| w * u) / lengths[0];
            let share = |place| mesh.area(place) / (lengths[1] * lengths[2]);
            [mesh.rows(slab).map(|place| share(place) * along(place)).sum(), 0.0, 0.0, 0.0]
        });
        if mean.is_finite() {
            u.iter_mut().for_each(|u| *u -= mean);
        }
        mean
    }

    /// ‖unit · diag(A) u‖. Times the machine epsilon, this is the round-off in a residual.
    pub fn diagonal_norm(&self, team: &mut Team<Rows>, unit: f64, u: &[f64]) -> f64 {
        let square = |at| (unit * (self.diagonal(at) * u[self.index(at)])).powi(2);
        let row =
            |[j, k]: [usize; 2]| self.mesh.spans[0].unknowns.clone().map(|i| square([i, j, k])).sum::<f64>();
        team.read(self.mesh.slabs(), &|_, slab| [self.mesh.rows(slab).map(row).sum(), 0.0, 0.0, 0.0])[0]
            .sqrt()
    }
}
