//! When a solve ends, and what it reports.
//!
//! A small residual does not mean a small error: an enclosed region or thin cells hide it. So the error is
//! estimated too, from the corrections. If they shrink by ρ each time, those still to come add up to ρ / (1 − ρ)
//! times the last.

use strum::Display;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The error is below 100 times the tolerance, as a share of the range of u. The residual is within the
    /// tolerance too, or as near to it as round-off allows.
    Converged,
    /// The error has stopped falling, as round-off makes it do, at [`Report::error_estimate`].
    Stalled,
    /// The iterations ran out. Another call carries on from `u`.
    MaxIterations,
    /// The residual is no longer finite, as when the solution overflows. `u` is of no use.
    Diverged,
}

/// The outcome of [`Solver::solve`](crate::Solver::solve).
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
    /// The estimated largest difference between `u` and the exact solution of the discrete equations, over the
    /// range of `u`. It is infinite if there was no iteration to estimate it from.
    pub error_estimate: f64,
    /// In a region that nothing holds, sources and boundary fluxes must cancel, and a constant is taken from f to
    /// make them. This is their net sum over the sum of their magnitudes, from 0 to 1. It is 0 if there is no
    /// such region.
    pub mismatch: f64,
}

/// The estimate must come within this many tolerances, which leaves a factor of ten to the promised error.
pub(super) const ERROR_GOAL: f64 = 10.0;

/// The rate at which corrections are taken to shrink is kept within these bounds, since a few say little.
const RATES: [f64; 2] = [0.1, 0.9];

/// A correction of this many roundings of u is noise.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// A field whose range is within this share of its size is a constant, and its error is measured against that.
const CONSTANT: f64 = 1024.0 * f64::EPSILON;

/// A correction or a residual is progress if it is below this share of the least so far.
const PROGRESS: f64 = 0.8;

/// The iterations without progress after which a solve has stalled. Conjugate gradients can rest for a few.
const PATIENCE: usize = 10;

/// The least that is asked of an engine while there is a sturdier one: over so many `iterations`, corrections
/// must shrink by this `rate` on average, and the residual fast enough to reach its aim within the `budget`.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub iterations: usize,
    pub rate: f64,
    pub budget: f64,
}

/// The corrections that are remembered: more than any [`Pace`] looks back.
const REMEMBERED: usize = 9;

/// The size of a field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    size: f64,
    range: f64,
}

impl Extent {
    pub fn new([high, minus_low]: [f64; 2]) -> Self {
        Self { size: high.abs().max(minus_low.abs()), range: high + minus_low }
    }

    /// An error as a share of the range. It is never less than the rounding of the field itself.
    pub fn share(self, error: f64) -> f64 {
        let whole = if self.range > CONSTANT * self.size { self.range } else { self.size };
        if error == 0.0 && whole == 0.0 { 0.0 } else { error.max(0.5 * f64::EPSILON * self.size) / whole }
    }
}

/// The sizes of one engine's corrections in one solve.
pub(super) struct Corrections {
    /// The latest first.
    recent: [f64; REMEMBERED],
    residuals: [f64; REMEMBERED],
    count: usize,
    /// The least correction, and the least residual.
    least: [f64; 2],
    idle: usize,
}

impl Corrections {
    pub const NONE: Self = Self {
        recent: [f64::INFINITY; REMEMBERED],
        residuals: [f64::INFINITY; REMEMBERED],
        count: 0,
        least: [f64::INFINITY; 2],
        idle: 0,
    };

    /// Notes a correction, and the residual that it left.
    pub fn push(&mut self, size: f64, residual: f64) {
        self.recent.rotate_right(1);
        (self.recent[0], self.count) = (size, self.count + 1);
        self.residuals.rotate_right(1);
        self.residuals[0] = residual;
        self.idle += 1;
        for (least, value) in
            self.least.iter_mut().zip([size, residual]).filter(|(least, value)| *value < PROGRESS * **least)
        {
            (*least, self.idle) = (value, 0);
        }
    }

    /// The mean ratio of the last so many corrections to those before them.
    fn rate(&self, span: usize) -> f64 {
        (self.recent[0] / self.recent[span]).powf((span as f64).recip())
    }

    /// The largest error that is left.
    pub fn error(&self) -> f64 {
        let [last, before, ..] = self.recent;
        if self.count < 3 || last == 0.0 {
            return last;
        }
        // One small correction may be luck, so the one before it has a say.
        let rate = self.rate(2);
        let cautious = rate.clamp(RATES[0], RATES[1]);
        last.max(rate.min(1.0) * before) * cautious / (1.0 - cautious)
    }

    fn is_noise(&self, u: Extent) -> bool {
        self.recent[0] <= NOISE * u.size
    }

    pub fn have_stalled(&self, u: Extent) -> bool {
        self.is_noise(u) || self.idle >= PATIENCE
    }

    pub fn lag(&self, Pace { iterations, rate, budget }: Pace, aim: f64, u: Extent) -> bool {
        let (residual, span) = (self.residuals[0], iterations as f64);
        let to_go = span * (residual / aim).ln()
            / (self.residuals[iterations] / residual).ln().max(f64::MIN_POSITIVE);
        // A few more iterations cost less than another set-up.
        let is_late = to_go > (budget - self.count as f64).max(span);
        self.count > iterations && !self.is_noise(u) && (self.rate(iterations) > rate || is_late)
    }
}
