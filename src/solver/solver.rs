//! The solver that is set up once and then used for many right-hand sides.

use std::fmt;

use strum::Display;

use super::engine::Engine;
use super::load::Load;
use super::method::{self, Method};
use super::operator::{Operator, Rows};
use super::pages::populate;
use super::problem::{Face, Problem};
use super::team::{self, Team};
use crate::{Error, Result};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The residual is within the tolerance.
    Converged,
    /// The residual is down to round-off, which is above the tolerance. `u` is as good as `f64` allows.
    Stalled,
    /// The iterations ran out. Another call carries on from `u`.
    MaxIterations,
    /// The residual is no longer finite, as when the solution overflows. `u` is of no use.
    Diverged,
}

/// The outcome of [`Solver::solve`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use = "a solve can end without converging: look at `status`"]
#[non_exhaustive]
pub struct Report {
    /// How the solve ended.
    pub status: Status,
    /// Multigrid cycles, or direct solves.
    pub iterations: usize,
    /// ‖b − Au‖₂ / ‖b‖₂, computed from the `u` that is returned. Each equation is scaled by its cell's
    /// volume, and b includes the boundary values.
    pub residual: f64,
    /// With no Dirichlet face and λ = 0, sources and boundary fluxes must cancel, and a constant is taken
    /// from f to make them. This is their net sum over the sum of their magnitudes, from 0 to 1.
    /// It is 0 for any other problem.
    pub mismatch: f64,
}

/// A start whose relative residual is larger than this is worse than none.
const HOPELESS_START: f64 = 1e4;

/// Solves ∇·(σ∇u) − λu = f for one [`Problem`] and any number of right-hand sides.
///
/// Arrays hold a value for each node of the grid, those on the boundary included, with x running fastest.
/// On a periodic axis the last node repeats the first.
///
/// ```
/// use mgrun::{Axis, Face, Grid, Method, Problem, Solver, Status, Stretch};
///
/// // ∇²u = 0 between a cold and a hot wall, with the linear profile on the other two.
/// let axis = Axis::new(32, 1.0, Stretch::Wall(3.0))?;
/// let grid = Grid::new([axis.clone(), axis.clone()])?;
/// let (f, mut u) = (vec![0.0; grid.node_count()], vec![0.0; grid.node_count()]);
///
/// let mut solver = Solver::new(Problem::new(grid), Method::Auto)?;
/// solver.set_boundary_values(Face::XHigh, &[1.0; 33])?;
/// solver.set_boundary_values(Face::YLow, axis.nodes())?;
/// solver.set_boundary_values(Face::YHigh, axis.nodes())?;
///
/// assert_eq!(solver.solve(&f, &mut u)?.status, Status::Converged);
/// assert!((u[16 + 33 * 16] - 0.5).abs() < 1e-6);
/// // The answer is the next call's start, so there is nothing left to do.
/// assert_eq!(solver.solve(&f, &mut u)?.iterations, 0);
/// # Ok::<(), mgrun::Error>(())
/// ```
pub struct Solver {
    operator: Operator,
    method: Method,
    engine: Box<dyn Engine>,
    team: Team<Rows>,
    tolerance: f64,
    max_iterations: usize,
    /// Whether there has been a solve. Before the first, the caller's `u` is likely to be untouched memory.
    used: bool,
}

impl Solver {
    /// Checks the problem and does all the work that does not depend on f or on boundary values.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a σ that is not positive or has the wrong length, a negative λ, a periodic face
    /// opposite one that is not, or [`Method::Direct`] with a σ that varies. [`Error::TooLarge`] if the
    /// solver would not fit in memory.
    pub fn new(problem: Problem, method: Method) -> Result<Self> {
        let operator = Operator::new(problem)?;
        let (method, engine) = team::enter(operator.mesh.unknowns(), || method::engine(&operator, method))?;
        let team = operator.team(engine.row_len().max(operator.mesh.spans[0].nodes()));
        Ok(Self { operator, method, engine, team, tolerance: 1e-8, max_iterations: 100, used: false })
    }

