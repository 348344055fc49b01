//! The levels, and the steps of the cycle on them.

use std::sync::Arc;

use super::coarsest::Coarsest;
use super::level::{Level, Scratch, Shared, Slabs, defect, relax, three_rows};
use super::plan::{Plan, Smoothing};
use super::stencil::Stencil;
use super::table::{Bench, Builders, Table};
use super::transfer::Transfer;
use crate::linalg::pages::{Aligned, SPARE, aligned, aligned_mut};
use crate::linalg::simd::packs::Real;
use crate::linalg::team::{Even, Tally, Team};
use crate::multigrid::{Levels, Start};
use crate::problem::Network;
use crate::solver::residual::RowRoom;
use crate::solver::wavefront::{self, Shape, Step};

/// A field here has [`SPARE`] values more than its rows, so that it can start on a cache line.
pub(super) struct Hierarchy<T> {
    pub levels: Vec<Level<T>>,
    team: Team<Scratch<T>>,
    builders: Builders<T>,
    transfers: Vec<Transfer<T>>,
    coarsest: Coarsest,
    smoothing: Smoothing,
    /// For each level, whether its `u` still stands for zero.
    is_zero: Vec<bool>,
}

/// What is done to a row of `u` before it is smoothed.
type Prepare<'a, T> = &'a (dyn Fn(&Transfer<T>, &mut Scratch<T>, [usize; 2], &mut [T]) + Sync);

impl<T: Real> Hierarchy<T> {
    pub fn new(network: &Network, plan: &Plan) -> Self {
        let (shared, len) = (Arc::new(Shared::new(plan.row)), plan.row.len);
        let (unknowns, slabs) = (network.mesh.unknowns(), network.mesh.slabs());
        let mut builders = Team::new(unknowns, slabs + 1, || Bench {
            rows: std::array::from_fn(|_| Aligned::zeros(len)),
            line: Aligned::zeros(3 * len),
            computed: vec![0.0; len + 1],
            padded: vec![0.0; len + 2 * RowRoom::MARGIN],
        });
        let (mut levels, mut transfers) = (Vec::new(), Vec::new());
        let mut stencil = Stencil::finest(network, plan, &mut builders);
        for plans @ [rows, slabs] in &plan.coarsenings {
            let shapes = [[rows.dropped.len(), slabs.kept.len()], [rows.fine.len, slabs.dropped.len()]];
            let weights = shapes
                .map(|shape| (!shape.contains(&0)).then(|| Table::new(shape, stencil.along.width, None)));
            transfers.push(Transfer { plans: plans.clone(), weights, zeros: vec![T::ZERO; len] });
            let coarse = stencil.coarse(plans);
            levels.push(Level::new(std::mem::replace(&mut stencil, coarse), Arc::clone(&shared)));
        }
        let coarsest = Coarsest::new(plan.row, stencil.extents.map(|extent| extent.len));
        levels.push(Level::new(stencil, shared));
        let team = Team::new(unknowns, slabs, || Aligned::zeros(3 * len));
        let (is_zero, smoothing) = (vec![true; levels.len()], plan.smoothing);
        let mut hierarchy = Self { levels, team, builders, transfers, coarsest, smoothing, is_zero };
        hierarchy.fill(network, plan.scale);
        hierarchy
    }

    /// Computes all coefficients from those of A / `scale`, without allocating.
    pub fn fill(&mut self, network: &Network, scale: f64) {
        let (finest, team) = (&mut self.levels[0], &mut self.builders);
        finest.stencil.read(network, finest.shared.row, scale, team);
        for (index, transfer) in self.transfers.iter_mut().enumerate() {
            let [fine, coarse, ..] = &mut self.levels[index..] else { break };
            fine.factorise(team);
            fine.stencil.coarsen(transfer, &mut coarse.stencil, team);
        }
        self.coarsest.factorise(&self.levels[self.transfers.len()]);
    }

