//! The levels, and the steps of the cycle on them.

use std::sync::Arc;

use super::coarsest::Coarsest;
use super::lanes::{Aligned, aligned, aligned_mut};
use super::level::{Level, Scratch, Slabs, defect, relax};
use super::plan::{Plan, Smoothing};
use super::stencil::{Profiles, Stencil};
use super::transfer::Transfer;
use super::wavefront;
use crate::linalg::simd::packs::{LANES, Real};

use crate::multigrid::{Levels, Start};
use crate::solver::operator::Operator;
use crate::solver::pages::populate;
use crate::solver::team::{Sums, Team};

/// A field here has [`LANES`] values to spare, so that it can start on a cache line.
pub(super) struct Hierarchy<T> {
    pub levels: Vec<Level<T>>,
    pub team: Team<Scratch<T>>,
    transfers: Vec<Transfer<T>>,
    coarsest: Coarsest,
    pub smoothing: Smoothing,
    /// For each level that has been visited: whether its `u` still stands for zero, as it was not smoothed.
    stale: Vec<Option<bool>>,
}

/// What is done to a row of `u` before it is smoothed.
type Prepare<'a, T> = &'a (dyn Fn(&Transfer<T>, &mut Scratch<T>, [usize; 2], &mut [T]) + Sync);

impl<T: Real> Hierarchy<T> {
    pub fn new(a: &Operator, plan: &Plan) -> Self {
        let profiles = Arc::new(Profiles::new(a));
        let (len, unknowns, slabs) = (profiles.zeros.len(), a.mesh.unknowns(), a.mesh.slabs());
        let builders = &mut Team::new((Aligned::zeros(len), vec![0.0; len]), unknowns, slabs + 1);
        let (mut levels, mut transfers) = (Vec::new(), Vec::new());
        let mut stencil = Stencil::finest(a, plan.scale, plan.extents, builders);
        for plans in plan.coarsenings.iter().cloned() {
            let (mut coarse, mut weights) = (None, [None, None]);
            for axis in [1, 0] {
                if let Some(step) =
                    coarse.as_ref().unwrap_or(&stencil).coarsened(axis, &plans[axis], builders)
                {
                    (coarse, weights[axis]) = (Some(step.0), Some(step.1));
                }
            }
            let fine = std::mem::replace(&mut stencil, coarse.expect("each level drops some rows"));
            levels.push(Level::new(fine, Arc::clone(&profiles), builders));
            transfers.push(Transfer { plans, weights });
        }
        let last = Level::new(stencil, profiles, builders);
        let coarsest = Coarsest::new(&last, &a.mesh.spans[0]);
        levels.push(last);
        let team = Team::new(std::array::from_fn(|_| Aligned::zeros(len)), unknowns, slabs);
        Self { stale: vec![None; levels.len()], levels, team, transfers, coarsest, smoothing: plan.smoothing }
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
        wavefront::run(&mut self.team.members, u, z.fine, 1 + half_sweeps, &|scratch, stage, k, u, first| {
            if stage > 0 {
                let row = [(k + parity + stage - 1) % 2, k];
                // Over-relaxation leaves a part of each line's error. Across a very thin cell that part can
                // outweigh the whole correction, so the finest level ends with exact line solves.
                let omega = if index == 0 && stage + 2 > half_sweeps { T::ONE } else { omega };
                return relax(level, omega, row, Slabs { values: u, first }, f, scratch);
            }
            if overwrites && (k + parity).is_multiple_of(2) {
                return;
            }
            let rows = u[level.start(first, [0, k])..].chunks_mut(level.row_len()).take(y.fine.len);
            rows.enumerate().for_each(|(j, row)| prepare(transfer, scratch, [j, k], row));
        });
    }
}

impl<T: Real> Levels<T> for Hierarchy<T> {
    fn depth(&self) -> usize {
        self.levels.len()
    }

    fn field_len(&self, level: usize) -> usize {
        self.levels[level].field_len() + LANES
    }

    fn descend(
        &mut self,
        index: usize,
        sweeps: usize,
        start: Start,
        u: &mut [T],
        f: &[T],
        coarse_f: &mut [T],
    ) {
        let stale = start == Start::Zero && sweeps == 0;
        if self.stale[index].replace(stale).is_none() {
            populate(u);
            populate(coarse_f);
        }
        let (u, f) = (aligned_mut(u), aligned(f));
        if sweeps > 0 {
            let clear: Prepare<T> =
                if start == Start::Zero { &|_, _, _, row| row.fill(T::ZERO) } else { &|_, _, _, _| {} };
            self.smooth(index, 0, 2 * sweeps, clear, u, f);
        }
        let (level, transfer) = (&self.levels[index], &self.transfers[index]);
        self.team.write(
            aligned_mut(coarse_f),
            transfer.plans[1].kept.len(),
            &|[between, fluxes, row], k, coarse| {
                let source = &mut |place, take: &mut dyn FnMut(&[T])| {
                    if stale {
                        return take(level.row(f, place));
                    }
                    defect(level, u, f, place, fluxes, row);
                    take(row);
                };
                transfer.restrict(source, k, between, coarse);
                Sums::default()
            },
        );
    }

    fn ascend(&mut self, index: usize, sweeps: usize, coarse_u: &[T], u: &mut [T], f: &[T]) {
        let (coarse_u, stale) = (aligned(coarse_u), self.stale[index] == Some(true));
        let correct: Prepare<T> = &|transfer, [between, change, _], place, row| {
            if stale {
                return transfer.interpolate(coarse_u, place, between, row);
            }
            transfer.interpolate(coarse_u, place, between, change);
            row.iter_mut().zip(change.iter()).for_each(|(u, &change)| *u += change);
        };
        let half_sweeps = 2 * sweeps + usize::from(index == 0 && self.smoothing.polish);
        self.smooth(index, self.smoothing.first_colour, half_sweeps, correct, aligned_mut(u), aligned(f));
    }

    fn solve_coarsest(&mut self, _sweeps: usize, _start: Start, u: &mut [T], f: &[T]) {
        self.coarsest.solve(aligned_mut(u), aligned(f));
    }
}
