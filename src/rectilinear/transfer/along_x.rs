//! Transfers within a row. Coarse rows are packed here: they hold their unknowns alone, in order.

use super::weights::Weights;
use crate::rectilinear::layout::Layout;

/// The weights along x, as arrays that vectorise when the axis is halved.
pub struct AlongX {
    weights: Weights,
    halves: bool,
    /// For each coarse unknown, the weights of the fine nodes below, at and above it.
    restriction: [Vec<f64>; 3],
    /// For each odd fine node, the weights of the coarse nodes below and above it.
    interpolation: [Vec<f64>; 2],
}

impl AlongX {
    pub fn new(weights: Weights) -> Self {
        let unknowns = &weights.restriction[1..weights.kept.len() - 1];
        let odd = || weights.interpolation.iter().skip(1).step_by(2);
        Self {
            halves: weights.halves(),
            restriction: [0, 1, 2].map(|k| unknowns.iter().map(|weights| weights[k]).collect()),
            interpolation: [0, 1].map(|k| odd().map(|(_, weights)| weights[k]).collect()),
            weights,
        }
    }

    /// Restricts a row of a fine field to a packed row.
    #[inline(always)]
    pub fn restrict(&self, fine: &Layout, row: &[f64], packed: &mut [f64]) {
        let len = packed.len();
        let [below, at, above] = &self.restriction;
        let (below, at, above) = (&below[..len], &at[..len], &above[..len]);
        if self.halves {
            let (even, odd, next) =
                (&row[1..][..len], &row[fine.half..][..len], &row[fine.half + 1..][..len]);
            for i in 0..len {
                packed[i] = below[i] * odd[i] + at[i] * even[i] + above[i] * next[i];
            }
        } else {
            for (i, &x) in self.weights.kept[1..][..len].iter().enumerate() {
                let west = fine.column(x - 1);
                packed[i] = below[i] * row[west] + at[i] * row[fine.column(x)] + above[i] * row[west + 1];
            }
        }
    }

    /// Interpolates `coarse`, a packed row between its two boundary zeros, to a row of a fine field.
    #[inline(always)]
    pub fn interpolate(&self, fine: &Layout, coarse: &[f64], row: &mut [f64]) {
        if self.halves {
            let len = coarse.len() - 1;
            let (even, odd) = row.split_at_mut(fine.half);
            let (even, odd, next) = (&mut even[..len], &mut odd[..len], &coarse[1..][..len]);
            let (below, above) = (&self.interpolation[0][..len], &self.interpolation[1][..len]);
            for i in 0..len {
                even[i] = coarse[i];
                odd[i] = below[i] * coarse[i] + above[i] * next[i];
            }
        } else {
            for (x, &(i, [below, above])) in self.weights.interpolation.iter().enumerate() {
                row[fine.column(x)] = below * coarse[i] + above * coarse[i + 1];
            }
        }
    }
}
