//! Fast diagonalisation: a direct solver for operators that are sums of products of one-dimensional ones.
//!
//! In the modes K v = μ M v of all axes but one, the operator falls apart into tridiagonal systems along that one.
//! The modes of a uniform axis are sines and cosines, and are reached by FFT.

mod chain;
mod dense;
mod eigen;
mod fourier;
mod panel;
mod plan;
mod product;
mod strip;
#[cfg(test)]
mod tests;
mod thomas;
mod waves;

use std::sync::Arc;

use self::dense::Dense;
use self::fourier::{Buffers, Fourier};
use self::panel::Panel;
pub use self::plan::{Plan, Separated};
use self::strip::Strips;
use self::thomas::{Pivots, Thomas};
use super::pages::Aligned;
use super::team::{self, Even, share};
use crate::Result;

/// With V the matrix of modes: Vᵀ leads to modes, and V to points.
#[derive(Clone, Copy, PartialEq)]
enum Towards {
    Modes,
    Points,
}

enum Transform {
    Dense(Dense),
    Fourier(Fourier),
}

/// One thread's working space.
#[derive(Clone, Default)]
struct Scratch {
    strips: Strips,
    buffers: Buffers,
    pivots: Pivots,
    /// Empty unless the last axis has a dense transform.
    stage: Aligned<f64>,
}

/// Works on some lines along the last axis, given the number of the first.
type Work<'a> = &'a (dyn Fn(&mut Scratch, &mut Panel, usize) + Sync);

pub type Fill<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// A factorised separable operator.
pub struct Separable {
    factors: Factors,
    scratch: Vec<Scratch>,
}

struct Factors {
    shape: [usize; 3],
    transforms: [Option<Arc<Transform>>; 3],
    /// The axis of the tridiagonal systems.
    along: usize,
    thomas: Thomas,
}

impl Separable {
    pub fn new(plan: &Plan) -> Result<Self> {
        let (shape, mut scratch) = (plan.shape(), Scratch::default());
        let (mut transforms, mut values) = ([None, None, None], [(); 3].map(|()| vec![0.0]));
        for (axis, chain) in plan.diagonalised() {
            let twin = plan.diagonalised().find(|&(other, twin)| other < axis && twin == chain);
            (transforms[axis], values[axis]) = match (twin, plan.waves(axis)) {
                (Some((other, _)), _) => (transforms[other].clone(), values[other].clone()),
                (None, Some(waves)) => {
                    let (fourier, values) = Fourier::new(waves, &mut scratch.buffers);
                    (Some(Arc::new(Transform::Fourier(fourier))), values)
                }
                (None, None) => {
                    let (dense, values) = Dense::new(chain, &mut scratch.strips)?;
                    (Some(Arc::new(Transform::Dense(dense))), values)
                }
            };
        }
        let thomas = Thomas::new(plan, &values, &mut scratch.pivots);
        if let Some(Transform::Dense(_)) = transforms[2].as_deref() {
            scratch.stage = Aligned::zeros(panel::stage_len(shape[2]));
        }
        let scratch = vec![scratch; team::threads(shape.iter().product())];
        Ok(Self { factors: Factors { shape, transforms, along: plan.along, thomas }, scratch })
    }

