//! Block Gauss-Seidel, or block SOR, on any motif.
//!
//! Legs are eliminated in place, which leaves a small system for each block's junctions; then the legs are
//! substituted back. All the work is cut into *runs* within single rows, so memory is read in order.

mod factor;
mod legs;
mod schedule;
mod task;

use rayon::prelude::*;

use super::Sweep;
use super::shared::Shared;
use crate::grids::rectilinear::motifs::Motif;
use crate::grids::rectilinear::operator::Operator;
use schedule::Slab;
use task::Task;

pub struct Blocks {
    /// The tasks of a stage are independent.
    stages: Vec<Vec<Task>>,
    has_loops: bool,
    /// The cells of the layout that the tasks were made for.
    cells: [usize; 3],
}

impl Blocks {
    pub fn new(motif: &dyn Motif, operator: &Operator, omega: [f64; 2]) -> Self {
        let factor_stage = |(stage, tasks): (usize, Vec<Vec<Slab>>)| {
            let mut factoriser = factor::Factoriser::new(motif, operator);
            let omega = omega[stage / motif.stages_per_colour()];
            let task = |slabs: Vec<Slab>| {
                Task::new(slabs.into_iter().map(|slab| factoriser.factor(slab)).collect(), omega)
            };
            tasks.into_iter().map(task).collect()
        };
        let parts = schedule::stages(motif, &operator.layout);
        let stages = if operator.layout.threads() > 1 {
            parts.into_par_iter().enumerate().map(factor_stage).collect()
        } else {
            parts.into_iter().enumerate().map(factor_stage).collect()
        };
        Self { stages, has_loops: motif.has_loops(), cells: operator.layout.cells }
    }
}

impl Sweep for Blocks {
    fn sweep(&mut self, operator: &Operator, u: &mut [f64], f: &[f64]) {
        assert_eq!(self.cells, operator.layout.cells);
        let fields = &Shared::new(operator, u, f);
        // SAFETY: the tasks were made for this layout, and only those of one stage run at a time.
        let relax = |task: &mut Task| unsafe { task.relax(*fields, self.has_loops) };
        for tasks in &mut self.stages {
            if operator.layout.threads() > 1 {
                tasks.par_iter_mut().with_max_len(1).for_each(relax);
            } else {
                tasks.iter_mut().for_each(relax);
            }
        }
    }

    fn flops(&self, dim: usize) -> f64 {
        // The Thomas algorithm or its circulant form, and four flops for each axis across the leg.
        (if self.has_loops { 14 } else { 8 } + 4 * (dim - 1)) as f64
    }
}
