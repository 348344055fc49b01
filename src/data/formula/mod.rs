//! Formulas in x, y and z, read as in mathematics.

mod operations;
mod parser;
mod program;
#[cfg(test)]
mod tests;
mod tokens;

use rayon::prelude::*;

use crate::multigrid::Point;
use program::{Program, Registers};

/// The most nodes along x that are evaluated at once, so that the intermediate rows stay in the cache.
const SEGMENT: usize = 1024;

/// A function of position.
#[derive(Clone, Debug)]
pub struct Formula(Program);

impl Formula {
    /// Reads a formula. An error gives the character, counted from 1, and the cause.
    pub fn parse(text: &str) -> Result<Self, String> {
        parser::parse(text).map(Self)
    }

    /// The value, if no coordinate appears.
    pub fn constant(&self) -> Option<f64> {
        (self.0.axes() == 0).then(|| self.at([0.0; 3]))
    }

    /// Whether coordinate `axis`, from 0 for x, appears.
    pub fn uses(&self, axis: usize) -> bool {
        axis < 3 && self.0.axes() >> axis & 1 == 1
    }

    /// The value at one point.
    pub fn at(&self, [x, y, z]: Point) -> f64 {
        Registers::new(&self.0, 1).evaluate(&[x], y, z)[0]
    }

    /// The values on the product of up to three `axes`, with x fastest. A missing coordinate is zero.
    pub fn sample(&self, axes: &[&[f64]]) -> Vec<f64> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| axes.get(axis).copied().unwrap_or(&[0.0]));
        let mut values = vec![0.0; xs.len() * ys.len() * zs.len()];
        if values.is_empty() {
            return values;
        }
        let mut segments = Vec::new();
        for (row, values) in values.chunks_exact_mut(xs.len()).enumerate() {
            let (j, k) = (row % ys.len(), row / ys.len());
            segments.extend(
                values.chunks_mut(SEGMENT).enumerate().map(|(i, values)| ([i * SEGMENT, j, k], values)),
            );
        }
        // In this order the nodes along x change least often, and z most. Only what depends on a change is redone.
        segments.sort_unstable_by_key(|&(start, _)| start);
        let width = xs.len().min(SEGMENT);
        segments.into_par_iter().with_min_len((1 << 16) / width).for_each_init(
            || Registers::new(&self.0, width),
            |registers, ([i, j, k], values)| {
                values.copy_from_slice(registers.evaluate(&xs[i..i + values.len()], ys[j], zs[k]));
            },
        );
        values
    }
}
