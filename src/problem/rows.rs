//! The network a row at a time, which is how every fast pass reads it.
//!
//! Conductances that are no product are not stored. They are computed from σ, which takes a third of the memory.

use super::medium::Site;
use super::{At, Network, Place, moved};
use crate::linalg::simd::{Lanes, chunks, prefetch, vectorised};

/// A row of coefficients: a factor, and values that other rows may share.
pub type Scaled<'a, T = f64> = (T, &'a [T]);

/// The coefficients at the unknowns of a row.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    /// The link below each unknown, and the one above the last.
    pub along: Scaled<'a>,
    /// The links to the rows below and above, on each of the other two spans. A flat span has none.
    pub across: [Option<[Scaled<'a>; 2]>; 2],
    /// λV, unless λ is zero.
    pub leak: Option<Scaled<'a>>,
}

/// A row of conductances that is yet to be computed: each is a section over the resistances of two halves in series.
#[derive(Clone, Copy)]
pub struct Series<'a, Half> {
    sections: Scaled<'a>,
    halves: [Half; 2],
    resistivities: [&'a [f64]; 2],
}

/// The lengths of the halves: one for all links, or one for each.
pub trait Half: Copy {
    fn head(self, len: usize) -> Self;

    fn lanes<V: Lanes>(self, at: usize, count: usize) -> V;
}

impl Half for f64 {
    #[inline(always)]
    fn head(self, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn lanes<V: Lanes>(self, _: usize, _: usize) -> V {
        V::splat(self)
    }
}

impl Half for &[f64] {
    #[inline(always)]
    fn head(self, len: usize) -> Self {
        &self[..len]
    }

    #[inline(always)]
    fn lanes<V: Lanes>(self, at: usize, count: usize) -> V {
        V::get(self, at, count)
    }
}

impl<H: Half> Series<'_, H> {
    /// The first `len`. With one length for all its arrays, a loop needs no bounds checks.
    #[inline(always)]
    pub fn head(self, len: usize) -> Self {
        let Self { sections: (scale, sections), halves: [below, above], resistivities: [low, high] } = self;
        Self {
            sections: (scale, &sections[..len]),
            halves: [below.head(len), above.head(len)],
            resistivities: [&low[..len], &high[..len]],
        }
    }

    /// `count` conductances from `at` on. The other lanes are NaN.
    #[inline(always)]
    pub fn get<V: Lanes>(&self, at: usize, count: usize) -> V {
        let Self { sections: (scale, sections), halves: [below, above], resistivities: [low, high] } = *self;
        let resistance = below.lanes::<V>(at, count) * V::get(low, at, count)
            + above.lanes::<V>(at, count) * V::get(high, at, count);
        V::splat(scale) * V::get(sections, at, count) / resistance
    }

    /// Asks memory for what a later row needs.
    #[inline(always)]
    pub fn prefetch(&self, at: usize) {
        prefetch(self.resistivities[1], at + AHEAD);
    }
}

/// As [`Around`], for a pass that computes the links as it goes, while it waits for memory.
pub struct Pending<'a> {
    /// The links between the unknowns of the row, and those at its two ends.
    pub along: (Series<'a, &'a [f64]>, [f64; 2]),
    pub across: [Option<Sides<'a>>; 2],
    pub leak: Option<Scaled<'a>>,
}

/// The links to the row below, and those to the row above, which must be written to `kept`.
pub struct Sides<'a> {
    pub below: &'a [f64],
    pub above: Series<'a, f64>,
    pub kept: &'a mut [f64],
}

/// Rows of conductances, kept until the next row or slab has used them too.
pub struct RowCache {
    along: Vec<f64>,
    leak: Vec<f64>,
    /// For each of the last two spans, a ring of rows, and the link and version of σ that each holds.
    rings: [Vec<f64>; 2],
    tags: [Vec<(Place, usize)>; 2],
}

/// Where a ring keeps the links below row `number`, and those above, which take the place just before.
#[inline(always)]
fn slots(number: usize, count: usize) -> [usize; 2] {
    let below = number % count;
    [below, below.checked_sub(1).unwrap_or(count - 1)]
}

impl RowCache {
    pub fn new(network: &Network) -> Self {
        let [len, rows, _] = network.mesh.extents();
        let slots = [2, rows + 1];
        Self {
            along: vec![0.0; len + 1],
            leak: vec![0.0; len],
            rings: slots.map(|slots| vec![0.0; slots * len]),
            tags: slots.map(|slots| vec![([usize::MAX; 2], 0); slots]),
        }
    }
}

