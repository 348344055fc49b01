//! The long form: a header such as x,y,z,u, and a row for each node in any order.

use super::rows::{Fault, Table};
use crate::data::array::Array;

const AXES: [&str; 3] = ["x", "y", "z"];

pub struct Columns {
    /// The name and the column of each coordinate that the file has, in the order x, y, z.
    coordinates: Vec<(&'static str, usize)>,
    value: usize,
}

/// A column's name without its case, its unit, or the # that `numpy.savetxt` puts before a header.
fn bare(name: &str) -> String {
    name.split(['[', '(', '/']).next().unwrap_or_default().trim_start_matches('#').trim().to_lowercase()
}

/// The columns of the long form, if a header names coordinates and the table has more than one column.
pub fn columns(table: &Table) -> Result<Option<Columns>, Fault> {
    let mut headers = table.headers.iter().rev().map(|(start, names)| {
        let names = names.iter().filter(|name| *name != "#").skip(table.margin);
        (*start, names.map(|name| bare(name)).collect::<Vec<_>>())
    });
    let fits = |names: &[String]| names.len() == table.width && table.width > 1;
    let axes = |names: &[String]| names.iter().filter(|name| AXES.contains(&name.as_str())).count();
    let Some((start, names)) = headers.find(|(_, names)| axes(names) > usize::from(!fits(names))) else {
        return Ok(None);
    };
    if !fits(&names) {
        let reason = format!("the header names {} columns, but the rows have {}", names.len(), table.width);
        return Err(Fault::at(start, reason));
    }
    let column = |axis: &'static str| Some((axis, names.iter().position(|name| name == axis)?));
    let coordinates: Vec<_> = AXES.into_iter().filter_map(column).collect();
    let others: Vec<usize> =
        (0..table.width).filter(|k| coordinates.iter().all(|(_, column)| column != k)).collect();
    match others[..] {
        [value] if !AXES.contains(&names[value].as_str()) => Ok(Some(Columns { coordinates, value })),
        _ => Err(Fault::at(
            start,
            format!(
                "the header is {}, but it must name each coordinate once and one column of values, as in x,y,value",
                names.join(",")
            ),
        )),
    }
}

pub fn arrange(table: &Table, columns: &Columns) -> Result<Array, Fault> {
    let rows = || table.values.chunks_exact(table.width);
    let distinct = |&(_, column): &(&str, usize)| {
        let mut nodes: Vec<f64> = rows().map(|row| row[column]).collect();
        nodes.dedup();
        nodes.sort_unstable_by(f64::total_cmp);
        nodes.dedup();
        nodes.shrink_to_fit();
        nodes
    };
    let nodes: Vec<Vec<f64>> = columns.coordinates.iter().map(distinct).collect();
    let shape: Vec<usize> = nodes.iter().map(Vec::len).collect();
    let describe = |mut at: usize| {
        let parts = columns.coordinates.iter().zip(&nodes).map(|((name, _), nodes)| {
            let index = at % nodes.len();
            at /= nodes.len();
            format!("{name} = {}", nodes[index])
        });
        parts.collect::<Vec<_>>().join(", ")
    };
    let incomplete = |which: String| {
        let reason = format!(
            "has {} rows, but its distinct coordinates make a grid of shape {shape:?}{which}; \
             give a row for every node, with each coordinate always written alike",
            table.starts.len()
        );
        Fault { start: None, reason }
    };
    let count = shape.iter().fold(1usize, |count, len| count.saturating_mul(*len));
    if count > 2 * table.starts.len() {
        return Err(incomplete(String::new()));
    }
    let mut values = vec![f64::NAN; count];
    for (row, &start) in rows().zip(&table.starts) {
        let axes = columns.coordinates.iter().zip(&nodes).rev();
        let at = axes.fold(0, |at, (&(_, column), nodes)| {
            at * nodes.len() + nodes.partition_point(|&x| x < row[column])
        });
        if !std::mem::replace(&mut values[at], row[columns.value]).is_nan() {
            return Err(Fault::at(
                start,
                format!("this is a second row for {}; give each node once", describe(at)),
            ));
        }
    }
    match values.iter().position(|value| value.is_nan()) {
        Some(at) => Err(incomplete(format!(", with no row for {}", describe(at)))),
        None => Ok(Array { shape, values, nodes: Some(nodes) }),
    }
}
