//! One coarse level in vector lanes: sixteen nodes side by side, each gathering from its own neighbours.
//!
//! With A = D − L − U, a forward sweep from zero needs only L, and leaves the residual U u. A backward sweep that
//! changes u by δ leaves the residual L δ. So a visit and the product with A cost two and a half passes over the links.

use std::marker::PhantomData;
use std::ops::Range;

use super::graph::{Graph, LEFT_OUT, Piece};
use super::ordering::{Chunk, Ordering};
use crate::linalg::simd::packs::{In, LANES, Pack, Real, Vector, packs, packs_mut};
use crate::linalg::simd::{prefetch, vectorised};
use crate::linalg::team::{Even, Ragged, Tally, Team, share, threads};

/// One link for each node of a pack. Padding has no weight, and leads to the node itself.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct LinkPack<T> {
    to: Pack<u32>,
    weights: Pack<T>,
}

/// The links to earlier nodes, or those to later ones, of each pack of a chunk.
#[derive(Clone, Default)]
struct Triangle<T> {
    starts: Vec<u32>,
    links: Vec<LinkPack<T>>,
}

#[derive(Clone, Default)]
struct Part<T> {
    /// In a field.
    places: Range<usize>,
    lower: Triangle<T>,
    upper: Triangle<T>,
    leaks: Vec<Pack<T>>,
    inverse_diagonal: Vec<Pack<T>>,
}

pub(super) struct Operator<T> {
    parts: Vec<Part<T>>,
    /// Where each part's share of a field starts, and the length of a field.
    bounds: Vec<usize>,
    /// The parts of each stage. No link joins two of them.
    stages: Vec<Vec<usize>>,
    team: Team<()>,
}

impl<T: Real> Part<T> {
    fn new(piece: &Piece<T>, chunk: &Chunk, ordering: &Ordering, room: &mut [Vec<LinkPack<T>>; 2]) -> Self {
        let (count, mut starts) = (chunk.order.len() / LANES, [vec![0], vec![0]]);
        let (mut leaks, mut inverse_diagonal) =
            (vec![[T::ZERO; LANES]; count], vec![[T::ZERO; LANES]; count]);
        room.iter_mut().for_each(Vec::clear);
        for (pack, nodes) in chunk.order.chunks(LANES).enumerate() {
            let first = chunk.start + pack * LANES;
            let padding =
                LinkPack { to: std::array::from_fn(|lane| (first + lane) as u32), weights: [T::ZERO; LANES] };
            let rows = || {
                nodes
                    .iter()
                    .take_while(|&&node| node != LEFT_OUT)
                    .map(|&node| (piece.links_of(node as usize), piece.leaks[node as usize]))
            };
            let (bases, most) =
                ([room[0].len(), room[1].len()], rows().map(|(links, _)| links.len()).max().unwrap_or(0));
            (0..2).for_each(|half| room[half].resize(bases[half] + most, padding));
            let mut ends = bases;
            for (lane, (links, leak)) in rows().enumerate() {
                let (mut next, mut diagonal) = (bases, leak);
                for link in links {
                    let half = usize::from(!ordering.precedes(link.to, chunk, first + lane));
                    let slot = &mut room[half][next[half]];
                    (slot.to[lane], slot.weights[lane]) =
                        (ordering.positions.of_nodes[link.to as usize], link.weight);
                    next[half] += 1;
                    diagonal += link.weight;
                }
                ends = [0, 1].map(|half| ends[half].max(next[half]));
                leaks[pack][lane] = leak;
                inverse_diagonal[pack][lane] = if diagonal > T::ZERO { T::ONE / diagonal } else { T::ZERO };
            }
            for half in 0..2 {
                room[half].truncate(ends[half]);
                starts[half].push(ends[half] as u32);
            }
        }
        let [lower, upper] = [0, 1]
            .map(|half| Triangle { starts: std::mem::take(&mut starts[half]), links: room[half].clone() });
        Self { places: chunk.start..chunk.start + chunk.order.len(), lower, upper, leaks, inverse_diagonal }
    }
}

