//! The residual of a row in double precision, in one pass.
//!
//! A is applied to differences of u, so that the round-off is no more than that of storing u.

use crate::linalg::simd::packs::LANES;
use crate::linalg::simd::{Lanes, chunks, prefetch, vectorised};
use crate::linalg::team::{Tally, Team};
use crate::problem::{Around, Kind, Network, Place, RowCache, Scaled, moved};

/// Doubles by which the requests to memory run ahead.
pub(super) const AHEAD: usize = 256;

/// One thread's working space for a pass over the rows.
pub(super) struct RowRoom {
    pub cache: RowCache,
    /// A row of f, less the means of floating regions.
    pub source: Vec<f64>,
    /// The row that a pass forms, from [`Self::MARGIN`] on, with zeros on either side.
    pub padded: Vec<f64>,
}

impl RowRoom {
    /// Enough for an engine to pad a row to whole packs.
    pub const MARGIN: usize = LANES;

    #[inline(always)]
    pub fn row(&self) -> &[f64] {
        &self.padded[Self::MARGIN..][..self.source.len()]
    }
}

/// The threads of the passes in double precision.
pub(super) type Passes = Team<RowRoom>;

pub(super) fn passes(network: &Network) -> Passes {
    let (mesh, len) = (&network.mesh, network.mesh.extents()[0]);
    Team::new(mesh.unknowns(), mesh.slabs(), || RowRoom {
        cache: RowCache::new(network),
        source: vec![0.0; len],
        padded: vec![0.0; len + 3 * RowRoom::MARGIN],
    })
}

/// A row of f, and two constants that are taken from it in turn.
#[derive(Clone, Copy)]
pub(super) struct Shifted<'a>(pub &'a [f64], pub [f64; 2]);

impl Shifted<'_> {
    #[inline(always)]
    pub fn head(self, len: usize) -> Self {
        Self(&self.0[..len], self.1)
    }

    #[inline(always)]
    pub fn get<V: Lanes>(self, at: usize, count: usize) -> V {
        prefetch(self.0, at + AHEAD);
        V::get(self.0, at, count) - V::splat(self.1[0]) - V::splat(self.1[1])
    }
}

