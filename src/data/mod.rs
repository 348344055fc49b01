//! A user's data: formulas, arrays read from files, and fields and matrices saved for other programs.

mod array;
mod axes;
mod formula;
mod image;
mod nodes;
mod npy;
mod probe;
mod save;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::Result;
pub use array::Array;
pub use formula::Formula;
pub use image::{Image, image_shape, read_image};
pub use nodes::{Nodes, read_nodes};
pub use probe::interpolate;
pub use save::{check_save_path, save_field, save_matrix_market};

/// Reads a NumPy `.npy` file, or a table of text under any name. NumPy's `a[i, j, k]`, like row i and column j of
/// a table, is the value at (xᵢ, yⱼ, zₖ).
pub fn read_array(path: &Path) -> Result<Array> {
    read(path, false)
}

/// As [`read_array`], but NaN and empty cells pass, as NaN.
pub fn read_array_with_gaps(path: &Path) -> Result<Array> {
    read(path, true)
}

fn read(path: &Path, allows_gaps: bool) -> Result<Array> {
    if npy::is_meant(path) { npy::read(path, allows_gaps) } else { table::read_array(path, allows_gaps) }
}