impl<T: Real> Operator<T> {
    /// The graph's memory is reused piece by piece.
    pub fn new(graph: Graph<T>, ordering: &Ordering) -> Self {
        let (chunks, links, mut pieces) = (&ordering.chunks, graph.links(), graph.pieces);
        let firsts: Vec<usize> =
            (0..=pieces.len()).map(|piece| chunks.partition_point(|chunk| chunk.piece < piece)).collect();
        let mut parts = vec![Part::default(); chunks.len()];
        let mut members = vec![[Vec::new(), Vec::new()]; threads(links)];
        share(
            &mut members,
            0..pieces.len(),
            (Even(&mut pieces, 1), Ragged(&mut parts, &firsts)),
            &|room, range, (pieces, parts)| {
                let mut parts = parts.0.iter_mut();
                for (index, piece) in range.zip(pieces.0.iter_mut().map(std::mem::take)) {
                    for (chunk, part) in chunks[firsts[index]..firsts[index + 1]].iter().zip(&mut parts) {
                        *part = Part::new(&piece, chunk, ordering, room);
                    }
                }
            },
        );
        let mut stages = vec![Vec::new(); chunks.iter().map(|chunk| chunk.stage + 1).max().unwrap_or(0)];
        chunks.iter().enumerate().for_each(|(index, chunk)| stages[chunk.stage].push(index));
        let len = ordering.positions.starts[pieces.len()];
        let bounds = (0..chunks.len())
            .map(|index| if index == 0 { 0 } else { chunks[index].start })
            .chain([len])
            .collect();
        Self { team: Team::new(links, parts.len(), || ()), parts, bounds, stages }
    }

    /// Calls `work` on each part, with its places and its share of `out`.
    fn each(&mut self, out: &mut [T], work: &(dyn Fn(&Part<T>, &mut [T]) -> Tally + Sync)) -> Tally {
        let Self { parts, bounds, team, .. } = self;
        assert_eq!(out.len(), bounds[parts.len()]);
        team.run(parts.len(), Ragged(out, bounds), &|(), index, out| {
            let part = &parts[index];
            work(part, &mut out.0[part.places.start - bounds[index]..][..part.places.len()])
        })
    }

    /// Relaxes forwards from zero, and writes the residual that is left.
    pub fn smooth_from_zero(&mut self, f: &[T], u: &mut [T], residual: &mut [T]) {
        let field = Field::new(u, self.bounds[self.parts.len()]);
        for stage in &self.stages {
            self.team.run(stage.len(), (), &|(), index, ()| forwards(&self.parts[stage[index]], f, field));
        }
        self.each(residual, &|part, residual| upper_product(part, field, residual));
    }

    /// Relaxes backwards, and writes the change.
    pub fn smooth_backwards(&mut self, f: &[T], u: &mut [T], change: &mut [T]) {
        let len = self.bounds[self.parts.len()];
        let fields = [Field::new(u, len), Field::new(change, len)];
        for stage in self.stages.iter().rev() {
            self.team.run(stage.len(), (), &|(), index, ()| backwards(&self.parts[stage[index]], f, fields));
        }
    }

    /// Replaces `image` by Au, given the `change` of the sweep that gave `u`. Returns u·f, u·Au, and the product of
    /// u with the old `image`.
    pub fn product(&mut self, f: &[T], u: &[T], change: &mut [T], image: &mut [T]) -> [f64; 3] {
        let change = Field::new(change, self.bounds[self.parts.len()]);
        let [a, b, c, _] = self.each(image, &|part, image| product(part, [f, u], change, image)).sums;
        [a, b, c]
    }

    /// y ← a·y + b·x.
    pub fn combine(&mut self, y: &mut [T], [a, b]: [f64; 2], x: &[T]) {
        self.each(y, &|part, y| combine(y, [T::of(a), T::of(b)], &x[part.places.clone()]));
    }

    /// Adds its aggregate's value to each node.
    pub fn interpolate(&mut self, coarse: &[T], aggregates: &[u32], u: &mut [T]) {
        self.each(u, &|part, u| {
            super::tiles::add_gathered(coarse, &aggregates[part.places.clone()], u);
            Tally::NONE
        });
    }
}

/// A whole field of one operator, as the parts of one stage share it. A part writes its own places, and reads those
/// and the ones that its links lead to. These lie in the field, and in no other part of the stage.
#[derive(Clone, Copy)]
struct Field<'a, T>(*mut T, PhantomData<&'a mut [T]>);

// SAFETY: see above. Only this file can make or use one.
unsafe impl<T: Send> Sync for Field<'_, T> {}

impl<'a, T: Real> Field<'a, T> {
    fn new(values: &'a mut [T], len: usize) -> Self {
        assert_eq!(values.len(), len);
        Self(values.as_mut_ptr(), PhantomData)
    }

