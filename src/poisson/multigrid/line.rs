//! The tridiagonal system of one row, factorised and solved in all lanes at once.
//!
//! (Tu)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁). Each recurrence first finds what every segment
//! does to its input, then chains the segments, then runs again with the true inputs.

use super::lanes::{packs, packs_mut};
use super::vector::{LANES, Pack, Real, Vector, on_vectors};

/// A row of coefficients: a factor, and values that other rows may share.
pub(super) type Scaled<'a, T> = (T, &'a [T]);

on_vectors! {
    /// Finds the inverse pivots. Nodes where `free` is 0 are held at zero.
    ///
    /// With g the conductance of the nodes already eliminated, the pivot is link + leak + g, and the next g
    /// is link (leak + g) / pivot. Nothing is subtracted, so single precision is enough.
    pub(super) fn factorise<T, V>(links: Scaled<T>, leaks: &[T], free: &[T], inverses: &mut [T]) {
        let steps = inverses.len() / LANES;
        let (scale, links, leaks) = (V::splat(links.0), packs(links.1, steps), packs(leaks, steps));
        let (free, inverses) = (packs(free, steps), packs_mut(inverses, steps));
        let (zero, one, huge) = (V::splat(T::ZERO), V::splat(T::ONE), V::splat(T::HUGE));

        // A segment maps g to (a g + b) / (c g + 1).
        let (mut a, mut b, mut c) = (one, zero, zero);
        for s in 0..steps {
            let link = scale * V::load(&links[s]);
            let leak = (one - V::load(&free[s])).times_plus(huge, V::load(&leaks[s]));
            let inverse = one / (link + leak + b);
            let top = leak.times_plus(c, a) * inverse;
            (a, b, c) = (link * top, link * ((leak + b) * inverse), (link * inverse).times_plus(c, top));
        }
        let (a, b, c, mut g) = (a.pack(), b.pack(), c.pack(), [T::ZERO; LANES]);
        for l in 0..LANES - 1 {
            g[l + 1] = (a[l] * g[l] + b[l]) / (c[l] * g[l] + T::ONE);
        }
        let mut g = V::load(&g);
        for s in 0..steps {
            let (link, free) = (scale * V::load(&links[s]), V::load(&free[s]));
            let rest = (one - free).times_plus(huge, V::load(&leaks[s])) + g;
            let inverse = one / (link + rest);
            g = link * (rest * inverse);
            inverses[s] = (free * inverse).pack();
        }
    }
}

/// Overwrites `b` with T⁻¹b: tᵢ = bᵢ + rᵢ₋₁ tᵢ₋₁, then uᵢ = tᵢ / pivotᵢ + rᵢ uᵢ₊₁, with r = link / pivot.
#[inline(always)]
pub(super) fn solve<T: Real, V: Vector<T>>(
    links: Scaled<T>,
    inverses: &[T],
    ratios: &mut [T],
    b: &mut [Pack<T>],
) {
    let steps = b.len();
    let (scale, links, inverses) = (V::splat(links.0), packs(links.1, steps), packs(inverses, steps));
    let (ratios, zero, one) = (packs_mut(ratios, steps), V::splat(T::ZERO), V::splat(T::ONE));

    let (mut leaving, mut gain) = (zero, one);
    for s in 0..steps {
        let ratio = scale * V::load(&links[s]) * V::load(&inverses[s]);
        leaving = ratio.times_plus(leaving, ratio * V::load(&b[s]));
        gain = ratio * gain;
        ratios[s] = ratio.pack();
    }
    // Recursive doubling: lane l comes to stand for the segments from l − 1, l − 3, l − 7, l − 15 up to l.
    let mut span = gain;
    (leaving, span) = (span.times_plus(zero.slide::<15>(leaving), leaving), span * zero.slide::<15>(span));
    (leaving, span) = (span.times_plus(zero.slide::<14>(leaving), leaving), span * zero.slide::<14>(span));
    (leaving, span) = (span.times_plus(zero.slide::<12>(leaving), leaving), span * zero.slide::<12>(span));
    let mut carry = zero.slide::<15>(span.times_plus(zero.slide::<8>(leaving), leaving));

    let (mut leaving, mut reach) = (zero, one);
    for s in 0..steps {
        let (ratio, given) = (V::load(&ratios[s]), V::load(&b[s]));
        let own = V::load(&inverses[s]) * (given + carry);
        carry = ratio.times_plus(carry, ratio * given);
        leaving = reach.times_plus(own, leaving);
        reach = ratio * reach;
        b[s] = own.pack();
    }
    span = gain;
    (leaving, span) = (span.times_plus(leaving.slide::<1>(zero), leaving), span * span.slide::<1>(zero));
    (leaving, span) = (span.times_plus(leaving.slide::<2>(zero), leaving), span * span.slide::<2>(zero));
    (leaving, span) = (span.times_plus(leaving.slide::<4>(zero), leaving), span * span.slide::<4>(zero));
    let mut next = span.times_plus(leaving.slide::<8>(zero), leaving).slide::<1>(zero);

    for s in (0..steps).rev() {
        next = V::load(&ratios[s]).times_plus(next, V::load(&b[s]));
        b[s] = next.pack();
    }
}
