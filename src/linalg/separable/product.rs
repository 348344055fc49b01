//! A square matrix times a strip of lines. The matrix is packed once, so a product allocates nothing.

use super::strip::{Cross, WIDTH};
use crate::linalg::simd::{Kernel, Lanes, dispatch};

/// Rows of the matrix that are multiplied together.
pub(super) const HEIGHT: usize = 8;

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
    pub fn multiply(&self, input: &[Cross], output: &mut [Cross]) {
        dispatch(Product { columns: &self.columns, input: &input[..self.order], output });
    }
}

struct Product<'a> {
    columns: &'a [[f64; HEIGHT]],
    input: &'a [Cross],
    output: &'a mut [Cross],
}

impl Kernel for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        for (band, output) in self.columns.chunks(self.input.len()).zip(self.output.as_chunks_mut().0) {
            // The largest tile whose sums stay in registers.
            match V::WIDTH {
                8 => tiles::<V, 8, 2>(band, self.input, output),
                4 => tiles::<V, 4, 2>(band, self.input, output),
                _ => tiles::<V, 4, 4>(band, self.input, output),
            }
        }
    }
}

#[inline(always)]
fn tiles<V: Lanes, const ROWS: usize, const VECTORS: usize>(
    band: &[[f64; HEIGHT]],
    input: &[Cross],
    output: &mut [Cross; HEIGHT],
) {
    for top in (0..HEIGHT / ROWS).map(|tile| tile * ROWS) {
        for left in (0..WIDTH / V::WIDTH / VECTORS).map(|tile| tile * VECTORS) {
            let lines = |vector: usize| (left + vector) * V::WIDTH..(left + vector + 1) * V::WIDTH;
            let mut sums = [[V::splat(0.0); VECTORS]; ROWS];
            for (column, cross) in band.iter().zip(input) {
                for vector in 0..VECTORS {
                    // SAFETY: the slice is one vector long.
                    let x = unsafe { V::load(cross.0[lines(vector)].as_ptr(), V::WIDTH) };
                    for (row, sums) in sums.iter_mut().enumerate() {
                        sums[vector] = V::splat(column[top + row]).times_plus(x, sums[vector]);
                    }
                }
            }
            for (row, sums) in sums.iter().enumerate() {
                for (vector, sum) in sums.iter().enumerate() {
                    // SAFETY: as above.
                    unsafe { sum.store(output[top + row].0[lines(vector)].as_mut_ptr(), V::WIDTH) };
                }
            }
        }
    }
}
