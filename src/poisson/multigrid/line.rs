//! The tridiagonal system of one row, factorised and solved in all lanes at once.
//!
//! (Tu)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁). Each recurrence first finds what every segment
//! does to its input, then chains the segments, then runs again with the true inputs.

use super::lanes::{LANES, Pack, Real, pack};

/// A row of coefficients: a factor, and values that other rows may share.
pub(super) type Scaled<'a, T> = (T, &'a [T]);

#[inline(always)]
fn packs<T>(row: &[T], steps: usize) -> &[Pack<T>] {
    &row.as_chunks().0[..steps]
}

/// Finds the inverse pivots. Nodes where `free` is 0 are held at zero.
///
/// With g the conductance of the nodes already eliminated, the pivot is link + leak + g, and the next g is
/// link (leak + g) / pivot. Nothing is subtracted, so single precision is enough.
#[inline(always)]
pub(super) fn factorise<T: Real>((scale, links): Scaled<T>, leak: &[T], free: &[T], inverses: &mut [T]) {
    let inverses = inverses.as_chunks_mut::<LANES>().0;
    let steps = inverses.len();
    let (links, leak, free) = (packs(links, steps), packs(leak, steps), packs(free, steps));
    let leak = |s: usize, l: usize| leak[s][l] + (T::ONE - free[s][l]) * T::HUGE;

    // A segment maps g to (a g + b) / (c g + 1).
    let (mut a, mut b, mut c) = ([T::ONE; LANES], [T::ZERO; LANES], [T::ZERO; LANES]);
    for (s, links) in links.iter().enumerate() {
        let (link, leak) = (pack(|l| scale * links[l]), pack(|l| leak(s, l)));
        // A singular row ends in a zero pivot here, where what is to the left is not yet known.
        let pivot = pack(|l| link[l] + leak[l] + b[l]);
        let inverse = pack(|l| if pivot[l] > T::ZERO { T::ONE / pivot[l] } else { T::ZERO });
        let top = pack(|l| (a[l] + leak[l] * c[l]) * inverse[l]);
        c = pack(|l| top[l] + link[l] * inverse[l] * c[l]);
        a = pack(|l| link[l] * top[l]);
        b = pack(|l| link[l] * ((leak[l] + b[l]) * inverse[l]));
    }
    let mut g = [T::ZERO; LANES];
    for l in 0..LANES - 1 {
        g[l + 1] = (a[l] * g[l] + b[l]) / (c[l] * g[l] + T::ONE);
    }
    for (s, inverses) in inverses.iter_mut().enumerate() {
        let (link, rest) = (pack(|l| scale * links[s][l]), pack(|l| leak(s, l) + g[l]));
        let inverse = pack(|l| T::ONE / (link[l] + rest[l]));
        g = pack(|l| link[l] * (rest[l] * inverse[l]));
        *inverses = pack(|l| free[s][l] * inverse[l]);
    }
}

/// Overwrites `b` with T⁻¹b: tᵢ = bᵢ + rᵢ₋₁ tᵢ₋₁, then uᵢ = tᵢ / pivotᵢ + rᵢ uᵢ₊₁, with r = link / pivot.
#[inline(always)]
pub(super) fn solve<T: Real>((scale, links): Scaled<T>, inverses: &[T], b: &mut [T]) {
    let b = b.as_chunks_mut::<LANES>().0;
    let (links, inverses) = (packs(links, b.len()), packs(inverses, b.len()));
    let ratio = |s: usize| pack(|l| scale * links[s][l] * inverses[s][l]);

    let (mut leaving, mut gain) = ([T::ZERO; LANES], [T::ONE; LANES]);
    for (s, b) in b.iter().enumerate() {
        let ratio = ratio(s);
        leaving = pack(|l| ratio[l] * (b[l] + leaving[l]));
        gain = pack(|l| ratio[l] * gain[l]);
    }
    let mut carry = chain::<T, false>(leaving, gain);

    let (mut leaving, mut reach) = ([T::ZERO; LANES], [T::ONE; LANES]);
    for (s, b) in b.iter_mut().enumerate() {
        let (ratio, t) = (ratio(s), pack(|l| b[l] + carry[l]));
        let own = pack(|l| inverses[s][l] * t[l]);
        carry = pack(|l| ratio[l] * t[l]);
        leaving = pack(|l| leaving[l] + reach[l] * own[l]);
        reach = pack(|l| ratio[l] * reach[l]);
        *b = own;
    }
    let mut next = chain::<T, true>(leaving, gain);

    for (s, b) in b.iter_mut().enumerate().rev() {
        let ratio = ratio(s);
        next = pack(|l| b[l] + ratio[l] * next[l]);
        *b = next;
    }
}

/// What enters each segment, if `leaving + gain · entering` goes on to the next one (or to the one before).
#[inline(always)]
fn chain<T: Real, const BACKWARDS: bool>(leaving: Pack<T>, gain: Pack<T>) -> Pack<T> {
    let mut entering = [T::ZERO; LANES];
    for step in 0..LANES - 1 {
        let (from, to) = if BACKWARDS { (LANES - 1 - step, LANES - 2 - step) } else { (step, step + 1) };
        entering[to] = leaving[from] + gain[from] * entering[from];
    }
    entering
}
