//! The right-hand side b = −V f + boundary terms. It is never stored: each row is formed where it is needed.

use super::operator::{Operator, Rows};
use super::problem::Boundary;
use super::residual::Residual;
use super::team::{Sums, Team, add, sum};
use crate::linalg::simd::{dispatch, vectorised};
use crate::{Error, Result};

/// What is smaller than this, relative to the data, is taken for their round-off.
const ROUND_OFF: f64 = 64.0 * f64::EPSILON;

/// One right-hand side. Its rows, residuals and norms are all multiplied by `unit`.
pub(super) struct Load<'a> {
    pub operator: &'a Operator,
    f: &'a [f64],
    /// A power of two that brings b near 1, so that no square overflows or underflows.
    pub unit: f64,
    /// The constant taken from f to make a singular problem compatible, and the rounding error in that.
    shift: [f64; 2],
    /// The constant taken from the Dirichlet values.
    offset: f64,
    /// ‖b‖, after that projection.
    pub norm: f64,
    /// |Σ b| / Σ |b|, before it.
    pub mismatch: f64,
}

impl<'a> Load<'a> {
    /// b as it comes, neither scaled nor projected.
    pub fn raw(operator: &'a Operator, f: &'a [f64]) -> Self {
        Self { operator, f, unit: 1.0, shift: [0.0; 2], offset: 0.0, norm: 0.0, mismatch: 0.0 }
    }

    pub fn new(operator: &'a Operator, team: &mut Team<Rows>, f: &'a [f64]) -> Result<Self> {
        let mesh = &operator.mesh;
        mesh.check_len("rhs", "f", f.len())?;
        let mut load = Self::raw(operator, f);
        let [mut net, mut gross, mut squares, _] = load.sums(team);
        if !gross.is_finite() {
            mesh.check_finite("rhs", "f", f)?;
            return Err(Error::invalid(
                "rhs",
                "f or the boundary values overflow on this grid; scale them down",
            ));
        }
        if gross == 0.0 {
            return Ok(load);
        }
        if !(1e-50..=1e50).contains(&gross) {
            load.unit = 2f64.powi(-gross.log2().clamp(-660.0, 660.0) as i32);
            [net, gross, squares, _] = load.sums(team);
        }
        if operator.is_singular() {
            let (whole, volume) = (squares, mesh.spans.iter().map(|span| span.length()).product::<f64>());
            load.mismatch = if net.abs() > ROUND_OFF * gross { net.abs() / gross } else { 0.0 };
            for pass in 0..2 {
                load.shift[pass] = -net / volume / load.unit;
                [net, _, squares, _] = load.sums(team);
            }
            if squares <= (4.0 * f64::EPSILON).powi(2) * whole {
                squares = 0.0;
            }
        }
        load.norm = squares.sqrt();
        Ok(load)
    }

    /// The constant that makes a better start than zero, if the Dirichlet values suggest one, and its residual
    /// relative to ‖b‖. Otherwise zero and 1.
    pub fn constant_start(&self, team: &mut Team<Rows>) -> (f64, f64) {
        let offset = self.operator.dirichlet_offset();
        if offset == 0.0 {
            return (0.0, 1.0);
        }
        // b − A·offset is the right-hand side of the problem for u − offset.
        let lowered = Self { offset, shift: [-self.operator.lambda * offset, 0.0], ..*self };
        let residual = lowered.sums(team)[2].sqrt() / self.norm;
        if residual < 0.5 { (offset, residual) } else { (0.0, 1.0) }
    }

    /// Σ b, Σ |b| and Σ b².
    fn sums(&self, team: &mut Team<Rows>) -> Sums {
        let mesh = &self.operator.mesh;
        team.read(mesh.slabs(), &|rows, slab| {
            mesh.rows(slab).fold(Sums::default(), |sums, place| add(sums, moments(self.row(place, rows))))
        })
    }

    /// b at the unknowns of a row.
    pub fn row<'r>(&self, place: [usize; 2], rows: &'r mut [f64]) -> &'r [f64] {
        sources(self, place, rows);
        self.add_faces(Boundary::Neumann, place, rows);
        self.add_faces(Boundary::Dirichlet, place, rows);
        &rows[self.operator.mesh.spans[0].unknowns.clone()]
    }

    /// Writes b − Au to `rows` at the unknowns of a row, and returns the sum of its squares.
    pub fn residual(&self, u: &[f64], place: [usize; 2], rows: &mut [f64]) -> f64 {
        dispatch(Residual {
            a: self.operator,
            place,
            unit: self.unit,
            shift: self.shift,
            f: self.f,
            u,
            out: rows,
        });
        self.add_faces(Boundary::Neumann, place, rows);
        squares(&rows[self.operator.mesh.spans[0].unknowns.clone()])
    }

    /// Adds what flows into a row from the values on the faces of one kind.
    fn add_faces(&self, kind: Boundary, [j, k]: [usize; 2], values: &mut [f64]) {
        let (a, spans) = (self.operator, &self.operator.mesh.spans);
        for (axis, side) in (0..6).map(|face| (face / 2, face % 2)) {
            let (span, given) = (&spans[axis], &a.faces[axis][side]);
            if given.is_empty() || span.ends[side] != kind {
                continue;
            }
            let edge = [span.unknowns.start, span.unknowns.end - 1][side];
            let touching = match axis {
                0 => edge..edge + 1,
                _ if [j, k][axis - 1] == edge => spans[0].unknowns.clone(),
                _ => continue,
            };
            for i in touching {
                let at = [i, j, k];
                let on_face = [j + k * spans[1].nodes(), i + k * spans[0].nodes(), i + j * spans[0].nodes()];
                let factor = match kind {
                    Boundary::Dirichlet => a.coupling(at, axis, side).1,
                    _ => a.sigma[axis].between(a.index(at), a.index(at)) * a.area(at, axis),
                };
                values[i] += self.unit * (given[on_face[axis]] - self.offset) * factor;
            }
        }
    }
}

vectorised! {
    fn sources(load: &Load, place: [usize; 2], values: &mut [f64]) {
        let mesh = &load.operator.mesh;
        let (free, area) = (&mesh.spans[0].unknowns, -load.unit * mesh.area(place));
        let (f, width) = (&load.f[mesh.row(place)][free.clone()], &mesh.spans[0].width[free.clone()]);
        let [shift, rest] = load.shift;
        for ((value, f), width) in values[free.clone()].iter_mut().zip(f).zip(width) {
            *value = (f - shift - rest) * (area * width);
        }
    }

    fn moments(b: &[f64]) -> Sums {
        [sum(b, b, |b, _| b), sum(b, b, |b, _| b.abs()), sum(b, b, |b, _| b * b), 0.0]
    }

    fn squares(r: &[f64]) -> f64 {
        sum(r, r, |r, _| r * r)
    }
}