    /// Writes the solution to `b`, whose entry (i, j, k) is at i + j · `row` + k · `slab`. `fill` is given each row of
    /// it first, with its number, to write the right-hand side.
    ///
    /// If constants are in the null space, that must sum to zero, and so does the solution, times the masses. `size` is
    /// about its norm, or zero if that is not known.
    pub fn solve(&mut self, b: &mut [f64], [row, slab]: [usize; 2], size: f64, fill: Fill) {
        let Self { factors, scratch } = self;
        let [_, ny, nz] = factors.shape;
        let b = &mut b[..(nz - 1) * slab + (ny - 1) * row + factors.shape[0]];
        // A rectangle's slabs are single rows, so they are taken together.
        let is_flat = factors.transforms[1].is_none() && factors.along != 1;
        let group = if is_flat { strip::WIDTH } else { 1 };
        let slabs = |scratch: &mut [Scratch], b: &mut [f64], work: &(dyn Fn(&mut Scratch, Slab) + Sync)| {
            share(scratch, 0..nz.div_ceil(group), Even(b, group * slab), &|scratch, groups, part| {
                for (index, values) in groups.zip(part.0.chunks_mut(group * slab)) {
                    let (rows, stride) =
                        if is_flat { (group.min(nz - index * group), slab) } else { (ny, row) };
                    work(scratch, Slab { values, rows, stride, first_row: index * group * ny, first: index });
                }
            });
        };
        let columns = |scratch: &mut [Scratch], b: &mut [f64], work: Work| {
            let panel = Panel::side_by_side(b, nz, slab, (ny - 1) * row + factors.shape[0]);
            panel.share(scratch, [ny, row, factors.shape[0]], &|scratch, mut panel, first| {
                let mut stage = std::mem::take(&mut scratch.stage);
                match stage.is_empty() {
                    true => work(scratch, &mut panel, first),
                    false => panel.staged(&mut stage, |copy, within| work(scratch, copy, first + within)),
                }
                scratch.stage = stage;
            });
        };
        let [forwards, backwards] = [Towards::Modes, Towards::Points];
        slabs(scratch, b, &|scratch, mut slab| {
            for (index, values) in slab.values.chunks_mut(slab.stride).take(slab.rows).enumerate() {
                fill(slab.first_row + index, &mut values[..factors.shape[0]]);
            }
            if factors.along == 2 {
                factors.within(forwards, &mut slab, scratch);
            }
        });
        if factors.along == 2 {
            columns(scratch, b, &|scratch, panel, first| {
                factors.thomas.solve(panel, first, size, &mut scratch.pivots);
            });
            return slabs(scratch, b, &|scratch, mut slab| factors.within(backwards, &mut slab, scratch));
        }
        columns(scratch, b, &|scratch, panel, _| factors.transform(2, forwards, panel, scratch));
        slabs(scratch, b, &|scratch, mut slab| {
            factors.within(forwards, &mut slab, scratch);
            let first = if factors.along == 0 { slab.first_row } else { slab.first * factors.shape[0] };
            factors.thomas.solve(
                &mut slab.lines(factors.along, factors.shape[0]),
                first,
                size,
                &mut scratch.pivots,
            );
            factors.within(backwards, &mut slab, scratch);
        });
        columns(scratch, b, &|scratch, panel, _| factors.transform(2, backwards, panel, scratch));
    }
}

/// Rows that stay in the cache while the first two axes are dealt with.
struct Slab<'a> {
    values: &'a mut [f64],
    rows: usize,
    stride: usize,
    /// The number of its first row among all, and its own.
    first_row: usize,
    first: usize,
}

impl Slab<'_> {
    fn lines(&mut self, axis: usize, row_len: usize) -> Panel<'_> {
        match axis {
            0 => Panel::one_after_another(self.values, row_len, self.stride, self.rows),
            _ => Panel::side_by_side(self.values, self.rows, self.stride, row_len),
        }
    }
}

impl Factors {
    fn within(&self, towards: Towards, slab: &mut Slab, scratch: &mut Scratch) {
        (0..2).for_each(|axis| self.transform(axis, towards, &mut slab.lines(axis, self.shape[0]), scratch));
    }

    fn transform(&self, axis: usize, towards: Towards, lines: &mut Panel, scratch: &mut Scratch) {
        match self.transforms[axis].as_deref() {
            Some(Transform::Dense(dense)) => dense.apply(towards, lines, &mut scratch.strips),
            Some(Transform::Fourier(fourier)) => fourier.apply(towards, lines, &mut scratch.buffers),
            None => {}
        }
    }
}
