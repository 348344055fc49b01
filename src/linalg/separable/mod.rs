//! Fast diagonalisation: a direct solver for Σ K ⊗ M ⊗ … + λ M ⊗ M ⊗ ….
//!
//! In the modes K v = μ M v of all axes but one, the operator falls apart into tridiagonal systems along
//! that one, which is a long one that is not periodic.

mod chain;
mod eigen;
mod lines;
mod product;
#[cfg(test)]
mod tests;
mod transform;

use std::sync::Arc;

use rayon::prelude::*;

use self::chain::Chain;
pub use self::chain::Pencil;
use self::lines::Lines;
use self::transform::{Basis, Strips, Towards};

use crate::{Result, memory};

/// A factorised separable operator.
pub struct Separable {
    /// The diagonalised axes, each with the distance between the entries of its lines.
    bases: Vec<(Arc<Basis>, usize)>,
    lines: Lines,
    strips: Vec<Strips>,
    description: String,
}

/// The axis that is left tridiagonal. Lines along x are not solved side by side, so x has to be much longer.
fn line_axis(chains: &[Chain]) -> Option<usize> {
    (0..chains.len()).filter(|&a| !chains[a].is_periodic()).max_by_key(|&a| chains[a].len() + 200 * a.min(1))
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
        let line = along.map_or(point, |axis| chains[axis].clone());
        let unknowns = stride(chains.len());
        let lines = Lines::new(line, shifts, stride(along.unwrap_or(chains.len())))?;
        let threads = super::threads(unknowns);
        let strips = vec![Strips::new(longest); threads];
        let words = |(axis, name): (usize, char)| match chains[axis].halves() {
            _ if Some(axis) == along => format!("tridiagonal along {name}"),
            Some(_) => format!("even and odd modes along {name}"),
            None => format!("modes along {name}"),
        };
        let description = (0..chains.len()).zip('x'..).map(words).collect::<Vec<_>>().join(", ");
        Ok(Self { bases, lines, strips, description })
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
        assert_eq!(b.len(), self.lines.unknowns(), "one entry per unknown");
        self.transform(Towards::Modes, b);
        self.lines.solve(b);
        self.transform(Towards::Nodes, b);
    }

    fn transform(&mut self, towards: Towards, data: &mut [f64]) {
        let block = |(basis, stride): &(Arc<Basis>, usize)| stride * basis.values.len();
        // The axes within a slab are done together while it is in cache, and one across slabs after them.
        let within = self.bases.partition_point(|basis| block(basis) < data.len());
        for bases in [&self.bases[..within], &self.bases[within..]] {
            let Some(block) = bases.last().map(block) else { continue };
            let apply = |data: &mut [f64], strips: &mut Strips| {
                for slabs in data.chunks_mut(if bases.len() > 1 { block } else { data.len() }) {
                    bases.iter().for_each(|(basis, stride)| basis.apply(towards, *stride, slabs, strips));
                }
            };
            match &mut self.strips[..] {
                [strips] => apply(data, strips),
                team => {
                    let parts = data.par_chunks_mut(block * (data.len() / block).div_ceil(team.len()));
                    parts.zip(team).for_each(|(part, strips)| apply(part, strips));
                }
            }
        }
    }
}
