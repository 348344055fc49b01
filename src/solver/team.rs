//! Shares slabs out among threads, with results that do not depend on how many there are.

use rayon::prelude::*;

use crate::linalg::threads;

/// Does all of `work` inside rayon's pool, if it will use it: each entry from outside is slow.
pub(super) fn enter<R: Send>(unknowns: usize, work: impl FnOnce() -> R + Send) -> R {
    if threads(unknowns) > 1 { rayon::scope(|_| work()) } else { work() }
}

/// Whatever a slab adds up.
pub(super) type Sums = [f64; 4];

/// The work on a slab, given working space, the slab's number and its parts of the outputs.
type Task<'a, S, X, Y> = &'a (dyn Fn(&mut S, usize, &mut [X], &mut [Y]) -> Sums + Sync);

/// Working space for each thread, and a place for each slab's sums.
pub(super) struct Team<S> {
    pub members: Vec<S>,
    sums: Vec<Sums>,
}

impl<S: Clone + Send> Team<S> {
    pub fn new(scratch: S, unknowns: usize, slabs: usize) -> Self {
        Self { members: vec![scratch; threads(unknowns)], sums: vec![Sums::default(); slabs] }
    }

    /// Runs `task` on each of the `slabs` equal parts of two outputs, and adds their sums in order.
    pub fn write_both<X: Send, Y: Send>(
        &mut self,
        x: &mut [X],
        y: &mut [Y],
        slabs: usize,
        task: Task<S, X, Y>,
    ) -> Sums {
        let (x_len, y_len, share) = (x.len() / slabs, y.len() / slabs, slabs.div_ceil(self.members.len()));
        let run = |first: usize, scratch: &mut S, x: &mut [X], y: &mut [Y], sums: &mut [Sums]| {
            for (slab, ((x, y), sums)) in x.chunks_mut(x_len).zip(y.chunks_mut(y_len)).zip(sums).enumerate() {
                *sums = task(scratch, first + slab, x, y);
            }
        };
        let sums = &mut self.sums[..slabs];
        if share == slabs {
            run(0, &mut self.members[0], x, y, sums);
        } else {
            let (x, y) = (x.par_chunks_mut(share * x_len), y.par_chunks_mut(share * y_len));
            let parts = (&mut self.members, x, y, sums.par_chunks_mut(share)).into_par_iter().enumerate();
            parts.for_each(|(part, (scratch, x, y, sums))| run(part * share, scratch, x, y, sums));
        }
        sums.iter().fold(Sums::default(), |total, sums| add(total, *sums))
    }

    /// As [`Self::write_both`], with one output.
    pub fn write<X: Send>(
        &mut self,
        x: &mut [X],
        slabs: usize,
        task: &(dyn Fn(&mut S, usize, &mut [X]) -> Sums + Sync),
    ) -> Sums {
        self.write_both(x, &mut vec![(); slabs], slabs, &|scratch, slab, x, _| task(scratch, slab, x))
    }

    /// As [`Self::write_both`], with no output but the sums.
    pub fn read(&mut self, slabs: usize, task: &(dyn Fn(&mut S, usize) -> Sums + Sync)) -> Sums {
        self.write(&mut vec![(); slabs], slabs, &|scratch, slab, _| task(scratch, slab))
    }
}

#[inline(always)]
pub(super) fn add(a: Sums, b: Sums) -> Sums {
    std::array::from_fn(|i| a[i] + b[i])
}

/// Σ term(a, b), in eight running sums so that it is vectorised, in the same order on every processor.
#[inline(always)]
pub(super) fn sum(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|l| sums[l] + term(a[l], b[l]));
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<f64>()
}
