//! The fields of a sweep, as the threads of one colour share them.

use std::marker::PhantomData;

use crate::grids::rectilinear::layout::{Layout, Node};
use crate::grids::rectilinear::operator::Operator;
use crate::linalg::simd::{Lanes, prefetch_from};

/// `u` and `f`, which span the operator's layout.
///
/// A thread that relaxes a block writes the block's own nodes, and reads those and their neighbours. Blocks of
/// one stage never touch, so no thread reads what another writes.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub layout: Layout,
    pub u: *mut f64,
    f: *const f64,
    /// The operator's couplings, copied here so that writing to `u` does not force them to be read again.
    along_x: [*const f64; 2],
    across: [&'a [[f64; 2]]; 2],
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the pointers are used only in unsafe code, which keeps to the rule above.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(operator: &'a Operator, u: &'a mut [f64], f: &'a [f64]) -> Self {
        assert!(u.len() == operator.layout.field_len() && f.len() == u.len());
        let Operator { layout, couplings: [_, along_y, along_z], along_x, .. } = operator;
        Self {
            layout: *layout,
            u: u.as_mut_ptr(),
            f: f.as_ptr(),
            along_x: along_x.each_ref().map(|row| row.as_ptr()),
            across: [along_y, along_z],
            borrow: PhantomData,
        }
    }

    /// Σ coupling · neighbour − f at one node, which must be an unknown that the calling thread relaxes.
    #[inline(always)]
    pub unsafe fn neighbours_less_source(&self, node @ [x, y, z]: Node) -> f64 {
        let layout = &self.layout;
        unsafe {
            let along_x = self.along_x.map(|couplings| *couplings.add(layout.column(x)));
            let couplings = [along_x, self.across[0][y], self.across[1][z]];
            let terms = layout
                .neighbours(node)
                .map(|(axis, side, next)| couplings[axis][side] * *self.u.add(layout.offset(next)));
            terms.sum::<f64>() - *self.f.add(layout.offset(node))
        }
    }
}

/// The stencils of every other node of a row, from a given unknown on.
#[derive(Clone, Copy)]
pub struct Stencils<V> {
    pub u: *mut f64,
    f: *const f64,
    /// The lower neighbours along x. The upper ones are one place further.
    u_west: *const f64,
    /// The couplings along x, lower and upper.
    pub along_x: [*const f64; 2],
    /// The strides and the couplings along y and z.
    strides: [usize; 2],
    across: [[V; 2]; 2],
}

/// The methods are unsafe: `at..at + count` must be unknowns of the row that the calling thread relaxes.
impl<V: Lanes> Stencils<V> {
    #[inline(always)]
    pub fn new(fields: Shared, node @ [x, y, z]: Node) -> Self {
        let Shared { layout, along_x, across, .. } = fields;
        let (offset, column) = (layout.offset(node), layout.column(x));
        let ([south, north], [below, above]) = (across[0][y], across[1][z]);
        Self {
            u: fields.u.wrapping_add(offset),
            f: fields.f.wrapping_add(offset),
            u_west: fields.u.wrapping_add(offset - column + layout.column(x - 1)),
            along_x: [along_x[0].wrapping_add(column), along_x[1].wrapping_add(column)],
            strides: [layout.stride(1), layout.stride(2)],
            across: [[V::splat(south), V::splat(north)], [V::splat(below), V::splat(above)]],
        }
    }

    /// Prefetches what a leg along `axis` reads first, `ahead` places further on.
    #[inline(always)]
    pub fn prefetch(&self, dim: usize, axis: usize, at: usize, ahead: isize) {
        let [row, plane] = self.strides.map(|stride| stride as isize);
        let (here, onward) = (at as isize + ahead, if ahead < 0 { -row } else { row });
        prefetch_from(self.f, here);
        if axis != 0 {
            prefetch_from(self.u_west, here);
        }
        if axis != 1 {
            prefetch_from(self.u, here + onward);
        }
        if dim == 3 && axis != 2 {
            prefetch_from(self.u, here + plane);
            prefetch_from(self.u, here - plane);
        }
    }

    /// Prefetches the next row of `f`, and the row of `u` that is a `slab` beyond that one.
    #[inline(always)]
    pub fn prefetch_row(&self, at: usize, slab: usize) {
        let row = self.strides[0];
        for place in [at + row, at + row + row / 2] {
            prefetch_from(self.f, place as isize);
            prefetch_from(self.u, (place + slab) as isize);
        }
    }

    /// −f.
    #[inline(always)]
    pub unsafe fn source(&self, at: usize, count: usize) -> V {
        V::splat(-0.0) - unsafe { V::load(self.f.add(at), count) }
    }

    /// The coupling to the neighbours on one side along `axis`, and their values.
    #[inline(always)]
    pub unsafe fn neighbour(&self, axis: usize, side: usize, at: usize, count: usize) -> (V, V) {
        unsafe {
            if axis == 0 {
                return (
                    V::load(self.along_x[side].add(at), count),
                    V::load(self.u_west.add(at + side), count),
                );
            }
            let stride = self.strides[axis - 1];
            let values = if side == 0 { self.u.sub(stride) } else { self.u.add(stride) };
            (self.across[axis - 1][side], V::load(values.add(at), count))
        }
    }

    /// `sum` plus the terms of both neighbours along `axis`.
    #[inline(always)]
    pub unsafe fn add_axis(&self, axis: usize, at: usize, count: usize, sum: V) -> V {
        let (lower, upper) =
            unsafe { (self.neighbour(axis, 0, at, count), self.neighbour(axis, 1, at, count)) };
        upper.0.times_plus(upper.1, lower.0.times_plus(lower.1, sum))
    }
}
