//! Transfers within a row. A coarse row is packed here: node 1, node 2 and so on, then zeros.

use super::weights::Weights;
use crate::linalg::simd::{Octet, octet, octets, octets_mut};
use crate::rectilinear::layout::Layout;
use crate::rectilinear::operator::Operator;

/// The weights along x, in octets of coarse nodes. They vectorise if the axis is halved.
pub struct AlongX {
    weights: Weights,
    /// The three weights of the restriction, and the four of [`Weights::differences`].
    restriction: Vec<[Octet; 7]>,
    /// For odd fine nodes, the weights of the coarse nodes below and above.
    interpolation: Vec<[Octet; 2]>,
}

impl AlongX {
    pub fn new(weights: Weights, operator: &Operator) -> Self {
        let unknowns = weights.kept.len() - 2;
        let mut restriction = vec![[[0.0; 8]; 7]; unknowns.div_ceil(8)];
        for i in 0..unknowns {
            let all = weights.restriction[i + 1]
                .into_iter()
                .chain(weights.differences(i + 1, &operator.couplings[0]));
            all.enumerate().for_each(|(k, weight)| restriction[i / 8][k][i % 8] = weight);
        }
        let mut interpolation = vec![[[0.0; 8]; 2]; operator.layout.octets];
        for (i, x) in operator.layout.interior(0).step_by(2).enumerate() {
            (0..2).for_each(|k| interpolation[i / 8][k][i % 8] = weights.interpolation[x].1[k]);
        }
        Self { weights, restriction, interpolation }
    }

    /// The restriction of `rest` − ∂²`u`/∂x², for two fine rows. Calls `meanwhile` with the place of each octet.
    #[inline(always)]
    pub fn restrict(
        &self,
        fine: &Layout,
        [u, rest]: &[Vec<f64>; 2],
        packed: &mut [f64],
        meanwhile: impl Fn(usize),
    ) {
        #[inline(always)]
        fn combine(w: &[Octet; 7], k: usize, rest: [f64; 3], u: [f64; 5]) -> f64 {
            let lower = w[3][k] * (u[1] - u[0]) + w[4][k] * (u[2] - u[1]);
            let upper = w[5][k] * (u[3] - u[2]) + w[6][k] * (u[4] - u[3]);
            (w[0][k] * rest[0] + w[1][k] * rest[1] + w[2][k] * rest[2]) + (lower + upper)
        }
        let Weights { kept, .. } = &self.weights;
        if !self.weights.halves() {
            for (i, (value, &x)) in packed.iter_mut().zip(&kept[1..kept.len() - 1]).enumerate() {
                let (west, here) = (fine.column(x - 1), fine.column(x));
                let around = [u[here.saturating_sub(1)], u[west], u[here], u[west + 1], u[here + 1]];
                *value = combine(
                    &self.restriction[i / 8],
                    i % 8,
                    [rest[west], rest[here], rest[west + 1]],
                    around,
                );
            }
            return;
        }
        let (count, even) = (self.restriction.len(), fine.half);
        let at = |row, start| octets(row, start, count);
        let r = [at(rest, 0), at(rest, even), at(rest, 1)];
        let u = [at(u, even - 1), at(u, 0), at(u, even), at(u, 1), at(u, even + 1)];
        let (packed, weights) = (octets_mut(packed, 0, count), &self.restriction[..count]);
        for i in 0..count {
            meanwhile(8 * i);
            let (r, u) = ([r[0][i], r[1][i], r[2][i]], [u[0][i], u[1][i], u[2][i], u[3][i], u[4][i]]);
            packed[i] = octet!(|k| {
                let around = [u[0][k], u[1][k], u[2][k], u[3][k], u[4][k]];
                combine(&weights[i], k, [r[0][k], r[1][k], r[2][k]], around)
            });
        }
    }

    /// Interpolates `coarse`, which is node 0 and then a packed row, to a fine row.
    #[inline(always)]
    pub fn interpolate(&self, fine: &Layout, coarse: &[f64], row: &mut [f64]) {
        if !self.weights.halves() {
            for (x, &(i, [below, above])) in self.weights.interpolation.iter().enumerate() {
                row[fine.column(x)] = below * coarse[i] + above * coarse[i + 1];
            }
            return;
        }
        let count = self.interpolation.len();
        let (odd, even) = row.split_at_mut(fine.half);
        let (odd, even) = (octets_mut(odd, 0, count), octets_mut(even, 0, count));
        let (lower, upper) = (octets(coarse, 0, count), octets(coarse, 1, count));
        for (i, [below, above]) in self.interpolation.iter().enumerate() {
            let (lower, upper) = (lower[i], upper[i]);
            odd[i] = octet!(|k| below[k] * lower[k] + above[k] * upper[k]);
            even[i] = upper;
        }
    }
}
