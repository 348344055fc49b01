//! Colour maps of a defect on a rectilinear grid; in 3D, three slices.

use super::Drawing;
use crate::experiment::case::LARGE_N;
use crate::experiment::case::run::Run;
use crate::experiment::case::setup::Model;
use crate::experiment::reader::Reader;
use crate::problem::{Axis, Grid};
use crate::report::numbers;
use crate::report::plot::{Mark, Panel, Scale, Ticks};
use crate::{Error, Result};

const NAMES: [&str; 3] = ["x", "y", "z"];

/// The map of `values`, given at the product of `nodes`, on the `layer`-th plane across the axis `normal`.
fn slice(
    grid: &Grid,
    names: [&str; 3],
    nodes: &[&[f64]],
    values: &[f64],
    normal: usize,
    layer: usize,
) -> Panel {
    let [a, b] = [[1, 2], [0, 2], [0, 1]][normal];
    let stride = nodes[..normal].iter().map(|axis| axis.len()).product();
    let layers = nodes.get(normal).map_or(1, |axis| axis.len());
    let values = values.chunks(stride).skip(layer).step_by(layers).flatten().copied().collect();
    let scale =
        |axis: usize| Scale::tight(names[axis], grid.axes()[axis].nodes().iter().copied(), Ticks::Linear);
    let title =
        nodes.get(normal).map(|axis| format!("{} = {}", names[normal], numbers::rounded(axis[layer], 3)));
    let field = Mark::Field { x: nodes[a].to_vec(), y: nodes[b].to_vec(), values };
    Panel {
        title: title.unwrap_or_default(),
        is_picture: true,
        ..Panel::new(scale(a), scale(b), vec![field])
    }
}

/// The largest of the 3 × 3 values around each node, plane by plane. The blocks that were relaxed last have no
/// defect, and their stripes would hide the picture.
fn local_maxima(values: &[f64], nx: usize, ny: usize) -> Vec<f64> {
    let around = |index: usize, count: usize| index.saturating_sub(1)..count.min(index + 2);
    let largest = |node: usize| {
        let (i, j, plane) = (node % nx, node / nx % ny, &values[node - node % (nx * ny)..]);
        around(j, ny).flat_map(|j| &plane[j * nx..][around(i, nx)]).copied().fold(0.0, f64::max)
    };
    (0..values.len()).map(largest).collect()
}

/// The size of the defect after a few cycles, over four decades. In 3D it is shown on three planes from the
/// bottom wall to the middle, and against the nodes' indices, since it gathers in cells too thin to see.
pub(super) fn defect(reader: &mut Reader) -> Result<Drawing> {
    let run = Run::read(reader, LARGE_N, 3)?;
    let Model::Rectilinear(model) = &run.setup.model else {
        return Err(Error::invalid("grid", "a defect map needs a rectilinear grid"));
    };
    let indices = |axis: &Axis| Axis::from_nodes((0..=axis.intervals()).map(|index| index as f64).collect());
    let (grid, names) = match model.grid.axes() {
        axes @ [_, _, _] => {
            (Grid::new(axes.iter().map(indices).collect::<Result<Vec<_>>>()?)?, ["i", "j", "k"])
        }
        _ => (model.grid.clone(), NAMES),
    };
    Ok(Box::new(move || {
        let (mut iteration, _) = run.start(&run.setup)?;
        let first = iteration.defect_norms().max;
        iteration.run(run.stopping, None);
        let sizes: Vec<f64> = iteration.defect().iter().map(|defect| defect.abs() / first).collect();
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        let bar = Scale::tight("local max |d| / max |d₀|", [1e-4 * largest, largest], Ticks::Log);
        let nodes: Vec<&[f64]> = grid.axes().iter().map(|axis| &axis.nodes()[1..axis.intervals()]).collect();
        let layers = nodes.get(2).map_or(vec![0], |axis| vec![0, axis.len() / 4, axis.len() / 2]);
        let sizes = local_maxima(&sizes, nodes[0].len(), nodes[1].len());
        let panel =
            |layer| Panel { colour_bar: Some(bar.clone()), ..slice(&grid, names, &nodes, &sizes, 2, layer) };
        Ok(layers.into_iter().map(panel).collect())
    }))
}