    /// Sets the relative residual to reach. The default is 1e-8.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless it is positive and finite.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            let reason = format!("the tolerance must be a positive number such as 1e-8, not {tolerance:?}");
            return Err(Error::invalid("tol", reason));
        }
        self.tolerance = tolerance;
        Ok(())
    }

    /// Limits the iterations of each solve. The default is 100.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.max_iterations = iterations;
    }

    /// Sets u on a Dirichlet face, or the outward derivative ∂u/∂n on a Neumann face. The default is zero.
    ///
    /// There is one value for each node of the face, with the lower axis running fastest. Where Dirichlet
    /// faces meet, the later in [`Face::ALL`] gives the value. Only the first call for a face allocates.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the face is periodic or not on the grid, or the values are not finite or not as
    /// many as its nodes.
    pub fn set_boundary_values(&mut self, face: Face, values: &[f64]) -> Result<()> {
        let mesh = &self.operator.mesh;
        let refuse = |reason: String| Err(Error::invalid("boundary-value", reason));
        let Some(&axis) = mesh.axes.get(face.axis()) else {
            return refuse(format!("a 2D grid has no {face} face"));
        };
        if mesh.spans[axis].is_periodic() {
            return refuse(format!("the {face} face is periodic, so it takes no values"));
        }
        let nodes = mesh.node_count() / mesh.spans[axis].nodes();
        if values.len() != nodes {
            return refuse(format!(
                "the {face} face has {nodes} nodes, but {} values were given",
                values.len()
            ));
        }
        if let Some((index, value)) = mesh.face(axis, face.side()).zip(values).find(|(_, x)| !x.is_finite()) {
            return refuse(format!("the {face} value is {value} at {}; it must be finite", mesh.name(index)));
        }
        let stored = &mut self.operator.faces[axis][face.side()];
        stored.clear();
        stored.reserve(nodes);
        if values.iter().any(|&value| value != 0.0) {
            stored.extend_from_slice(values);
        }
        Ok(())
    }

    /// The method in use, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// What the method picked for this problem, in words for people. The wording may change.
    pub fn description(&self) -> String {
        self.engine.description()
    }

    /// Solves in place, without allocating. `u` is the first guess, zeros if there is none, and the answer.
    ///
    /// Neither array is read on Dirichlet faces or at periodic repeats; there `u` is filled in. With no
    /// Dirichlet face and λ = 0, the answer is the one whose volume-weighted mean is zero.
    ///
    /// Large grids use the current `rayon` pool, and give the same bits on any number of threads. Called
    /// from outside the pool, rayon renews its own queue every few dozen solves.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `f` or `u` has the wrong length or is not finite. Failure to converge is not an
    /// error: see [`Report::status`].
    pub fn solve(&mut self, f: &[f64], u: &mut [f64]) -> Result<Report> {
        self.operator.mesh.check_len("u", "u", u.len())?;
        if !std::mem::replace(&mut self.used, true) {
            populate(u);
        }
        team::enter(self.operator.mesh.unknowns(), || self.iterate(f, u))
    }

    fn iterate(&mut self, f: &[f64], u: &mut [f64]) -> Result<Report> {
        let Self { operator: a, engine, team, .. } = self;
        let load = Load::new(a, team, f)?;
        let report = |status, iterations, residual| {
            Ok(Report { status, iterations, residual, mismatch: load.mismatch })
        };
        if load.norm == 0.0 {
            u.fill(0.0);
            a.impose(u);
            return report(Status::Converged, 0, 0.0);
        }
        let measure = |engine: &mut dyn Engine, team: &mut Team<Rows>, u: &mut [f64], expected: f64| {
            if a.is_singular() {
                a.centre(team, u);
            }
            a.mesh.wrap(u);
            engine.measure(&load, team, u, expected * load.norm) / load.norm
        };

        engine.restart();
        a.impose(u);
        // An offset that swamps a first guess leaves its own round-off behind, which may swamp it still.
        let swamped = |mean: f64, left: f64| mean.is_finite() && mean.abs() > 1e6 * left.abs();
        for _ in 0..24 {
            if !(a.is_singular() && swamped(a.centre(team, u), u[0])) {
                break;
            }
        }
        // Dirichlet values far from zero swell ‖b‖ without making the problem any harder. So the residual must
        // also fall as far as it would have to without their offset, unless that is below round-off.
        let (offset, start) = load.constant_start(team);
        let aim = (start * self.tolerance).max(self.tolerance.min(4.0 * f64::EPSILON));
        let mut residual = measure(&mut **engine, team, u, 1.0);
        let hopeless =
            if offset == 0.0 { HOPELESS_START } else { (HOPELESS_START * start).clamp(aim.min(0.5), 0.5) };
        if residual.is_nan() || residual > hopeless {
            a.mesh.check_finite("u", "the first guess u", u)?;
            u.fill(offset);
            a.impose(u);
            residual = measure(&mut **engine, team, u, start.max(f64::EPSILON));
        }

        let (mut iterations, mut best, mut setbacks) = (0, f64::INFINITY, 0);
        let status = loop {
            if residual <= aim {
                break Status::Converged;
            } else if !residual.is_finite() {
                break Status::Diverged;
            }
            // The residual of conjugate gradients need not fall at each step, so only round-off ends a solve.
            setbacks = if residual > 0.8 * best { setbacks + 1 } else { 0 };
            if setbacks > 0 {
                let round_off = f64::EPSILON * (1.0 + a.diagonal_norm(team, load.unit, u) / load.norm);
                if residual <= round_off * if setbacks < 10 { 2.0 } else { 1e3 } {
                    break if residual <= self.tolerance { Status::Converged } else { Status::Stalled };
                }
            }
            if iterations >= self.max_iterations {
                break Status::MaxIterations;
            }
            best = if iterations == 0 { best } else { best.min(residual) };
            engine.correct(&load, team, u);
            residual = measure(&mut **engine, team, u, residual);
            iterations += 1;
        };
        report(status, iterations, residual)
    }

    /// Reports every entry of the symmetric, positive (semi)definite matrix over the unknowns, which are
    /// numbered from 0 with x running fastest, and returns the right-hand side, projected if need be.
    pub(crate) fn system(&self, f: &[f64], entry: &mut dyn FnMut(usize, usize, f64)) -> Vec<f64> {
        super::export::system(&self.operator, f, entry)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Solver");
        fields.field("method", &self.method).field("unknowns", &self.operator.mesh.unknowns());
        fields.field("tolerance", &self.tolerance).finish_non_exhaustive()
    }
}
