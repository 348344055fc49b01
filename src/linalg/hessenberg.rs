//! Upper Hessenberg matrices of three rows or more: shifted QR steps, and the ends of eigenvectors.

use nalgebra::{Complex, DMatrix, DVector};

/// One implicit QR step H ← GᵀHG, Q ← QG with a real shift, or with a complex shift and its conjugate.
pub fn qr_step(h: &mut DMatrix<f64>, q: &mut DMatrix<f64>, shift: Complex<f64>) {
    let size = h.nrows();
    // The first column of H − μ, or of (H − μ)(H − μ̄).
    let mut column = [h[(0, 0)] - shift.re, h[(1, 0)], 0.0];
    if shift.im != 0.0 {
        column = [
            column[0] * column[0] + shift.im * shift.im + h[(0, 1)] * h[(1, 0)],
            h[(1, 0)] * (h[(0, 0)] + h[(1, 1)] - 2.0 * shift.re),
            h[(1, 0)] * h[(2, 1)],
        ];
    }
    let lower = rotate(h, q, 1, column[1], column[2]);
    rotate(h, q, 0, column[0], lower);
    // Chase the bulge down and out.
    for j in 0..size - 2 {
        for i in (j + 2..size.min(j + 4)).rev() {
            rotate(h, q, i - 1, h[(i - 1, j)], h[(i, j)]);
            h[(i, j)] = 0.0;
        }
    }
}

/// Applies the rotation of rows and columns `i` and `i + 1` that takes (a, b) to (r, 0), and returns r.
fn rotate(h: &mut DMatrix<f64>, q: &mut DMatrix<f64>, i: usize, a: f64, b: f64) -> f64 {
    if b == 0.0 {
        return a;
    }
    let r = a.hypot(b);
    let turn = |x: f64, y: f64| (a / r * x + b / r * y, a / r * y - b / r * x);
    for k in 0..h.ncols() {
        (h[(i, k)], h[(i + 1, k)]) = turn(h[(i, k)], h[(i + 1, k)]);
    }
    for matrix in [h, q] {
        for k in 0..matrix.nrows() {
            (matrix[(k, i)], matrix[(k, i + 1)]) = turn(matrix[(k, i)], matrix[(k, i + 1)]);
        }
    }
    r
}

/// The size of the last entry of H's unit eigenvector for `value`, by inverse iteration.
pub fn last_component(h: &DMatrix<f64>, value: Complex<f64>) -> f64 {
    let size = h.nrows();
    // Slightly off the eigenvalue, so that the matrix can be inverted.
    let shift = DMatrix::from_diagonal_element(size, size, value + 1e-14 * h.amax());
    let factors = (h.map(Complex::from) - shift).lu();
    let step = |vector: DVector<Complex<f64>>| factors.solve(&vector).map(|next| next.normalize());
    let vector = step(DVector::from_element(size, Complex::ONE)).and_then(step);
    vector.map_or(1.0, |vector| vector[size - 1].norm())
}