    /// Zebra line relaxation. Colour 0 is that of the rows which the next level keeps.
    fn smooth(
        &mut self,
        index: usize,
        colour: usize,
        half_sweeps: usize,
        prepare: Prepare<T>,
        u: &mut [T],
        f: &[T],
    ) {
        let (level, transfer) = (&self.levels[index], &self.transfers[index]);
        let [y, z] = &transfer.plans;
        let (parity, omega) = (colour + y.parity() + z.parity(), T::of(self.smoothing.omega));
        // A slab of one row need not be prepared if it is about to be overwritten, unless it is read first
        // across the seam of an odd period.
        let overwrites = omega == T::ONE
            && half_sweeps > 0
            && y.fine.len == 1
            && !(z.fine.periodic && z.fine.len % 2 == 1);
        let arrays = if level.stencil.along.width > 1 { 6 } else { 3 };
        let shape = Shape {
            extents: level.shape(),
            periodic: [y.fine.periodic, z.fine.periodic],
            row_bytes: arrays * level.row_len() * size_of::<T>(),
        };
        wavefront::run(&mut self.team.members, u, shape, 1 + half_sweeps, &|scratch, step, u| {
            let Step { stage, slab: k, rows, first_slab: first } = step;
            if stage > 0 {
                let rows = rows.start + (rows.start + k + parity + stage - 1) % 2..rows.end;
                // Over-relaxation leaves a part of each line's error. Across a very thin cell that part can
                // outweigh the whole correction, so the finest level ends with exact line solves.
                let omega = if index == 0 && stage + 2 > half_sweeps { T::ONE } else { omega };
                return relax(level, omega, (rows, k), Slabs { values: u, first }, f, scratch);
            }
            if overwrites && (k + parity).is_multiple_of(2) {
                return;
            }
            for j in rows {
                prepare(transfer, scratch, [j, k], &mut u[level.start(first, [j, k])..][..level.row_len()]);
            }
        });
    }
}

impl<T: Real> Levels<T> for Hierarchy<T> {
    fn depth(&self) -> usize {
        self.levels.len()
    }

    fn field_len(&self, level: usize) -> usize {
        self.levels[level].field_len() + SPARE
    }

    /// There is no smoothing on the way down.
    fn descend(
        &mut self,
        index: usize,
        _sweeps: usize,
        start: Start,
        u: &mut [T],
        f: &[T],
        coarse_f: &mut [T],
    ) {
        self.is_zero[index] = start == Start::Zero;
        let (level, transfer, u, f) = (&self.levels[index], &self.transfers[index], aligned(u), aligned(f));
        let [rows, slabs] = transfer.plans.each_ref().map(|plan| plan.kept.len());
        self.team.run(
            slabs,
            Even(aligned_mut(coarse_f), rows * level.row_len()),
            &|scratch, k, coarse| {
 let [between, fluxes, row] = three_rows(scratch);
                let source = &mut |place, take: &mut dyn FnMut(&[T])| {
                    if start == Start::Zero {
                        return take(level.row(f, place));
                    }
                    defect(level, u, f, place, fluxes, row);
                    take(row);
                };
                transfer.restrict(source, k, between, coarse.0);
                Tally::NONE
            },
        );
    }

    fn ascend(&mut self, index: usize, sweeps: usize, coarse_u: &[T], u: &mut [T], f: &[T]) {
        let (coarse_u, is_zero) = (aligned(coarse_u), self.is_zero[index]);
        let correct: Prepare<T> = &|transfer, scratch, place, row| {
 let [low, high, change] = three_rows(scratch);
            if is_zero {
                return transfer.interpolate(coarse_u, place, [low, high], row);
            }
            transfer.interpolate(coarse_u, place, [low, high], change);
            row.iter_mut().zip(change.iter()).for_each(|(u, &change)| *u += change);
        };
        let half_sweeps = 2 * sweeps + usize::from(index == 0 && self.smoothing.polish);
        self.smooth(index, self.smoothing.first_colour, half_sweeps, correct, aligned_mut(u), aligned(f));
    }

    fn solve_coarsest(&mut self, _sweeps: usize, _start: Start, u: &mut [T], f: &[T]) {
        self.coarsest.solve(aligned_mut(u), aligned(f));
    }
}
