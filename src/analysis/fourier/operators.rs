//! The smoother and the cycle as matrices on the harmonics of one frequency.
//!
//! If a grid's next coarser one sees m frequencies, harmonic `bits · m + c` is half of the coarse frequency c,
//! shifted by π along the axes in `bits`.

use super::matrix::Matrix;
use super::smoothers::{self, Step};
use super::symbol::{Complex, Offset, Phases, Theta, Weights, harmonic};
use crate::multigrid::{Cycle, Relaxation, Restriction, Shape};

struct Grid {
    operator: Weights,
    steps: Vec<Step>,
}

pub struct Method {
    /// Finest first.
    grids: Vec<Grid>,
    restriction: Weights,
    /// Linear interpolation, scaled so that its symbol is 1 at θ = 0.
    interpolation: Weights,
    cycle: Cycle,
}

impl Method {
    pub fn new(
        laplacian: &Weights,
        hexagonal: bool,
        lambda: f64,
        relaxation: &Relaxation,
        restriction: Restriction,
        cycle: Cycle,
        grids: usize,
    ) -> Self {
        let dim = laplacian.dim;
        let grid = |level: usize| {
            let operator = laplacian.scaled(0.25f64.powi(level as i32)).shifted(lambda);
            Grid { steps: smoothers::steps(relaxation, &operator), operator }
        };
        let steps = |offset: Offset| offset.iter().map(|steps| steps.abs()).sum::<i32>();
        let interpolation = if hexagonal {
            Weights::hexagon(0.25, 0.125)
        } else {
            Weights::block(dim, |offset| 0.5f64.powi(dim as i32 + steps(offset)))
        };
        let restriction = match restriction {
            Restriction::Full | Restriction::Volume | Restriction::Operator => interpolation.clone(),
            Restriction::Half => {
                Weights::block(dim, |offset| [0.5, 0.25 / dim as f64, 0.0, 0.0][steps(offset) as usize])
            }
            Restriction::Injection => Weights::new(dim, 1.0, Vec::new()),
        };
        Self { grids: (0..grids).map(grid).collect(), restriction, interpolation, cycle }
    }

    fn classes(&self) -> usize {
        1 << self.interpolation.dim
    }

    /// The frequencies that coincide with each of `coarse` on the coarse grid.
    fn harmonics(&self, coarse: &[Theta]) -> Vec<Theta> {
        let shifted = |bits| coarse.iter().map(move |theta| harmonic(theta.map(|theta| 0.5 * theta), bits));
        (0..self.classes()).flat_map(shifted).collect()
    }

    /// S, the product of I − X (L⁺)⁻¹ L over the steps, where X multiplies by a step's pattern of weights.
    fn smoother(&self, grid: &Grid, phases: &[Phases], operator: &[Complex]) -> Matrix {
        let coarse = phases.len() / self.classes();
        let (shift, mask) = (coarse.ilog2(), coarse - 1);
        let step = |step: &Step| {
            let ratios: Vec<Complex> =
                phases.iter().zip(operator).map(|(phases, l)| l / step.implicit.symbol(phases)).collect();
            Matrix::identity_minus(phases.len(), |a, b| {
                if (a ^ b) & mask == 0 { ratios[b] * step.pattern[(a ^ b) >> shift] } else { Complex::ZERO }
            })
        };
        grid.steps.iter().map(step).reduce(|earlier, later| &later * &earlier).expect("a sweep has a step")
    }

    /// S^ν on `theta` and its harmonics.
    fn sweeps(&self, theta: Theta) -> Matrix {
        let grid = &self.grids[0];
        let phases: Vec<Phases> = (0..self.classes()).map(|bits| Phases::of(harmonic(theta, bits))).collect();
        let operator = symbols(&grid.operator, &phases);
        self.smoother(grid, &phases, &operator).power(self.cycle.pre + self.cycle.post)
    }

    /// What the sweeps of a cycle leave of the mode `theta` itself.
    pub fn amplification(&self, theta: Theta) -> f64 {
        self.sweeps(theta).at(0, 0).norm()
    }

    /// Q S^ν, with a correction that removes the low frequency `theta` and touches nothing else.
    pub fn ideal_cycle(&self, theta: Theta) -> Matrix {
        let sweeps = self.sweeps(theta);
        Matrix::from_fn(self.classes(), |a, b| if a == 0 { Complex::ZERO } else { sweeps.at(a, b) })
    }

    /// The radius of M = S^ν₂ (I − P (I − M_c^γ) L_c⁻¹ R L) S^ν₁, built from the coarsest grid up, where M = 0.
    pub fn cycle_radius(&self, theta: Theta) -> f64 {
        let (last, finer) = self.grids.split_last().expect("a method has a grid");
        // Near the constant mode of a singular operator, the correction is a ratio of rounding errors.
        let singular = last.operator.sum.abs() <= 1e-9 * last.operator.centre().abs();
        if singular && theta[..last.operator.dim].iter().all(|theta| theta.abs() < 1e-6) {
            return f64::NAN;
        }
        let mut frequencies = vec![theta.map(|theta| theta * f64::from(1 << finer.len()))];
        let mut coarse_operator = vec![last.operator.symbol(&Phases::of(frequencies[0]))];
        let mut error = Matrix::from_fn(1, |_, _| Complex::ZERO);
        for grid in finer.iter().rev() {
            let visits = if self.cycle.shape == Shape::V { error } else { &error * &error };
            let inverses: Vec<Complex> = coarse_operator.iter().map(Complex::inv).collect();
            let solve =
                Matrix::from_fn(inverses.len(), |c, d| (f64::from(c == d) - visits.at(c, d)) * inverses[d]);

            frequencies = self.harmonics(&frequencies);
            let phases: Vec<Phases> = frequencies.iter().map(|&theta| Phases::of(theta)).collect();
            let [l, r, p] =
                [&grid.operator, &self.restriction, &self.interpolation].map(|of| symbols(of, &phases));
            let mask = inverses.len() - 1;
            let correction =
                Matrix::identity_minus(l.len(), |a, b| p[a] * solve.at(a & mask, b & mask) * r[b] * l[b]);

            let smoother = self.smoother(grid, &phases, &l);
            error = smoother.applied(self.cycle.post, &correction * &smoother.power(self.cycle.pre));
            coarse_operator = l;
        }
        error.radius()
    }
}

fn symbols(weights: &Weights, phases: &[Phases]) -> Vec<Complex> {
    phases.iter().map(|phases| weights.symbol(phases)).collect()
}
