//! The equations and the cycle, for someone else's Krylov method.

use super::Posed;
use crate::problem::Matrix;
use crate::{Error, Result};

impl Posed {
    /// A of Au = b.
    pub fn matrix(&self) -> Result<Matrix> {
        self.solver.matrix()
    }

    /// b of Au = b.
    pub fn right_hand_side(&mut self, f: &[f64]) -> Result<Vec<f64>> {
        self.make_homogeneous(false)?;
        self.solver.right_hand_side(f)
    }

    /// The place of each unknown in an array of u, and the volume that scales its equation.
    pub fn unknowns(&mut self) -> (Vec<usize>, Vec<f64>) {
        let zeros = vec![0.0; self.shape().iter().product()];
        let (network, _) = self.solver.inspect(&zeros, &zeros);
        network.free_points().into_iter().map(|(place, at)| (place, network.volume.at(at))).unzip()
    }

    /// Takes so many linear cycles from zero, with zero on the boundary and at the fixed points.
    pub fn iterate(&mut self, f: &[f64], u: &mut [f64], iterations: usize) -> Result<()> {
        self.make_homogeneous(true)?;
        let is_finite = self.solver.cycle(f, u, iterations)?;
        is_finite
            .then_some(())
            .ok_or_else(|| Error::invalid("rhs", "the cycle overflowed; scale the vector down"))
    }

    pub(super) fn make_homogeneous(&mut self, wanted: bool) -> Result<()> {
        match (std::mem::replace(&mut self.is_homogeneous, wanted), wanted) {
            (false, true) => self.held.withdraw(&mut self.solver),
            (true, false) => self.held.apply(&mut self.solver),
            _ => Ok(()),
        }
    }
}
