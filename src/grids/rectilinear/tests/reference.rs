//! The equations written out plainly, on packed vectors.

use nalgebra::{DMatrix, DVector};

use crate::grids::rectilinear::Block;
use crate::grids::rectilinear::layout::{Layout, Node};
use crate::problem::Grid;

pub struct Reference {
    pub layout: Layout,
    /// The (column, entry) of each row of L, the diagonal first.
    pub rows: Vec<Vec<(usize, f64)>>,
}

impl Reference {
    pub fn new(grid: &Grid, lambda: f64) -> Self {
        let layout = Layout::new(grid);
        let row = |node: Node| {
            let mut row = vec![(layout.index(node), -lambda)];
            for (axis, _, next) in layout.neighbours(node) {
                let (x, i) = (grid.axes()[axis].nodes(), node[axis]);
                let coupling = 2.0 / ((x[i + 1] - x[i - 1]) * (x[next[axis]] - x[i]).abs());
                row[0].1 -= coupling;
                if layout.is_interior(next) {
                    row.push((layout.index(next), coupling));
                }
            }
            row
        };
        Self { layout, rows: layout.nodes().map(row).collect() }
    }

    pub fn defect_at(&self, i: usize, u: &[f64], f: &[f64]) -> f64 {
        f[i] - self.rows[i].iter().map(|&(j, entry)| entry * u[j]).sum::<f64>()
    }

    pub fn defect(&self, u: &[f64], f: &[f64]) -> Vec<f64> {
        (0..u.len()).map(|i| self.defect_at(i, u, f)).collect()
    }

    /// Block SOR, with a dense solve for each block.
    pub fn relax(&self, blocks: &[Block], omega: [f64; 4], u: &mut [f64], f: &[f64]) {
        for block in blocks {
            let own: Vec<usize> = block.nodes.iter().map(|&node| self.layout.index(node)).collect();
            let entry = |i: usize, j: usize| {
                self.rows[own[i]].iter().find(|entry| entry.0 == own[j]).map_or(0.0, |entry| entry.1)
            };
            let defect = DVector::from_fn(own.len(), |i, _| self.defect_at(own[i], u, f));
            let update = DMatrix::from_fn(own.len(), own.len(), entry).lu().solve(&defect).unwrap();
            own.iter().zip(&update).for_each(|(&i, update)| u[i] += omega[block.colour] * update);
        }
    }

    /// (D − γL)⁻¹ (b − Au).
    pub fn triangular_update(&self, gamma: f64, u: &[f64], f: &[f64]) -> Vec<f64> {
        let mut update = self.defect(u, f);
        for (i, row) in self.rows.iter().enumerate() {
            let lower: f64 =
                row.iter().filter(|entry| entry.0 < i).map(|&(j, entry)| entry * update[j]).sum();
            update[i] = (update[i] - gamma * lower) / row[0].1;
        }
        update
    }

    /// The field that holds a packed vector.
    pub fn field(&self, packed: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.layout.field_len()];
        self.layout.nodes().zip(packed).for_each(|(node, value)| field[self.layout.offset(node)] = *value);
        field
    }
}
