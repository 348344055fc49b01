//! The tridiagonal system of one row, factorised and solved in all lanes at once.
//!
//! (Tu)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁). A recurrence first finds what every segment does to
//! its input, then chains the segments, and so learns their true inputs.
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

/// What the way forward leaves at one step for the way back: t / pivot if nothing enters the segment, its response to
/// what does, and r.
pub(super) type Step<T> = [Pack<T>; 3];

/// Room for `count` of those.
#[inline(always)]
pub(super) fn steps<T>(room: &mut [T], count: usize) -> &mut [Step<T>] {
    &mut room.as_chunks_mut().0.as_chunks_mut().0[..count]
}

/// The first half of solving Tu = b: tᵢ = bᵢ + rᵢ₋₁ tᵢ₋₁, with r = link / pivot. `row` gives b, the link and the inverse
/// pivot at a step. Returns what enters each segment from below and from above.
#[inline(always)]
pub(super) fn eliminate<T: Real, V: Vector<T>>(
    steps: &mut [Step<T>],
    mut row: impl FnMut(usize) -> [V; 3],
) -> [V; 2] {
    let (zero, tiny) = (V::zero(), V::splat(T::TINY));
    // The segment's first u, in the same two parts.
    let (mut onward, mut gain, mut first) = (zero, V::splat(T::ONE), [zero; 2]);
    for (s, step) in steps.iter_mut().enumerate() {
        let [b, link, inverse] = row(s);
        let (t, ratio) = (b + onward, link * inverse);
        let (own, response) = (inverse * t, inverse * gain);
        *step = [own.pack(), response.pack(), ratio.pack()];
        first = [gain.times_plus(own, first[0]), gain.times_plus(response, first[1])];
        (onward, gain) = (ratio * t, ratio.times_plus(gain, tiny));
    }
    // Recursive doubling: lane l comes to stand for the segments from l − 1, l − 3, l − 7, l − 15 up to l.
    let two = gain.times_plus(zero.slide::<15>(gain), tiny);
    let four = two.times_plus(zero.slide::<14>(two), tiny);
    let eight = four.times_plus(zero.slide::<12>(four), tiny);
    onward = gain.times_plus(zero.slide::<15>(onward), onward);
    onward = two.times_plus(zero.slide::<14>(onward), onward);
    onward = four.times_plus(zero.slide::<12>(onward), onward);
    let below = zero.slide::<15>(eight.times_plus(zero.slide::<8>(onward), onward));

    let two = gain.times_plus(gain.slide::<1>(zero), tiny);
    let four = two.times_plus(two.slide::<2>(zero), tiny);
    let eight = four.times_plus(four.slide::<4>(zero), tiny);
    let mut back = below.times_plus(first[1], first[0]);
    back = gain.times_plus(back.slide::<1>(zero), back);
    back = two.times_plus(back.slide::<2>(zero), back);
    back = four.times_plus(back.slide::<4>(zero), back);
    [below, eight.times_plus(back.slide::<8>(zero), back).slide::<1>(zero)]
}

/// The second half: uᵢ = tᵢ / pivotᵢ + rᵢ uᵢ₊₁, which `take` gets step by step from the last.
#[inline(always)]
pub(super) fn substitute<T: Real, V: Vector<T>>(
    steps: &[Step<T>],
    [below, mut u]: [V; 2],
    mut take: impl FnMut(usize, V),
) {
    for (s, [own, response, ratio]) in steps.iter().enumerate().rev() {
        u = V::load(ratio).times_plus(u, below.times_plus(V::load(response), V::load(own)));
        take(s, u);
    }
}

/// Overwrites `b` with T⁻¹b. `room` is three rows long.
#[inline(always)]
pub(super) fn solve<T: Real, V: Vector<T>>(
    links: Scaled<T>,
    inverses: &[T],
    room: &mut [T],
    b: &mut [Pack<T>],
) {
    let (scale, links, inverses) = (V::splat(links.0), packs(links.1, b.len()), packs(inverses, b.len()));
    let steps = steps(room, b.len());
    let entering = eliminate(
        steps,
        #[inline(always)]
        |s| [V::load(&b[s]), scale * V::load(&links[s]), V::load(&inverses[s])],
    );
    substitute(
        steps,
        entering,
        #[inline(always)]
        |s, u| b[s] = u.pack(),
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{random, simd::MOST_LANES};
    use crate::solver::lines::row::{collect, spread};

    vectorised! {
        fn solve_row<T: Real>(links: &[T], inverses: &[T], b: &mut [T]) {
            solve::<T, In<T, V>>((T::ONE, links), inverses, &mut b.repeat(3), b.as_chunks_mut().0);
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
