//! The loops of the transfers over one thread's share of a field.

use std::ops::Range;

use super::along_x::AlongX;
use super::weights::Weights;
use crate::linalg::simd::{Octet, octet, octets, octets_mut, prefetch, vectorised};
use crate::rectilinear::layout::Layout;
use crate::rectilinear::operator::Operator;

/// The product of a transfer along each axis.
pub struct Product {
    pub x: AlongX,
    pub y: Weights,
    pub z: Weights,
}

/// One thread's workspace.
#[derive(Clone)]
pub struct Rows {
    /// The last five rows of a plane that is restricted along z.
    ring: [[Vec<f64>; 2]; 5],
    fine: [Vec<f64>; 2],
    packed: Vec<f64>,
}

impl Rows {
    pub fn new(fine: &Layout, coarse: &Layout) -> Self {
        let pair = |len| [vec![0.0; len], vec![0.0; len]];
        let ring = [(); 5].map(|()| pair(if fine.dim == 3 { fine.row_len() } else { 0 }));
        Self { ring, fine: pair(fine.row_len()), packed: vec![0.0; coarse.row_len()] }
    }
}

/// The slabs of a field that one thread writes.
pub struct Share<'a> {
    pub layout: &'a Layout,
    pub slabs: Range<usize>,
    pub values: &'a mut [f64],
}

impl Share<'_> {
    /// The odd and the even nodes of a row.
    #[inline(always)]
    fn halves(&mut self, y: usize, z: usize) -> [&mut [Octet]; 2] {
        let Layout { dim, half, octets, .. } = *self.layout;
        let start = self.layout.row(y, z).start - self.slabs.start * self.layout.stride(dim - 1);
        let (odd, even) = self.values[start..].split_at_mut(half);
        [octets_mut(odd, 0, octets), octets_mut(even, 0, octets)]
    }
}

/// Restriction along y or z to one coarse index.
///
/// L is a sum of terms along single axes, and restriction along one axis commutes with the terms of the others.
/// So it maps (u, f) to (Ru, R(f − ∂²u)), whose defect under the remaining terms is the restricted defect: the
/// fine defect itself is never formed.
struct Fold {
    /// The five fine indices that count. Where one has no weight, a nearer one stands in for it.
    sources: [usize; 5],
    weights: [f64; 3],
    differences: [f64; 4],
    lambda: f64,
}

impl Fold {
    #[inline(always)]
    fn new(along: &Weights, coarse: usize, couplings: &[[f64; 2]], lambda: f64) -> Self {
        let (at, weights) = (along.kept[coarse], along.restriction[coarse]);
        let (down, up) = (usize::from(weights[0] != 0.0), usize::from(weights[2] != 0.0));
        let sources = [at - 1 - down, at - 1, at, at + 1, at + 1 + up];
        Self { sources, weights, differences: along.differences(coarse, couplings), lambda }
    }

    /// Combines the rows `[u, f] = rows(source)`, and calls `meanwhile` with the place of each octet.
    #[inline(always)]
    fn apply<'a>(
        &self,
        rows: impl Fn(usize) -> [&'a [f64]; 2],
        [to_u, to_f]: &mut [Vec<f64>; 2],
        meanwhile: impl Fn(usize),
    ) {
        // The last octet of a row is padding.
        let count = to_u.len() / 8 - 1;
        let Self { sources: [a, b, c, d, e], weights: w, differences, lambda } = *self;
        let rows = [rows(a), rows(b), rows(c), rows(d), rows(e)];
        let u = [
            octets(rows[0][0], 0, count),
            octets(rows[1][0], 0, count),
            octets(rows[2][0], 0, count),
            octets(rows[3][0], 0, count),
            octets(rows[4][0], 0, count),
        ];
        let f = [octets(rows[1][1], 0, count), octets(rows[2][1], 0, count), octets(rows[3][1], 0, count)];
        let (to_u, to_f) = (octets_mut(to_u, 0, count), octets_mut(to_f, 0, count));
        for i in 0..count {
            meanwhile(8 * i);
            let (u, f) = ([u[0][i], u[1][i], u[2][i], u[3][i], u[4][i]], [f[0][i], f[1][i], f[2][i]]);
            let mean = octet!(|k| w[0] * u[1][k] + w[1] * u[2][k] + w[2] * u[3][k]);
            let step = |m: usize, k: usize| differences[m] * (u[m + 1][k] - u[m][k]);
            to_f[i] = octet!(|k| {
                let source = w[0] * f[0][k] + w[1] * f[1][k] + w[2] * f[2][k];
                (source + lambda * mean[k]) + ((step(0, k) + step(1, k)) + (step(2, k) + step(3, k)))
            });
            to_u[i] = mean;
        }
    }
}

/// Adds a packed row to the halves of a row, or overwrites them with it.
#[inline(always)]
fn unpack([odd, even]: [&mut [Octet]; 2], packed: &[f64], overwrite: bool) {
    for ((odd, even), pairs) in odd.iter_mut().zip(even).zip(packed.as_chunks::<16>().0) {
        let (first, second) = (octet!(|k| pairs[2 * k]), octet!(|k| pairs[2 * k + 1]));
        (*odd, *even) = if overwrite {
            (first, second)
        } else {
            (octet!(|k| odd[k] + first[k]), octet!(|k| even[k] + second[k]))
        };
    }
}

