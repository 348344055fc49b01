//! A square matrix times a strip of lines. The matrix is packed once, so a product allocates nothing.

use multiversion::target::target_cfg_f;

use crate::linalg::simd::vectorised;

/// The lines of a strip.
pub(super) const WIDTH: usize = 16;

/// Rows of the matrix that are multiplied together.
pub(super) const HEIGHT: usize = 8;

/// One entry of each line of a strip.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

/// A square matrix in bands of [`HEIGHT`] rows, each stored column by column.
pub(super) struct Packed {
    pub order: usize,
    columns: Vec<[f64; HEIGHT]>,
}

impl Packed {
    pub fn new(order: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut columns = Vec::with_capacity(order * order.div_ceil(HEIGHT));
        for top in (0..order).step_by(HEIGHT) {
            let padded = |row, column| if row < order { entry(row, column) } else { 0.0 };
            columns.extend((0..order).map(|column| std::array::from_fn(|r| padded(top + r, column))));
        }
        Self { order, columns }
    }

    /// Writes the product to the start of `output`, and zeros up to the next multiple of [`HEIGHT`].
    pub fn multiply(&self, input: &[Lanes], output: &mut [Lanes]) {
        multiply(&self.columns, &input[..self.order], output);
    }
}

vectorised! {
    fn multiply(columns: &[[f64; HEIGHT]], input: &[Lanes], output: &mut [Lanes]) {
        for (band, output) in columns.chunks(input.len()).zip(output.as_chunks_mut().0) {
            // The largest tile whose sums stay in registers.
            if target_cfg_f!(target_feature = "avx512f") {
                tiles::<8, 16, true>(band, input, output);
            } else if target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")) {
                tiles::<4, 8, true>(band, input, output);
            } else {
                tiles::<4, 4, false>(band, input, output);
            }
        }
    }
}

#[inline(always)]
fn tiles<const ROWS: usize, const LINES: usize, const FUSED: bool>(
    band: &[[f64; HEIGHT]],
    input: &[Lanes],
    output: &mut [Lanes; HEIGHT],
) {
    for top in (0..HEIGHT / ROWS).map(|tile| tile * ROWS) {
        for left in (0..WIDTH / LINES).map(|tile| tile * LINES) {
            let mut sums = [[0.0; LINES]; ROWS];
            for (column, lanes) in band.iter().zip(input) {
                for (row, sums) in sums.iter_mut().enumerate() {
                    for (line, sum) in sums.iter_mut().enumerate() {
                        let (a, x) = (column[top + row], lanes.0[left + line]);
                        *sum = if FUSED { a.mul_add(x, *sum) } else { a * x + *sum };
                    }
                }
            }
            for (row, sums) in sums.iter().enumerate() {
                output[top + row].0[left..left + LINES].copy_from_slice(sums);
            }
        }
    }
}
