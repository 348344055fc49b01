//! Block Gauss-Seidel, or block SOR, on any motif.
//!
//! Legs are eliminated in place, which leaves a small system for each block's junctions; then the legs are
//! substituted back. All the work is cut into *runs* within single rows, so memory is read in order.

mod factor;
mod independence;
mod legs;
mod schedule;
mod task;

use rayon::prelude::*;

use super::Sweep;
use super::shared::Shared;
use crate::grids::rectilinear::motifs::Motif;
use crate::grids::rectilinear::operator::Operator;
use crate::linalg::pages::Aligned;
use schedule::Slab;
use task::Task;

/// Tasks that are independent, and the pivots of them all: one array gets huge pages where many would not.
struct Stage {
    tasks: Vec<Task>,
    pivots: Aligned<f64>,
}

pub struct Blocks {
    stages: Vec<Stage>,
    has_loops: bool,
    /// The cells of the layout that the tasks were made for.
    cells: [usize; 3],
}

impl Blocks {
    pub fn new(motif: &dyn Motif, operator: &Operator, omega: [f64; 2]) -> Self {
        let factor_stage = |(stage, tasks): (usize, Vec<Vec<Slab>>)| {
            let runs = tasks.iter().flatten().flat_map(|slab| &slab.runs).flatten();
            let mut pivots = Aligned::zeros(runs.map(|run| run.len).sum());
            let mut factoriser = factor::Factoriser::new(motif, operator, &mut pivots);
            let omega = omega[stage / motif.stages_per_colour()];
            let task = |slabs: Vec<Slab>| {
                Task::new(slabs.into_iter().map(|slab| factoriser.factor(slab)).collect(), omega)
            };
            let mut tasks: Vec<Task> = tasks.into_iter().map(task).collect();
            // A stage starts where the one before has ended, which is still in the cache.
            if stage % 2 == 1 {
                tasks.reverse();
            }
            Stage { tasks, pivots }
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
        for Stage { tasks, pivots } in &mut self.stages {
            // SAFETY: the tasks were made for this layout, and the schedule has checked that they do not touch.
            let relax = |task: &mut Task| unsafe { task.relax(*fields, pivots, self.has_loops) };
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
