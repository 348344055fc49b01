//! The fields of a sweep, as the threads of one colour share them.

use std::marker::PhantomData;

use crate::linalg::simd::Lanes;
use crate::rectilinear::layout::Node;
use crate::rectilinear::operator::Operator;

/// `u` and `f`, which span the operator's layout.
///
/// A thread that relaxes a block writes the block's own nodes, and reads those and their neighbours. Blocks of
/// one stage never touch, so no thread reads what another writes.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub operator: &'a Operator,
    pub u: *mut f64,
    pub f: *const f64,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the pointers are used only in unsafe code, which keeps to the rule above.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(operator: &'a Operator, u: &'a mut [f64], f: &'a [f64]) -> Self {
        assert!(u.len() == operator.layout.field_len() && f.len() == u.len());
        Self { operator, u: u.as_mut_ptr(), f: f.as_ptr(), borrow: PhantomData }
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
        let Operator { layout, couplings, along_x, .. } = fields.operator;
        let (offset, column) = (layout.offset(node), layout.column(x));
        let ([south, north], [below, above]) = (couplings[1][y], couplings[2][z]);
        Self {
            u: fields.u.wrapping_add(offset),
            f: fields.f.wrapping_add(offset),
            u_west: fields.u.wrapping_add(offset - column + layout.column(x - 1)),
            along_x: [along_x[0].as_ptr().wrapping_add(column), along_x[1].as_ptr().wrapping_add(column)],
            strides: [layout.stride(1), layout.stride(2)],
            across: [[V::splat(south), V::splat(north)], [V::splat(below), V::splat(above)]],
        }
    }

    /// −f.
    #[inline(always)]
    pub unsafe fn source(&self, at: usize, count: usize) -> V {
        V::splat(-0.0).minus(unsafe { V::load(self.f.add(at), count) })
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
