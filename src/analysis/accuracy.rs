//! Errors against a known solution, all in the root-mean-square norm.

use super::history::{Iteration, Norm, Stopping};
use crate::multigrid::{Field, Hierarchy, Norms};

/// How well a grid can solve a problem, and how well an approximation does.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// τ = f − Lu for the true solution u.
    pub truncation: f64,
    /// r = f − Lũ for the approximation ũ.
    pub residual: f64,
    /// ε = u_h − u for the discrete solution u_h.
    pub discretisation: f64,
    /// v = u_h − ũ.
    pub algebraic: f64,
}

/// `solution` at the unknowns.
pub fn sample(hierarchy: &dyn Hierarchy, solution: Field) -> Vec<f64> {
    (0..hierarchy.unknowns()).map(|unknown| solution(hierarchy.position(unknown))).collect()
}

/// The distance between two packed vectors, up to a constant where the operator cannot see one.
pub fn distance(hierarchy: &dyn Hierarchy, a: &[f64], b: &[f64]) -> Norms {
    let mut difference: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b).collect();
    hierarchy.null_space().remove_means(&mut difference);
    Norms::of(difference)
}

/// The errors of `approximation` to the problem of `iteration`, whose true solution is `exact`.
pub fn errors(mut iteration: Iteration, exact: Field, approximation: &[f64]) -> Errors {
    let exact = sample(&*iteration.multigrid.hierarchy, exact);
    let [truncation, residual] = [&exact, approximation].map(|u| {
        iteration.set_solution(u);
        iteration.defect_norms().rms
    });
    iteration.run(Stopping { norm: Norm::L2, tolerance: 0.0, max_cycles: 200 }, None);
    let (discrete, hierarchy) = (iteration.solution(), &*iteration.multigrid.hierarchy);
    Errors {
        truncation,
        residual,
        discretisation: distance(hierarchy, &discrete, &exact).rms,
        algebraic: distance(hierarchy, &discrete, approximation).rms,
    }
}
