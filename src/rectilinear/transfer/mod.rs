//! Restriction of the defect and interpolation of the correction, each in one pass over the fine level.

mod along_x;
mod weights;

use std::ops::Range;

use super::Grid;
use super::layout::Layout;
use super::operator::Operator;
use crate::linalg::simd::vectorised;
use crate::multigrid::Restriction;
use along_x::AlongX;
use weights::Weights;

/// The product of a transfer along each axis.
struct Product {
    x: AlongX,
    y: Weights,
    z: Weights,
}

/// One thread's rows.
#[derive(Clone)]
struct Rows {
    fine: [Vec<f64>; 2],
    coarse: Vec<f64>,
    /// The coarse nodes of a row in order, boundary included.
    packed: Vec<f64>,
}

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
    /// The transfers to `coarse`, which has the nodes `kept` of `fine`.
    pub fn new(fine: &Grid, coarse: &Grid, kept: &[Vec<usize>], restriction: Restriction) -> Self {
        let dim = fine.dim();
        let weights: Vec<Weights> = fine
            .axes()
            .iter()
            .zip(kept)
            .map(|(axis, kept)| Weights::new(axis.nodes(), kept, restriction))
            .collect();
        let product = |along: &dyn Fn(usize) -> Weights| Product {
            x: AlongX::new(along(0)),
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
            Restriction::Full | Restriction::Volume => vec![product(&|axis| weights[axis].clone())],
            Restriction::Injection => vec![product(&|axis| weights[axis].injecting(1.0))],
            Restriction::Half => (0..dim).map(full_along).collect(),
        };
        let (fine, coarse) = (Layout::new(fine), Layout::new(coarse));
        let rows = Rows {
            fine: [0, 1].map(|_| vec![0.0; fine.row_len()]),
            coarse: vec![0.0; coarse.row_len()],
            packed: vec![0.0; coarse.cells[0] + 1],
        };
        Self { fine, coarse, products, rows: [0, 1].map(|_| vec![rows.clone(); fine.threads()]), restriction }
    }

    /// Sets `coarse_f` to the restriction of f − Lu.
    pub fn restrict_defect(&mut self, operator: &Operator, u: &[f64], f: &[f64], coarse_f: &mut [f64]) {
        self.coarse.for_shares(coarse_f, &mut self.rows[0], |slabs, share, rows| {
            for (i, product) in self.products.iter().enumerate() {
                let target = Share { layout: &self.coarse, slabs: slabs.clone(), values: share };
                restrict(product, operator, (u, f), target, i == 0, rows);
            }
        });
    }

    /// Adds the interpolation of `coarse_u` to `u`.
    pub fn correct(&mut self, coarse_u: &[f64], u: &mut [f64]) {
        self.fine.for_shares(u, &mut self.rows[1], |slabs, values, rows| {
            let target = Share { layout: &self.fine, slabs, values };
            interpolate(&self.products[0], &self.coarse, coarse_u, target, rows);
        });
    }

    /// Flops of restriction, interpolation and correction, from their stencils.
    pub fn flops(&self) -> f64 {
        let (dim, fine, coarse) =
            (self.fine.dim as i32, self.fine.unknowns() as f64, self.coarse.unknowns() as f64);
        // A sum over the stencil and a product for each distinct weight. With volumes, all are distinct.
        let (restriction, interpolation) = match self.restriction {
            Restriction::Injection => (0, 1.0),
            Restriction::Half => (2 * dim + 2, 1.0),
            Restriction::Full => (3i32.pow(dim as u32) + dim, 1.0),
            Restriction::Volume => (2 * 3i32.pow(dim as u32) - 1, 1.5),
        };
        f64::from(restriction) * coarse + 2.0 * interpolation * (fine - coarse) + fine
    }
}

/// The slabs of a field that one thread writes.
struct Share<'a> {
    layout: &'a Layout,
    slabs: Range<usize>,
    values: &'a mut [f64],
}

