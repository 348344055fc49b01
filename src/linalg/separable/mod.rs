//! Fast diagonalisation: a direct solver for Σ K ⊗ M ⊗ … + λ M ⊗ M ⊗ ….
//!
//! In the modes K v = μ M v of all axes but one, the operator falls apart into tridiagonal systems along
//! that one, which is the longest that is not periodic.

mod chain;
mod eigen;
mod product;
#[cfg(test)]
mod tests;
mod transform;

use std::sync::Arc;

use rayon::prelude::*;

use self::chain::Chain;
pub use self::chain::Pencil;
use self::transform::{Basis, Strips, Towards};
use super::simd::vectorised;
use crate::{Error, Result, memory};

/// With fewer unknowns, threads cost more than they save.
const PARALLEL_FROM: usize = 1 << 17;

/// A factorised separable operator.
pub struct Separable {
    /// The diagonalised axes, each with the distance between the entries of its lines.
    bases: Vec<(Arc<Basis>, usize)>,
    /// The links of the remaining axis, and the distance between the entries of its lines.
    links: Vec<f64>,
    stride: usize,
    inverse_pivots: Vec<f64>,
    strips: Vec<Strips>,
    description: String,
}

/// The axis that is left tridiagonal.
fn line_axis(chains: &[Chain]) -> Option<usize> {
    (0..chains.len()).filter(|&a| !chains[a].is_periodic()).max_by_key(|&a| chains[a].len())
}

impl Separable {
    /// Factorises the operator with one pencil per axis, x first.
    pub fn new(pencils: &[Pencil], lambda: f64) -> Result<Self> {
        let chains = pencils.iter().map(Chain::new).collect::<Result<Vec<_>>>()?;
        let along = line_axis(&chains);
        let stride = |axis: usize| chains[..axis].iter().map(Chain::len).product::<usize>();
        let across = || (0..chains.len()).filter(|&a| Some(a) != along);
        let longest = across().map(|a| chains[a].len()).max().unwrap_or(0);
        let what = || format!("the direct method on an axis of {longest} unknowns");
        memory::require(32.0 * (longest as f64).powi(2), what, "use multigrid, or lower n")?;

        let mut bases: Vec<(Arc<Basis>, usize)> = Vec::new();
        let mut shifts = vec![lambda];
        for axis in across() {
            let basis = match across().take(bases.len()).position(|a| chains[a] == chains[axis]) {
                Some(twin) => Arc::clone(&bases[twin].0),
                None => Arc::new(Basis::new(&chains[axis])?),
            };
            shifts = basis.values.iter().flat_map(|mu| shifts.iter().map(move |shift| shift + mu)).collect();
            bases.push((basis, stride(axis)));
        }

        // If every axis is diagonalised, the lines are single points.
        let point = Chain { link: vec![0.0], leak: vec![0.0], mass: vec![1.0] };
        let line = along.map_or(&point, |axis| &chains[axis]);
        let (unknowns, stride) = (stride(chains.len()), stride(along.unwrap_or(chains.len())));
        let mut inverse_pivots = vec![0.0; unknowns];
        if !factorise(line, &shifts, stride, &mut inverse_pivots) {
            return Err(Error::invalid("lambda", format!("lambda = {lambda} makes the operator indefinite")));
        }
        let threads = if unknowns < PARALLEL_FROM { 1 } else { rayon::current_num_threads() };
        let strips = vec![Strips::new(longest); threads];
        let words = |(axis, name): (usize, char)| match chains[axis].halves() {
            _ if Some(axis) == along => format!("tridiagonal along {name}"),
            Some(_) => format!("even and odd modes along {name}"),
            None => format!("modes along {name}"),
        };
        let description = (0..chains.len()).zip('x'..).map(words).collect::<Vec<_>>().join(", ");
        Ok(Self { bases, links: line.link.clone(), stride, inverse_pivots, strips, description })
    }

