//! The five- or seven-point operator L = ∇² − λ on one level.

use super::Grid;
use super::layout::{Layout, Node};
use crate::linalg::simd::{octet, octets, octets_mut, prefetch};

/// (Lu)ᵢ = Σ over neighbours j of couplingᵢⱼ (uⱼ − uᵢ) − λuᵢ, with couplingᵢⱼ = 1 / (widthᵢ distanceᵢⱼ).
#[derive(Debug)]
pub struct Operator {
    pub layout: Layout,
    pub lambda: f64,
    /// For each axis and index along it, the coupling to the lower and to the upper neighbour.
    pub couplings: [Vec<[f64; 2]>; 3],
    /// The couplings along x again, each laid out as a row.
    pub along_x: [Vec<f64>; 2],
}

/// The width (xᵢ₊₁ − xᵢ₋₁) / 2 of the cell around an interior node.
pub fn width(nodes: &[f64], i: usize) -> f64 {
    0.5 * (nodes[i + 1] - nodes[i - 1])
}

impl Operator {
    pub fn new(grid: &Grid, lambda: f64) -> Self {
        let layout = Layout::new(grid);
        let mut couplings = layout.cells.map(|cells| vec![[0.0; 2]; cells + 1]);
        for (axis, couplings) in grid.axes().iter().zip(&mut couplings) {
            let x = axis.nodes();
            for i in 1..axis.intervals() {
                couplings[i] =
                    [x[i] - x[i - 1], x[i + 1] - x[i]].map(|distance| 1.0 / (width(x, i) * distance));
            }
        }
        let along_x = [0, 1].map(|side| {
            let mut row = vec![0.0; layout.row_len()];
            layout.interior(0).for_each(|x| row[layout.column(x)] = couplings[0][x][side]);
            row
        });
        Self { layout, lambda, couplings, along_x }
    }

    /// The part of −diag(L) that is the same all along a row.
    #[inline(always)]
    pub fn row_diagonal(&self, y: usize, z: usize) -> f64 {
        let ([south, north], [below, above]) = (self.couplings[1][y], self.couplings[2][z]);
        (south + north) + (below + above) + self.lambda
    }

    /// −diag(L), which is positive.
    #[inline(always)]
    pub fn diagonal(&self, [x, y, z]: Node) -> f64 {
        let [west, east] = self.couplings[0][x];
        (west + east) + self.row_diagonal(y, z)
    }

    /// The coupling of a node to its lower (0) or upper (1) neighbour along `axis`.
    #[inline(always)]
    pub fn coupling(&self, node: Node, axis: usize, side: usize) -> f64 {
        self.couplings[axis][node[axis]][side]
    }

    /// Writes f − Lu on one row. Zero couplings give the boundary and the padding a zero defect.
    #[inline(always)]
    pub fn defect_row(&self, u: &[f64], f: &[f64], (y, z): (usize, usize), defect: &mut [f64]) {
        let Layout { half, dim, octets: count, .. } = self.layout;
        let (start, row) = (self.layout.row(y, z).start, self.layout.stride(1));
        let plane = if dim == 3 { self.layout.stride(2) } else { 0 };
        let ([south, north], [below, above]) = (self.couplings[1][y], self.couplings[2][z]);
        for (column, west_column) in [(0, half - 1), (half, 0)] {
            let at = start + column;
            let piece = |from| octets(u, from, count);
            let (here, u_west, u_east) =
                (piece(at), piece(start + west_column), piece(start + west_column + 1));
            let (u_south, u_north, u_below, u_above) =
                (piece(at - row), piece(at + row), piece(at - plane), piece(at + plane));
            let (west, east) =
                (octets(&self.along_x[0], column, count), octets(&self.along_x[1], column, count));
            let (f, defect) = (octets(f, at, count), octets_mut(defect, column, count));
            for i in 0..count {
                prefetch(f[i].as_ptr(), row as isize);
                prefetch(here[i].as_ptr(), (row + plane.max(row)) as isize);
                let flux = |to: &[[f64; 8]], k: usize| here[i][k] - to[i][k];
                let mut sum = octet!(|k| {
                    let along_x = west[i][k] * flux(u_west, k) + east[i][k] * flux(u_east, k);
                    let along_y = south * flux(u_south, k) + north * flux(u_north, k);
                    (f[i][k] + self.lambda * here[i][k]) + (along_x + along_y)
                });
                if dim == 3 {
                    sum = octet!(|k| sum[k] + (below * flux(u_below, k) + above * flux(u_above, k)));
                }
                defect[i] = sum;
            }
        }
    }
}
