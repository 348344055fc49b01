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
    /// The residual, then the correction, at the unknowns alone.
    packed: Vec<f64>,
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
            packed: vec![0.0; a.mesh.unknowns()],
        })
    }
}

impl Engine for Direct {
    fn description(&self) -> String {
        format!("fast diagonalisation: {}", self.factors.description())
    }

    fn measure(&mut self, load: &Load, team: &mut Team<Rows>, u: &[f64], _expected: f64) -> f64 {
        let mesh = &load.operator.mesh;
        let free = &mesh.spans[0].unknowns;
        let [squares, ..] = team.write(&mut self.packed, mesh.slabs(), &|rows, slab, packed| {
            let mut squares = 0.0;
            for (place, packed) in mesh.rows(slab).zip(packed.chunks_mut(free.len())) {
                squares += load.residual(u, place, rows);
                packed.copy_from_slice(&rows.values[free.clone()]);
            }
            [squares, 0.0, 0.0, 0.0]
        });
        squares.sqrt()
    }

    fn correct(&mut self, load: &Load, team: &mut Team<Rows>, u: &mut [f64]) {
        self.factors.solve(&mut self.packed);
        let (mesh, step) = (&load.operator.mesh, 1.0 / (self.scale * load.unit));
        let (free, len) = (&mesh.spans[0].unknowns, self.packed.len() / mesh.slabs());
        team.write(mesh.interior(u), mesh.slabs(), &|_, slab, u| {
            for ([j, _], change) in mesh.rows(slab).zip(self.packed[slab * len..].chunks(free.len())) {
                u[mesh.row([j, 0])][free.clone()]
                    .iter_mut()
                    .zip(change)
                    .for_each(|(u, change)| *u += step * change);
            }
            Sums::default()
        });
    }
}
