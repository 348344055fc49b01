//! The choice of an engine, and what each costs.

use strum::{Display, EnumString, VariantNames};

use super::direct::{self, Direct};
use super::engine::Engine;
use super::stopping::Pace;
use super::{aggregation, lines};
use crate::problem::{Coordinates, Network, Problem};
use crate::{Error, Result, memory};

/// How a [`Solver`](crate::Solver) works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Whichever of the others is expected to take less time for the set-up and one solve.
    #[default]
    Auto,
    /// Conjugate gradients with a multigrid preconditioner: line relaxation on smooth media, and aggregation on
    /// rough ones. It takes any problem.
    Multigrid,
    /// Fast diagonalisation. It needs constant σ, λ and α, and no solid or fixed point.
    Direct,
}

/// Multigrid wastes its vectors on rows shorter than this, so it takes its rows along another axis if that is
/// [`LONGER`] times as long. That costs a copy of f and of u.
const SHORT_ROW: usize = 32;
const LONGER: usize = 3;

/// The grid's axes in the order in which the solver stores them, fastest first.
pub(super) fn storage_order(problem: &Problem, method: Method) -> Vec<usize> {
    let (shape, mut axes) = (problem.shape(), problem.order.axes(problem.grid.dim()).collect::<Vec<_>>());
    let is_direct = method == Method::Direct || (method == Method::Auto && problem.is_uniform());
    let row = shape[axes[0]];
    if let Some(longer) = (1..axes.len())
        .find(|&rank| row < SHORT_ROW && shape[axes[rank]] > LONGER * row)
        .filter(|_| !is_direct)
    {
        // The short axis comes second, so that the copies stay within the cache.
        axes[..=longer].rotate_right(1);
    }
    axes
}

/// The least memory of a solve on so many points, with `f` and `u` and so many other `fields`.
///
/// Multigrid needs more the more strongly the grid is stretched, which [`Choice::new`] checks in its turn.
#[cfg(feature = "cli")]
pub(crate) fn bytes(points: f64, fields: usize, method: Method) -> f64 {
    let own = match (fields, method) {
        (0, Method::Auto | Method::Direct) => 1.0,
        (0, Method::Multigrid) => 3.0,
        _ => 6.0,
    };
    8.0 * points * (2.0 + fields as f64 + own)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EngineKind {
    Direct,
    Lines,
    /// In single precision, and in double.
    Aggregation,
    DoubleAggregation,
}

/// Aggregation would be no slower than lines that fall below this.
const SMOOTH_PACE: Pace = Pace { iterations: 3, rate: 0.4, budget: f64::INFINITY };

/// Aggregation falls below this only if single precision is too coarse for it.
const SINGLE_PACE: Pace = Pace { iterations: 8, rate: 0.75, budget: 34.0 };

/// The engine in use.
pub(super) struct Choice {
    asked: Method,
    pub kind: EngineKind,
    pub engine: Box<dyn Engine>,
}

/// Refuses an engine of so many `bytes` if it does not fit beside the problem's own arrays.
fn require(network: &Network, bytes: f64) -> Result<()> {
    let unknowns = network.mesh.unknowns() as f64;
    let arrays = 16.0 * network.mesh.points() as f64 + network.bytes();
    memory::require(arrays + bytes, || format!("a solve with {unknowns:.3e} unknowns"), "lower n")
}

impl Choice {
    pub fn new(network: &Network, asked: Method) -> Result<Self> {
        let direct = direct::plan(network).filter(|_| asked != Method::Multigrid);
        let lines = lines::Plan::new(network).filter(|_| asked != Method::Direct);
        let (kind, engine): (_, Box<dyn Engine>) = match (direct, lines) {
            (Some(direct), lines)
                if lines
                    .as_ref()
                    .is_none_or(|lines| direct::nanoseconds(network, &direct) < lines.nanoseconds()) =>
            {
                require(network, 8.0 * network.mesh.unknowns() as f64)?;
                (EngineKind::Direct, Box::new(Direct::new(network, &direct)?))
            }
            _ if asked == Method::Direct => return Err(not_separable()),
            (_, Some(lines)) => {
                require(network, lines.bytes())?;
                (EngineKind::Lines, lines.build(network))
            }
            (_, None) => Self::aggregation(network, true)?,
        };
        Ok(Self { asked, kind, engine })
    }

    fn aggregation(network: &Network, tries_single: bool) -> Result<(EngineKind, Box<dyn Engine>)> {
        aggregation::check(network)?;
        require(network, aggregation::bytes::<f32>(network))?;
        if let Some(engine) = tries_single.then(|| aggregation::single(network)).flatten() {
            return Ok((EngineKind::Aggregation, engine));
        }
        require(network, aggregation::bytes::<f64>(network))?;
        Ok((EngineKind::DoubleAggregation, aggregation::double(network)))
    }

    /// The method in use.
    pub fn method(&self) -> Method {
        if self.kind == EngineKind::Direct { Method::Direct } else { Method::Multigrid }
    }

    /// Whether a correction leaves the mean of a floating region anywhere. Multigrid hardly moves it, and the direct
    /// method keeps it at zero if its masses are the volumes.
    pub fn leaves_a_mean(&self, network: &Network) -> bool {
        self.kind == EngineKind::Direct && network.mesh.coordinates != Coordinates::Cartesian
    }

    /// What is asked of the engine, if there is a sturdier one to [`fall_back`](Self::fall_back) on.
    pub fn pace(&self) -> Option<Pace> {
        match self.kind {
            EngineKind::Direct | EngineKind::Lines => (self.asked != Method::Direct).then_some(SMOOTH_PACE),
            EngineKind::Aggregation => Some(SINGLE_PACE),
            EngineKind::DoubleAggregation => None,
        }
    }

    /// Changes to aggregation, or from there to double precision if that fits.
    pub fn fall_back(&mut self, network: &Network) -> Result<bool> {
        let is_single = self.kind == EngineKind::Aggregation;
        if is_single && require(network, aggregation::bytes::<f64>(network)).is_err() {
            return Ok(false);
        }
        // The old engine's memory is freed before the new one takes its own.
        self.engine = Box::new(super::engine::Unbuilt);
        (self.kind, self.engine) = Self::aggregation(network, !is_single)?;
        Ok(true)
    }

    /// Follows a change of σ by at most a factor of `change`: in place, or else by choosing again.
    pub fn follow(&mut self, network: &Network, change: f64) -> Result<()> {
        if self.engine.refresh(network, change) {
            return Ok(());
        }
        self.engine = Box::new(super::engine::Unbuilt);
        *self = Self::new(network, self.asked)?;
        Ok(())
    }

    pub fn needs_constant_sigma(&self) -> Result<()> {
        if self.asked == Method::Direct { Err(not_separable()) } else { Ok(()) }
    }
}

fn not_separable() -> Error {
    let reason = "the direct method needs a constant sigma on each axis, constant lambda and robin, no robin face \
                  across an angle, and no solid or fixed point; use multigrid or auto";
    Error::invalid("method", reason)
}
