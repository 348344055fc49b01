//! Relaxes a group of whole blocks.
//!
//! # Safety
//! In every unsafe function here, the fields must have the layout that the task was made for, and other threads
//! may be relaxing only other tasks of its stage.

use super::legs::{Legs, Reach};
use super::schedule::Run;
use crate::grids::rectilinear::layout::Node;
use crate::grids::rectilinear::smoothers::shared::Shared;
use crate::linalg::chains::Junctions;

/// A slab with its factors.
pub struct Factors {
    /// The legs that stay in the slab.
    pub local: Legs,
    /// The legs along the last axis.
    pub through: Legs,
    /// In the order of `system`.
    pub junctions: Vec<Node>,
    pub system: Junctions,
    /// Room for a value per junction.
    pub values: Vec<f64>,
}

impl Factors {
    /// The slab's nodes as contiguous pieces (first node, length).
    fn pieces(&self) -> impl Iterator<Item = (Node, usize)> {
        let runs = self.local.runs.iter().chain(&self.through.runs);
        runs.flat_map(Run::pieces).chain(self.junctions.iter().map(|&node| (node, 1)))
    }

    /// The legs next to a junction hold their eliminated values, so its right-hand side is a plain stencil.
    unsafe fn solve_junctions(&mut self, fields: Shared) {
        for (value, &node) in self.values.iter_mut().zip(&self.junctions) {
            *value = unsafe { fields.neighbours_less_source(node) };
        }
        self.system.solve(&mut self.values);
        unsafe { self.write_junctions(fields) };
    }

    unsafe fn write_junctions(&self, fields: Shared) {
        for (&value, &node) in self.values.iter().zip(&self.junctions) {
            unsafe { *fields.u.add(fields.layout.offset(node)) = value };
        }
    }
}

/// Whole blocks of one stage.
pub struct Task {
    slabs: Vec<Factors>,
    omega: f64,
    /// Room for the old value of every node, unless ω = 1.
    saved: Vec<f64>,
}

impl Task {
    pub fn new(slabs: Vec<Factors>, omega: f64) -> Self {
        let nodes = || slabs.iter().flat_map(Factors::pieces).map(|(_, len)| len).sum();
        Self { saved: vec![0.0; if omega == 1.0 { 0 } else { nodes() }], slabs, omega }
    }

    pub unsafe fn relax(&mut self, fields: Shared, pivots: &[f64], has_loops: bool) {
        let omega = self.omega;
        unsafe {
            self.with_saved(fields, |u, saved| *saved = *u);
            if has_loops {
                // The circulant algorithm. With zeros at the junctions, one elimination gives the last node of each
                // leg, and substitution in its head gives the first. That sets up the junctions' system, whose solution
                // changes the eliminated values in the heads alone.
                for slab in &mut self.slabs {
                    slab.values.fill(0.0);
                    slab.write_junctions(fields);
                }
                self.march(fields, pivots, [Reach::Whole, Reach::Heads], false);
                self.slabs.iter_mut().for_each(|slab| slab.solve_junctions(fields));
            }
            self.march(
                fields,
                pivots,
                [if has_loops { Reach::Heads } else { Reach::Whole }, Reach::Whole],
                !has_loops,
            );
            self.with_saved(fields, |u, saved| *u = *saved + omega * (*u - *saved));
        }
    }

    /// The m-legged Thomas algorithm: in along the legs, the junctions unless they are held, and out again.
    unsafe fn march(
        &mut self,
        fields: Shared,
        pivots: &[f64],
        [inwards, outwards]: [Reach; 2],
        with_junctions: bool,
    ) {
        unsafe {
            for slab in &mut self.slabs {
                slab.local.eliminate(fields, pivots, inwards);
                slab.through.eliminate(fields, pivots, inwards);
                if with_junctions {
                    slab.solve_junctions(fields);
                }
                slab.local.substitute(fields, pivots, outwards);
            }
            self.slabs.iter().rev().for_each(|slab| slab.through.substitute(fields, pivots, outwards));
        }
    }

    /// Calls `visit` on each node and its saved value, if values are saved.
    unsafe fn with_saved(&mut self, fields: Shared, visit: impl Fn(&mut f64, &mut f64)) {
        if self.saved.is_empty() {
            return;
        }
        let mut done = 0;
        for (node, len) in self.slabs.iter().flat_map(Factors::pieces) {
            let u = unsafe { std::slice::from_raw_parts_mut(fields.u.add(fields.layout.offset(node)), len) };
            u.iter_mut().zip(&mut self.saved[done..]).for_each(|(u, saved)| visit(u, saved));
            done += len;
        }
    }
}