/// u on a row and around it. Beyond a wall it is the value that the wall holds, or zero.
pub(super) struct Neighbourhood<'a> {
    here: &'a [f64],
    ends: [f64; 2],
    across: [[&'a [f64]; 2]; 2],
}

impl<'a> Neighbourhood<'a> {
    #[inline(always)]
    pub fn of(network: &'a Network, u: &'a [f64], place @ [j, k]: Place, zeros: &'a [f64]) -> Self {
        let (mesh, x) = (&network.mesh, &network.mesh.spans[0]);
        let here = &u[mesh.row(place)];
        let wall = |axis: usize, side: usize| {
            let values = network.wall_values(axis, side, [x.unknowns.start, j, k]);
            values.filter(|_| mesh.spans[axis].ends[side].holds_u()).unwrap_or(zeros)
        };
        let row = |axis: usize, side: usize| match mesh.spans[axis].beside(place[axis - 1], side) {
            Some(index) => &u[mesh.row(moved(place, axis - 1, index))],
            None => wall(axis, side),
        };
        let ends =
            if x.is_periodic() { [here[here.len() - 1], here[0]] } else { [wall(0, 0)[0], wall(0, 1)[0]] };
        Self { here, ends, across: [[row(1, 0), row(1, 1)], [row(2, 0), row(2, 1)]] }
    }
}

#[inline(always)]
fn scaled<V: Lanes>(row: (V, &[f64]), at: usize, count: usize) -> V {
    row.0 * V::get(row.1, at, count)
}

/// A row of coefficients with exactly `len` values, so that a loop over them needs no bounds checks.
#[inline(always)]
fn head<V: Lanes>((scale, values): Scaled<'_>, factor: f64, len: usize) -> (V, &[f64]) {
    (V::splat(scale * factor), &values[..len])
}

#[inline(always)]
fn balance_in<V: Lanes, const SOLID: bool>(
    a: &Around,
    u: &Neighbourhood,
    unit: f64,
    volumes: Scaled,
    f: Shifted,
    out: &mut [f64],
) {
    let len = out.len();
    let (here, f, volumes) = (&u.here[..len], f.head(len), head::<V>(volumes, unit, len));
    let (west, east) = (head::<V>(a.along, unit, len), head::<V>((a.along.0, &a.along.1[1..]), unit, len));
    let Some([below, above]) = a.across[1] else { return };
    let [south, north] = a.across[0].unwrap_or([below, above]);
    let links =
        [head::<V>(south, unit, len), head(north, unit, len), head(below, unit, len), head(above, unit, len)];
    let rows =
        [&u.across[0][0][..len], &u.across[0][1][..len], &u.across[1][0][..len], &u.across[1][1][..len]];
    let leak = head::<V>(a.leak.unwrap_or((0.0, volumes.1)), unit, len);
    let ends = [V::splat(u.ends[0]), V::splat(u.ends[1])];
    chunks::<V>(
        len,
        #[inline(always)]
        |i, count| {
            prefetch(rows[3], i + AHEAD);
            let middle = V::get(here, i, count);
            let before = if i == 0 { middle.shift::<false>(1, ends[0]) } else { V::get(here, i - 1, count) };
            let after = match i + count < len {
                true => V::get(here, i + 1, count),
                false => V::get(here, i + 1, count - 1).first_or(count - 1, ends[1]),
            };
            // Both ends of a link form the same product, so that what leaves one cell enters the other exactly.
            let mut sum =
                scaled(west, i, count) * (before - middle) + scaled(east, i, count) * (after - middle);
            for side in (if SOLID { 0..4 } else { 2..4 }).step_by(2) {
                let low = scaled(links[side], i, count) * (V::get(rows[side], i, count) - middle);
                sum = sum
                    + (low + scaled(links[side + 1], i, count) * (V::get(rows[side + 1], i, count) - middle));
            }
            let drain =
                scaled(leak, i, count).times_plus(middle, scaled(volumes, i, count) * f.get(i, count));
            (sum - drain).put(out, i, count);
        },
    );
}

vectorised! {
    /// Writes unit · (what flows in along the links − λVu − Vf).
    pub(super) fn balance(a: &Around<'_>, u: &Neighbourhood<'_>, unit: f64, volumes: Scaled<'_>, f: Shifted<'_>, out: &mut [f64]) {
        match a.across[0] {
            Some(_) => balance_in::<V, true>(a, u, unit, volumes, f, out),
            None => balance_in::<V, false>(a, u, unit, volumes, f, out),
        }
    }

    /// Clears the residual `r` at points that are not free. Tallies its squares, and the largest u and −u.
    pub(super) fn tally(kinds: &[Kind], u: &[f64], r: &mut [f64], room: &mut [f64]) -> Tally {
        let (len, mut u) = (r.len(), &u[..r.len()]);
        if !kinds.is_empty() {
            let Some(open) = kinds.iter().position(|&kind| kind != Kind::Solid) else {
                r.fill(0.0);
                return Tally::NONE;
            };
            let (kinds, room, stand_in) = (&kinds[..len], &mut room[..len], u[open]);
            for i in 0..len {
                let (residual, value) = (r[i], u[i]);
                r[i] = if kinds[i] == Kind::Free { residual } else { 0.0 };
                room[i] = if kinds[i] == Kind::Solid { stand_in } else { value };
            }
            u = room;
        }
        let (first, zero) = (V::splat(u[0]), V::splat(0.0));
        let (mut high, mut low) = (first, zero - first);
        chunks::<V>(len, #[inline(always)] |i, count| {
            let u = if count == V::WIDTH { V::read(u, i) } else { V::get(u, i, count).first_or(count, first) };
            (high, low) = (high.max(u), low.max(zero - u));
        });
        Tally { largest: [high.largest(), low.largest()], ..Tally::of([crate::linalg::simd::sum(r, r, |r, _| r * r)]) }
    }

    /// Σ (unit · diagonal · u)² over a row.
    pub(super) fn diagonal_squares(a: &Around<'_>, unit: f64, u: &[f64], out: &mut [f64]) -> f64 {
        let ends = [a.along, (a.along.0, &a.along.1[1..])];
        out.fill(0.0);
        for (scale, links) in ends.into_iter().chain(a.across.into_iter().flatten().flatten()).chain(a.leak) {
            out.iter_mut().zip(links).for_each(|(out, link)| *out += unit * scale * link);
        }
        crate::linalg::simd::sum(out, u, |diagonal, u| (diagonal * u) * (diagonal * u))
    }
}