impl Network {
    /// The links along `axis` at the unknowns of a row; along the row itself there is one more. Across rows,
    /// `place` holds the links' number.
    #[inline(always)]
    pub fn links<'a>(&'a self, axis: usize, place: Place, room: &'a mut [f64]) -> Scaled<'a> {
        self.product_row(axis, place).unwrap_or_else(|| {
            let room = &mut room[..self.mesh.spans[0].unknowns.len() + usize::from(axis == 0)];
            self.fill(axis, place, room);
            (1.0, room)
        })
    }

    /// λV at the unknowns of a row.
    #[inline(always)]
    pub fn leaks<'a>(&'a self, place: Place, room: &'a mut [f64]) -> Option<Scaled<'a>> {
        let (area, widths) = self.volumes(place);
        if let Some(lambda) = self.uniform_lambda() {
            return (lambda > 0.0).then_some((lambda * area, widths));
        }
        let lambdas = &self.lambda[self.mesh.row(place)];
        room.iter_mut().zip(lambdas).zip(widths).for_each(|((leak, lambda), width)| *leak = lambda * width);
        Some((area, &room[..widths.len()]))
    }

    /// The volumes of the unknowns of a row.
    #[inline(always)]
    pub fn volumes(&self, place: Place) -> Scaled<'_> {
        (self.volume.of_row(place), &self.volume.0[0][self.mesh.spans[0].unknowns.clone()])
    }

    /// All coefficients of a row. Rows that are visited in the order of memory share their work.
    #[inline(always)]
    pub fn around<'a>(&'a self, place: Place, cache: &'a mut RowCache) -> Around<'a> {
        let RowCache { along, leak, rings: [in_slab, between], tags: [in_slab_tags, between_tags] } = cache;
        let number = place[1] * self.mesh.spans[1].unknowns.len() + place[0];
        let rows = (self.mesh.dim() == 3).then(|| self.both_sides(1, place, place[0], in_slab, in_slab_tags));
        Around {
            along: self.links(0, place, along),
            across: [rows, Some(self.both_sides(2, place, number, between, between_tags))],
            leak: self.leaks(place, leak),
        }
    }

    /// Whether σ varies along every axis, and every link across the rows is a [`Series`].
    #[inline(always)]
    pub fn has_series(&self) -> bool {
        self.mesh
            .axes
            .iter()
            .all(|&axis| self.medium(axis).site != Site::Everywhere && self.links[axis].walls_are_product)
    }

    /// The coefficients of a row of a network that [has series](Self::has_series).
    #[inline(always)]
    pub fn pending<'a>(&'a self, place: Place, cache: &'a mut RowCache) -> Pending<'a> {
        let RowCache { leak, rings: [in_slab, between], tags: [in_slab_tags, between_tags], .. } = cache;
        let ([j, k], unknowns) = (place, &self.mesh.spans[0].unknowns);
        let number = k * self.mesh.spans[1].unknowns.len() + j;
        let rows =
            if self.mesh.dim() == 3 { Some(self.sides::<1>(place, j, in_slab, in_slab_tags)) } else { None };
        let ends = [self.end_link([unknowns.start, j, k]), self.end_link([unknowns.end, j, k])];
        Pending {
            along: (self.series_along([unknowns.start + 1, j, k]), ends),
            across: [rows, Some(self.sides::<2>(place, number, between, between_tags))],
            leak: self.leaks(place, leak),
        }
    }

    #[inline(always)]
    fn sides<'a, const AXIS: usize>(
        &'a self,
        place: Place,
        number: usize,
        ring: &'a mut [f64],
        tags: &mut [(Place, usize)],
    ) -> Sides<'a> {
        let (len, [low, high]) = (self.mesh.spans[0].unknowns.len(), slots(number, tags.len()));
        let (early, late) = ring.split_at_mut(low.max(high) * len);
        let (early, late) = (&mut early[low.min(high) * len..][..len], &mut late[..len]);
        let (below, kept) = if low < high { (early, late) } else { (late, early) };
        if std::mem::replace(&mut tags[low], (place, self.version)) != (place, self.version) {
            self.fill_across::<AXIS>(place, below);
        }
        let above = moved(place, AXIS - 1, place[AXIS - 1] + 1);
        tags[high] = (above, self.version);
        Sides { below, above: self.series_across::<AXIS>(above), kept }
    }

    #[inline(always)]
    fn both_sides<'a>(
        &'a self,
        axis: usize,
        place: Place,
        number: usize,
        ring: &'a mut [f64],
        tags: &mut [(Place, usize)],
    ) -> [Scaled<'a>; 2] {
        let places = [place, moved(place, axis - 1, place[axis - 1] + 1)];
        if let (Some(below), Some(above)) =
            (self.product_row(axis, places[0]), self.product_row(axis, places[1]))
        {
            return [below, above];
        }
        let (len, slots) = (self.mesh.spans[0].unknowns.len(), slots(number, tags.len()));
        for (place, slot) in places.into_iter().zip(slots) {
            if std::mem::replace(&mut tags[slot], (place, self.version)) != (place, self.version) {
                self.fill(axis, place, &mut ring[slot * len..][..len]);
            }
        }
        slots.map(|slot| (1.0, &ring[slot * len..][..len]))
    }

    #[inline(always)]
    fn product_row(&self, axis: usize, place: Place) -> Option<Scaled<'_>> {
        let (sigma, product) = self.product(axis)?;
        let unknowns = &self.mesh.spans[0].unknowns;
        Some((
            sigma * product.of_row(place),
            &product.0[0][unknowns.start..unknowns.end + usize::from(axis == 0)],
        ))
    }

    /// What [`Self::conductance`] gives, for a whole row.
    #[inline(always)]
    fn fill(&self, axis: usize, place: Place, out: &mut [f64]) {
        match axis {
            0 => self.fill_along(place, out),
            1 => self.fill_across::<1>(place, out),
            _ => self.fill_across::<2>(place, out),
        }
    }

    fn fill_along(&self, [j, k]: Place, out: &mut [f64]) {
        let (first, last) = (self.mesh.spans[0].unknowns.start, out.len() - 1);
        if self.medium(0).site == Site::Everywhere {
            return out.iter_mut().zip(first..).for_each(|(out, i)| *out = self.conductance(0, [i, j, k]));
        }
        [out[0], out[last]] = [self.end_link([first, j, k]), self.end_link([first + last, j, k])];
        compute(self.series_along([first + 1, j, k]), &mut out[1..last]);
    }

    fn fill_across<const AXIS: usize>(&self, place @ [j, k]: Place, out: &mut [f64]) {
        let (first, wall) =
            (self.mesh.spans[0].unknowns.start, self.mesh.spans[AXIS].wall_at(place[AXIS - 1]));
        if self.medium(AXIS).site == Site::Everywhere
            || (wall.is_some() && !self.links[AXIS].walls_are_product)
        {
            return out.iter_mut().zip(first..).for_each(|(out, i)| *out = self.conductance(AXIS, [i, j, k]));
        }
        compute(self.series_across::<AXIS>(place), out);
    }

    /// A link at either end of a row.
    #[inline(always)]
    fn end_link(&self, at: At) -> f64 {
        let (links, medium) = (&self.links[0], self.medium(0));
        match self.mesh.spans[0].wall_at(at[0]) {
            Some(_) if links.walls_are_product => {
                links.unit.at(at) / medium.resistivity[medium.halves(&self.mesh, 0, at)[0]]
            }
            Some(_) => self.conductance(0, at),
            None => self.between(0, at),
        }
    }

    /// The links along a row from `at` on, up to the last unknown.
    #[inline(always)]
    fn series_along(&self, at @ [i, j, k]: At) -> Series<'_, &[f64]> {
        let ([below, above], section, medium) =
            (&self.mesh.spans[0].halves, &self.links[0].section, self.medium(0));
        let [low, high] = medium.halves(&self.mesh, 0, at);
        Series {
            sections: (section.of_row([j, k]), &section.0[0][i..]),
            halves: [&below[i..], &above[i..]],
            resistivities: [&medium.resistivity[low..], &medium.resistivity[high..]],
        }
    }

    #[inline(always)]
    fn series_across<const AXIS: usize>(&self, place @ [j, k]: Place) -> Series<'_, f64> {
        let (span, links, medium) = (&self.mesh.spans[AXIS], &self.links[AXIS], self.medium(AXIS));
        let (first, link) = (self.mesh.spans[0].unknowns.start, place[AXIS - 1]);
        let [low, high] = medium.halves(&self.mesh, AXIS, [first, j, k]);
        let (product, halves) = match span.wall_at(link) {
            Some(_) => (&links.unit, [0.5; 2]),
            None => (&links.section, [span.halves[0][link], span.halves[1][link]]),
        };
        Series {
            sections: (product.of_row(place), &product.0[0][first..]),
            halves,
            resistivities: [&medium.resistivity[low..], &medium.resistivity[high..]],
        }
    }
}

vectorised! {
    fn compute<H: Half>(series: Series<'_, H>, out: &mut [f64]) {
        let series = series.head(out.len());
        chunks::<V>(out.len(), #[inline(always)] |i, count| {
            series.prefetch(i);
            series.get::<V>(i, count).put(out, i, count);
        });
    }
}

/// Doubles by which the requests to memory run ahead.
const AHEAD: usize = 256;
