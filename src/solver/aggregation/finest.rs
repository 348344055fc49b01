//! The finest level, as a stencil on padded rows, with red-black Gauss-Seidel in vector lanes.

use crate::linalg::pages::Aligned;
use crate::linalg::simd::packs::{In, LANES, Pack, Real, Vector, packs, packs_mut};
use crate::linalg::simd::{prefetch, vectorised};
use crate::linalg::team::{Even, Tally, Team};
use crate::problem::{Kind, Network, Place, RowCache, Scaled, moved};
use crate::solver::wavefront;

/// Packs by which the requests to memory run ahead.
const AHEAD: usize = 16;

pub(super) struct Finest<T> {
    /// The unknowns along each span.
    pub shape: [usize; 3],
    pub periodic: [bool; 3],
    pub row_len: usize,
    coefficients: Coefficients<T>,
    team: Team<Room<T>>,
}

/// Each point's link to the next along each axis, and its leak. Walls and fixed points count among the leaks.
struct Coefficients<T> {
    /// Links along the rows, across them within a slab, and between slabs. A rectangle has none of the second.
    links: [Aligned<T>; 3],
    leaks: Aligned<T>,
    /// For each periodic row, the link from its last point to its first.
    seams: Vec<T>,
}

struct Room<T> {
    row: Aligned<T>,
    cache: RowCache,
    sums: Vec<f64>,
}

/// One row's coefficients, and the numbers of the rows on either side along each of the other axes.
pub(super) struct RowStencil<'a, T> {
    pub along: &'a [T],
    pub seam: T,
    pub leaks: &'a [T],
    /// The links to the rows below and above. In a rectangle the first two are empty.
    pub across: [&'a [T]; 4],
    pub beside: [usize; 4],
    pub own: usize,
    last: usize,
}

impl<T: Real> Coefficients<T> {
    #[inline(always)]
    fn row(&self, shape: [usize; 3], periodic: [bool; 3], [j, k]: Place) -> RowStencil<'_, T> {
        let ([m, ny, nz], len) = (shape, shape[0].next_multiple_of(LANES));
        // Beyond a wall the link is zero, so any row will do. The row itself is sure to be at hand.
        let step = |index: usize, extent: usize, periodic: bool| {
            let (before, after) = (index.checked_sub(1), Some(index + 1).filter(|&after| after < extent));
            let ends = if periodic { [extent - 1, 0] } else { [index; 2] };
            (before.unwrap_or(extent - 1), [before.unwrap_or(ends[0]), after.unwrap_or(ends[1])])
        };
        let ((south, rows), (below, slabs), own) =
            (step(j, ny, periodic[1]), step(k, nz, periodic[2]), k * ny + j);
        let of =
            |axis: usize, row: usize| self.links[axis].get(row * len..(row + 1) * len).unwrap_or_default();
        RowStencil {
            along: of(0, own),
            seam: self.seams.get(own).copied().unwrap_or_default(),
            leaks: &self.leaks[own * len..][..len],
            across: [of(1, k * ny + south), of(1, own), of(2, below * ny + j), of(2, own)],
            beside: [k * ny + rows[0], k * ny + rows[1], slabs[0] * ny + j, slabs[1] * ny + j],
            own,
            last: m - 1,
        }
    }
}

impl<T: Real> Finest<T> {
    pub fn new(network: &Network) -> Self {
        let (mesh, shape) = (&network.mesh, network.mesh.extents());
        let (row_len, rows, periodic) = (
            shape[0].next_multiple_of(LANES),
            shape[1] * shape[2],
            mesh.spans.each_ref().map(|span| span.is_periodic()),
        );
        let coefficients = Coefficients {
            links: [0, 1, 2]
                .map(|axis| Aligned::zeros(if mesh.axes.contains(&axis) { rows * row_len } else { 0 })),
            leaks: Aligned::zeros(rows * row_len),
            seams: vec![T::ZERO; if periodic[0] { rows } else { 0 }],
        };
        let room = || Room {
            row: Aligned::zeros(row_len),
            cache: RowCache::new(network),
            sums: vec![0.0; 2 * row_len],
        };
        Self { shape, periodic, row_len, coefficients, team: Team::new(mesh.unknowns(), shape[2], room) }
    }

