//! The multigrid method: conjugate gradients, preconditioned by a cycle that relaxes lines along x.
//!
//! The residual and the solution are always doubles. The cycle and the search direction only have to point
//! the way, so they are in single precision unless the problem is too ill-conditioned for it.

mod anisotropy;
mod coarsening;
mod coarsest;
mod hierarchy;
mod lanes;
mod level;
mod line;
mod plan;
mod stencil;
mod table;
mod transfer;
mod wavefront;

use self::hierarchy::Hierarchy;
use self::lanes::{aligned, aligned_mut, collect, packs, spread, total};
use self::level::Level;
pub(super) use self::plan::Plan;
use self::plan::Smoothing;
use super::engine::Engine;
use super::load::Load;
use super::operator::{Operator, Rows};
use super::pages::populate;
use super::team::{Sums, Team, add};
use crate::linalg::simd::packs::{LANES, Real, Vector, on_vectors};
use crate::linalg::simd::prefetch;
use crate::linalg::simd::vectorised;
use crate::multigrid::cg::{ConjugateGradients, Products};
use crate::multigrid::{Multigrid, Shape, Start};

/// An iteration of the cheap cycle that leaves more of the residual than this is its last.
const POOR_GAIN: f64 = 0.5;

impl Plan {
    pub(super) fn build(&self, a: &Operator) -> Box<dyn Engine> {
        if self.single {
            Box::new(Krylov::<f32>::new(a, self))
        } else {
            Box::new(Krylov::<f64>::new(a, self))
        }
    }
}

struct Krylov<T> {
    multigrid: Multigrid<Hierarchy<T>, T>,
    cg: ConjugateGradients,
    /// The residual over `size`, its image under the cycle, and the search direction.
    r: Vec<T>,
    z: Vec<T>,
    p: Vec<T>,
    size: f64,
    /// The smoothing that a solve starts with, and the one that it falls back on.
    smoothings: [Smoothing; 2],
    /// The last two norms of the residual, and the iterations of this solve.
    norms: [f64; 2],
    iterations: usize,
    /// The cycle works on A over this.
    scale: f64,
    description: String,
}

impl<T: Real> Krylov<T> {
    fn new(a: &Operator, plan: &Plan) -> Self {
        let multigrid = Multigrid::new(Box::new(Hierarchy::new(a, plan)), plan.smoothing.cycle);
        let [mut r, z, mut p] = [(); 3].map(|()| multigrid.field());
        populate(&mut r);
        populate(&mut p);
        let (cg, description) = (ConjugateGradients::default(), plan.description());
        Self {
            multigrid,
            cg,
            r,
            z,
            p,
            size: 1.0,
            smoothings: [plan.smoothing, plan.sturdy],
            norms: [0.0; 2],
            iterations: 0,
            scale: plan.scale,
            description,
        }
    }

    fn start_with(&mut self, smoothing: Smoothing) {
        self.cg = ConjugateGradients::default();
        (self.multigrid.cycle, self.multigrid.hierarchy.smoothing) = (smoothing.cycle, smoothing);
    }
}

impl<T: Real> Engine for Krylov<T> {
    fn description(&self) -> String {
        self.description.clone()
    }

    fn row_len(&self) -> usize {
        self.multigrid.hierarchy.levels[0].row_len()
    }

    fn restart(&mut self) {
        self.iterations = 0;
        self.start_with(self.smoothings[0]);
    }

    fn measure(&mut self, load: &Load, team: &mut Team<Rows>, u: &[f64], expected: f64) -> f64 {
        let (mesh, len) = (&load.operator.mesh, self.row_len());
        let free = &mesh.spans[0].unknowns;
        self.size = expected;
        let [squares, ..] = team.write(aligned_mut(&mut self.r), mesh.slabs(), &|rows, slab, r| {
            rows[..free.start].fill(0.0);
            rows[free.end..].fill(0.0);
            let mut squares = 0.0;
            for (place, r) in mesh.rows(slab).zip(r.chunks_mut(len)) {
                squares += load.residual(u, place, rows);
                spread(rows, expected.recip(), r);
            }
            [squares, 0.0, 0.0, 0.0]
        });
        self.norms = [self.norms[1], squares.sqrt()];
        self.norms[1]
    }