/// Packs the weighted sum of the coarse row `y` of the planes `z` and `z` + 1.
#[inline(always)]
fn pack(
    layout: &Layout,
    field: &[f64],
    (y, z): (usize, usize),
    [lower, upper]: [f64; 2],
    packed: &mut [f64],
) {
    let (first, second) = (layout.row(y, z).start, layout.row(y, z + usize::from(upper != 0.0)).start);
    let at = |start| octets(field, start, layout.octets);
    let (odd, even) = ([at(first), at(second)], [at(first + layout.half), at(second + layout.half)]);
    for (i, pairs) in packed.as_chunks_mut::<16>().0[..layout.octets].iter_mut().enumerate() {
        let blend = |rows: [&[Octet]; 2]| {
            prefetch(rows[1][i].as_ptr(), layout.row_len() as isize);
            octet!(|k| lower * rows[0][i][k] + upper * rows[1][i][k])
        };
        let (odd, even) = (blend(odd), blend(even));
        for k in 0..8 {
            (pairs[2 * k], pairs[2 * k + 1]) = (odd[k], even[k]);
        }
    }
}

vectorised! {
    /// Restricts the defect along z, then y, then x.
    pub fn restrict(
        product: &Product,
        operator: &Operator,
        [u, f]: [&[f64]; 2],
        mut target: Share,
        overwrite: bool,
        rows: &mut Rows,
    ) {
        let (layout, Rows { ring, fine, packed }) = (operator.layout, rows);
        let [ys, zs] = target.layout.ranges_in(target.slabs.clone());
        let row = |y, z| [&u[layout.row(y, z)], &f[layout.row(y, z)]];
        for z in zs {
            let along_z = (layout.dim == 3).then(|| Fold::new(&product.z, z, &operator.couplings[2], 0.0));
            let mut folded = 0;
            for y in ys.clone() {
                let along_y = Fold::new(&product.y, y, &operator.couplings[1], operator.lambda);
                // In the plane, the four rows that are new to the next coarse row arrive during this one.
                let next = layout.offset([1, along_y.sources[2] + 2, 0]);
                let fetch = |field: &[f64], at: usize| prefetch(field.as_ptr(), at as isize);
                if let Some(along_z) = &along_z {
                    for fine_y in folded.max(along_y.sources[0])..=along_y.sources[4] {
                        let (next, plane) = (layout.offset([1, fine_y + 1, along_z.sources[2]]), layout.stride(2));
                        let fetch_new = |at| {
                            (0..2).for_each(|k| fetch(f, next + k * plane + at));
                            (1..3).for_each(|k| fetch(u, next + k * plane + at));
                        };
                        along_z.apply(|z| row(fine_y, z), &mut ring[fine_y % 5], fetch_new);
                    }
                    folded = along_y.sources[4] + 1;
                    along_y.apply(|y| [&ring[y % 5][0], &ring[y % 5][1]], fine, |_| ());
                    product.x.restrict(&layout, fine, packed, |_| ());
                } else {
                    let len = layout.row_len();
                    along_y.apply(|y| row(y, 0), fine, |at| (0..2).for_each(|k| fetch(f, next + k * len + at)));
                    product.x.restrict(&layout, fine, packed, |at| (0..4).for_each(|k| fetch(u, next + len + k * layout.half + at)));
                }
                unpack(target.halves(y, z), packed, overwrite);
            }
        }
    }

    /// Interpolates along z, then x, then y, keeping the two rows that enclose the current one.
    pub fn interpolate(product: &Product, coarse: &Layout, coarse_u: &[f64], mut target: Share, rows: &mut Rows) {
        let layout = *target.layout;
        let [ys, zs] = layout.ranges_in(target.slabs.clone());
        let Rows { fine, packed, .. } = rows;
        for z in zs {
            let (below, weights_z) = product.z.interpolation[z];
            let mut held = [usize::MAX; 2];
            for y in ys.clone() {
                let (south, [to_south, to_north]) = product.y.interpolation[y];
                for coarse_y in [south, south + 1] {
                    if std::mem::replace(&mut held[coarse_y % 2], coarse_y) != coarse_y {
                        pack(coarse, coarse_u, (coarse_y, below), weights_z, &mut packed[1..]);
                        product.x.interpolate(&layout, packed, &mut fine[coarse_y % 2]);
                    }
                }
                for (half, u) in target.halves(y, z).into_iter().enumerate() {
                    let row = |y: usize| octets(&fine[y % 2], half * layout.half, layout.octets);
                    for ((u, lower), upper) in u.iter_mut().zip(row(south)).zip(row(south + 1)) {
                        prefetch(u.as_ptr(), 2 * layout.row_len() as isize);
                        *u = octet!(|k| u[k] + (to_south * lower[k] + to_north * upper[k]));
                    }
                }
            }
        }
    }
}
