//! The tridiagonal system of one row, factorised and solved in all lanes at once.
//!
//! (Tu)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁). Each recurrence first finds what every segment
//! does to its input, then chains the segments, then runs again with the true inputs.
//!
//! What a segment passes on decays geometrically. Adding [`Real::TINY`] at each step is free, and keeps it from
//! becoming subnormal.

use crate::linalg::simd::packs::{In, LANES, Pack, Real, Vector, packs, packs_mut};
use crate::linalg::simd::vectorised;
use crate::problem::Scaled;

vectorised! {
    /// Finds the inverse pivots. Nodes where `free` is 0 are held at zero.
    ///
    /// With g the conductance of the nodes already eliminated, the pivot is link + leak + g, and the next g
    /// is link (leak + g) / pivot. Nothing is subtracted, so single precision is enough.
    pub(super) fn factorise<T: Real>(links: Scaled<'_, T>, leaks: &[T], free: &[T], inverses: &mut [T]) {
        let steps = inverses.len() / LANES;
        let (scale, links, leaks) = (In::<T, V>::splat(links.0), packs(links.1, steps), packs(leaks, steps));
        let (free, inverses) = (packs(free, steps), packs_mut(inverses, steps));
        let (zero, one, huge) = (In::<T, V>::splat(T::ZERO), In::<T, V>::splat(T::ONE), In::<T, V>::splat(T::HUGE));

        // A segment maps g to (a g + b) / (c g + 1).
        let (mut a, mut b, mut c) = (one, zero, zero);
        for s in 0..steps {
            let link = scale * In::<T, V>::load(&links[s]);
            let leak = (one - In::<T, V>::load(&free[s])).times_plus(huge, In::<T, V>::load(&leaks[s]));
            let inverse = one / (link + leak + b);
            let top = leak.times_plus(c, a) * inverse;
            (a, b, c) = (link.times_plus(top, In::<T, V>::splat(T::TINY)), link * ((leak + b) * inverse), (link * inverse).times_plus(c, top));
        }
        let (a, b, c, mut g) = (a.pack(), b.pack(), c.pack(), [T::ZERO; LANES]);
        for l in 0..LANES - 1 {
            g[l + 1] = (a[l] * g[l] + b[l]) / (c[l] * g[l] + T::ONE);
        }
        let mut g = In::<T, V>::load(&g);
        for s in 0..steps {
            let (link, free) = (scale * In::<T, V>::load(&links[s]), In::<T, V>::load(&free[s]));
            let rest = (one - free).times_plus(huge, In::<T, V>::load(&leaks[s])) + g;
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

    let tiny = V::splat(T::TINY);
    let (mut leaving, mut gain) = (zero, one);
    for s in 0..steps {
        let ratio = scale * V::load(&links[s]) * V::load(&inverses[s]);
        leaving = ratio.times_plus(leaving, ratio * V::load(&b[s]));
        gain = ratio.times_plus(gain, tiny);
        ratios[s] = ratio.pack();
    }
    // Recursive doubling: lane l comes to stand for the segments from l − 1, l − 3, l − 7, l − 15 up to l.
    let mut span = gain;
    (leaving, span) =
        (span.times_plus(zero.slide::<15>(leaving), leaving), span.times_plus(zero.slide::<15>(span), tiny));
    (leaving, span) =
        (span.times_plus(zero.slide::<14>(leaving), leaving), span.times_plus(zero.slide::<14>(span), tiny));
    (leaving, span) =
        (span.times_plus(zero.slide::<12>(leaving), leaving), span.times_plus(zero.slide::<12>(span), tiny));
    let mut carry = zero.slide::<15>(span.times_plus(zero.slide::<8>(leaving), leaving));

    let (mut leaving, mut reach) = (zero, one);
    for s in 0..steps {
        let (ratio, given) = (V::load(&ratios[s]), V::load(&b[s]));
        let own = V::load(&inverses[s]) * (given + carry);
        carry = ratio.times_plus(carry, ratio * given);
        leaving = reach.times_plus(own, leaving);
        reach = ratio.times_plus(reach, tiny);
        b[s] = own.pack();
    }
    span = gain;
    (leaving, span) =
        (span.times_plus(leaving.slide::<1>(zero), leaving), span.times_plus(span.slide::<1>(zero), tiny));
    (leaving, span) =
        (span.times_plus(leaving.slide::<2>(zero), leaving), span.times_plus(span.slide::<2>(zero), tiny));
    (leaving, span) =
        (span.times_plus(leaving.slide::<4>(zero), leaving), span.times_plus(span.slide::<4>(zero), tiny));
    let mut next = span.times_plus(leaving.slide::<8>(zero), leaving).slide::<1>(zero);

    for s in (0..steps).rev() {
        next = V::load(&ratios[s]).times_plus(next, V::load(&b[s]));
        b[s] = next.pack();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{random, simd::MOST_LANES};
    use crate::solver::lines::row::{collect, spread};

    vectorised! {
        fn solve_row<T: Real>(links: &[T], inverses: &[T], b: &mut [T]) {
            solve::<T, In<T, V>>((T::ONE, links), inverses, &mut b.to_vec(), b.as_chunks_mut().0);
        }
    }

    /// The largest error in recovering a random row whose first node is held at zero.
    fn error<T: Real>(len: usize) -> f64 {
        let positive = |seed| random::uniform(seed).take(len).map(f64::exp).collect::<Vec<_>>();
        let (link, leak) = (positive(1), positive(2).iter().map(|leak| 1e-3 * leak).collect::<Vec<_>>());
        let u = [vec![0.0], random::vector(len - 1, 3), vec![0.0]].concat();
        let flux = |i: usize| link[i] * (u[i + 1] - u[i]);
        let b: Vec<f64> = (0..len).map(|i| leak[i] * u[i] - flux(i) + flux(i.saturating_sub(1))).collect();
        let free: Vec<f64> = (0..len).map(|i| f64::from(i > 0)).collect();
        let [link, leak, free, mut b] = [&link, &leak, &free, &b].map(|nodes| {
            let mut row = vec![T::ZERO; len];
            spread(nodes, 1.0, T::ZERO, &mut row);
            row
        });
        let (mut inverses, mut nodes) = (vec![T::ZERO; len], vec![T::ZERO; len]);
        factorise((T::ONE, &link), &leak, &free, &mut inverses);
        solve_row(&link, &inverses, &mut b);
        collect(&b, &mut nodes);
        nodes.iter().zip(&u).map(|(&x, u)| (x.into() - u).abs()).max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn solves_a_row_at_every_width() {
        for lanes in crate::linalg::simd::WIDTHS {
            MOST_LANES.set(lanes);
            for len in [16, 48, 128, 304] {
                assert!(error::<f32>(len) < 1e-4 && error::<f64>(len) < 1e-12, "{lanes} lanes, {len} nodes");
            }
        }
    }
}
