//! ILU(0) far from every boundary, where the factors are constant stencils.
//!
//! The factors (D + L) D⁻¹ (D + U) have the operator's pattern, and their product equals the operator on it. So
//! their weights are fₖ = aₖ − Σ fₗ fᵤ / f₀, summed over the earlier offsets l and the later u with l + u = k.

use super::symbol::{Offset, Weights, is_earlier, plus};
use crate::{Error, Result};

/// The factors have settled when a pass changes none by this much of the pivot. Strong anisotropy slows the passes,
/// and can leave an error that is some thousand times as large.
const SETTLED: f64 = 1e-13;

/// The products to spend before giving up: under a second, and ample for the strongest anisotropy that is allowed.
const MOST_PRODUCTS: usize = 200_000_000;

/// The product of the factors: the operator, and the fill outside its pattern.
pub fn product(operator: &Weights) -> Result<Weights> {
    let (offsets, weights): (Vec<Offset>, Vec<f64>) = operator.entries().unzip();
    let (earlier, later): (Vec<usize>, Vec<usize>) =
        (1..offsets.len()).partition(|&k| is_earlier(offsets[k]));
    let (mut kept, mut dropped) = (Vec::new(), Vec::new());
    for (&l, &u) in earlier.iter().flat_map(|l| later.iter().map(move |u| (l, u))) {
        let offset = plus(offsets[l], offsets[u]);
        match offsets.iter().position(|&other| other == offset) {
            Some(k) => kept.push([l, u, k]),
            None => dropped.push((l, u, offset)),
        }
    }
    let f = factors(&weights, &kept).ok_or_else(|| {
        let reason = "ILU(0) breaks down on this operator: its pivots vanish or never settle; take another \
                      smoother, such as gauss-seidel or alternating-zebra";
        Error::invalid("smoother", reason)
    })?;
    let fill: Vec<_> = dropped.into_iter().map(|(l, u, offset)| (offset, f[l] * f[u] / f[0])).collect();
    let sum = operator.sum + fill.iter().map(|(_, weight)| weight).sum::<f64>();
    Ok(Weights::gathered(operator.dim, sum, operator.around.iter().copied().chain(fill)))
}

/// The limit of the recurrence from f = a, as the factorisation reaches it on moving away from a corner. Each pass
/// goes half the way: under strong anisotropy, whole steps let round-off swing between L and U and grow.
fn factors(a: &[f64], products: &[[usize; 3]]) -> Option<Vec<f64>> {
    let (mut f, mut next) = (a.to_vec(), a.to_vec());
    for _ in 0..MOST_PRODUCTS / (products.len() + a.len()) {
        next.copy_from_slice(a);
        products.iter().for_each(|&[l, u, k]| next[k] -= f[l] * f[u] / f[0]);
        next.iter_mut().zip(&f).for_each(|(new, old)| *new = 0.5 * (*new + old));
        std::mem::swap(&mut f, &mut next);
        if !f[0].is_normal() || f[0] * a[0] < 0.0 {
            return None;
        }
        if f.iter().zip(&next).all(|(new, old)| (new - old).abs() <= SETTLED * f[0].abs()) {
            return Some(f);
        }
    }
    None
}
