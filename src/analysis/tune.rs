//! Minimises a convergence factor over relaxation parameters.
//!
//! A factor is a maximum over modes, so it has kinks and no gradient: Nelder-Mead suits it.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;

use crate::{Error, Result};

/// A simplex can collapse on a kink, so the search starts afresh from its best point with these steps.
const STEPS: &[f64] = &[0.15, -0.05, 0.01];
/// An interval cannot collapse; it can only end early, with equal values on both sides of the minimum.
const STEPS_ON_A_LINE: &[f64] = &[0.15, -0.001];
const ITERATIONS_PER_PARAMETER: u64 = 60;

/// The cost of parameters at which the factor cannot be found.
const PENALTY: f64 = 1e6;

struct Objective<'a>(&'a dyn Fn(&[f64]) -> Result<f64>);

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, parameters: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        Ok((self.0)(parameters).ok().filter(|factor| factor.is_finite()).unwrap_or(PENALTY))
    }
}

/// The parameters of the local minimum that is reached from `start`, and the factor there. A search ends
/// when the factors of a simplex agree within `tolerance`, which must be above their noise.
pub fn minimise(
    start: &[f64],
    tolerance: f64,
    factor: &dyn Fn(&[f64]) -> Result<f64>,
) -> Result<(Vec<f64>, f64)> {
    let failed = |error: argmin::core::Error| Error::NotConverged(format!("the optimiser failed: {error}"));
    let (mut best, mut least) = (start.to_vec(), factor(start)?.min(PENALTY));
    for &step in if start.len() == 1 { STEPS_ON_A_LINE } else { STEPS } {
        let mut simplex = vec![best.clone(); start.len() + 1];
        (0..start.len()).for_each(|i| simplex[i + 1][i] += step);
        let solver = NelderMead::new(simplex).with_sd_tolerance(tolerance).map_err(failed)?;
        let search = Executor::new(Objective(factor), solver)
            .configure(|state| state.max_iters(ITERATIONS_PER_PARAMETER * start.len() as u64))
            .run()
            .map_err(failed)?;
        let gain = least - search.state.get_best_cost();
        if let Some(found) = search.state.get_best_param().filter(|_| gain > 0.0) {
            (best, least) = (found.clone(), search.state.get_best_cost());
        }
        if step != STEPS[0] && gain < 10.0 * tolerance {
            break;
        }
    }
    if least >= PENALTY {
        return Err(Error::NotConverged(
            "the quantity has no finite value near the starting parameters; start from some that converge"
                .into(),
        ));
    }
    Ok((best, least))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_kink_of_a_minimax_problem() {
        // Jacobi's smoothing factor on the five-point stencil.
        let (best, least) =
            minimise(&[1.0], 1e-7, &|w| Ok((1.0 - w[0] / 2.0).abs().max((1.0 - 2.0 * w[0]).abs()))).unwrap();
        assert!((best[0] - 0.8).abs() < 1e-5 && (least - 0.6).abs() < 1e-5);
    }

    #[test]
    fn steps_around_parameters_that_fail() {
        let factor = |p: &[f64]| match p[0] < 1.1 {
            true => Ok((p[0] - 1.05).abs() + (p[1] - 0.5).abs()),
            false => Err(Error::NotConverged(String::new())),
        };
        assert!(minimise(&[1.0, 1.0], 1e-7, &factor).unwrap().1 < 1e-5);
    }
}
