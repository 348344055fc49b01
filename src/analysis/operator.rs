//! A cycle as a linear map of the error.

use crate::linalg::pages::Aligned;
use crate::multigrid::{Multigrid, NullSpace};

/// M: the error after one cycle, given the error before. It is the cycle itself, run with f = 0.
pub struct ErrorOperator {
    multigrid: Multigrid,
    u: Aligned<f64>,
    zero: Aligned<f64>,
    null_space: NullSpace,
}

impl ErrorOperator {
    pub fn new(multigrid: Multigrid) -> Self {
        let null_space = multigrid.hierarchy.null_space();
        Self { u: multigrid.field(), zero: multigrid.field(), null_space, multigrid }
    }

    pub fn len(&self) -> usize {
        self.multigrid.hierarchy.unknowns()
    }

    pub fn mirrors(&self) -> Vec<Vec<usize>> {
        self.multigrid.hierarchy.mirrors()
    }

    /// error ← M·error. Where L is singular a constant is no error, and its eigenvalue 1 is mapped to 0.
    pub fn apply(&mut self, error: &mut [f64]) {
        self.multigrid.hierarchy.scatter(error, &mut self.u);
        self.multigrid.run(&mut self.u, &self.zero);
        self.multigrid.hierarchy.gather(&self.u, error);
        self.null_space.remove_means(error);
    }
}