impl Share<'_> {
    #[inline(always)]
    fn row(&mut self, y: usize, z: usize) -> &mut [f64] {
        let start =
            self.layout.offset([0, y, z]) - self.slabs.start * self.layout.stride(self.layout.dim - 1);
        &mut self.values[start..][..self.layout.row_len()]
    }
}

/// Adds `weight` times `row` to `sum`, or starts the sum with it.
#[inline(always)]
fn accumulate(sum: &mut [f64], weight: f64, row: &[f64], start: bool) {
    let pairs = sum.iter_mut().zip(row);
    if start {
        pairs.for_each(|(sum, value)| *sum = weight * value);
    } else {
        pairs.for_each(|(sum, value)| *sum += weight * value);
    }
}

vectorised! {
    /// Restricts each fine plane along y and then x, and adds it to the one or two coarse planes that it feeds.
    fn restrict(product: &Product, operator: &Operator, fields: (&[f64], &[f64]), mut target: Share, overwrite: bool, rows: &mut Rows) {
        let [ys, zs] = target.layout.ranges_in(target.slabs.clone());
        if zs.is_empty() {
            return;
        }
        let Rows { fine: [defect, sum], coarse, packed } = rows;
        let packed = &mut packed[1..target.layout.cells[0]];
        for fine_z in product.z.kept[zs.start].saturating_sub(1)..=product.z.kept[zs.end - 1] + 1 {
            let Some(&(below, _)) = product.z.interpolation.get(fine_z) else { continue };
            let planes = [below, below + 1].map(|z| (z, if zs.contains(&z) { product.z.weight(z, fine_z) } else { 0.0 }));
            if planes.iter().all(|&(_, weight)| weight == 0.0) {
                continue;
            }
            let mut defect_y = 0;
            for y in ys.clone() {
                for (i, (fine_y, weight)) in product.y.sources(y).enumerate() {
                    if std::mem::replace(&mut defect_y, fine_y) != fine_y {
                        operator.defect_row(fields.0, fields.1, (fine_y, fine_z), defect);
                    }
                    accumulate(sum, weight, defect, i == 0);
                }
                product.x.restrict(&operator.layout, sum, packed);
                target.layout.split(packed, coarse);
                for (z, weight) in planes.into_iter().filter(|&(_, weight)| weight != 0.0) {
                    let first = product.z.sources(z).next().is_some_and(|source| source.0 == fine_z);
                    accumulate(target.row(y, z), weight, coarse, overwrite && first);
                }
            }
        }
    }

    /// Interpolates along z, then x, then y, keeping the two rows that enclose the current one.
    fn interpolate(product: &Product, layout: &Layout, coarse_u: &[f64], mut target: Share, rows: &mut Rows) {
        let [ys, zs] = target.layout.ranges_in(target.slabs.clone());
        let Rows { fine, coarse, packed } = rows;
        for z in zs {
            let (below, weights_z) = product.z.interpolation[z];
            let mut held = [usize::MAX; 2];
            for y in ys.clone() {
                let (south, weights_y) = product.y.interpolation[y];
                for coarse_y in [south, south + 1] {
                    if std::mem::replace(&mut held[coarse_y % 2], coarse_y) == coarse_y {
                        continue;
                    }
                    let mut row = &coarse_u[layout.row(coarse_y, below)];
                    if weights_z[1] != 0.0 {
                        accumulate(coarse, weights_z[0], row, true);
                        accumulate(coarse, weights_z[1], &coarse_u[layout.row(coarse_y, below + 1)], false);
                        row = coarse;
                    }
                    layout.join(row, &mut packed[1..layout.cells[0]]);
                    product.x.interpolate(target.layout, packed, &mut fine[coarse_y % 2]);
                }
                let enclosing = fine[south % 2].iter().zip(&fine[(south + 1) % 2]);
                for (u, (lower, upper)) in target.row(y, z).iter_mut().zip(enclosing) {
                    *u += weights_y[0] * lower + weights_y[1] * upper;
                }
            }
        }
    }
}
