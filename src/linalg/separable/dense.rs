//! The change to the modes of any axis and back, as a product with their matrix.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Towards;
use super::chain::Chain;
use super::eigen::Modes;
use super::panel::Panel;
use super::product::{HEIGHT, Packed};
use super::strip::{Cross, Strips, WIDTH, read, write};
use crate::Result;
use crate::linalg::simd::vectorised;

/// The modes of an axis. With a mirror, the even ones come first, and each kind needs half of the nodes.
pub(super) struct Dense {
    len: usize,
    /// Vᵀ and V for each kind of mode.
    blocks: Vec<[Packed; 2]>,
    /// The unknowns `first + i` and `m − 1 − i` mirror each other for i below `pairs`.
    first: usize,
    pairs: usize,
}

impl Dense {
    /// The transform and the eigenvalue of each mode. It makes room for itself in `strips`.
    pub fn new(chain: &Chain, strips: &mut Strips) -> Result<(Self, Vec<f64>)> {
        let (chains, pairs, scale) = match chain.halves() {
            Some([even, odd]) => (vec![even.clone(), odd], chain.len() - even.len(), FRAC_1_SQRT_2),
            None => (vec![chain.clone()], 0, 1.0),
        };
        let (mut blocks, mut all_values) = (Vec::new(), Vec::new());
        for chain in &chains {
            let (m, Modes { values, vectors }) = (chain.len(), Modes::of(chain)?);
            let entry = |mode: usize, node: usize| scale * vectors[mode * m + node];
            blocks.push([Packed::new(m, entry), Packed::new(m, |node, mode| entry(mode, node))]);
            all_values.extend(values);
        }
        strips.make_room([chain.len() + HEIGHT; 2]);
        Ok((Self { len: chain.len(), blocks, first: chain.is_periodic().into(), pairs }, all_values))
    }

    pub fn apply(&self, towards: Towards, lines: &mut Panel, strips: &mut Strips) {
        for first in (0..lines.count()).step_by(WIDTH) {
            transform(self, towards, &mut lines.lines(first..first + WIDTH), strips);
        }
    }
}

vectorised! {
    fn transform(basis: &Dense, towards: Towards, lines: &mut Panel<'_>, strips: &mut Strips) {
        let (m, [input, output]) = (basis.len, &mut strips.0);
        read::<V>(lines, &mut input[..m]);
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
        if towards == Towards::Points {
            let paired = &mut output[basis.first..m];
            paired[m - basis.first - basis.pairs..].reverse();
            butterflies(paired, basis.pairs);
        }
        write::<V>(lines, &output[..m]);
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
