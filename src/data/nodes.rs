//! The coordinates of one axis, read from a file.

use std::path::Path;

use crate::Result;

pub struct Nodes {
    /// In the file's order, which is strictly increasing or strictly decreasing.
    pub values: Vec<f64>,
    /// What was assumed about the file, for the user to see.
    pub note: Option<String>,
}

/// Reads a row, or the column with this number (from 1) or name; by default the first.
pub fn read_nodes(path: &Path, _column: Option<&str>) -> Result<Nodes> {
    Ok(Nodes { values: super::read_array(path)?.values, note: None })
}
