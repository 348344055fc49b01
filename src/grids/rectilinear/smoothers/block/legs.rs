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

use std::ops::Range;

use super::schedule::Run;
use crate::grids::rectilinear::smoothers::shared::{Shared, Stencils};
use crate::linalg::simd::{Kernel, Lanes, chunks, dispatch, prefetch_from};

/// How far ahead the pivots are prefetched.
const PIVOTS_AHEAD: isize = 512;

/// Runs in the order of elimination.
pub struct Legs {
    pub runs: Vec<Run>,
    /// The reciprocal pivots of each run's pieces in turn lie here among those of the stage.
    pub pivots: Range<usize>,
}

/// The nodes that a pass works on: all, or each run's [head](Run::head).
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Whole,
    Heads,
}

impl Legs {
    pub unsafe fn eliminate(&self, fields: Shared, pivots: &[f64], reach: Reach) {
        if fields.layout.dim == 2 {
            dispatch(Pass::<2>(self, fields, pivots, reach))
        } else {
            dispatch(Pass::<3>(self, fields, pivots, reach))
        }
    }

    pub unsafe fn substitute(&self, fields: Shared, pivots: &[f64], reach: Reach) {
        dispatch(Pass::<SUBSTITUTE>(self, fields, pivots, reach));
    }
}

/// Elimination on a grid with `DIM` axes, or substitution.
struct Pass<'a, const DIM: usize>(&'a Legs, Shared<'a>, &'a [f64], Reach);

/// The `DIM` of a substitution, which reads nothing across a leg.
const SUBSTITUTE: usize = 0;

impl<const DIM: usize> Kernel for Pass<'_, DIM> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self(Legs { runs, pivots }, fields, all, reach) = self;
        let (runs, pivots) = (runs.as_slice(), &all[pivots.clone()]);
        let mut done = 0;
        for i in 0..runs.len() {
            let run = &runs[if DIM == SUBSTITUTE { runs.len() - 1 - i } else { i }];
            let start = if DIM == SUBSTITUTE { pivots.len() - done - run.len } else { done };
            done += run.len;
            let pivots = pivots[start..][..run.len].as_ptr();
            let halves = [pivots, pivots.wrapping_add(run.len.div_ceil(2))];
            let run = &Run { len: if reach == Reach::Heads { run.head } else { run.len }, ..*run };
            if run.len == 0 {
                continue;
            }
            // SAFETY: a pass is made only in the unsafe methods of `Legs`.
            unsafe {
                match (run.leg.axis, run.leg.descending != (DIM == SUBSTITUTE)) {
                    (0, false) => along::<V, DIM, false>(fields, run, halves),
                    (0, true) => along::<V, DIM, true>(fields, run, halves),
                    (1, false) => across::<V, DIM>(fields, run, pivots, 1, 0),
                    (1, true) => across::<V, DIM>(fields, run, pivots, 1, 1),
                    (_, false) => across::<V, DIM>(fields, run, pivots, 2, 0),
                    (_, true) => across::<V, DIM>(fields, run, pivots, 2, 1),
                }
            }
        }
    }
}

/// A contiguous piece of a run.
#[derive(Clone, Copy)]
struct Piece<V, const DIM: usize> {
    stencils: Stencils<V>,
    pivots: *const f64,
    axis: usize,
    ahead: isize,
}

impl<V: Lanes, const DIM: usize> Piece<V, DIM> {
    #[inline(always)]
    fn prefetch(&self, at: usize) {
        if self.ahead == 0 {
            return;
        }
        let direction = if DIM == SUBSTITUTE { -1 } else { 1 };
        prefetch_from(self.pivots, at as isize + direction * PIVOTS_AHEAD);
        prefetch_from(self.stencils.u, at as isize + direction * self.ahead);
        if DIM != SUBSTITUTE {
            self.stencils.prefetch(DIM, self.axis, at, self.ahead);
        }
    }

    /// The pivots, and the part of the new values that does not depend on the previous nodes of their legs.
    #[inline(always)]
    unsafe fn terms(&self, at: usize, count: usize) -> (V, V) {
        let Self { stencils, axis, .. } = *self;
        self.prefetch(at);
        unsafe {
            let pivot = V::load(self.pivots.add(at), count);
            if DIM == SUBSTITUTE {
                return (pivot, V::load(stencils.u.add(at), count));
            }
            let mut sum = stencils.add_axis(usize::from(axis == 0), at, count, stencils.source(at, count));
            if DIM == 3 {
                sum = stencils.add_axis(if axis == 2 { 1 } else { 2 }, at, count, sum);
            }
            (pivot, pivot * sum)
        }
    }
}

