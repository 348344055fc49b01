//! How σ along y compares with σ along z.

use std::sync::Arc;

use crate::solver::operator::Operator;

/// The nodes sampled along each axis.
const SAMPLES: usize = 17;

/// The ratio of the two, fitted in the logarithm by a function of y over a function of z.
///
/// The coarsening can follow the fit. What is left over has to be met by more smoothing.
pub(super) struct Anisotropy {
    /// The two functions, at each node of their axes.
    pub sigma: [Vec<f64>; 2],
    /// The largest factor by which the fit is wrong.
    pub misfit: f64,
}

impl Anisotropy {
    pub fn of(a: &Operator) -> Self {
        let [_, along_y, along_z] = &a.sigma;
        let nodes = a.mesh.spans.each_ref().map(|span| span.nodes());
        if along_y.resistance.as_ref().map(Arc::as_ptr) == along_z.resistance.as_ref().map(Arc::as_ptr) {
            let root = along_y.reference.sqrt() / along_z.reference.sqrt();
            return Self { sigma: [vec![root; nodes[1]], vec![root.recip(); nodes[2]]], misfit: 1.0 };
        }
        let samples =
            nodes.map(|n| -> [usize; SAMPLES] { std::array::from_fn(|s| s * (n - 1) / (SAMPLES - 1)) });
        let log_ratio = |at: [usize; 3]| {
            let index = a.index(at);
            along_y.between(index, index).ln() - along_z.between(index, index).ln()
        };
        let mean = |values: &dyn Fn(usize) -> f64, axis: usize| {
            samples[axis].map(values).iter().sum::<f64>() / SAMPLES as f64
        };
        let y: Vec<f64> = (0..nodes[1]).map(|j| mean(&|k| mean(&|i| log_ratio([i, j, k]), 0), 2)).collect();
        let z: Vec<f64> = (0..nodes[2]).map(|k| mean(&|j| mean(&|i| log_ratio([i, j, k]), 0), 1)).collect();
        let overall = mean(&|j| y[j], 1);
        let worst = |j: usize, k: usize| {
            samples[0]
                .map(|i| (log_ratio([i, j, k]) - y[j] - z[k] + overall).abs())
                .into_iter()
                .fold(0.0, f64::max)
        };
        let misfit = samples[2].iter().flat_map(|&k| samples[1].map(|j| worst(j, k))).fold(0.0, f64::max);
        let y = y.iter().map(|y| (y - overall / 2.0).exp()).collect();
        Self { sigma: [y, z.iter().map(|z| (overall / 2.0 - z).exp()).collect()], misfit: misfit.exp() }
    }
}
