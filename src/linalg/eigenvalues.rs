//! All eigenvalues of a dense real matrix, by nalgebra's Schur iteration with a cap on its steps.

use nalgebra::{Complex, DMatrix};

use super::hessenberg::qr_step;
use crate::{Error, Result};

/// The eigenvalues of a square matrix, largest modulus first.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Result<Vec<Complex<f64>>> {
    let (size, scale) = (matrix.nrows(), matrix.amax());
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return Err(overflow());
    }
    if scale < f64::MIN_POSITIVE {
        return Ok(vec![Complex::ZERO; size]);
    }
    let scaled = matrix / scale;
    let schur = scaled.clone().try_schur(4.0 * f64::EPSILON, 20 + 4 * size);
    let found = schur
        .map(|schur| diagonal_blocks(&schur.unpack().1))
        .filter(|values| values.iter().all(|value| value.is_finite()));
    let mut values = found.or_else(|| second_route(scaled)).ok_or_else(|| {
        Error::NotConverged(format!(
            "the QR iteration did not converge on a matrix of {size} rows; try the other method"
        ))
    })?;
    values.iter_mut().for_each(|value| *value *= scale);
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
    Ok(values)
}

/// nalgebra's iteration stalls on some cycles: it never deflates within a cluster of zero eigenvalues, and it
/// has no exceptional shifts. This is the same iteration with both remedies, for entries of size 1.
fn second_route(matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let mut values = Vec::new();
    let mut blocks = vec![matrix.hessenberg().unpack_h()];
    while let Some(mut h) = blocks.pop() {
        let size = h.nrows();
        if size <= 2 {
            values.extend(diagonal_blocks(&h));
            continue;
        }
        let split = (1..=300).find_map(|step: u32| {
            let negligible = |&i: &usize| h[(i, i - 1)].abs() <= 4.0 * f64::EPSILON * (1.0 + h[(i, i)].abs());
            (1..size).rfind(negligible).or_else(|| {
                let (corner, last) =
                    (diagonal_blocks(&h.view((size - 2, size - 2), (2, 2)).into()), h[(size - 1, size - 1)]);
                let nearer = corner[usize::from((corner[1] - last).norm() < (corner[0] - last).norm())];
                let nudge = if step.is_multiple_of(10) {
                    h[(size - 1, size - 2)].abs() + h[(size - 2, size - 3)].abs()
                } else {
                    0.0
                };
                qr_step(
                    &mut h,
                    &mut DMatrix::zeros(0, size),
                    nearer + Complex::from_polar(nudge, f64::from(step)),
                );
                None
            })
        })?;
        blocks.extend(
            [(0, split), (split, size - split)].map(|(start, len)| h.view((start, start), (len, len)).into()),
        );
    }
    Some(values)
}

/// The error for an operator with infinite entries.
pub fn overflow() -> Error {
    Error::NotConverged("the cycle overflows, so it has no radius; bring omega, p or pror closer to 1".into())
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
    use nalgebra::DVector;

    use super::*;
    use crate::linalg::random;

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
    fn the_second_route_agrees_with_the_first() {
        for size in [1, 2, 3, 4, 9, 40] {
            let matrix = DMatrix::from_vec(size, size, random::vector(size * size, 3));
            let second = second_route(matrix.clone()).unwrap();
            assert_eq!(second.len(), size);
            for value in eigenvalues(&matrix).unwrap() {
                assert!(second.iter().any(|other| (value - other).norm() < 1e-11), "{size}: {value}");
            }
        }
    }

    #[test]
    fn nan_is_an_error() {
        assert!(eigenvalues(&DMatrix::from_element(3, 3, f64::NAN)).is_err());
    }
}
