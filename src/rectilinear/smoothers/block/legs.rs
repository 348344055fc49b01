//! The two halves of the Thomas algorithm, in place and in vector lanes.
//!
//! With reciprocal pivots p, elimination is uᵢ ← pᵢ (rᵢ + behindᵢ uᵢ₋₁), where r holds −f and the neighbours
//! across the leg, and substitution is uᵢ ← uᵢ + pᵢ aheadᵢ uᵢ₊₁. Both start from the node beyond the leg's end,
//! be it a wall, a junction or a node of another stage.
//!
//! Legs along y or z lie side by side in the lanes. A leg along x lies along them, and its recurrence is solved
//! by recursive doubling; so neither needs a transpose.
//!
//! # Safety
//! In every function here, the runs must be unknowns of the fields' layout that the calling thread relaxes,
//! with a pivot for each node.

use super::schedule::Run;
use crate::linalg::simd::{Lanes, chunks};
use crate::rectilinear::smoothers::shared::{Shared, Stencils};

#[inline(always)]
pub unsafe fn eliminate<V: Lanes>(fields: Shared, runs: &[Run], pivots: &[f64]) {
    let mut pivots = pivots.as_ptr();
    for run in runs {
        unsafe {
            step::<V, true>(fields, run, pivots, run.leg.descending);
            pivots = pivots.add(run.len);
        }
    }
}

#[inline(always)]
pub unsafe fn substitute<V: Lanes>(fields: Shared, runs: &[Run], pivots: &[f64]) {
    let mut pivots = pivots.as_ptr_range().end;
    for run in runs.iter().rev() {
        unsafe {
            pivots = pivots.sub(run.len);
            step::<V, false>(fields, run, pivots, !run.leg.descending);
        }
    }
}

/// Eliminates or substitutes one run, coming from its upper neighbours if `downwards`.
#[inline(always)]
unsafe fn step<V: Lanes, const ELIMINATE: bool>(
    fields: Shared,
    run: &Run,
    pivots: *const f64,
    downwards: bool,
) {
    unsafe {
        match (run.leg.axis, downwards) {
            (0, false) => along::<V, ELIMINATE, false>(fields, run, pivots),
            (0, true) => along::<V, ELIMINATE, true>(fields, run, pivots),
            (1, false) => across::<V, ELIMINATE>(fields, run, pivots, 1, 0),
            (1, true) => across::<V, ELIMINATE>(fields, run, pivots, 1, 1),
            (_, false) => across::<V, ELIMINATE>(fields, run, pivots, 2, 0),
            (_, true) => across::<V, ELIMINATE>(fields, run, pivots, 2, 1),
        }
    }
}

/// The part of a step that does not depend on the previous node of a leg along `axis`.
#[inline(always)]
unsafe fn term<V: Lanes, const ELIMINATE: bool>(
    stencils: &Stencils<V>,
    (dim, axis): (usize, usize),
    pivot: V,
    at: usize,
    count: usize,
) -> V {
    unsafe {
        if !ELIMINATE {
            return V::load(stencils.u.add(at), count);
        }
        let mut sum = stencils.add_axis(usize::from(axis == 0), at, count, stencils.source(at, count));
        if dim == 3 {
            sum = stencils.add_axis(if axis == 2 { 1 } else { 2 }, at, count, sum);
        }
        pivot.times(sum)
    }
}

/// One node each of legs along y or z, from their neighbours on `side`.
#[inline(always)]
unsafe fn across<V: Lanes, const ELIMINATE: bool>(
    fields: Shared,
    run: &Run,
    pivots: *const f64,
    axis: usize,
    side: usize,
) {
    let stencils = Stencils::<V>::new(fields, run.start);
    let dim = fields.operator.layout.dim;
    chunks::<V>(
        run.len,
        #[inline(always)]
        |at, count| unsafe {
            let pivot = V::load(pivots.add(at), count);
            let term = term::<V, ELIMINATE>(&stencils, (dim, axis), pivot, at, count);
            let (coupling, previous) = stencils.neighbour(axis, side, at, count);
            pivot.times(coupling).times_plus(previous, term).store(stencils.u.add(at), count);
        },
    );
}

/// A whole leg along x. Its nodes pair up, one from each half of the row, and a pair takes one lane.
#[inline(always)]
unsafe fn along<V: Lanes, const ELIMINATE: bool, const DOWNWARDS: bool>(
    fields: Shared,
    run: &Run,
    pivots: *const f64,
) {
    let layout = &fields.operator.layout;
    let [(lower, lower_len), (upper, _)] = run.pieces();
    let halves = [Stencils::<V>::new(fields, lower), Stencils::<V>::new(fields, upper)];
    let [x, y, z] = run.start;
    let beyond = layout.offset([if DOWNWARDS { x + run.len } else { x - 1 }, y, z]);
    let mut carry = V::splat(unsafe { *fields.u.add(beyond) });
    let leg = (&halves, [pivots, pivots.wrapping_add(lower_len)], layout.dim);
    let (whole, rest) = (run.len / (2 * V::WIDTH), run.len % (2 * V::WIDTH));
    let partial = [rest.div_ceil(2), rest / 2];
    unsafe {
        if DOWNWARDS && rest > 0 {
            carry = pairs::<V, ELIMINATE, DOWNWARDS>(leg, whole * V::WIDTH, partial, carry);
        }
        for i in 0..whole {
            let at = V::WIDTH * if DOWNWARDS { whole - 1 - i } else { i };
            carry = pairs::<V, ELIMINATE, DOWNWARDS>(leg, at, [V::WIDTH; 2], carry);
        }
        if !DOWNWARDS && rest > 0 {
            pairs::<V, ELIMINATE, DOWNWARDS>(leg, whole * V::WIDTH, partial, carry);
        }
    }
}

/// One vector of pairs, given the value that precedes them. Returns the last value.
#[inline(always)]
unsafe fn pairs<V: Lanes, const ELIMINATE: bool, const DOWNWARDS: bool>(
    (halves, pivots, dim): (&[Stencils<V>; 2], [*const f64; 2], usize),
    at: usize,
    counts: [usize; 2],
    carry: V,
) -> V {
    let (mut terms, mut factors) = ([carry; 2], [carry; 2]);
    let (first, second) = (usize::from(DOWNWARDS), usize::from(!DOWNWARDS));
    unsafe {
        for (half, count) in counts.into_iter().enumerate() {
            let pivot = V::load(pivots[half].add(at), count);
            terms[half] = term::<V, ELIMINATE>(&halves[half], (dim, 0), pivot, at, count);
            factors[half] = pivot.times(V::load(halves[half].along_x[first].add(at), count));
            if DOWNWARDS {
                // The unused lanes come first, and must hand the carry on.
                factors[half] = factors[half].first_or(count, V::splat(1.0));
            }
        }
        let term = factors[second].times_plus(terms[first], terms[second]);
        let seconds = V::recur::<DOWNWARDS>(term, factors[second].times(factors[first]), carry);
        let firsts = factors[first].times_plus(seconds.shift::<DOWNWARDS>(1, carry), terms[first]);
        firsts.store(halves[first].u.add(at), counts[first]);
        seconds.store(halves[second].u.add(at), counts[second]);
        seconds.last::<DOWNWARDS>()
    }
}
