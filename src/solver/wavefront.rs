//! Several passes over a field in one trip through memory.
//!
//! Stage s at a slab needs stage s − 1 at the slabs beside it, so it trails by one slab. Each thread takes a
//! run of slabs and leaves out a wedge at each cut, which is filled in afterwards. Every slab sees the same
//! values as if the stages had run one after another.
//!
//! Where a few slabs overflow the cache, the trip is made in strips of rows, each stage trailing by one row too.

use std::ops::Range;

use rayon::prelude::*;

/// The bytes of the rows in hand, about one core's share of the last level of cache.
const CACHE: usize = 3 << 20;

/// A thinner strip would fetch its neighbours' rows too often.
const LEAST_STRIP: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The rows of a slab, and the slabs.
    pub extents: [usize; 2],
    pub periodic: [bool; 2],
    /// What a stage touches for each row.
    pub row_bytes: usize,
}

/// One stage on some rows of one slab.
pub(super) struct Step {
    pub stage: usize,
    pub slab: usize,
    pub rows: Range<usize>,
    /// The first of the slabs at hand.
    pub first_slab: usize,
}

/// Does a step, given working space and the slabs at hand. Stage 0 must not read other rows.
pub(super) type Stage<'a, S, T> = &'a (dyn Fn(&mut S, Step, &mut [T]) + Sync);

pub(super) fn run<S: Send, T: Send>(
    members: &mut [S],
    field: &mut [T],
    shape: Shape,
    stages: usize,
    work: Stage<S, T>,
) {
    let Shape { extents: [rows, len], periodic: [is_ring, periodic], row_bytes } = shape;
    let whole = |stage: usize, slab: usize| Step { stage, slab, rows: 0..rows, first_slab: 0 };
    if len < 2 * stages {
        return (0..stages * len)
            .for_each(|step| work(&mut members[0], whole(step / len, step % len), field));
    }
    // Runs are long enough for the wedges at their two ends not to meet.
    let mut parts = members.len().min(len / (4 * stages)).max(1);
    while (parts - 1) * len.div_ceil(parts) + 2 * stages > len {
        parts -= 1;
    }
    let (share, slab_len) = (len.div_ceil(parts), field.len() / len);
    let fitting = (CACHE / ((stages + 1) * row_bytes)).saturating_sub(stages).max(LEAST_STRIP);
    let strips = if is_ring { 1 } else { rows.div_ceil(fitting) };
    let edge = |strip: usize, stage: usize| {
        if strip == strips { rows } else { (strip * rows / strips).saturating_sub(stage) }
    };
    let sweep = |scratch: &mut S, first: usize, part: &mut [T]| {
        let end = first + part.len() / slab_len;
        let [low, high] = [first > 0, end < len].map(|cut| usize::from(cut || periodic));
        for (strip, front) in
            (0..strips).flat_map(|strip| (first..end + stages).map(move |front| (strip, front)))
        {
            for s in (0..stages).filter(|s| (first + s + low * s..end + s - high * s).contains(&front)) {
                let rows = edge(strip, s)..edge(strip + 1, s);
                work(scratch, Step { stage: s, slab: front - s, rows, first_slab: first }, part);
            }
        }
    };
    if parts == 1 {
        sweep(&mut members[0], 0, field);
    } else {
        let runs = field.par_chunks_mut(share * slab_len).zip(&mut *members).enumerate();
        runs.for_each(|(part, (field, scratch))| sweep(scratch, part * share, field));
    }
    for cut in (usize::from(!periodic)..parts).map(|part| len + part * share) {
        for s in 1..stages {
            (cut - s..cut + s).for_each(|slab| work(&mut members[0], whole(s, slab % len), field));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_comes_between_those_of_the_neighbours() {
        const ROWS: usize = 27;
        for (len, stages) in (1..70).flat_map(|len| [1, 3, 5].map(|stages| (len, stages))) {
            for (periodic, threads) in [(false, 1), (true, 1), (false, 3), (true, 4)] {
                let mut done = vec![0; len * ROWS];
                let shape = Shape { extents: [ROWS, len], periodic: [false, periodic], row_bytes: CACHE };
                let work = |(): &mut (), Step { stage, slab, rows, first_slab }, done: &mut [usize]| {
                    let sides = [(slab > 0, slab + len - 1), (slab + 1 < len, slab + 1)];
                    for row in rows {
                        let at = |row: usize, slab: usize| (slab % len - first_slab) * ROWS + row;
                        assert_eq!(done[at(row, slab)], stage);
                        let slabs = sides.iter().filter(|side| side.0 || periodic).map(|side| (row, side.1));
                        let beside = [row.saturating_sub(1), (row + 1).min(ROWS - 1)].map(|row| (row, slab));
                        for (row, slab) in slabs.chain(beside).filter(|_| stage > 0) {
                            assert!((stage..=stage + 1).contains(&done[at(row, slab)]));
                        }
                        done[at(row, slab)] += 1;
                    }
                };
                run(&mut vec![(); threads], &mut done, shape, stages, &work);
                assert_eq!(done, vec![stages; len * ROWS]);
            }
        }
    }
}