    /// A model of the time on one core for [`Self::new`] and one solve, to choose between methods by.
    pub fn nanoseconds(pencils: &[Pencil]) -> Result<f64> {
        let chains = pencils.iter().map(Chain::new).collect::<Result<Vec<_>>>()?;
        let unknowns: f64 = chains.iter().map(|chain| chain.len() as f64).product();
        let along = line_axis(&chains);
        let cost = |(axis, chain): (usize, &Chain)| {
            let (m, split) = (chain.len() as f64, chain.halves().is_some());
            let block = if split { m / 2.0 } else { m };
            let modes = if chain.is_periodic() && !split { 3.0 * m.powi(3) } else { 50.0 * m * block };
            if Some(axis) == along { 0.0 } else { modes + unknowns * (2.0 + 0.08 * block) }
        };
        Ok(4.0 * unknowns + chains.iter().enumerate().map(cost).sum::<f64>())
    }

    /// What is done along each axis, in words.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Overwrites the right-hand side with the solution. Both are packed, with x running fastest.
    ///
    /// If constants are in the null space, `b` must sum to zero, and the solution's mean is arbitrary.
    pub fn solve(&mut self, b: &mut [f64]) {
        assert_eq!(b.len(), self.inverse_pivots.len(), "one entry per unknown");
        self.transform(Towards::Modes, b);
        substitute(&self.links, self.stride, &self.inverse_pivots, b);
        self.transform(Towards::Nodes, b);
    }

    fn transform(&mut self, towards: Towards, data: &mut [f64]) {
        for (basis, stride) in &self.bases {
            if let [strips] = &mut self.strips[..] {
                basis.apply(towards, *stride, data, strips);
                continue;
            }
            let block = stride * basis.values.len();
            let share = block * (data.len() / block).div_ceil(self.strips.len());
            let parts = data.par_chunks_mut(share).zip(&mut self.strips);
            parts.for_each(|(part, strips)| basis.apply(towards, *stride, part, strips));
        }
    }
}

vectorised! {
    /// Eliminates K + shift M along `line` for every shift. Returns whether no pivot is negative.
    fn factorise(line: &Chain, shifts: &[f64], stride: usize, inverse_pivots: &mut [f64]) -> bool {
        let mut carried = vec![0.0; stride];
        let mut definite = true;
        for (block, shifts) in inverse_pivots.chunks_mut(stride * line.len()).zip(shifts.chunks(stride)) {
            carried.fill(0.0);
            for (i, row) in block.chunks_mut(stride).enumerate() {
                let (link, leak, mass) = (line.link[i], line.leak[i], line.mass[i]);
                for ((inverse, carried), shift) in row.iter_mut().zip(&mut carried).zip(shifts) {
                    let rest = leak + shift * mass + *carried;
                    definite &= link + rest >= 0.0;
                    // The constant mode of a singular operator ends in a zero pivot: pin that unknown.
                    *inverse = if link + rest == 0.0 { 0.0 } else { 1.0 / (link + rest) };
                    *carried = rest * (link * *inverse);
                }
            }
        }
        definite
    }

    /// The Thomas algorithm on all lines side by side.
    fn substitute(links: &[f64], stride: usize, inverse_pivots: &[f64], b: &mut [f64]) {
        let m = links.len();
        for (block, inverses) in b.chunks_mut(stride * m).zip(inverse_pivots.chunks(stride * m)) {
            block[..stride].iter_mut().zip(inverses).for_each(|(x, inverse)| *x *= inverse);
            for i in 1..m {
                let (before, row) = block[(i - 1) * stride..][..2 * stride].split_at_mut(stride);
                for ((x, before), inverse) in row.iter_mut().zip(&*before).zip(&inverses[i * stride..]) {
                    *x = (*x + links[i - 1] * before) * inverse;
                }
            }
            for i in (0..m - 1).rev() {
                let (row, after) = block[i * stride..][..2 * stride].split_at_mut(stride);
                for ((x, after), inverse) in row.iter_mut().zip(&*after).zip(&inverses[i * stride..]) {
                    *x += links[i] * inverse * after;
                }
            }
        }
    }
}
