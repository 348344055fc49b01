//! The tridiagonal systems (K + shift M) u = b along the axis that is not diagonalised.
//!
//! Their pivots are found anew in each solve, a panel at a time: that is quicker than fetching them.

use super::chain::Chain;
use crate::linalg::simd::vectorised;
use crate::{Error, Result};

/// The numbers in a panel of lines, which should stay in cache with as many pivots.
const PANEL: usize = 1 << 16;

pub(super) struct Lines {
    chain: Chain,
    /// One for each line.
    shifts: Vec<f64>,
    /// The distance between the entries of a line.
    stride: usize,
    /// For each line of a panel: the conductance of what has been eliminated, and link / pivot at each entry.
    carried: Vec<f64>,
    ratios: Vec<f64>,
}

impl Lines {
    pub fn new(chain: Chain, shifts: Vec<f64>, stride: usize) -> Result<Self> {
        let least = shifts.iter().copied().fold(f64::INFINITY, f64::min);
        let mut carried = 0.0;
        for ((link, leak), mass) in chain.link.iter().zip(&chain.leak).zip(&chain.mass) {
            let rest = leak + least * mass + carried;
            if !(0.0..f64::INFINITY).contains(&(link + rest)) {
                return Err(Error::invalid("lambda", "lambda makes the operator indefinite or infinite"));
            }
            carried = rest * (link / (link + rest));
        }
        let width = (PANEL / chain.len()).next_multiple_of(8).max(8).min(stride);
        Ok(Self { carried: vec![0.0; width], ratios: vec![0.0; width * chain.len()], chain, shifts, stride })
    }

    pub fn unknowns(&self) -> usize {
        self.shifts.len() * self.chain.len()
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        let Self { chain, shifts, stride, carried, ratios } = self;
        for (block, shifts) in b.chunks_mut(*stride * chain.len()).zip(shifts.chunks(*stride)) {
            for (panel, shifts) in shifts.chunks(carried.len()).enumerate() {
                let b = &mut block[panel * carried.len()..];
                thomas(chain, shifts, *stride, &mut carried[..shifts.len()], ratios, b);
            }
        }
    }
}

vectorised! {
    /// The Thomas algorithm on lines that lie side by side.
    fn thomas(
        chain: &Chain,
        shifts: &[f64],
        stride: usize,
        carried: &mut [f64],
        ratios: &mut [f64],
        b: &mut [f64],
    ) {
        let (width, mut before, mut link_before): (_, &[f64], _) = (shifts.len(), shifts, 0.0);
        carried.fill(0.0);
        for (i, (row, ratios)) in b.chunks_mut(stride).zip(ratios.chunks_mut(width)).enumerate() {
            let (link, leak, mass) = (chain.link[i], chain.leak[i], chain.mass[i]);
            let lines = row.iter_mut().zip(before).zip(ratios).zip(&mut *carried).zip(shifts);
            for ((((x, before), ratio), carried), shift) in lines {
                let rest = leak + shift * mass + *carried;
                // The constant mode of a singular operator ends in a zero pivot: pin that unknown.
                let inverse = if link + rest == 0.0 { 0.0 } else { 1.0 / (link + rest) };
                *x = (*x + link_before * before) * inverse;
                *ratio = link * inverse;
                *carried = rest * *ratio;
            }
            (before, link_before) = (row, link);
        }
        for i in (0..chain.len() - 1).rev() {
            let (row, after) = b[i * stride..].split_at_mut(stride);
            for ((x, after), ratio) in row.iter_mut().zip(&*after).zip(&ratios[i * width..][..width]) {
                *x += ratio * after;
            }
        }
    }
}
