//! The change from nodes to modes along one axis, and back.

use std::f64::consts::FRAC_1_SQRT_2;

use super::chain::Chain;
use super::eigen::Modes;
use super::product::{Cross, HEIGHT, Packed, WIDTH};
use crate::Result;
use crate::linalg::simd::vectorised;

/// With V the matrix of modes: Vᵀ leads to modes, and V to nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Towards {
    Modes,
    Nodes,
}

/// The modes of an axis. With a mirror, the even ones come first, and each kind needs half of the nodes.
pub(super) struct Basis {
    pub values: Vec<f64>,
    /// Vᵀ and V for each kind of mode.
    blocks: Vec<[Packed; 2]>,
    /// The unknowns `first + i` and `m − 1 − i` mirror each other for i below `pairs`.
    first: usize,
    pairs: usize,
}

/// One thread's working space.
#[derive(Clone)]
pub(super) struct Strips([Vec<Cross>; 2]);

impl Strips {
    pub fn new(longest: usize) -> Self {
        Self(std::array::from_fn(|_| vec![Cross::default(); longest + HEIGHT]))
    }
}

impl Basis {
    pub fn new(chain: &Chain) -> Result<Self> {
        let (chains, pairs, scale) = match chain.halves() {
            Some([even, odd]) => (vec![even.clone(), odd], chain.len() - even.len(), FRAC_1_SQRT_2),
            None => (vec![chain.clone()], 0, 1.0),
        };
        let mut basis = Self { values: vec![], blocks: vec![], first: chain.is_periodic().into(), pairs };
        for chain in &chains {
            let (m, Modes { values, vectors }) = (chain.len(), Modes::of(chain)?);
            let entry = |mode: usize, node: usize| scale * vectors[mode * m + node];
            basis.blocks.push([Packed::new(m, entry), Packed::new(m, |node, mode| entry(mode, node))]);
            basis.values.extend(values);
        }
        Ok(basis)
    }

    /// Transforms every line of `data`, whose entries lie `stride` apart.
    pub fn apply(&self, towards: Towards, stride: usize, data: &mut [f64], strips: &mut Strips) {
        let m = self.values.len();
        if stride == 1 {
            for lines in data.chunks_mut(WIDTH * m) {
                let count = lines.len() / m;
                transform(self, towards, Lines { data: lines, count, stride }, strips);
            }
            return;
        }
        for block in data.chunks_mut(m * stride) {
            for left in (0..stride).step_by(WIDTH) {
                let lines = Lines { data: &mut block[left..], count: WIDTH.min(stride - left), stride };
                transform(self, towards, lines, strips);
            }
        }
    }
}

/// Up to [`WIDTH`] lines: one after another if `stride` is 1, and otherwise side by side.
struct Lines<'a> {
    data: &'a mut [f64],
    count: usize,
    stride: usize,
}

impl Lines<'_> {
    #[inline(always)]
    fn read(&self, strip: &mut [Cross]) {
        if self.stride == 1 {
            for (l, line) in self.data.chunks(strip.len()).enumerate().take(WIDTH) {
                strip.iter_mut().zip(line).for_each(|(cross, &x)| cross.0[l] = x);
            }
            return;
        }
        for (cross, row) in strip.iter_mut().zip(self.data.chunks(self.stride)) {
            match self.count {
                WIDTH => cross.0.copy_from_slice(&row[..WIDTH]),
                count => cross.0[..count].copy_from_slice(&row[..count]),
            }
        }
    }

    #[inline(always)]
    fn write(&mut self, strip: &[Cross]) {
        if self.stride == 1 {
            for (l, line) in self.data.chunks_mut(strip.len()).enumerate().take(WIDTH) {
                strip.iter().zip(line).for_each(|(cross, x)| *x = cross.0[l]);
            }
            return;
        }
        for (cross, row) in strip.iter().zip(self.data.chunks_mut(self.stride)) {
            match self.count {
                WIDTH => row[..WIDTH].copy_from_slice(&cross.0),
                count => row[..count].copy_from_slice(&cross.0[..count]),
            }
        }
    }
}

vectorised! {
    fn transform(basis: &Basis, towards: Towards, lines: Lines, strips: &mut Strips) {
        let (mut lines, m, [input, output]) = (lines, basis.values.len(), &mut strips.0);
        if lines.count < WIDTH {
            input[..m].fill(Cross::default());
        }
        lines.read(&mut input[..m]);
        if towards == Towards::Modes {
            let paired = &mut input[basis.first..m];
            butterflies(paired, basis.pairs);
            paired[m - basis.first - basis.pairs..].reverse();
        }
        let mut start = 0;
        for block in &basis.blocks {
            let matrix = &block[towards as usize];
            matrix.multiply(&input[start..], &mut output[start..]);
            start += matrix.order;
        }
        if towards == Towards::Nodes {
            let paired = &mut output[basis.first..m];
            paired[m - basis.first - basis.pairs..].reverse();
            butterflies(paired, basis.pairs);
        }
        lines.write(&output[..m]);
    }
}

/// Replaces the outer pairs (a, b) of mirror images by (a + b, a − b).
#[inline(always)]
fn butterflies(strip: &mut [Cross], pairs: usize) {
    let (low, high) = strip.split_at_mut(pairs);
    for (low, high) in low.iter_mut().zip(high.iter_mut().rev()) {
        let (a, b) = (low.0, high.0);
        low.0 = std::array::from_fn(|l| a[l] + b[l]);
        high.0 = std::array::from_fn(|l| a[l] - b[l]);
    }
}
