//! Tables of text as spreadsheets, NumPy and pandas save them: a matrix, a single row or column, or a row per node.

mod cells;
mod long_form;
mod rows;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::array::Array;
use crate::files::read_text;
use crate::{Error, Result, memory};
use rows::{Fault, Table};

/// The long form of 257³ nodes takes about 1.3 GiB.
const MOST_BYTES: u64 = 2 << 30;

pub fn read(path: &Path) -> Result<Array> {
    let bytes = std::fs::metadata(path).map_or(0, |metadata| metadata.len()).min(MOST_BYTES);
    memory::require(5.0 * bytes as f64, || format!("reading {}", path.display()), "save the array as .npy")?;
    let text = read_text(path, MOST_BYTES)?;
    parse(&text).map_err(|fault| match fault.line(&text) {
        Some(line) => Error::input(format!("{}, line {line}", path.display()), fault.reason),
        None => Error::input(path.display(), fault.reason),
    })
}

fn parse(text: &str) -> std::result::Result<Array, Fault> {
    let table = Table::parse(text)?;
    if let Some(columns) = long_form::columns(&table)? {
        return long_form::arrange(&table, &columns);
    }
    let shape = match [table.starts.len(), table.width] {
        [1, len] | [len, 1] => vec![len],
        shape => shape.to_vec(),
    };
    Ok(Array::from_row_major(shape, table.values))
}
