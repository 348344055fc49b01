//! Runs cycles on a problem and records how its defect falls.

mod factors;

use std::time::Instant;

use strum::{Display, EnumString, VariantNames};

use super::operator::remove_mean;
use crate::linalg::random;
use crate::multigrid::{Field, Multigrid, Norms};
use crate::{Error, Result};

/// The norm in which defects are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Norm {
    L2,
    Max,
}

impl Norm {
    fn pick(self, norms: Norms) -> f64 {
        // Only the mean square is sure to show a NaN.
        if self == Self::Max && norms.rms.is_finite() { norms.max } else { norms.rms }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[strum(serialize_all = "kebab-case")]
pub enum Ending {
    Converged,
    Stalled,
    Diverged,
    MaxCycles,
}

/// When a run ends.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub norm: Norm,
    /// The defect to reach, relative to the first.
    pub tolerance: f64,
    pub max_cycles: usize,
}

/// What a run recorded.
#[derive(Clone, Debug)]
pub struct History {
    /// The defect before the first cycle and after each, relative to the first.
    pub defects: Vec<f64>,
    /// The number of leading cycles whose defect stayed clear of round-off.
    pub clean_cycles: usize,
    /// The time of each cycle.
    pub seconds: Vec<f64>,
    pub ending: Ending,
}

/// A cycle with the problem that it works on.
pub struct Iteration {
    pub multigrid: Multigrid,
    u: Vec<f64>,
    f: Vec<f64>,
    null_space_weights: Option<Vec<f64>>,
}

impl Iteration {
    /// Starts from zero on the problem with this source and these boundary values, or with a random
    /// right-hand side if there is no source. If all data vanish, it starts from a random guess instead.
    pub fn new(multigrid: Multigrid, data: Option<(Field, Field)>, seed: u64) -> Result<Self> {
        let hierarchy = &multigrid.hierarchy;
        let random = || random::vector(hierarchy.unknowns(), seed);
        let mut packed = data.map_or_else(random, |(f, boundary)| hierarchy.right_hand_side(f, boundary));
        if let Some(unknown) = packed.iter().position(|value| !(0.0..1e100).contains(&value.abs())) {
            let [x, y, z] = hierarchy.position(unknown);
            let reason = format!(
                "rhs or boundary-value gives {:e} at ({x}, {y}, {z}); both must be finite and below 1e100",
                packed[unknown]
            );
            return Err(Error::invalid("rhs", reason));
        }
        let null_space_weights = hierarchy.null_space_weights();
        let size = |packed: &[f64]| Norms::of(packed.iter().copied()).max;
        let given = size(&packed);
        if 0.0 < given && given < 1e-100 {
            return Err(Error::invalid(
                "rhs",
                format!("rhs and boundary-value are at most {given:e}; scale them above 1e-100"),
            ));
        }
        if let Some(weights) = &null_space_weights {
            remove_mean(&mut packed, weights);
            if 0.0 < given && size(&packed) < 1e-10 * given {
                let reason = "on this grid the mean of rhs is taken out, which leaves nothing of a constant; give a varying rhs, or 0";
                return Err(Error::invalid("rhs", reason));
            }
        }
        let (mut u, mut f) = (multigrid.field(), multigrid.field());
        if given == 0.0 {
            hierarchy.scatter(&random(), &mut u);
        } else {
            hierarchy.scatter(&packed, &mut f);
        }
        Ok(Self { multigrid, u, f, null_space_weights })
    }

    /// The packed approximation.
    pub fn solution(&self) -> Vec<f64> {
        let mut packed = vec![0.0; self.multigrid.hierarchy.unknowns()];
        self.multigrid.hierarchy.gather(&self.u, &mut packed);
        if let Some(weights) = &self.null_space_weights {
            remove_mean(&mut packed, weights);
        }
        packed
    }

    /// Replaces the approximation by a packed one.
    pub fn set_solution(&mut self, packed: &[f64]) {
        self.multigrid.hierarchy.scatter(packed, &mut self.u);
    }

