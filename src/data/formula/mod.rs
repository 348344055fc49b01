//! Formulas in the coordinates and an image, read as in mathematics.

mod operations;
mod parser;
mod program;
#[cfg(test)]
mod tests;
mod tokens;

use rayon::prelude::*;

use super::Image;
use crate::linalg::pages;
use crate::multigrid::Point;
use program::{IMAGE, Program, Registers, Step};

/// The most nodes along x that are evaluated at once, so that the intermediate rows stay in the cache.
const SEGMENT: usize = 1024;

/// The points that one thread takes at a time.
const BATCH: usize = 1 << 16;

const INSTEAD: &str =
    "allow a margin, as in abs(x - 0.9) < 1e-9, or use point-sources for a source at a point";

/// The names that a formula may use.
#[derive(Clone, Copy, Debug)]
pub struct Variables {
    pub coordinates: &'static [&'static str],
    pub has_image: bool,
}

impl Variables {
    pub const CARTESIAN: Self = Self { coordinates: &["x", "y", "z"], has_image: false };
}

/// An image, and the voxel of the first point that is sampled.
#[derive(Clone, Copy)]
pub struct Voxels<'a> {
    pub image: &'a Image,
    pub first: [usize; 3],
}

/// A function of position.
#[derive(Clone, Debug)]
pub struct Formula(Program);

impl Formula {
    /// Reads a formula. An error gives the character, counted from 1, and the cause.
    pub fn parse_in(text: &str, variables: Variables) -> Result<Self, String> {
        parser::parse(text, variables).map(Self)
    }

    /// One in x, y and z.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::parse_in(text, Variables::CARTESIAN)
    }

    /// Whether `text` is a formula in some coordinates.
    pub fn could_be(text: &str) -> bool {
        let systems: [&[&str]; 3] = [&["x", "y", "z"], &["r", "theta", "z"], &["r", "theta", "phi"]];
        systems
            .into_iter()
            .any(|coordinates| Self::parse_in(text, Variables { coordinates, has_image: true }).is_ok())
    }

    pub fn number(value: f64) -> Self {
        let mut program = Program::default();
        program.push(Step::Number(value));
        Self(program)
    }

    pub fn reads_image(&self) -> bool {
        self.0.axes() >> IMAGE & 1 == 1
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
        Registers::new(&self.0, 1).evaluate(&[x], y, z, &|_| {})[0]
    }

    /// The values on the product of up to three `axes`, with x fastest. A missing coordinate is zero.
    /// Also says if a comparison of positions seems not to do what was meant.
    pub fn sample(&self, axes: &[&[f64]], voxels: Option<Voxels>) -> (Vec<f64>, Option<String>) {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| axes.get(axis).copied().unwrap_or(&[0.0]));
        let mut values = pages::zeros(xs.len() * ys.len() * zs.len());
        if values.is_empty() {
            return (values, None);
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
        let evaluate = |segments: &mut [([usize; 3], &mut [f64])]| {
            let mut registers = Registers::new(&self.0, width);
            for &mut ([i, j, k], ref mut values) in segments {
                let image = |out: &mut [f64]| {
                    if let Some(Voxels { image, first: [x, y, z] }) = voxels {
                        image.fill(((z + k) * image.shape[1] + y + j) * image.shape[0] + x + i, out);
                    }
                };
                values.copy_from_slice(registers.evaluate(&xs[i..i + values.len()], ys[j], zs[k], &image));
            }
            (registers.near_miss, registers.has_held)
        };
        let findings: Vec<_> = match segments.len() * width <= BATCH {
            true => vec![evaluate(&mut segments)],
            false => segments.par_chunks_mut(BATCH / width).map(evaluate).collect(),
        };
        let has_held = |step: usize| findings.iter().any(|(_, held)| held.get(step) != Some(&false));
        let doubt = match findings.iter().find_map(|(near_miss, _)| *near_miss) {
            Some([a, b]) => Some(format!("round-off decides the comparison of {a} with {b}; {INSTEAD}")),
            None => (!self.0.equalities().all(has_held))
                .then(|| format!("an == holds at no point of the grid; {INSTEAD}")),
        };
        (values, doubt)
    }
}
