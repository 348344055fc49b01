//! Relaxes a group of whole blocks.

use super::legs;
use super::schedule::Run;
use crate::linalg::chains::Junctions;
use crate::linalg::simd::{Kernel, Lanes};
use crate::rectilinear::layout::Node;
use crate::rectilinear::smoothers::shared::{Shared, Stencils};

/// Whole blocks of one stage, with their factors.
pub struct Task {
    pub runs: Vec<Run>,
    /// The reciprocal pivots of each run's pieces in turn.
    pub pivots: Vec<f64>,
    /// In the order of `system`.
    pub junctions: Vec<Node>,
    pub system: Junctions,
    /// Room for a value per junction.
    pub values: Vec<f64>,
    pub has_loops: bool,
    pub omega: f64,
    /// Room for the old value of every node, unless ω = 1.
    pub saved: Vec<f64>,
}

/// One relaxation of a task, on the layout that it was made for, while other threads keep to its stage.
///
/// That makes the unsafe code here sound: runs and junctions are unknowns of the task's own blocks.
pub struct Relax<'a> {
    pub task: &'a mut Task,
    pub fields: Shared<'a>,
}

impl Kernel for Relax<'_> {
    #[inline(always)]
    fn run<V: Lanes>(mut self) {
        let omega = self.task.omega;
        if omega != 1.0 {
            self.with_saved(|u, saved| saved.copy_from_slice(u));
        }
        // A leg between two junctions is solved twice: with zeros there, which gives the right-hand sides of
        // the junctions, and then with their solution. A leg with one junction needs only its two halves.
        let rounds = if self.task.has_loops { 2 } else { 1 };
        if self.task.has_loops {
            self.task.values.fill(0.0);
            self.write_junctions();
        }
        for round in 0..rounds {
            if round == 1 {
                self.solve_junctions();
            }
            // SAFETY: see the type.
            unsafe { legs::eliminate::<V>(self.fields, &self.task.runs, &self.task.pivots) };
            if rounds == 1 {
                self.solve_junctions();
            }
            // SAFETY: see the type.
            unsafe { legs::substitute::<V>(self.fields, &self.task.runs, &self.task.pivots) };
        }
        if omega != 1.0 {
            self.with_saved(|u, saved| {
                u.iter_mut().zip(saved).for_each(|(u, old)| *u = *old + omega * (*u - *old))
            });
        }
    }
}

impl Relax<'_> {
    /// The legs next to a junction hold their eliminated values, so its right-hand side is a plain stencil.
    fn solve_junctions(&mut self) {
        let dim = self.fields.operator.layout.dim;
        for (value, &node) in self.task.values.iter_mut().zip(&self.task.junctions) {
            let stencil = Stencils::<f64>::new(self.fields, node);
            // SAFETY: see the type.
            *value = unsafe {
                let in_plane = stencil.add_axis(1, 0, 1, stencil.add_axis(0, 0, 1, stencil.source(0, 1)));
                if dim == 3 { stencil.add_axis(2, 0, 1, in_plane) } else { in_plane }
            };
        }
        self.task.system.solve(&mut self.task.values);
        self.write_junctions();
    }

    fn write_junctions(&mut self) {
        for (&value, &node) in self.task.values.iter().zip(&self.task.junctions) {
            // SAFETY: see the type.
            unsafe { *self.fields.u.add(self.fields.operator.layout.offset(node)) = value };
        }
    }

    /// Calls `visit` on each contiguous piece of the task's nodes, with its place among the saved values.
    #[inline(always)]
    fn with_saved(&mut self, visit: impl Fn(&mut [f64], &mut [f64])) {
        let Task { runs, junctions, saved, .. } = &mut *self.task;
        let mut done = 0;
        for (node, len) in runs.iter().flat_map(Run::pieces).chain(junctions.iter().map(|&node| (node, 1))) {
            let offset = self.fields.operator.layout.offset(node);
            // SAFETY: see the type.
            visit(
                unsafe { std::slice::from_raw_parts_mut(self.fields.u.add(offset), len) },
                &mut saved[done..][..len],
            );
            done += len;
        }
    }
}
