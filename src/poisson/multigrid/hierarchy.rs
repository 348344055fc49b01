//! The levels, and the steps of the cycle on them.

use std::sync::Arc;

use super::lanes::Real;
use super::level::{Level, Slabs, inflow, over_relax, solve_row};
use super::plan::{Plan, Smoothing};
use super::stencil::{Profiles, Stencil};
use super::transfer::Transfer;
use super::wavefront;
use crate::multigrid::{Levels, Start};
use crate::poisson::operator::Operator;
use crate::poisson::team::{Sums, Team};

/// One thread's working space.
pub(super) type Scratch<T> = [Vec<T>; 3];

pub(super) struct Hierarchy<T> {
    pub levels: Vec<Level<T>>,
    pub team: Team<Scratch<T>>,
    transfers: Vec<Transfer<T>>,
    smoothing: Smoothing,
    /// The levels whose `u` still stands for zero, as nothing was smoothed on the way down.
    stale: Vec<bool>,
}

/// What is done to a row of `u` before it is smoothed.
type Prepare<'a, T> = &'a (dyn Fn(&mut Scratch<T>, [usize; 2], &mut [T]) + Sync);

impl<T: Real> Hierarchy<T> {
    pub fn new(a: &Operator, plan: &Plan) -> Self {
        let profiles = Arc::new(Profiles::new(a));
        let (row, unknowns, slabs) = (profiles.zeros.clone(), a.mesh.unknowns(), a.mesh.slabs());
        let builders = &mut Team::new((row.clone(), vec![0.0; row.len()]), unknowns, slabs + 1);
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
            levels.push(Level::new(fine, Arc::clone(&profiles), false, builders));
            transfers.push(Transfer { plans, weights });
        }
        levels.push(Level::new(stencil, profiles, a.is_singular(), builders));
        let team = Team::new([row.clone(), row.clone(), row], unknowns, slabs);
        Self { stale: vec![false; levels.len()], levels, team, transfers, smoothing: plan.smoothing }
    }
}

/// Zebra line relaxation of one level.
struct Zebra<'a, T> {
    level: &'a Level<T>,
    /// j + k of the rows that come first, modulo 2.
    parity: usize,
    omega: T,
    sweeps: usize,
}

impl<'a, T: Real> Zebra<'a, T> {
    /// Colour 0 is that of the first row which the next level keeps.
    fn new(
        level: &'a Level<T>,
        transfer: &Transfer<T>,
        first_colour: usize,
        omega: f64,
        sweeps: usize,
    ) -> Self {
        let parity = first_colour + transfer.plans[0].kept[0] + transfer.plans[1].kept[0];
        Self { level, parity, omega: T::of(omega), sweeps }
    }

    fn run(&self, team: &mut Team<Scratch<T>>, prepare: Prepare<T>, u: &mut [T], f: &[T]) {
        let Self { level, parity, omega, sweeps } = *self;
        let (len, rows, f) = (level.row_len(), level.shape()[0], Slabs { values: f, first: 0 });
        let slabs = level.stencil.extents[1];
        wavefront::run(&mut team.members, u, slabs, 1 + 2 * sweeps, &|scratch, stage, k, u, first| {
            let at = |j: usize| ((k - first) * rows + j) * len;
            if stage == 0 {
                // With ω = 1 the first half-sweep overwrites its rows, and across a seam may read them.
                let seam = level.stencil.extents.iter().any(|extent| extent.periodic && extent.len % 2 == 1);
                let skipped =
                    |j: usize| omega == T::ONE && sweeps > 0 && !seam && (j + k + parity).is_multiple_of(2);
                return (0..rows)
                    .filter(|&j| !skipped(j))
                    .for_each(|j| prepare(scratch, [j, k], &mut u[at(j)..][..len]));
            }
            for j in ((k + parity + stage - 1) % 2..rows).step_by(2) {
                solve_row(level, Slabs { values: u, first }, level.row(f, [j, k]), [j, k], &mut scratch[0]);
                let row = &mut u[at(j)..][..len];
                if omega == T::ONE {
                    row.copy_from_slice(&scratch[0])
                } else {
                    over_relax(omega, &scratch[0], row)
                }
            }
        });
    }
}

impl<T: Real> Levels<T> for Hierarchy<T> {
    fn depth(&self) -> usize {
        self.levels.len()
    }

    fn field_len(&self, level: usize) -> usize {
        self.levels[level].field_len()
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
        let (level, transfer) = (&self.levels[index], &self.transfers[index]);
        let stale = start == Start::Zero && sweeps == 0;
        self.stale[index] = stale;
        if sweeps > 0 {
            let clear: Prepare<T> =
                if start == Start::Zero { &|_, _, row| row.fill(T::ZERO) } else { &|_, _, _| {} };
            Zebra::new(level, transfer, 0, self.smoothing.omega, sweeps).run(&mut self.team, clear, u, f);
        }
        let (u, f) = (Slabs { values: u, first: 0 }, Slabs { values: f, first: 0 });
        self.team.write(coarse_f, transfer.plans[1].kept.len(), &|[between, fluxes, defect], k, coarse| {
            let source = &mut |place, take: &mut dyn FnMut(&[T])| {
                if stale {
                    return take(level.row(f, place));
                }
                inflow(level, u, place, fluxes, defect);
                defect.iter_mut().zip(level.row(f, place)).for_each(|(defect, &f)| *defect += f);
                take(defect);
            };
            transfer.restrict(source, k, between, coarse);
            Sums::default()
        });
    }

    fn ascend(&mut self, index: usize, sweeps: usize, coarse_u: &[T], u: &mut [T], f: &[T]) {
        let (level, transfer, stale) = (&self.levels[index], &self.transfers[index], self.stale[index]);
        let correct: Prepare<T> = &|[between, change, _], place, row| {
            if stale {
                return transfer.interpolate(coarse_u, place, between, row);
            }
            transfer.interpolate(coarse_u, place, between, change);
            row.iter_mut().zip(&*change).for_each(|(u, &change)| *u += change);
        };
        let Smoothing { omega, first_colour, .. } = self.smoothing;
        Zebra::new(level, transfer, first_colour, omega, sweeps).run(&mut self.team, correct, u, f);
    }

    fn solve_coarsest(&mut self, _sweeps: usize, _start: Start, u: &mut [T], f: &[T]) {
        // The last level is one row, which has no neighbour to read.
        solve_row(&self.levels[self.levels.len() - 1], Slabs { values: &[], first: 0 }, f, [0, 0], u);
    }
}