    fn correct(&mut self, load: &Load, _team: &mut Team<Rows>, u: &mut [f64]) {
        // With no smoothing on the way down, the cycle is not symmetric, and conjugate gradients can stagnate.
        if self.multigrid.cycle.pre == 0 && self.iterations >= 2 && self.norms[1] > POOR_GAIN * self.norms[0]
        {
            self.start_with(self.smoothings[1]);
        }
        self.iterations += 1;
        self.multigrid.run_from(0, Start::Zero, &mut self.z, &self.r);
        self.multigrid.cycle.shape = Shape::V;

        let (mesh, len) = (&load.operator.mesh, self.row_len());
        let Hierarchy { levels, team: cycle_team, .. } = &mut *self.multigrid.hierarchy;
        let fields = [&self.r, &self.z, &self.p].map(|field| aligned(field));
        let [z_r, p_r, z_az, p_az] = cycle_team
            .read(mesh.slabs(), &|[fluxes, image, _], k| products(&levels[0], fields, k, fluxes, image));
        let step = self.cg.step(Products { z_r, p_r, z_az, p_az });

        let (alpha, beta) = (step.alpha * self.size / (self.scale * load.unit), T::of(step.beta));
        let (free, z) = (&mesh.spans[0].unknowns, aligned(&self.z));
        cycle_team.write_both(
            mesh.interior(u),
            aligned_mut(&mut self.p),
            mesh.slabs(),
            &|[nodes, ..], k, u, p| {
                for (row, ([j, _], p)) in mesh.rows(k).zip(p.chunks_mut(len)).enumerate() {
                    turn(levels[0].row(z, [row, k]), beta, p);
                    collect(p, nodes);
                    advance(alpha, &nodes[free.clone()], &mut u[mesh.row([j, 0])][free.clone()]);
                }
                Sums::default()
            },
        );
    }
}

vectorised! {
    /// p ← z + βp.
    fn turn<T: Real>(z: &[T], beta: T, p: &mut [T]) {
        if beta == T::ZERO {
            return p.copy_from_slice(z);
        }
        p.iter_mut().zip(z).for_each(|(p, &z)| *p = z + beta * *p);
    }

    /// u ← u + αp.
    fn advance<T: Real>(alpha: f64, p: &[T], u: &mut [f64]) {
        u.iter_mut().zip(p).for_each(|(u, &p)| *u += alpha * p.into());
    }
}

on_vectors! {
    /// The [`Products`] over slab `k`, from the fields r, z and p.
    fn products<T, V>(
        level: &Level<T>,
        fields: [&[T]; 3],
        k: usize,
        fluxes: &mut [T],
        image: &mut [T],
    ) -> Sums {
        let (mut sums, steps) = (Sums::default(), level.row_len() / LANES);
        for j in 0..level.shape()[0] {
            level.inflow::<V>(fields[1], [j, k], fluxes, image);
            let row = |field: usize| packs(level.row(fields[field], [j, k]), steps);
            let (r, z, p, inflow) = (row(0), row(1), row(2), packs(image, steps));
            let [mut z_r, mut p_r, mut z_inflow, mut p_inflow] = [V::splat(T::ZERO); 4];
            for s in 0..steps {
                prefetch(r, s + 32);
                prefetch(p, s + 32);
                prefetch(z, s + (level.shape()[0] + 1) * steps);
                let (r, z, p, inflow) = (V::load(&r[s]), V::load(&z[s]), V::load(&p[s]), V::load(&inflow[s]));
                (z_r, p_r) = (z.times_plus(r, z_r), p.times_plus(r, p_r));
                (z_inflow, p_inflow) = (z.times_plus(inflow, z_inflow), p.times_plus(inflow, p_inflow));
            }
            sums = add(sums, [total(z_r), total(p_r), -total(z_inflow), -total(p_inflow)]);
        }
        sums
    }
}
