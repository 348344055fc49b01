//! The statement of a problem.

use strum::Display;

use crate::problem::Grid;

/// The kind of condition on a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Boundary {
    /// u is given.
    Dirichlet,
    /// The outward normal derivative ∂u/∂n is given.
    Neumann,
    /// The face is joined to the opposite one, which must be periodic too.
    Periodic,
}

/// A side of the rectangle or box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "kebab-case")]
pub enum Face {
    /// The first nodes along x.
    XLow,
    /// The last nodes along x.
    XHigh,
    /// The first nodes along y.
    YLow,
    /// The last nodes along y.
    YHigh,
    /// The first nodes along z.
    ZLow,
    /// The last nodes along z.
    ZHigh,
}

impl Face {
    /// Every face. A rectangle has the first four.
    pub const ALL: [Self; 6] = [Self::XLow, Self::XHigh, Self::YLow, Self::YHigh, Self::ZLow, Self::ZHigh];

    /// The axis normal to the face: 0 for x, 1 for y, 2 for z.
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// 0 at the low end of the axis, 1 at the high end.
    pub(crate) fn side(self) -> usize {
        self as usize % 2
    }
}

/// The coefficient σ, which must be positive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Sigma {
    /// The same everywhere.
    Constant(f64),
    /// A value at each node of the grid, with x running fastest. Between two nodes σ is their harmonic mean.
    Nodes(Vec<f64>),
}

/// The left-hand side of ∇·(σ∇u) − λu = f, and the kind of condition on each face.
///
/// It is checked by [`Solver::new`](crate::Solver::new).
///
/// ```
/// use mgrun::{Axis, Boundary, Face, Grid, Problem, Sigma, Stretch};
///
/// // A channel: periodic along x, with insulated walls, and conducting ten times better along than across.
/// let grid = Grid::new([Axis::new(96, 6.0, Stretch::Uniform)?, Axis::new(41, 2.0, Stretch::Wall(2.0))?])?;
/// let problem = Problem::new(grid)
///     .boundary(Face::XLow, Boundary::Periodic)
///     .boundary(Face::XHigh, Boundary::Periodic)
///     .boundary(Face::YLow, Boundary::Neumann)
///     .boundary(Face::YHigh, Boundary::Neumann)
///     .sigma_along(0, Sigma::Constant(10.0))
///     .lambda(0.5);
/// # mgrun::Solver::new(problem, mgrun::Method::Auto)?;
/// # Ok::<(), mgrun::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem {
    pub(super) grid: Grid,
    pub(super) boundaries: [Boundary; 6],
    pub(super) sigma: Sigma,
    /// The axes that have a σ of their own.
    pub(super) sigma_along: Vec<(usize, Sigma)>,
    pub(super) lambda: f64,
}

impl Problem {
    /// Poisson's equation, with σ = 1, λ = 0 and a Dirichlet condition on every face.
    pub fn new(grid: Grid) -> Self {
        let boundaries = [Boundary::Dirichlet; 6];
        Self { grid, boundaries, sigma: Sigma::Constant(1.0), sigma_along: Vec::new(), lambda: 0.0 }
    }

    /// Sets the kind of condition on a face. A rectangle ignores the two z faces.
    pub fn boundary(mut self, face: Face, boundary: Boundary) -> Self {
        self.boundaries[face as usize] = boundary;
        self
    }

    /// Sets σ on every axis that is not given its own by [`sigma_along`](Self::sigma_along).
    pub fn sigma(mut self, sigma: Sigma) -> Self {
        self.sigma = sigma;
        self
    }

    /// Sets σ for the flux along one axis: 0 for x, 1 for y, 2 for z.
    pub fn sigma_along(mut self, axis: usize, sigma: Sigma) -> Self {
        self.sigma_along.retain(|(other, _)| *other != axis);
        self.sigma_along.push((axis, sigma));
        self
    }

    /// Sets λ, which must not be negative.
    pub fn lambda(mut self, lambda: f64) -> Self {
        self.lambda = lambda;
        self
    }
}
