//! Picks the coarsening, the smoothing and the precision from the grid and σ.
//!
//! Lines along x are solved exactly, so x is never coarsened and its spacing does not matter. In 2D that
//! leaves y, of which every other node is dropped. In 3D, relaxation only smooths the error along y where y
//! is tied about as strongly as z, and the reverse, so only there are nodes dropped.

use super::anisotropy::Anisotropy;
use super::coarsening::{Coarsening, Extent, Profile};
use super::stencil::row_len;
use crate::multigrid::{Cycle, Shape};
use crate::solver::operator::Operator;

/// A node is dropped if its spacing is at most this many times the least one on the other axis.
const REACH: f64 = 3.0;

/// That much anisotropy is harmless only in a part of the box. So an axis is left whole if even its least
/// spacing is more than this many times the other's.
const LEAD: f64 = 2.1;

/// Nor is a node dropped if its spacing is more than this many times a neighbour's: that neighbour would get a
/// wide cell on one side and a narrow one on the other, and lumping that is a poor approximation.
const GRADING: f64 = 3.0;

/// If σ varies by more, slow modes appear, which conjugate gradients remove best with a symmetric cycle.
const MILD_CONTRAST: f64 = 50.0;

/// Up to this [`condition`], rounding to single precision changes a direction by 1% in the energy norm.
const SINGLE_CONDITION: f64 = 3e10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Smoothing {
    /// The first cycle of a solve; the later ones are V-cycles. With no smoothing on the way down, an F-cycle
    /// is full multigrid.
    pub cycle: Cycle,
    pub omega: f64,
    /// The colour that follows the coarse-grid correction. Colour 0 comes first before it.
    pub first_colour: usize,
    /// Whether the finest level ends with that colour once more, which costs less than the cycle it saves.
    pub polish: bool,
}

impl Smoothing {
    /// The cheap cycle for a `mild` problem, or else the sturdy, symmetric one.
    fn pick(a: &Operator, misfit: f64, mild: bool) -> Self {
        // An anisotropy that the coarsening does not follow takes about its square root in sweeps.
        let sweeps = misfit.sqrt().ceil().clamp(3.0, 16.0) as usize;
        let (shape, pre, post, omega, first_colour) = match (a.mesh.axes.len(), mild) {
            (2, true) => (Shape::F, 0, 1, 1.0, 1),
            (2, false) => (Shape::V, 2, 2, 1.0, 1),
            (_, true) => (Shape::V, 0, 2, 1.2, 0),
            (_, false) => (Shape::V, sweeps, sweeps, 1.2, 1),
        };
        Self { cycle: Cycle { shape, pre, post }, omega, first_colour, polish: post == 1 }
    }
}

pub struct Plan {
    pub(super) extents: [Extent; 2],
    pub(super) coarsenings: Vec<[Coarsening; 2]>,
    pub(super) smoothing: Smoothing,
    /// What a solve changes to if it stops gaining.
    pub(super) sturdy: Smoothing,
    /// A typical diagonal entry of A, by which the cycle's stencils are divided.
    pub(super) scale: f64,
    pub(super) single: bool,
    row_len: usize,
    /// The numbers that a level stores per node.
    arrays: usize,
    /// The numbers that the last level stores for each node along x.
    band: f64,
}

impl Plan {
    pub fn new(a: &Operator) -> Self {
        let anisotropy = Anisotropy::of(a);
        let mut profiles = [0, 1].map(|axis| Profile::new(&a.mesh.spans[axis + 1], &anisotropy.sigma[axis]));
        let extents = [profiles[0].extent, profiles[1].extent];
        let rows = |profiles: &[Profile; 2]| profiles[0].extent.len as f64 * profiles[1].extent.len as f64;
        let mild =
            a.sigma.iter().all(|sigma| sigma.max <= MILD_CONTRAST * sigma.min) && anisotropy.misfit < 3.0;
        let [smoothing, sturdy] = [mild, false].map(|mild| Smoothing::pick(a, anisotropy.misfit, mild));
        // The last level is factorised, at the cube of its rows for each node along x.
        // A costly cycle affords more of them.
        let all = rows(&profiles);
        let afforded = if smoothing.cycle.pre > 2 { (2.0 * all.sqrt()).min(64.0) } else { 0.0 };
        let few = (4.0 * all).cbrt().max(afforded).max(17.0).min(all / 4.0).max(4.0);
        let mut coarsenings = Vec::new();
        while rows(&profiles) > few {
            let finest = profiles.each_ref().map(Profile::finest);
            let plan = |(slack, grading): (f64, f64)| {
                let limit = |axis: usize| {
                    let other = slack * finest[1 - axis];
                    if finest[axis] <= LEAD * other { REACH * other } else { 0.0 }
                };
                [0, 1].map(|axis| profiles[axis].coarsening(limit(axis), grading))
            };
            // The conditions are eased step by step while they leave nothing to drop.
            let eased = [1.0, 2.0, 4.0, 8.0, 16.0].map(|slack| (slack, f64::INFINITY));
            let plans = [(1.0, GRADING)]
                .into_iter()
                .chain(eased)
                .map(plan)
                .find(|plans| plans.iter().any(|plan| !plan.dropped.is_empty()))
                .unwrap_or_else(|| plan((f64::INFINITY, f64::INFINITY)));
            profiles = [0, 1].map(|axis| profiles[axis].coarsened(&plans[axis]));
            coarsenings.push(plans);
        }
        let tables = if a.is_variable() { a.mesh.axes.len() + usize::from(a.lambda > 0.0) } else { 0 };
        Self {
            extents,
            coarsenings,
            smoothing,
            sturdy,
            scale: typical_diagonal(a),
            single: condition(a) < SINGLE_CONDITION,
            row_len: row_len(a),
            band: rows(&profiles).powi(2) * if a.mesh.spans[0].is_periodic() { 2.0 } else { 1.0 },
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
            + 8.0 * self.band * self.row_len as f64
    }

    /// A model of the time on one core for the set-up and a solve to 1e-8, with constant σ.
    pub fn nanoseconds(&self) -> f64 {
        let [finest, all] = self.nodes();
        let per_sweep = 14.0 + 1000.0 / self.row_len as f64;
        (40.0 * finest + per_sweep * self.smoothing.cycle.post as f64 * all)
            * if self.single { 1.0 } else { 1.6 }
    }

    pub(super) fn description(&self) -> String {
        let ([finest, all], Smoothing { cycle, omega, .. }) = (self.nodes(), self.smoothing);
        format!(
            "conjugate gradients on V({},{}) cycles in {} precision{}; zebra line relaxation along x{}; \
             {}, on {} level(s) with {:.1} times the nodes of the grid",
            cycle.pre,
            cycle.post,
            if self.single { "single" } else { "double" },
            if cycle.shape == Shape::F { ", from a full multigrid start" } else { "" },
            if omega == 1.0 { String::new() } else { format!(" with ω = {omega}") },
            if omega == 1.0 { "semicoarsening in y" } else { "conditional coarsening in y and z" },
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