    #[inline(always)]
    fn gather<V: Vector<T>>(self, places: &Pack<u32>) -> V {
        // SAFETY: links lead to places within the field.
        unsafe { V::gather(self.0, places) }
    }

    #[inline(always)]
    fn get<V: Vector<T>>(self, part: &Part<T>, pack: usize) -> V {
        // SAFETY: the pack is one of the part's own.
        V::load(unsafe { &*self.0.add(part.places.start + pack * LANES).cast() })
    }

    #[inline(always)]
    fn set<V: Vector<T>>(self, part: &Part<T>, pack: usize, values: V) {
        // SAFETY: as above.
        unsafe { *self.0.add(part.places.start + pack * LANES).cast() = values.pack() }
    }
}

impl<T: Real> Triangle<T> {
    /// `sum` + Σ weight · (neighbour − `base`) over the links of a pack. Memory is asked for those `ahead`.
    #[inline(always)]
    fn add<V: Vector<T>>(&self, pack: usize, field: Field<T>, base: V, mut sum: V, ahead: isize) -> V {
        for link in &self.links[self.starts[pack] as usize..self.starts[pack + 1] as usize] {
            prefetch(std::slice::from_ref(&link.to), (2 * ahead) as usize);
            prefetch(std::slice::from_ref(&link.to), (2 * ahead + 1) as usize);
            sum = V::load(&link.weights).times_plus(field.gather::<V>(&link.to) - base, sum);
        }
        sum
    }
}

/// Packs of links by which the requests to memory run ahead.
const AHEAD: isize = 16;

vectorised! {
    fn forwards<T: Real>(part: &Part<T>, f: &[T], u: Field<'_, T>) -> Tally {
        for (pack, (f, inverse)) in f[part.places.clone()].as_chunks().0.iter().zip(&part.inverse_diagonal).enumerate() {
            let sum = part.lower.add(pack, u, In::<T, V>::zero(), Vector::load(f), AHEAD);
            u.set(part, pack, sum * Vector::load(inverse));
        }
        Tally::NONE
    }

    fn upper_product<T: Real>(part: &Part<T>, u: Field<'_, T>, out: &mut [T]) -> Tally {
        for (pack, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
            *out = part.upper.add(pack, u, In::<T, V>::zero(), Vector::zero(), AHEAD).pack();
        }
        Tally::NONE
    }

    fn backwards<T: Real>(part: &Part<T>, f: &[T], fields: [Field<'_, T>; 2]) -> Tally {
        let ([u, change], f) = (fields, packs(&f[part.places.clone()], part.leaks.len()));
        for pack in (0..f.len()).rev() {
            let old: In<T, V> = u.get(part, pack);
            let own = In::<T, V>::load(&f[pack]) - old * Vector::load(&part.leaks[pack]);
            let residual = part.upper.add(pack, u, old, part.lower.add(pack, u, old, own, -AHEAD), -AHEAD);
            let step = residual * Vector::load(&part.inverse_diagonal[pack]);
            u.set(part, pack, old + step);
            change.set(part, pack, step);
        }
        Tally::NONE
    }

    fn product<T: Real>(part: &Part<T>, fields: [&[T]; 2], change: Field<'_, T>, image: &mut [T]) -> Tally {
        let (count, zero) = (part.leaks.len(), In::<T, V>::zero());
        let (f, u) = (packs(&fields[0][part.places.clone()], count), packs(&fields[1][part.places.clone()], count));
        let [mut u_f, mut energy, mut u_old] = [In::<T, V>::splat(T::TINY * T::TINY); 3];
        for (pack, image) in packs_mut(image, count).iter_mut().enumerate() {
            let (f, u) = (In::<T, V>::load(&f[pack]), In::<T, V>::load(&u[pack]));
            let new = f - part.lower.add(pack, change, zero, zero, AHEAD);
            (u_f, energy, u_old) = (u.times_plus(f, u_f), u.times_plus(new, energy), u.times_plus(Vector::load(image), u_old));
            *image = new.pack();
        }
        Tally::of([u_f.total(), energy.total(), u_old.total()])
    }

    fn combine<T: Real>(y: &mut [T], factors: [T; 2], x: &[T]) -> Tally {
        let ([a, b], least) = (factors.map(In::<T, V>::splat), In::<T, V>::splat(T::TINY * T::of(1e-12)));
        for (y, x) in y.as_chunks_mut().0.iter_mut().zip(x.as_chunks().0) {
            *y = a.times_plus(Vector::load(y), b * Vector::load(x)).flushed(least).pack();
        }
        Tally::NONE
    }
}