    /// The packed defect.
    pub fn defect(&mut self) -> Vec<f64> {
        let mut packed = vec![0.0; self.multigrid.hierarchy.unknowns()];
        self.multigrid.hierarchy.defect(&self.u, &self.f, &mut packed);
        packed
    }

    pub fn defect_norms(&mut self) -> Norms {
        self.multigrid.hierarchy.defect_norms(&self.u, &self.f)
    }

    /// One cycle, and the seconds that it took.
    fn cycle(&mut self) -> f64 {
        let start = Instant::now();
        self.multigrid.run(&mut self.u, &self.f);
        let seconds = start.elapsed().as_secs_f64();
        if self.null_space_weights.is_some() {
            // A constant that is left in u would set the level of round-off.
            self.set_solution(&self.solution());
        }
        seconds
    }

    /// Cycles until `stopping` says so.
    ///
    /// A `first_stage` is a cheaper discretisation of the same problem. Its cycles are used for as long as
    /// each at least halves the defect of this one.
    pub fn run(&mut self, stopping: Stopping, mut first_stage: Option<Self>) -> History {
        let first = stopping.norm.pick(self.defect_norms());
        let mut history =
            History { defects: vec![1.0], clean_cycles: 0, seconds: Vec::new(), ending: Ending::MaxCycles };
        if first == 0.0 {
            return History { ending: Ending::Converged, ..history };
        }
        let mut round_off = f64::INFINITY;
        for cycle in 1..=stopping.max_cycles {
            history.seconds.push(first_stage.as_mut().unwrap_or(self).cycle());
            if let Some(stage) = &first_stage {
                self.set_solution(&stage.solution());
            }
            let defect = stopping.norm.pick(self.defect_norms()) / first;
            // Finding the round-off takes a pass, and it hardly moves while the defect falls far above it.
            if !(history.defects.iter().all(|&earlier| defect < 0.5 * earlier) && defect > 100.0 * round_off)
            {
                let size = stopping.norm.pick(self.multigrid.hierarchy.diagonal_norms(&self.u));
                round_off = f64::EPSILON * size / first;
            }
            if defect > 0.5 * history.defects[cycle - 1] {
                first_stage = None;
            }
            history.defects.push(defect);
            if history.clean_cycles + 1 == cycle && defect >= 10.0 * round_off && defect.is_finite() {
                history.clean_cycles = cycle;
            }
            if let Some(ending) = history.ending_now(stopping.tolerance, round_off) {
                return History { ending, ..history };
            }
        }
        if history.is_growing() && history.last() > 1.0 {
            history.ending = Ending::Diverged;
        }
        history
    }
}

impl History {
    pub fn cycles(&self) -> usize {
        self.defects.len() - 1
    }

    fn last(&self) -> f64 {
        self.defects[self.cycles()]
    }

    /// On a stretched grid the first cycles can raise the defect a thousandfold and then converge, so only
    /// lasting growth counts.
    fn is_growing(&self) -> bool {
        self.cycles() >= 8 && self.factor() > 1.0
    }

    fn ending_now(&self, tolerance: f64, round_off: f64) -> Option<Ending> {
        let (defect, cycles) = (self.last(), self.cycles());
        let least = |defects: &[f64]| defects.iter().copied().fold(f64::INFINITY, f64::min);
        let no_progress = || {
            let (earlier, recent) = self.defects.split_at(cycles.saturating_sub(2));
            least(recent) >= least(earlier)
        };
        if !defect.is_finite() || defect > 1e40 || (defect > 1e6 && self.is_growing()) {
            Some(Ending::Diverged)
        } else if defect <= tolerance.max(1e-120) {
            Some(Ending::Converged)
        } else if (defect < round_off && defect > 0.7 * self.defects[cycles - 1])
            || (defect < 1e3 * round_off && no_progress())
        {
            Some(Ending::Stalled)
        } else {
            None
        }
    }
}
