//! The direct method: fast diagonalisation of the operator with constant σ.

use super::engine::Engine;
use super::load::Load;
use super::operator::{Operator, Rows};
use super::team::{Sums, Team};
use crate::linalg::separable::{Pencil, Separable};
use crate::{Error, Result};

pub(super) struct Direct {
    /// The factors of A / `scale`.
    factors: Separable,
    scale: f64,
    /// Whether this solve has found a solution, so that what remains is refinement.
    refining: bool,
    /// Room for a correction. Most solves need none, and then its pages are never touched.
    change: Vec<f64>,
}

/// The pencils of A / `scale`, with that scale: the largest σ.
pub(super) fn pencils(a: &Operator) -> (Vec<Pencil>, f64) {
    let scale = a.sigma.iter().map(|sigma| sigma.max).fold(0.0, f64::max);
    let pencil = |&axis: &usize| {
        let (span, sigma) = (&a.mesh.spans[axis], a.sigma[axis].max / scale);
        let (free, link) = (span.unknowns.clone(), |index: usize| sigma * span.link[index]);
        Pencil {
            diagonal: free.clone().map(|i| link(i) + link(i + 1)).collect(),
            off: (free.start + 1..free.end + usize::from(span.is_periodic())).map(|i| -link(i)).collect(),
            mass: span.width[free].to_vec(),
        }
    };
    (a.mesh.axes.iter().map(pencil).collect(), scale)
}

impl Direct {
    pub fn new(a: &Operator) -> Result<Self> {
        if a.is_variable() {
            let reason = "the direct method needs a constant sigma on each axis; use multigrid or auto";
            return Err(Error::invalid("method", reason));
        }
        let (pencils, scale) = pencils(a);
        Ok(Self {
            factors: Separable::new(&pencils, a.lambda / scale)?,
            scale,
            refining: false,
            change: vec![0.0; a.mesh.unknowns()],
        })
    }
}

impl Engine for Direct {
    fn description(&self) -> String {
        format!("fast diagonalisation: {}", self.factors.description())
    }

    fn restart(&mut self) {
        self.refining = false;
    }

    fn measure(&mut self, load: &Load, team: &mut Team<Rows>, u: &[f64], _expected: f64) -> f64 {
        let mesh = &load.operator.mesh;
        let squares = |row: &mut Rows, slab| mesh.rows(slab).map(|place| load.residual(u, place, row)).sum();
        team.read(mesh.slabs(), &|row, slab| [squares(row, slab), 0.0, 0.0, 0.0])[0].sqrt()
    }

    fn correct(&mut self, load: &Load, team: &mut Team<Rows>, u: &mut [f64]) {
        let (mesh, step) = (&load.operator.mesh, 1.0 / (self.scale * load.unit));
        let free = &mesh.spans[0].unknowns;
        let mut solve = |packed: &mut [f64], form: &(dyn Fn([usize; 2], &mut Rows) + Sync)| {
            team.write(packed, mesh.slabs(), &|row, slab, packed| {
                for (place, packed) in mesh.rows(slab).zip(packed.chunks_mut(free.len())) {
                    form(place, row);
                    packed.iter_mut().zip(&row[free.clone()]).for_each(|(packed, b)| *packed = step * b);
                }
                Sums::default()
            });
            self.factors.solve(packed);
        };
        let places = (0..mesh.slabs()).flat_map(|slab| mesh.rows(slab));
        if std::mem::replace(&mut self.refining, true) {
            solve(&mut self.change, &|place, row| _ = load.residual(u, place, row));
            for (place, change) in places.zip(self.change.chunks(free.len())) {
                u[mesh.row(place)][free.clone()].iter_mut().zip(change).for_each(|(u, change)| *u += change);
            }
            return;
        }
        // The first guess is of no use, so the solve works in `u`. Its rows then move out to their places.
        solve(&mut u[..mesh.unknowns()], &|place, row| _ = load.row(place, row));
        for (place, start) in places.rev().zip((0..mesh.unknowns()).step_by(free.len()).rev()) {
            u.copy_within(start..start + free.len(), mesh.row(place).start + free.start);
        }
        load.operator.impose(u);
    }
}
