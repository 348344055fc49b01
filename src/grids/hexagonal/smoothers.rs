//! Jacobi, Gauss-Seidel, coarse-fine and four-colour sweeps.

use strum::{Display, EnumString, VariantNames};

use super::lattice::{Lattice, defect_row};
use crate::linalg::simd::vectorised;
use crate::multigrid::{Relaxation, Smoother};

/// The values that Gauss-Seidel takes for neighbours across the periodic boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Wrap {
    /// The latest ones: true Gauss-Seidel.
    Fresh,
    /// Those from before the sweep, which Zhou and Fulton's figures imply.
    Stale,
}

/// One sweep. `scratch` holds at least two rows.
pub fn sweep(
    lattice: Lattice,
    relaxation: &Relaxation,
    wrap: Wrap,
    u: &mut [f64],
    f: &[f64],
    scratch: &mut [f64],
) {
    let n = lattice.n;
    let [first, second, third, fourth] = relaxation.omega.map(|omega| omega / lattice.diagonal());
    let mut in_place = |j: usize, weights: &[[f64; 2]]| {
        for &weights in weights {
            defect_row(lattice, u, f, j, scratch);
            correct(&mut u[lattice.row(j)], scratch, weights);
            lattice.wrap_row(u, j);
        }
    };
    match relaxation.smoother {
        Smoother::FourColour => {
            // An odd row follows as soon as the even rows on both sides are done.
            for j in (0..=n).step_by(2) {
                if j < n {
                    in_place(j, &[[first, 0.0], [0.0, second]]);
                }
                if j > 0 {
                    in_place(j - 1, &[[third, 0.0], [0.0, fourth]]);
                }
            }
        }
        Smoother::CoarseFine => {
            (0..n).step_by(2).for_each(|j| in_place(j, &[[first, 0.0]]));
            simultaneous(lattice, [[0.0, second], [second, second]], u, f, scratch);
        }
        Smoother::GaussSeidel => lexicographic(lattice, first, wrap, u, f, scratch),
        _ => simultaneous(lattice, [[first; 2]; 2], u, f, scratch),
    }
}

/// A Jacobi step with `weights[j % 2][i % 2]`. A row changes only once the next one has its defect.
fn simultaneous(lattice: Lattice, weights: [[f64; 2]; 2], u: &mut [f64], f: &[f64], scratch: &mut [f64]) {
    let (mut current, mut pending) = scratch.split_at_mut(lattice.n);
    for j in 0..=lattice.n {
        if j < lattice.n {
            defect_row(lattice, u, f, j, current);
        }
        if j > 0 {
            correct(&mut u[lattice.row(j - 1)], pending, weights[(j - 1) % 2]);
        }
        std::mem::swap(&mut current, &mut pending);
    }
    lattice.wrap(u);
}

/// Takes a whole row's defect at once; each change then adds to the defect of the next node.
fn lexicographic(lattice: Lattice, weight: f64, wrap: Wrap, u: &mut [f64], f: &[f64], scratch: &mut [f64]) {
    let carry = weight * lattice.coupling();
    for j in 0..lattice.n {
        defect_row(lattice, u, f, j, scratch);
        if wrap == Wrap::Fresh {
            scratch[lattice.n - 1] += carry * scratch[0];
        }
        let mut change = 0.0;
        for (u, defect) in u[lattice.row(j)].iter_mut().zip(&*scratch) {
            change = carry * change - weight * defect;
            *u += change;
        }
        if wrap == Wrap::Fresh {
            lattice.wrap_row(u, j);
        }
    }
    lattice.wrap(u);
}

vectorised! {
    /// u −= weight · defect, with one weight for even nodes and one for odd.
    fn correct(row: &mut [f64], defect: &[f64], weights: [f64; 2]) {
        for (i, (u, defect)) in row.iter_mut().zip(defect).enumerate() {
            *u -= defect * if i % 2 == 0 { weights[0] } else { weights[1] };
        }
    }
}