    /// Takes the coefficients of A / `scale`.
    pub fn read(&mut self, network: &Network, scale: f64) {
        let (mesh, len, [m, rows, slabs]) = (&network.mesh, self.row_len, self.shape);
        let Coefficients { links: [along, within, between], leaks, seams } = &mut self.coefficients;
        let [along, within, between, leaks] =
            [along, within, between, leaks].map(|field| Even(field, rows * len));
        self.team.run(slabs, ((along, within), ((between, leaks), Even(seams, rows))), &|room, k, fields| {
            let ((along, within), ((between, leaks), seams)) = fields;
            let links = [along.0, within.0, between.0];
            for (j, place) in mesh.rows(k).enumerate() {
                let (around, (sums, kept)) =
                    (network.around(place, &mut room.cache), room.sums.split_at_mut(len));
                let kinds_of = |place| network.kinds.get(mesh.row(place)).unwrap_or_default();
                let (kinds, sums) = (kinds_of(place), &mut sums[..m]);
                sums.fill(0.0);
                around.leak.inspect(|&leak| add(leak, sums));
                for (axis, side) in [(1, 0), (1, 1), (2, 0), (2, 1)] {
                    let Some(row) = around.across[axis - 1].map(|links| links[side]) else { continue };
                    let Some(index) = mesh.spans[axis].beside(place[axis - 1], side) else {
                        add(row, sums);
                        continue;
                    };
                    let row = sever(row, [kinds, kinds_of(moved(place, axis - 1, index))], sums, kept);
                    if side == 1 {
                        narrow(row.1, row.0 / scale, &mut links[axis][j * len..][..m]);
                    }
                }
                let (factor, row) = around.along;
                let [before, after] = [kinds.get(..m - 1), kinds.get(1..)].map(Option::unwrap_or_default);
                sever((factor, &row[1..m]), [after, before], &mut sums[1..], kept);
                let inner = sever((factor, &row[1..m]), [before, after], &mut sums[..m - 1], kept);
                narrow(inner.1, inner.0 / scale, &mut links[0][j * len..][..m - 1]);
                let is_fixed = |i: usize| kinds.get(i) == Some(&Kind::Fixed);
                match seams.0.get_mut(j) {
                    Some(seam) if !is_fixed(0) && !is_fixed(m - 1) => *seam = T::of(factor * row[0] / scale),
                    _ => [(0, 0), (m - 1, m)]
                        .into_iter()
                        .for_each(|(end, link)| sums[end] += factor * row[link]),
                }
                sums.iter_mut()
                    .zip(kinds)
                    .for_each(|(sum, &kind)| *sum = if kind == Kind::Free { *sum } else { 0.0 });
                narrow(sums, scale.recip(), &mut leaks.0[j * len..][..m]);
            }
            Tally::NONE
        });
    }

    #[inline(always)]
    pub fn row(&self, place: Place) -> RowStencil<'_, T> {
        self.coefficients.row(self.shape, self.periodic, place)
    }

    /// Whether a sweep leaves no residual at the black points, as it does unless two of them meet across a seam.
    pub fn is_bipartite(&self) -> bool {
        (0..3).all(|axis| !self.periodic[axis] || self.shape[axis].is_multiple_of(2))
    }

    /// f − Au on a row, or −Au with no `f`.
    pub fn residual(&self, u: &[T], f: Option<&[T]>, place: Place, out: &mut [T]) {
        residual(&self.row(place), u, f, out);
    }

    /// Writes the diagonal of A.
    pub fn diagonal(&mut self, out: &mut [T]) {
        let Self { shape, periodic, row_len, ref coefficients, ref mut team } = *self;
        team.run(shape[2], Even(out, shape[1] * row_len), &|room, k, slab| {
            slab.0
                .chunks_mut(row_len)
                .enumerate()
                .for_each(|(j, out)| diagonal(&coefficients.row(shape, periodic, [j, k]), &room.row, out));
            Tally::NONE
        });
    }

    /// Relaxes red and then black, `sweeps` times, from zero.
    pub fn smooth_from_zero(&mut self, sweeps: usize, u: &mut [T], f: &[T]) {
        self.sweep(2 * sweeps, &|stencil, first, u| start(stencil, first, f, u), u, f);
    }

    /// Lets `correct` change each row, given its number, and relaxes black and then red, `sweeps` times.
    pub fn correct_and_smooth(
        &mut self,
        sweeps: usize,
        correct: &(dyn Fn(usize, &mut [T]) + Sync),
        u: &mut [T],
        f: &[T],
    ) {
        self.sweep(2 * sweeps + 1, &|stencil, _, u| correct(stencil.own, u), u, f);
    }

    /// Stage 0 is `prepare`, which gets the first red point of a row. The later ones relax black and red in turn.
    fn sweep(&mut self, stages: usize, prepare: Prepare<T>, u: &mut [T], f: &[T]) {
        let Self { shape, periodic, row_len: len, ref coefficients, ref mut team } = *self;
        wavefront::run(
            &mut team.members,
            u,
            shape[2],
            periodic[2],
            stages,
            &|room, stage, k, u, first_slab| {
                let offset = first_slab * shape[1];
                for j in 0..shape[1] {
                    let (stencil, first) = (coefficients.row(shape, periodic, [j, k]), (j + k + stage) % 2);
                    if stage == 0 {
                        prepare(&stencil, first, &mut u[(stencil.own - offset) * len..][..len]);
                    } else {
                        relax(&stencil, first, f, u, offset, &mut room.row);
                    }
                }
            },
        );
    }
}

