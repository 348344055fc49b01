//! The exact solve on the coarsest grid.

use super::Grid;
use super::layout::Layout;
use crate::linalg::separable::{Plan, Separable};
use crate::problem::{Network, Problem};
use crate::{Error, Result};

/// Times −volume, Lu = f is symmetric, positive and separable.
pub struct Coarsest {
    layout: Layout,
    network: Network,
    solver: Separable,
    packed: Vec<f64>,
}

impl Coarsest {
    pub fn new(grid: &Grid, lambda: f64) -> Result<Self> {
        let network = Network::new(Problem::new(grid.clone()).lambda(lambda), &[0, 1, 2][..grid.dim()])?;
        let plan = network.separated().as_ref().and_then(Plan::new);
        let plan = plan.ok_or_else(|| Error::invalid("n", "the coarsest grid does not separate"))?;
        plan.check()?;
        let layout = Layout::new(grid);
        Ok(Self { layout, solver: Separable::new(&plan)?, packed: vec![0.0; layout.unknowns()], network })
    }

    pub fn solve(&mut self, u: &mut [f64], f: &[f64]) {
        let [len, rows, _] = self.network.mesh.extents();
        self.layout.gather(f, &mut self.packed);
        for (row, place) in self.packed.chunks_exact_mut(len).zip(self.network.mesh.all_rows()) {
            let (area, widths) = self.network.volumes(place);
            row.iter_mut().zip(widths).for_each(|(value, width)| *value *= -area * width);
        }
        self.solver.solve(&mut self.packed, [len, len * rows], 0.0);
        self.layout.scatter(&self.packed, u);
    }
}
