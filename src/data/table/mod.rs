//! Tables of text as spreadsheets, NumPy, pandas and MATLAB save them.
//!
//! Each step sees only what the one before leaves: decode the file, set the comments aside (`lines`), choose the
//! delimiter (`cells`), find the header (`header`), and split the rest into numbers (`body`). The [`Table`] that
//! results is then read as an array (`matrix`, `long_form`) or as coordinates (`column`).

mod body;
mod cells;
mod column;
mod header;
mod lines;
mod long_form;
mod matrix;
mod parse;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod writers;

use std::path::Path;

use super::array::Array;
use super::nodes::Nodes;
use crate::files::read_text;
use crate::{Error, memory};
use parse::Table;

/// The long form of 257³ nodes takes about 1.3 GiB.
const MOST_BYTES: u64 = 2 << 30;

/// What is wrong, and on which line.
#[derive(Clone, Debug)]
pub struct Fault {
    line: Option<usize>,
    reason: String,
}

impl Fault {
    fn at(line: usize, reason: String) -> Self {
        Self { line: Some(line), reason }
    }

    fn no_numbers() -> Self {
        Self { line: None, reason: "holds no row of numbers".into() }
    }
}

pub fn read_array(path: &Path, allows_gaps: bool) -> crate::Result<Array> {
    read(path, |text| array(text, allows_gaps))
}

pub fn read_nodes(path: &Path, column: Option<&str>) -> crate::Result<Nodes> {
    read(path, |text| column::nodes(&Table::parse(text, false)?, column))
}

fn read<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, Fault>) -> crate::Result<T> {
    let require = |bytes: f64| {
        memory::require(bytes, || format!("reading {}", path.display()), "save the array as .npy")
    };
    require(3.0 * std::fs::metadata(path).map_or(0, |metadata| metadata.len()).min(MOST_BYTES) as f64)?;
    let text = read_text(path, MOST_BYTES)?;
    // Each number is held in the table and in the array, and a growing vector has room to spare.
    let words = text
        .as_bytes()
        .windows(2)
        .filter(|pair| b",;|".contains(&pair[1]) || (pair[0] > b' ' && pair[1] <= b' '));
    require(text.len() as f64 + 32.0 * words.count() as f64)?;
    parse(&text).map_err(|fault| match fault.line {
        Some(line) => Error::input(format!("{}, line {line}", path.display()), fault.reason),
        None => Error::input(path.display(), fault.reason),
    })
}

fn array(text: &str, allows_gaps: bool) -> Result<Array, Fault> {
    let (mut has_layout, read) = (true, |table: Table| matrix::read(&table, allows_gaps));
    let usual = Table::parse(text, false).and_then(|table| {
        has_layout = table.body.is_trimmed || table.header.has_layout();
        read(table)
    });
    if !allows_gaps || !has_layout {
        return usual;
    }
    // Empty cells that look like layout may be missing values instead.
    match (usual, Table::parse(text, true).and_then(read)) {
        (Ok(usual), Ok(literal)) => Ok(usual.or(literal.read_as("empty cells are taken as missing values"))),
        (Err(fault), Ok(literal)) if literal.values.iter().all(|value| !value.is_nan()) => Err(fault),
        (Err(_), Ok(literal)) => Ok(literal),
        (usual, Err(_)) => usual,
    }
}
