//! Picks the coarsening, the smoothing and the precision from the grid and σ.
//!
//! Lines along x are solved exactly, so x is never coarsened and its spacing does not matter. In 2D that
//! leaves y, of which every other node is dropped. In 3D, relaxation only smooths the error along y where y
//! is tied about as strongly as z, and the reverse, so only there are nodes dropped.

use super::coarsening::{Coarsening, Extent, Profile};
use super::stencil::row_len;
use crate::multigrid::{Cycle, Shape};
use crate::poisson::operator::Operator;

#[derive(Clone, Copy, Debug)]
pub(super) struct Smoothing {
    pub cycle: Cycle,
    pub omega: f64,
    /// The colour that follows the coarse-grid correction. Colour 0 comes first before it.
    pub first_colour: usize,
}

pub struct Plan {
    pub(super) extents: [Extent; 2],
    pub(super) coarsenings: Vec<[Coarsening; 2]>,
    pub(super) smoothing: Smoothing,
    /// A typical diagonal entry of A, by which the cycle's stencils are divided.
    pub(super) scale: f64,
    pub(super) single: bool,
    row_len: usize,
    /// The numbers that a level stores per node.
    arrays: usize,
}

impl Plan {
    pub fn new(a: &Operator) -> Self {
        let anisotropy = Anisotropy::of(a);
        let mut profiles = [0, 1].map(|axis| {
            let (span, sigma) = (&a.mesh.spans[axis + 1], &anisotropy.sigma[axis]);
            let link = |index: usize| {
                span.link[index] * span.joined(index).map(|node| sigma[node].sqrt()).iter().product::<f64>()
            };
            Profile {
                extent: Extent { len: span.unknowns.len(), periodic: span.is_periodic() },
                link: (span.unknowns.start..=span.unknowns.end).map(link).collect(),
                width: span.width[span.unknowns.clone()].to_vec(),
            }
        });
        let extents = [profiles[0].extent, profiles[1].extent];
        let reach = 2.0;
        let mut coarsenings = Vec::new();
        while profiles.iter().any(|profile| profile.extent.len > 1) {
            let finest = profiles.each_ref().map(Profile::finest);
            let mut plans = [0, 1].map(|axis| profiles[axis].coarsening(reach * finest[1 - axis]));
            if plans.iter().all(|plan| plan.dropped.is_empty()) {
                plans = profiles.each_ref().map(|profile| profile.coarsening(f64::INFINITY));
            }
            profiles = [0, 1].map(|axis| profiles[axis].coarsened(&plans[axis]));
            coarsenings.push(plans);
        }
        let cycle = Cycle { shape: Shape::V, pre: 1, post: 1 };
        let smoothing = Smoothing { cycle, omega: 1.0, first_colour: 1 };
        let tables = if a.is_variable() { a.mesh.axes.len() + usize::from(a.lambda > 0.0) } else { 0 };
        Self {
            extents,
            coarsenings,
            smoothing,
            scale: typical_diagonal(a),
            single: condition(a) < 3e10,
            row_len: row_len(a),
            arrays: 3 + tables + usize::from(a.mesh.spans[0].is_periodic()),
        }
    }

    /// The nodes of the finest level, and of all levels together.
    fn nodes(&self) -> [f64; 2] {
        let finest = self.extents[0].len as f64 * self.extents[1].len as f64;
        let coarse = self.coarsenings.iter().map(|[y, z]| y.kept.len() as f64 * z.kept.len() as f64);
        [finest, finest + coarse.sum::<f64>()].map(|rows| rows * self.row_len as f64)
    }

    pub fn bytes(&self) -> f64 {
        let [finest, all] = self.nodes();
        (2.0 * finest + self.arrays as f64 * all) * if self.single { 4.0 } else { 8.0 }
    }

    /// A model of the time for the set-up and a solve to 1e-8 with constant σ.
    pub fn nanoseconds(&self) -> f64 {
        let [finest, all] = self.nodes();
        20.0 * finest + 20.0 * all
    }

    pub(super) fn description(&self) -> String {
        let [finest, all] = self.nodes();
        format!(
            "conjugate gradients with zebra line relaxation along x, on {} levels that hold {:.1} times the grid",
            self.coarsenings.len() + 1,
            all / finest
        )
    }
}

fn typical_diagonal(a: &Operator) -> f64 {
    let spacing = a.mesh.spans.each_ref().map(|span| span.length() / span.unknowns.len() as f64);
    let link = |&axis: &usize| a.sigma[axis].min.sqrt() * a.sigma[axis].max.sqrt() / spacing[axis].powi(2);
    (a.lambda + a.mesh.axes.iter().map(link).sum::<f64>()) * spacing.iter().product::<f64>()
}

/// A bound on how much more energy noise has than the smoothest mode of the same size.
fn condition(a: &Operator) -> f64 {
    let (mut noise, mut anchored, mut floating) = (0.0, a.lambda, f64::INFINITY);
    for &axis in a.mesh.axes {
        let (span, sigma) = (&a.mesh.spans[axis], &a.sigma[axis]);
        let length: f64 = span.width.iter().sum();
        noise += 2.0 * sigma.max * span.link.iter().sum::<f64>() / length;
        let smoothest = 2.5 * sigma.min / length.powi(2);
        anchored += if span.has_dirichlet() { smoothest } else { 0.0 };
        floating = floating.min(4.0 * smoothest);
    }
    noise / if a.is_singular() { floating } else { anchored }
}

/// The ratio of σ along y to σ along z, fitted by a function of y over a function of z.
struct Anisotropy {
    sigma: [Vec<f64>; 2],
    /// The largest factor by which the fit is wrong.
    misfit: f64,
}

impl Anisotropy {
    fn of(a: &Operator) -> Self {
        let nodes = a.mesh.spans.each_ref().map(|span| span.nodes());
        let samples =
            nodes.map(|n| (0..n.min(17)).map(|i| i * (n - 1) / (n.min(17) - 1).max(1)).collect::<Vec<_>>());
        let log_ratio = |at: [usize; 3]| {
            let index = a.index(at);
            (a.sigma[1].between(index, index) / a.sigma[2].between(index, index)).ln()
        };
        let isotropic = a.mesh.axes.len() == 2;
        let mean = |axis: usize, node: usize| {
            if isotropic {
                return 0.0;
            }
            let places =
                samples[0].iter().flat_map(|&i| samples[3 - axis].iter().map(move |&other| (i, other)));
            let sum: f64 = places
                .map(|(i, other)| log_ratio(if axis == 1 { [i, node, other] } else { [i, other, node] }))
                .sum();
            sum / (samples[0].len() * samples[3 - axis].len()) as f64
        };
        let [y, z] = [1, 2].map(|axis| (0..nodes[axis]).map(|node| mean(axis, node)).collect::<Vec<_>>());
        let overall = samples[1].iter().map(|&j| y[j]).sum::<f64>() / samples[1].len() as f64;
        let mut misfit = 0f64;
        for &k in &samples[2] {
            for &j in &samples[1] {
                misfit = samples[0].iter().fold(misfit, |misfit, &i| {
                    misfit.max((log_ratio([i, j, k]) - y[j] - z[k] + overall).abs())
                });
            }
        }
        Self {
            sigma: [y.iter().map(|y| y.exp()).collect(), z.iter().map(|z| (overall - z).exp()).collect()],
            misfit: misfit.exp(),
        }
    }
}
