//! Cycling on a problem: its keys and its results.

use std::time::Instant;

use serde_json::json;

use super::setup::{Defaults, Model, Setup};
use crate::Result;
use crate::analysis::accuracy;
use crate::analysis::history::{Iteration, Norm, Stopping};
use crate::data::Formula;
use crate::experiment::reader::Reader;
use crate::experiment::{Record, record};
use crate::multigrid::Point;

#[derive(Clone, Debug)]
pub struct Run {
    pub setup: Setup,
    pub stopping: Stopping,
    /// Without either formula, the right-hand side is random.
    rhs: Option<Formula>,
    boundary: Option<Formula>,
    exact: Option<Formula>,
    two_stage: bool,
    m0: usize,
    seed: u64,
}

/// A formula as a function, or zero.
pub fn function(formula: Option<&Formula>) -> impl Fn(Point) -> f64 + Sync {
    move |point| formula.map_or(0.0, |formula| formula.at(point))
}

pub fn seed(reader: &mut Reader) -> Result<u64> {
    Ok(reader.count("seed", 1, 0..=usize::MAX)? as u64)
}

/// `tol` and `max-cycles`.
pub fn limits(reader: &mut Reader, tolerance: f64, max_cycles: usize) -> Result<(f64, usize)> {
    Ok((reader.real("tol", tolerance, 0.0..=1.0)?, reader.count("max-cycles", max_cycles, 1..=1_000_000)?))
}

impl Run {
    pub fn read(reader: &mut Reader, default_n: usize, max_cycles: usize) -> Result<Self> {
        let setup = Setup::read(reader, Defaults { n: default_n, levels: None })?;
        let has_boundary = match &setup.model {
            Model::Hexagonal(model) => model.edges == crate::grids::hexagonal::Edges::Dirichlet,
            model => !matches!(model, Model::Geodesic(_)),
        };
        let boundary = if has_boundary { reader.formula("boundary-value", setup.dim())? } else { None };
        let rhs = match reader.given("rhs") {
            Some(text) if !text.eq_ignore_ascii_case("random") || boundary.is_some() => {
                reader.formula("rhs", setup.dim())?
            }
            _ => {
                reader.note("rhs", if boundary.is_some() { "0" } else { "random" });
                None
            }
        };
        let (tolerance, max_cycles) = limits(reader, 1e-10, max_cycles)?;
        Ok(Self {
            exact: reader.formula("exact", setup.dim())?,
            two_stage: setup.second_order().is_some() && reader.switch("two-stage")?,
            stopping: Stopping { norm: reader.named("norm", Norm::L2)?, tolerance, max_cycles },
            m0: reader.count("m0", 0, 0..=max_cycles - 1)?,
            seed: seed(reader)?,
            setup,
            rhs,
            boundary,
        })
    }

    pub fn bytes(&self) -> f64 {
        let blueprint = self.setup.blueprint();
        (blueprint.bytes() + 8.0 * blueprint.unknowns()) * if self.two_stage { 2.0 } else { 1.0 }
    }

    /// The problem, ready to cycle, and the seconds that its hierarchy took to build.
    pub fn start(&self, setup: &Setup) -> Result<(Iteration, f64)> {
        let started = Instant::now();
        let multigrid = setup.build()?;
        let seconds = started.elapsed().as_secs_f64();
        let (rhs, boundary) = (function(self.rhs.as_ref()), function(self.boundary.as_ref()));
        let is_given = self.rhs.is_some() || self.boundary.is_some();
        Ok((Iteration::new(multigrid, is_given.then_some((&rhs, &boundary)), self.seed)?, seconds))
    }

    pub fn measure(&self) -> Result<Record> {
        let (mut iteration, setup_s) = self.start(&self.setup)?;
        let lower = self.setup.second_order().filter(|_| self.two_stage);
        let (first_stage, more_s) = lower.map(|setup| self.start(&setup)).transpose()?.unzip();
        let setup_s = setup_s + more_s.unwrap_or(0.0);
        let history = iteration.run(self.stopping, first_stage);

        let (cycle, hierarchy) = (self.setup.cycle, &*iteration.multigrid.hierarchy);
        let error = self.exact.as_ref().map(|exact| {
            accuracy::distance(
                hierarchy,
                &iteration.solution(),
                &accuracy::sample(hierarchy, &function(Some(exact))),
            )
        });
        let mut times = history.seconds.clone();
        times.sort_by(f64::total_cmp);
        let cycle_s = times.get(times.len() / 2).copied().unwrap_or(0.0);
        let factor = history.factor();
        Ok(record(json!({
            "status": history.ending.to_string(),
            "cycles": history.cycles(),
            "factor": factor,
            "history": history.defects,
            "seconds": setup_s + times.iter().sum::<f64>(),
            "setup_s": setup_s,
            "cycle_s": cycle_s,
            "seconds_per_digit": per_digit(cycle_s, factor),
            "flops": cycle.work(hierarchy).iter().sum::<f64>(),
            "relaxations": self.setup.relaxations(),
            "q": history.last_ratio(),
            "q_hat": history.mean_ratio(self.m0),
            "q_short": history.short_mean_ratio(),
            "mu_n": history.per_sweep(cycle.pre + cycle.post),
            "error": error,
            "advice": super::advice::advice(&self.setup, &history),
        })))
    }
}

/// The cost of a decimal digit, if the iteration gains any.
pub fn per_digit(cost: f64, factor: f64) -> Option<f64> {
    (factor < 1.0).then(|| cost / -factor.log10())
}