type Prepare<'a, T> = &'a (dyn Fn(&RowStencil<T>, usize, &mut [T]) + Sync);

/// The links from a row to another, without those that touch a fixed point. What leads from the first row to a
/// fixed point is added to its `leaks`.
fn sever<'a>(
    links: Scaled<'a>,
    [here, there]: [&[Kind]; 2],
    leaks: &mut [f64],
    kept: &'a mut [f64],
) -> Scaled<'a> {
    let has_fixed = |kinds: &[Kind]| kinds.iter().fold(false, |found, &kind| found | (kind == Kind::Fixed));
    if !has_fixed(here) && !has_fixed(there) {
        return links;
    }
    for (i, (kept, leak)) in kept.iter_mut().zip(leaks).enumerate() {
        *kept = if here[i] == Kind::Fixed || there[i] == Kind::Fixed { 0.0 } else { links.1[i] };
        *leak += if there[i] == Kind::Fixed { links.0 * links.1[i] } else { 0.0 };
    }
    (links.0, kept)
}

/// 1 in every other lane from `first` on, and 0 in the rest.
#[inline(always)]
fn alternating<T: Real, V: Vector<T>>(first: usize) -> V {
    V::load(&std::array::from_fn(|lane| if lane % 2 == first { T::ONE } else { T::ZERO }))
}

#[inline(always)]
fn in_lane<T: Real, V: Vector<T>>(lane: usize, value: T) -> V {
    V::load(&std::array::from_fn(|other| if other == lane { value } else { T::ZERO }))
}

impl<T: Real> RowStencil<'_, T> {
    /// Calls `visit(step, u, what flows in, diagonal)` on each pack. `u` starts at row number `offset`.
    #[inline(always)]
    fn each<V: Vector<T>>(&self, u: &[T], offset: usize, visit: impl FnMut(usize, V, V, V)) {
        if self.across[0].is_empty() {
            self.each_from::<V, 2>(u, offset, visit)
        } else {
            self.each_from::<V, 0>(u, offset, visit)
        }
    }

    #[inline(always)]
    fn each_from<V: Vector<T>, const FIRST_SIDE: usize>(
        &self,
        u: &[T],
        offset: usize,
        mut visit: impl FnMut(usize, V, V, V),
    ) {
        let (len, steps) = (self.leaks.len(), self.leaks.len() / LANES);
        let row = |number: usize| packs(&u[(number - offset) * len..], steps);
        let (here, along, leaks) = (row(self.own), packs(self.along, steps), packs(self.leaks, steps));
        let (mut links, mut rows): ([&[Pack<T>]; 4], _) = ([along; 4], [here; 4]);
        for side in FIRST_SIDE..4 {
            (links[side], rows[side]) = (packs(self.across[side], steps), row(self.beside[side]));
        }
        let across_seam = self.seam * (here[0][0] - here.as_flattened()[self.last]);
        let (mut flux_before, mut link_before, mut next) =
            (V::splat(across_seam), V::splat(self.seam), V::load(&here[0]));
        for s in 0..steps {
            prefetch(along, s + AHEAD);
            prefetch(leaks, s + AHEAD);
            prefetch(links[3], s + AHEAD);
            prefetch(links[1], s + AHEAD);
            prefetch(rows[3], s + AHEAD);
            let (middle, link, leak) = (next, V::load(&along[s]), V::load(&leaks[s]));
            next = V::load(&here[(s + 1).min(steps - 1)]);
            let flux = link * (middle.slide::<1>(next) - middle);
            let mut inflow = flux - flux_before.slide::<15>(flux) - leak * middle;
            let mut diagonal = link + link_before.slide::<15>(link) + leak;
            (flux_before, link_before) = (flux, link);
            if s + 1 == steps && self.seam > T::ZERO {
                inflow = inflow + in_lane(self.last % LANES, across_seam);
                diagonal = diagonal + in_lane(self.last % LANES, self.seam);
            }
            for side in FIRST_SIDE..4 {
                let link = V::load(&links[side][s]);
                (inflow, diagonal) =
                    (link.times_plus(V::load(&rows[side][s]) - middle, inflow), diagonal + link);
            }
            visit(s, middle, inflow, diagonal);
        }
    }
}

