//! The multigrid method: conjugate gradients, preconditioned by a cycle that relaxes lines along x.
//!
//! The residual and the solution are always doubles. The cycle and the search direction only have to point
//! the way, so they are in single precision unless the problem is too ill-conditioned for it.

mod coarsening;
mod hierarchy;
mod lanes;
mod level;
mod line;
mod plan;
mod stencil;
mod transfer;
mod wavefront;

use self::hierarchy::Hierarchy;
use self::lanes::{LANES, Real, collect, dot, spread};
use self::level::{Level, Slabs, inflow};
pub(super) use self::plan::Plan;
use super::engine::Engine;
use super::load::Load;
use super::operator::{Operator, Rows};
use super::team::{Sums, Team};
use crate::linalg::simd::vectorised;
use crate::multigrid::cg::{ConjugateGradients, Products};
use crate::multigrid::{Multigrid, Start};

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
    /// The cycle works on A over this.
    scale: f64,
    description: String,
}

impl<T: Real> Krylov<T> {
    fn new(a: &Operator, plan: &Plan) -> Self {
        let multigrid = Multigrid::new(Box::new(Hierarchy::new(a, plan)), plan.smoothing.cycle);
        let (r, z, p) = (multigrid.field(), multigrid.field(), multigrid.field());
        let (cg, description) = (ConjugateGradients::default(), plan.description());
        Self { multigrid, cg, r, z, p, size: 1.0, scale: plan.scale, description }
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
        self.cg = ConjugateGradients::default();
    }

    fn measure(&mut self, load: &Load, team: &mut Team<Rows>, u: &[f64], expected: f64) -> f64 {
        let (mesh, len) = (&load.operator.mesh, self.row_len());
        let free = &mesh.spans[0].unknowns;
        self.size = expected;
        let [squares, ..] = team.write(&mut self.r, mesh.slabs(), &|rows, slab, r| {
            rows.values[..free.start].fill(0.0);
            rows.values[free.end..].fill(0.0);
            let mut squares = 0.0;
            for (place, r) in mesh.rows(slab).zip(r.chunks_mut(len)) {
                squares += load.residual(u, place, rows);
                narrow(&rows.values, expected.recip(), r);
            }
            [squares, 0.0, 0.0, 0.0]
        });
        squares.sqrt()
    }

    fn correct(&mut self, load: &Load, team: &mut Team<Rows>, u: &mut [f64]) {
        self.multigrid.run_from(0, Start::Zero, &mut self.z, &self.r);

        let (mesh, len) = (&load.operator.mesh, self.row_len());
        let Hierarchy { levels, team: cycle_team, .. } = &mut *self.multigrid.hierarchy;
        let fields = [&self.r, &self.z, &self.p].map(|values| Slabs { values, first: 0 });
        let [z_r, p_r, z_az, p_az] = cycle_team
            .read(mesh.slabs(), &|[fluxes, image, _], k| products(&levels[0], fields, k, fluxes, image));
        let step = self.cg.step(Products { z_r, p_r, z_az, p_az });

        let (beta, slab_len) = (T::of(step.beta), self.p.len() / mesh.slabs());
        cycle_team.write(&mut self.p, mesh.slabs(), &|_, k, p| {
            turn(&self.z[k * slab_len..][..slab_len], beta, p);
            Sums::default()
        });
        let (alpha, free) = (step.alpha * self.size / (self.scale * load.unit), &mesh.spans[0].unknowns);
        team.write(mesh.interior(u), mesh.slabs(), &|rows, slab, u| {
            for ([j, _], p) in mesh.rows(slab).zip(self.p[slab * slab_len..].chunks(len)) {
                advance(p, alpha, &mut rows.values, free.start, &mut u[mesh.row([j, 0])][free.clone()]);
            }
            Sums::default()
        });
    }
}

vectorised! {
    fn narrow<T: Real>(nodes: &[f64], scale: f64, row: &mut [T]) {
        spread(nodes, scale, row);
    }

    /// The [`Products`] over slab `k`, from the fields r, z and p.
    fn products<T: Real>(level: &Level<T>, fields: [Slabs<T>; 3], k: usize, fluxes: &mut [T], image: &mut [T]) -> Sums {
        let mut sums = [[0.0; LANES]; 4];
        for j in 0..level.shape()[0] {
            let [r, z, p] = fields.map(|field| level.row(field, [j, k]));
            inflow(level, fields[1], [j, k], fluxes, image);
            for (sums, (a, b)) in sums.iter_mut().zip([(z, r), (p, r), (z, image), (p, image)]) {
                dot(a, b, sums);
            }
        }
        let [z_r, p_r, z_inflow, p_inflow] = sums.map(|lanes| lanes.iter().sum::<f64>());
        [z_r, p_r, -z_inflow, -p_inflow]
    }

    /// p ← z + βp.
    fn turn<T: Real>(z: &[T], beta: T, p: &mut [T]) {
        if beta == T::ZERO {
            return p.copy_from_slice(z);
        }
        p.iter_mut().zip(z).for_each(|(p, &z)| *p = z + beta * *p);
    }

    /// u ← u + αp, on the unknowns of a row, which start at node `first`.
    fn advance<T: Real>(p: &[T], alpha: f64, nodes: &mut [f64], first: usize, u: &mut [f64]) {
        collect(p, nodes);
        u.iter_mut().zip(&nodes[first..]).for_each(|(u, p)| *u += alpha * p);
    }
}
