//! The network a row at a time, which is how every fast pass reads it.
//!
//! Conductances that are no product are not stored. They are computed from σ, which takes a third of the memory.

use super::medium::Site;
use super::{Network, Place, moved};
use crate::linalg::simd::{chunks, prefetch, vectorised};

/// A row of coefficients: a factor, and values that other rows may share.
pub type Scaled<'a, T = f64> = (T, &'a [T]);

/// The coefficients at the unknowns of a row.
pub struct Around<'a> {
    /// The link below each unknown, and the one above the last.
    pub along: Scaled<'a>,
    /// The links to the rows below and above, on each of the other two spans. A flat span has none.
    pub across: [Option<[Scaled<'a>; 2]>; 2],
    /// λV, unless λ is zero.
    pub leak: Option<Scaled<'a>>,
}

/// Rows of conductances, kept until the next row or slab has used them too.
pub struct RowCache {
    along: Vec<f64>,
    leak: Vec<f64>,
    /// For each of the last two spans, a ring of rows, and the link and version of σ that each holds.
    rings: [Vec<f64>; 2],
    tags: [Vec<(Place, usize)>; 2],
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

    /// In a ring, the links above row `number` take the place just before those below it.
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
        let (len, below) = (self.mesh.spans[0].unknowns.len(), number % tags.len());
        let slots = [below, below.checked_sub(1).unwrap_or(tags.len() - 1)];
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

    fn fill_along(&self, place @ [j, k]: Place, out: &mut [f64]) {
        let (span, links, medium) = (&self.mesh.spans[0], &self.links[0], self.medium(0));
        let (first, mut inner) = (span.unknowns.start, 0..out.len());
        if medium.site == Site::Everywhere {
            return out.iter_mut().zip(first..).for_each(|(out, i)| *out = self.conductance(0, [i, j, k]));
        }
        for (side, end) in [0, out.len() - 1].into_iter().enumerate() {
            let at = [first + end, j, k];
            out[end] = match span.wall_at(at[0]) {
                None if !span.is_periodic() => continue,
                Some(_) if links.walls_are_product => {
                    links.unit.at(at) / medium.resistivity[medium.halves(&self.mesh, 0, at)[0]]
                }
                _ => self.conductance(0, at),
            };
            inner = if side == 0 { 1..inner.end } else { inner.start..end };
        }
        let start = first + inner.start;
        let halves = span.halves.each_ref().map(|halves| &halves[start..]);
        let sections = (links.section.of_row(place), &links.section.0[0][start..]);
        let resistivities = medium.halves(&self.mesh, 0, [start, j, k]).map(|at| &medium.resistivity[at..]);
        along_row(sections, halves, resistivities, &mut out[inner]);
    }

    fn fill_across<const AXIS: usize>(&self, place @ [j, k]: Place, out: &mut [f64]) {
        let (span, links, medium) = (&self.mesh.spans[AXIS], &self.links[AXIS], self.medium(AXIS));
        let (first, wall) = (self.mesh.spans[0].unknowns.start, span.wall_at(place[AXIS - 1]));
        if medium.site == Site::Everywhere || (wall.is_some() && !links.walls_are_product) {
            return out.iter_mut().zip(first..).for_each(|(out, i)| *out = self.conductance(AXIS, [i, j, k]));
        }
        let resistivities =
            medium.halves(&self.mesh, AXIS, [first, j, k]).map(|at| &medium.resistivity[at..]);
        let (product, halves) = match wall {
            Some(_) => (&links.unit, [0.5; 2]),
            None => (&links.section, span.halves.each_ref().map(|halves| halves[place[AXIS - 1]])),
        };
        across_rows((product.of_row(place), &product.0[0][first..]), halves, resistivities, out);
    }
}

vectorised! {
    fn along_row(sections: Scaled<'_>, halves: [&[f64]; 2], resistivities: [&[f64]; 2], out: &mut [f64]) {
        let len = out.len();
        let (scale, sections) = (sections.0, &sections.1[..len]);
        let (below, above) = (&halves[0][..len], &halves[1][..len]);
        let (low, high) = (&resistivities[0][..len], &resistivities[1][..len]);
        chunks::<V>(len, #[inline(always)] |i, count| {
            let resistance = V::get(below, i, count) * V::get(low, i, count) + V::get(above, i, count) * V::get(high, i, count);
            (V::splat(scale) * V::get(sections, i, count) / resistance).put(out, i, count);
        });
    }

    fn across_rows(sections: Scaled<'_>, halves: [f64; 2], resistivities: [&[f64]; 2], out: &mut [f64]) {
        let len = out.len();
        let (scale, sections) = (sections.0, &sections.1[..len]);
        let (low, high) = (&resistivities[0][..len], &resistivities[1][..len]);
        chunks::<V>(len, #[inline(always)] |i, count| {
            prefetch(high, i + AHEAD);
            let resistance = V::splat(halves[0]) * V::get(low, i, count) + V::splat(halves[1]) * V::get(high, i, count);
            (V::splat(scale) * V::get(sections, i, count) / resistance).put(out, i, count);
        });
    }
}

/// Doubles by which the requests to memory run ahead.
const AHEAD: usize = 256;
