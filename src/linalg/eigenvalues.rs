//! All eigenvalues of a dense real matrix, by nalgebra's Schur iteration with a cap on its steps.

use nalgebra::{Complex, DMatrix, DVector};

use super::random;
use crate::{Error, Result};

/// The eigenvalues of a square matrix, largest modulus first.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Result<Vec<Complex<f64>>> {
    let size = matrix.nrows();
    let scale = matrix.amax();
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return Err(overflow());
    }
    if scale == 0.0 {
        return Ok(vec![Complex::ZERO; size]);
    }
    // The iteration deflates where a subdiagonal entry is small beside the diagonal, which never happens
    // in a cluster of zero eigenvalues. A shift moves the cluster away from zero. The iteration also has
    // no exceptional shifts, so if it still cycles, a random reflection gives it another start.
    const SHIFT: f64 = 2.5;
    for (attempt, tolerance) in [2e-15, 2e-14, 1e-12].into_iter().enumerate() {
        let mut similar = matrix / scale + DMatrix::from_diagonal_element(size, size, SHIFT);
        if attempt > 0 {
            reflect(&mut similar, attempt as u64);
        }
        if let Some(schur) = similar.try_schur(tolerance, 100 + 10 * size) {
            let mut values = diagonal_blocks(&schur.unpack().1);
            values.iter_mut().for_each(|value| *value = (*value - SHIFT) * scale);
            values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
            return Ok(values);
        }
    }
    Err(Error::NotConverged(format!(
        "the Schur iteration did not converge on a matrix of {size} rows; try the other method"
    )))
}

/// The error for an operator with infinite entries.
pub fn overflow() -> Error {
    Error::NotConverged("the cycle overflows, so it has no radius; bring omega, p or pror closer to 1".into())
}

/// A ← HAH, for a random Householder reflection H.
fn reflect(matrix: &mut DMatrix<f64>, seed: u64) {
    let normal = DVector::from_vec(random::vector(matrix.nrows(), seed)).normalize();
    let left = matrix.tr_mul(&normal);
    matrix.ger(-2.0, &normal, &left, 1.0);
    let right = &*matrix * &normal;
    matrix.ger(-2.0, &right, &normal, 1.0);
}

/// The eigenvalues of a quasi-triangular matrix. A 2×2 block may hold a real pair, where nalgebra's own
/// routine returns NaN.
fn diagonal_blocks(t: &DMatrix<f64>) -> Vec<Complex<f64>> {
    let mut values = Vec::with_capacity(t.nrows());
    while values.len() < t.nrows() {
        let i = values.len();
        if i + 1 == t.nrows() || t[(i + 1, i)] == 0.0 {
            values.push(t[(i, i)].into());
        } else {
            let (mean, half_gap) =
                (0.5 * (t[(i, i)] + t[(i + 1, i + 1)]), 0.5 * (t[(i, i)] - t[(i + 1, i + 1)]));
            let root = Complex::from(half_gap * half_gap + t[(i, i + 1)] * t[(i + 1, i)]).sqrt();
            values.extend([mean + root, mean - root]);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity() {
        let shift = DMatrix::from_fn(12, 12, |i, j| f64::from((j + 1) % 12 == i));
        let values = eigenvalues(&shift).unwrap();
        assert_eq!(values.len(), 12);
        assert!(values.iter().all(|value| (value.powu(12) - 1.0).norm() < 1e-10));
        assert!(values.iter().sum::<Complex<f64>>().norm() < 1e-10);
    }

    #[test]
    fn a_matrix_of_rank_one_has_one_eigenvalue() {
        let (a, b) = (DVector::from_vec(random::vector(40, 1)), DVector::from_vec(random::vector(40, 2)));
        let values = eigenvalues(&(&a * b.transpose())).unwrap();
        assert!((values[0] - a.dot(&b)).norm() < 1e-12);
        assert!(values[1].norm() < 1e-12);
    }

    #[test]
    fn nan_is_an_error() {
        assert!(eigenvalues(&DMatrix::from_element(3, 3, f64::NAN)).is_err());
    }
}