vectorised! {
    /// `factor` times some doubles, in the cycle's precision, and without what would be subnormal there.
    pub(super) fn narrow<T: Real>(values: &[f64], factor: f64, out: &mut [T]) {
        let least = (T::TINY * T::TINY * T::of(1e6)).into();
        for (out, value) in out.iter_mut().zip(values) {
            *out = T::of(if (factor * value).abs() < least { 0.0 } else { factor * value });
        }
    }

    fn add(row: Scaled<'_>, sums: &mut [f64]) {
        sums.iter_mut().zip(row.1).for_each(|(sum, value)| *sum += row.0 * value);
    }

    fn residual<T: Real>(stencil: &RowStencil<'_, T>, u: &[T], f: Option<&[T]>, out: &mut [T]) {
        let steps = stencil.leaks.len() / LANES;
        let (f, out) = (f.map(|f| packs(&f[stencil.own * steps * LANES..], steps)), packs_mut(out, steps));
        stencil.each::<In<T, V>>(u, 0, #[inline(always)] |s, _, inflow, _| {
            out[s] = match f {
                Some(f) => inflow + Vector::load(&f[s]),
                None => inflow,
            }
            .pack();
        });
    }

    /// `any` is a row, whose values do not matter.
    fn diagonal<T: Real>(stencil: &RowStencil<'_, T>, any: &[T], out: &mut [T]) {
        let (out, alone) = (out.as_chunks_mut().0, RowStencil { own: 0, beside: [0; 4], ..*stencil });
        alone.each::<In<T, V>>(any, 0, #[inline(always)] |s, _, _, diagonal| out[s] = diagonal.pack());
    }

    /// Relaxes every other point of a row from `first` on, with zeros all around.
    fn start<T: Real>(stencil: &RowStencil<'_, T>, first: usize, f: &[T], u: &mut [T]) {
        let (steps, mask) = (u.len() / LANES, alternating::<T, In<T, V>>(first));
        let (f, u) = (&f[stencil.own * steps * LANES..][..steps * LANES], packs_mut(u, steps));
        // Only the diagonal is used, so any row can stand for u.
        let alone = RowStencil { own: 0, beside: [0; 4], ..*stencil };
        alone.each::<In<T, V>>(f, 0, #[inline(always)] |s, f, _, diagonal| u[s] = (mask * f * diagonal.recip_or_zero()).pack());
    }

    /// Relaxes every other point of a row from `first` on.
    fn relax<T: Real>(stencil: &RowStencil<'_, T>, first: usize, f: &[T], u: &mut [T], offset: usize, room: &mut [T]) {
        let (len, steps, mask) = (room.len(), room.len() / LANES, alternating::<T, In<T, V>>(first));
        let (f, relaxed) = (packs(&f[stencil.own * len..], steps), packs_mut(room, steps));
        stencil.each::<In<T, V>>(u, offset, #[inline(always)] |s, old, inflow, diagonal| {
            relaxed[s] = (inflow + Vector::load(&f[s])).times_plus(mask * diagonal.recip_or_zero(), old).pack();
        });
        for (u, relaxed) in packs_mut(&mut u[(stencil.own - offset) * len..], steps).iter_mut().zip(relaxed) {
            *u = In::<T, V>::load(relaxed).pack();
        }
    }
}
