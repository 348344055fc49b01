//! The residual of a row in double precision, in one pass.
//!
//! A is applied to differences of u, so that the round-off is no more than that of storing u.

use super::operator::Operator;
use crate::linalg::simd::prefetch;
use crate::linalg::simd::{Kernel, Lanes, chunks};

/// Doubles by which the requests to memory run ahead.
const AHEAD: usize = 256;

/// Writes unit · (−V (f − shift) − Au) to `out` at the unknowns of a row. `u` holds its boundary values.
pub(super) struct Residual<'a> {
    pub a: &'a Operator,
    pub place: [usize; 2],
    pub unit: f64,
    pub shift: [f64; 2],
    pub f: &'a [f64],
    pub u: &'a [f64],
    pub out: &'a mut [f64],
}

/// The neighbours of a run of nodes along one axis.
#[derive(Clone, Copy)]
struct Sides<'a> {
    u: [&'a [f64]; 2],
    /// ρ below, at and above the nodes, unless σ is constant.
    rho: Option<[&'a [f64]; 3]>,
    sigma: f64,
}

#[inline(always)]
fn load<V: Lanes>(values: &[f64], start: usize, count: usize) -> V {
    // SAFETY: the slice has `count` numbers.
    unsafe { V::load(values[start..start + count].as_ptr(), count) }
}

impl Sides<'_> {
    /// Σ link · σ · (neighbour − here) over the two sides.
    #[inline(always)]
    fn inflow<V: Lanes>(&self, links: [V; 2], here: V, i: usize, count: usize) -> V {
        let sigma = V::splat(self.sigma);
        let low = (load::<V>(self.u[0], i, count) - here) * sigma * links[0];
        let high = (load::<V>(self.u[1], i, count) - here) * sigma * links[1];
        let Some([below, at, above]) = self.rho else { return low + high };
        // The two quotients share one division.
        let at = load::<V>(at, i, count);
        let (below, above) = (load::<V>(below, i, count) + at, load::<V>(above, i, count) + at);
        (low * above + high * below) / (below * above)
    }
}

impl<'a> Residual<'a> {
    #[inline(always)]
    fn sides(&self, axis: usize, [low, at, high]: [usize; 3], len: usize) -> Sides<'a> {
        let sigma = &self.a.sigma[axis];
        let rho =
            sigma.resistance.as_ref().map(|rho| [&rho[low..][..len], &rho[at..][..len], &rho[high..][..len]]);
        Sides { u: [&self.u[low..][..len], &self.u[high..][..len]], rho, sigma: sigma.reference }
    }

    /// The rows on either side along y or z, and the links to them for a cell of unit width.
    #[inline(always)]
    fn across<V: Lanes, const AXIS: usize>(&self, at: usize, len: usize) -> (Sides<'a>, [V; 2]) {
        let mesh = &self.a.mesh;
        let (span, node, stride) = (&mesh.spans[AXIS], self.place[AXIS - 1], mesh.stride(AXIS));
        let (base, area) = (at - node * stride, self.unit * mesh.spans[3 - AXIS].width[self.place[2 - AXIS]]);
        let starts = [base + span.joined(node)[0] * stride, at, base + span.joined(node + 1)[1] * stride];
        (
            self.sides(AXIS, starts, len),
            [V::splat(area * span.link[node]), V::splat(area * span.link[node + 1])],
        )
    }

    /// Does `len` nodes from `first` on, whose neighbours along x lie in step with them.
    #[inline(always)]
    fn nodes<V: Lanes>(&mut self, first: usize, len: usize) {
        let (mesh, x) = (&self.a.mesh, &self.a.mesh.spans[0]);
        let row = mesh.row(self.place).start;
        let along = self.sides(0, [row + x.joined(first)[0], row + first, row + x.joined(first + 1)[1]], len);
        let ((y, y_links), (z, z_links)) =
            (self.across::<V, 1>(row + first, len), self.across::<V, 2>(row + first, len));
        let (f, u, width) =
            (&self.f[row + first..][..len], &self.u[row + first..][..len], &x.width[first..][..len]);
        let (low, high, out) =
            (&x.link[first..][..len], &x.link[first + 1..][..len], &mut self.out[first..][..len]);
        let (area, lambda) = (V::splat(self.unit * mesh.area(self.place)), V::splat(self.a.lambda));
        let (shift, rest, solid) = (V::splat(self.shift[0]), V::splat(self.shift[1]), mesh.axes.len() == 3);
        chunks::<V>(
            len,
            #[inline(always)]
            |i, count| {
                prefetch(f, i + AHEAD);
                prefetch(z.u[1], i + AHEAD);
                if let Some([.., above]) = z.rho {
                    prefetch(above, i + AHEAD);
                }
                let here = load::<V>(u, i, count);
                let source = load::<V>(f, i, count) - shift - rest + lambda * here;
                let mut across = z.inflow(z_links, here, i, count) - area * source;
                if solid {
                    across = across + y.inflow(y_links, here, i, count);
                }
                let along = along.inflow([load(low, i, count), load(high, i, count)], here, i, count);
                let residual = area * along + load::<V>(width, i, count) * across;
                // SAFETY: the slice has `count` numbers.
                unsafe { residual.store(out[i..i + count].as_mut_ptr(), count) };
            },
        );
    }
}

impl Kernel for Residual<'_> {
    #[inline(always)]
    fn run<V: Lanes>(mut self) {
        let x = &self.a.mesh.spans[0];
        let last = x.nodes() - 1;
        self.nodes::<V>(1, last - 1);
        for end in [0, last] {
            if x.unknowns.contains(&end) {
                self.nodes::<f64>(end, 1);
            }
        }
    }
}
