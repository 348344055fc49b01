//! Several passes over a field in one trip through memory.
//!
//! Stage s at a slab needs stage s − 1 at the slabs beside it, so it trails by one slab. Each thread takes a
//! run of slabs and leaves out a wedge at each cut, which is filled in afterwards. Every slab sees the same
//! values as if the stages had run one after another.

use rayon::prelude::*;

/// Does a stage on a slab, given working space and the slabs at hand with the number of the first.
/// Stage 0 must not read other slabs.
pub(super) type Stage<'a, S, T> = &'a (dyn Fn(&mut S, usize, usize, &mut [T], usize) + Sync);

pub(super) fn run<S: Send, T: Send>(
    members: &mut [S],
    field: &mut [T],
    len: usize,
    periodic: bool,
    stages: usize,
    stage: Stage<S, T>,
) {
    if len < 2 * stages {
        return (0..stages * len).for_each(|step| stage(&mut members[0], step / len, step % len, field, 0));
    }
    // Runs are long enough for the wedges at their two ends not to meet.
    let mut parts = members.len().min(len / (4 * stages)).max(1);
    while (parts - 1) * len.div_ceil(parts) + 2 * stages > len {
        parts -= 1;
    }
    let (share, slab_len) = (len.div_ceil(parts), field.len() / len);
    let sweep = |scratch: &mut S, first: usize, part: &mut [T]| {
        let end = first + part.len() / slab_len;
        let [low, high] = [first > 0, end < len].map(|cut| usize::from(cut || periodic));
        for front in first..end + stages {
            for s in (0..stages).filter(|s| (first + s + low * s..end + s - high * s).contains(&front)) {
                stage(scratch, s, front - s, part, first);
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
            (cut - s..cut + s).for_each(|slab| stage(&mut members[0], s, slab % len, field, 0));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_comes_between_those_of_the_neighbours() {
        for (len, stages) in (1..70).flat_map(|len| [1, 3, 5].map(|stages| (len, stages))) {
            for (periodic, threads) in [(false, 1), (true, 1), (false, 3), (true, 4)] {
                let mut done = vec![0; len];
                run(
                    &mut vec![(); threads],
                    &mut done,
                    len,
                    periodic,
                    stages,
                    &|(), stage, slab, done, first| {
                        assert_eq!(done[slab - first], stage);
                        let sides = [(slab > 0, slab + len - 1), (slab + 1 < len, slab + 1)];
                        for (_, beside) in sides
                            .into_iter()
                            .filter(|&(inside, _)| stage > 0 && len > 1 && (inside || periodic))
                        {
                            let beside = beside % len;
                            assert!((stage..=stage + 1).contains(&done[beside - first]));
                        }
                        done[slab - first] += 1;
                    },
                );
                assert_eq!(done, vec![stages; len]);
            }
        }
    }
}
