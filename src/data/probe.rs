//! A field's value between its nodes.

use crate::problem::Grid;

/// The multilinear interpolant of `u`, given at all nodes with x fastest, at a `point` in the box.
pub fn interpolate(grid: &Grid, u: &[f64], point: &[f64]) -> f64 {
    let (mut corners, mut stride) = (vec![(0, 1.0)], 1);
    for (axis, &x) in grid.axes().iter().zip(point) {
        let nodes = axis.nodes();
        let cell = nodes.partition_point(|&node| node <= x).clamp(1, axis.intervals()) - 1;
        let share = (x - nodes[cell]) / (nodes[cell + 1] - nodes[cell]);
        let ends = |(at, weight): (usize, f64)| {
            [(at + cell * stride, weight * (1.0 - share)), (at + (cell + 1) * stride, weight * share)]
        };
        corners = corners.into_iter().flat_map(ends).collect();
        stride *= nodes.len();
    }
    corners.into_iter().map(|(at, weight)| weight * u[at]).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Formula;
    use crate::problem::{Axis, Stretch};

    #[test]
    fn a_multilinear_field_is_reproduced_up_to_the_boundary() {
        let grid = Grid::new([5, 4, 3].map(|n| Axis::new(n, 2.0, Stretch::Wall(1.5)).unwrap())).unwrap();
        let formula = Formula::parse("(1 + x) * (2 - 3*y) * (z + 0.5)").unwrap();
        let u = formula.sample(&grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>());
        for point in [[0.0; 3], [2.0; 3], [0.3, 1.0, 1.9]] {
            assert!((interpolate(&grid, &u, &point) - formula.at(point)).abs() < 1e-13);
        }
    }
}