/// One node each of legs along y or z, from their neighbours on `side`.
#[inline(always)]
unsafe fn across<V: Lanes, const DIM: usize>(
    fields: Shared,
    run: &Run,
    pivots: *const f64,
    axis: usize,
    side: usize,
) {
    let stencils = Stencils::new(fields, run.start);
    let piece = Piece::<V, DIM> { stencils, pivots, axis, ahead: run.ahead };
    chunks::<V>(
        run.len,
        #[inline(always)]
        |at, count| unsafe {
            let (pivot, term) = piece.terms(at, count);
            let (coupling, previous) = stencils.neighbour(axis, side, at, count);
            (pivot * coupling).times_plus(previous, term).store(stencils.u.add(at), count);
        },
    );
    piece.prefetch(run.len);
}

/// A whole leg along x. Its nodes pair up, one from each half of the row, and a pair takes one lane.
#[inline(always)]
unsafe fn along<V: Lanes, const DIM: usize, const DOWNWARDS: bool>(
    fields: Shared,
    run: &Run,
    [pivots, upper_pivots]: [*const f64; 2],
) {
    let [(lower, lower_len), (upper, upper_len)] = run.pieces();
    let piece = Piece::<V, DIM> { stencils: Stencils::new(fields, lower), pivots, axis: 0, ahead: run.ahead };
    let halves = [piece, Piece { stencils: Stencils::new(fields, upper), pivots: upper_pivots, ..piece }];
    let [x, y, z] = run.start;
    let beyond = fields.layout.offset([if DOWNWARDS { x + run.len } else { x - 1 }, y, z]);
    let (whole, rest) = (run.len / (2 * V::WIDTH), run.len % (2 * V::WIDTH));
    let partial = [rest.div_ceil(2), rest / 2];
    unsafe {
        let mut carry = V::splat(*fields.u.add(beyond));
        if DOWNWARDS && rest > 0 {
            carry = pairs::<V, DIM, DOWNWARDS>(&halves, whole * V::WIDTH, partial, carry);
        }
        for i in 0..whole {
            let at = V::WIDTH * if DOWNWARDS { whole - 1 - i } else { i };
            carry = pairs::<V, DIM, DOWNWARDS>(&halves, at, [V::WIDTH; 2], carry);
        }
        if !DOWNWARDS && rest > 0 {
            pairs::<V, DIM, DOWNWARDS>(&halves, whole * V::WIDTH, partial, carry);
        }
    }
    halves[0].prefetch(lower_len);
    halves[1].prefetch(upper_len);
}

/// One vector of pairs, given the value that precedes them. Returns the last value.
#[inline(always)]
unsafe fn pairs<V: Lanes, const DIM: usize, const DOWNWARDS: bool>(
    halves: &[Piece<V, DIM>; 2],
    at: usize,
    counts: [usize; 2],
    carry: V,
) -> V {
    let (mut terms, mut factors) = ([carry; 2], [carry; 2]);
    let (first, second) = (usize::from(DOWNWARDS), usize::from(!DOWNWARDS));
    unsafe {
        for (half, count) in counts.into_iter().enumerate() {
            let pivot;
            (pivot, terms[half]) = halves[half].terms(at, count);
            factors[half] = pivot * V::load(halves[half].stencils.along_x[first].add(at), count);
            if DOWNWARDS {
                // The unused lanes come first, and must hand the carry on.
                factors[half] = factors[half].first_or(count, V::splat(1.0));
            }
        }
        let term = factors[second].times_plus(terms[first], terms[second]);
        let seconds = V::recur::<DOWNWARDS>(term, factors[second] * factors[first], carry);
        let firsts = factors[first].times_plus(seconds.shift::<DOWNWARDS>(1, carry), terms[first]);
        firsts.store(halves[first].stencils.u.add(at), counts[first]);
        seconds.store(halves[second].stencils.u.add(at), counts[second]);
        seconds.last::<DOWNWARDS>()
    }
}
