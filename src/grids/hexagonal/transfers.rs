//! Transfers between a lattice and the lattice of its even nodes.

use super::lattice::{Lattice, defect_row};
use crate::linalg::simd::vectorised;
use crate::multigrid::Restriction;

/// Restricts f − Lu without storing it. `scratch` holds at least three rows with their halo.
pub fn restrict_defect(
    fine: Lattice,
    restriction: Restriction,
    u: &[f64],
    f: &[f64],
    coarse_f: &mut [f64],
    scratch: &mut [f64],
) {
    let (n, coarse) = (fine.n, fine.coarser());
    let (mut south, rest) = scratch.split_at_mut(n + 2);
    let (centre, mut north) = rest.split_at_mut(n + 2);
    let fill = |j: usize, row: &mut [f64]| {
        defect_row(fine, u, f, j, &mut row[1..]);
        row[0] = row[n];
    };
    // Row −1 is the last row, shifted by half a period.
    fill(n - 1, south);
    south[1..=n].rotate_left(n / 2);
    for j in 0..coarse.n {
        let row = &mut coarse_f[coarse.row(j)];
        fill(2 * j, centre);
        if restriction == Restriction::Injection {
            row.iter_mut().zip(centre[1..].iter().step_by(2)).for_each(|(f, defect)| *f = *defect);
        } else {
            fill(2 * j + 1, north);
            weight_row(south, centre, north, row);
            std::mem::swap(&mut south, &mut north);
        }
    }
    coarse.wrap(coarse_f);
}

/// Adds the linear interpolant of `coarse_u` to `u`.
pub fn add_interpolated(fine: Lattice, coarse_u: &[f64], u: &mut [f64]) {
    let coarse = fine.coarser();
    for j in 0..fine.n {
        let (south, north) = (coarse.row(j / 2).start, coarse.row(j.div_ceil(2)).start);
        add_midpoints(&coarse_u[south..], &coarse_u[north..], &mut u[fine.row(j)]);
        fine.wrap_row(u, j);
    }
}

vectorised! {
    /// Full weighting: 1/4 at the node and 1/8 at its neighbours. The fine rows start at i = −1.
    fn weight_row(south: &[f64], centre: &[f64], north: &[f64], coarse: &mut [f64]) {
        let len = coarse.len();
        let [south, east, west, north] =
            [&south[1..], &centre[1..], centre, north].map(|row| &row.as_chunks::<2>().0[..len]);
        for i in 0..len {
            let around = (west[i][0] + east[i][1]) + (south[i][0] + north[i][1]) + (south[i][1] + north[i][0]);
            coarse[i] = 0.25 * east[i][0] + 0.125 * around;
        }
    }

    /// Adds to the fine row midway between two coarse rows, which may be the same one.
    fn add_midpoints(south: &[f64], north: &[f64], fine: &mut [f64]) {
        let pairs = fine.as_chunks_mut::<2>().0;
        for (((pair, south), south_east), north) in pairs.iter_mut().zip(south).zip(&south[1..]).zip(north) {
            pair[0] += 0.5 * (south + north);
            pair[1] += 0.5 * (south_east + north);
        }
    }
}

/// The fine field whose new nodes are interpolated along the coarse edges that they bisect, through `order`
/// points or as many as a coarse row has.
pub fn refine(fine: Lattice, order: usize, coarse_u: &[f64]) -> Vec<f64> {
    let coarse = fine.coarser();
    let weights: &[f64] = match order.min(coarse.n) {
        2 => &[0.5],
        4 => &[9.0 / 16.0, -1.0 / 16.0],
        _ => &[150.0 / 256.0, -25.0 / 256.0, 3.0 / 256.0],
    };
    fine.tabulate(|i, j| {
        let (i, j) = (i as isize, j as isize);
        let (di, dj) = if j % 2 == 0 { (i % 2, 0) } else { (-(i % 2), 1) };
        let along = |steps: isize| coarse.at(coarse_u, (i + steps * di) / 2, (j + steps * dj) / 2);
        weights.iter().zip([1, 3, 5]).map(|(weight, steps)| weight * (along(steps) + along(-steps))).sum()
    })
}
