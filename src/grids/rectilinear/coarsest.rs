//! The exact solve on the coarsest grid.

use super::Grid;
use super::layout::Layout;
use super::operator::width;
use crate::Result;
use crate::linalg::separable::{Pencil, Separable};

/// Times −volume, Lu = f is symmetric, positive and separable.
pub struct Coarsest {
    layout: Layout,
    solver: Separable,
    /// The cell widths of the unknowns along each axis; a single 1 along z in the plane.
    widths: [Vec<f64>; 3],
    packed: Vec<f64>,
}

impl Coarsest {
    pub fn new(grid: &Grid, lambda: f64) -> Result<Self> {
        let pencil = |x: &[f64]| {
            let conductances: Vec<f64> = x.windows(2).map(|cell| 1.0 / (cell[1] - cell[0])).collect();
            Pencil {
                diagonal: conductances.windows(2).map(|pair| pair[0] + pair[1]).collect(),
                off: conductances[1..x.len() - 2].iter().map(|conductance| -conductance).collect(),
                mass: (1..x.len() - 1).map(|i| width(x, i)).collect(),
            }
        };
        let pencils: Vec<Pencil> = grid.axes().iter().map(|axis| pencil(axis.nodes())).collect();
        let layout = Layout::new(grid);
        Ok(Self {
            layout,
            solver: Separable::new(&pencils, lambda)?,
            widths: [0, 1, 2].map(|axis| pencils.get(axis).map_or(vec![1.0], |pencil| pencil.mass.clone())),
            packed: vec![0.0; layout.unknowns()],
        })
    }

    pub fn solve(&mut self, u: &mut [f64], f: &[f64]) {
        let [along_x, along_y, along_z] = &self.widths;
        self.layout.gather(f, &mut self.packed);
        let areas = along_z.iter().flat_map(|dz| along_y.iter().map(move |dy| dy * dz));
        for (row, area) in self.packed.chunks_exact_mut(along_x.len()).zip(areas) {
            row.iter_mut().zip(along_x).for_each(|(value, dx)| *value *= -area * dx);
        }
        self.solver.solve(&mut self.packed);
        self.layout.scatter(&self.packed, u);
    }
}
