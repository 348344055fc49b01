//! A user's data: formulas, arrays read from files, and fields and matrices saved for other programs.

mod array;
mod formula;
mod npy;
mod probe;
mod save;
mod table;

use std::path::Path;

use crate::Result;
pub use array::Array;
pub use formula::Formula;
pub use probe::interpolate;
pub use save::{check_save_path, save_field, save_matrix_market};

/// Reads a NumPy `.npy` file, or a table of text. NumPy's `a[i, j, k]`, like row i and column j of a table, is
/// the value at (xᵢ, yⱼ, zₖ).
pub fn read_array(path: &Path) -> Result<Array> {
    if npy::is_meant(path) { npy::read(path) } else { table::read(path) }
}
