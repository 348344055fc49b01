//! Restriction of the defect and interpolation of the correction, each in one pass over the fine level.

mod along_x;
mod interpolate;
mod restrict;
mod weights;
mod workspace;

use super::Grid;
use super::coarsening::Coarser;
use super::layout::Layout;
use super::operator::Operator;
use crate::linalg::simd::dispatch;
use crate::linalg::team::share;
use crate::multigrid::Restriction;
use along_x::AlongX;
use interpolate::Interpolate;
use restrict::Restrict;
use weights::Weights;
use workspace::{Product, Rows, Share};

/// The transfers between a level and the next.
pub struct Transfer {
    fine: Layout,
    coarse: Layout,
    /// The restriction is the sum of these. Each has the whole interpolation.
    products: Vec<Product>,
    /// For restriction and for interpolation, apart: a diverged defect must not spoil the other's padding.
    rows: [Vec<Rows>; 2],
    restriction: Restriction,
}

impl Transfer {
    /// The transfers between `fine`, with its `operator`, and the next coarser grid.
    pub fn new(
        fine: &Grid,
        operator: &Operator,
        Coarser { grid, kept }: &Coarser,
        restriction: Restriction,
    ) -> Self {
        let (dim, coarse) = (fine.dim(), Layout::new(grid));
        let weights: Vec<Weights> = fine
            .axes()
            .iter()
            .zip(kept)
            .map(|(axis, kept)| Weights::new(axis.nodes(), kept, restriction))
            .collect();
        let product = |along: &dyn Fn(usize) -> Weights| Product {
            x: AlongX::new(along(0), operator),
            y: along(1),
            z: if dim == 3 { along(2) } else { Weights::flat() },
        };
        // Half weighting is the mean, over the axes, of full weighting along that axis and injection across it.
        let full_along = |full: usize| {
            let scale = |axis| if axis == (full + 1) % dim { 1.0 / dim as f64 } else { 1.0 };
            product(&|axis| {
                if axis == full { weights[axis].clone() } else { weights[axis].injecting(scale(axis)) }
            })
        };
        let products = match restriction {
            Restriction::Full | Restriction::Volume | Restriction::Operator => {
                vec![product(&|axis| weights[axis].clone())]
            }
            Restriction::Injection => vec![product(&|axis| weights[axis].injecting(1.0))],
            Restriction::Half => (0..dim).map(full_along).collect(),
        };
        let fine = operator.layout;
        let rows = Rows::new(&fine, &coarse);
        Self { fine, coarse, products, rows: [0, 1].map(|_| vec![rows.clone(); fine.threads()]), restriction }
    }

    /// Sets `coarse_f` to the restriction of f − Lu.
    pub fn restrict_defect(&mut self, operator: &Operator, u: &[f64], f: &[f64], coarse_f: &mut [f64]) {
        share(
            &mut self.rows[0],
            self.coarse.slabs(),
            self.coarse.in_slabs(coarse_f),
            &|rows, slabs, part| {
                for (i, product) in self.products.iter().enumerate() {
                    let target = Share { layout: &self.coarse, slabs: slabs.clone(), values: part.0 };
                    dispatch(Restrict { product, operator, u, f, target, overwrite: i == 0, rows });
                }
            },
        );
    }

    /// Adds the interpolation of `coarse_u` to `u`.
    pub fn correct(&mut self, coarse_u: &[f64], u: &mut [f64]) {
        share(&mut self.rows[1], self.fine.slabs(), self.fine.in_slabs(u), &|rows, slabs, part| {
            let target = Share { layout: &self.fine, slabs, values: part.0 };
            dispatch(Interpolate {
                product: &self.products[0],
                coarse: &self.coarse,
                coarse_u,
                target,
                rows,
            });
        });
    }

    /// Flops of restriction, interpolation and correction, from their stencils.
    pub fn flops(&self) -> f64 {
        self.restriction.flops(self.fine.dim, 3, self.fine.unknowns() as f64, self.coarse.unknowns() as f64)
    }
}
