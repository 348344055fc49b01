//! The aggregates of the finest level, which lie within tiles of whole rows, and the transfers to and from them.

use std::ops::Range;

use super::finest::Finest;
use super::graph::{Graph, Link};
use super::ordering::Positions;
use super::pairing::{Aggregated, Block, Outward, connect};
use super::tuning::{BLOCK, LINK_REDUCTION, QUALITY};
use crate::linalg::pages::{self, Aligned};
use crate::linalg::simd::packs::Real;
use crate::linalg::simd::vectorised;
use crate::linalg::team::{Even, Ragged, Tally, Team, share, threads};

/// A tile is at least this many rows thick, so that few aggregates are cut short by its sides.
const LEAST_SIDE: usize = 16;

pub(super) struct Tiles<T> {
    /// The rows and the slabs of each, in Morton's order, so that consecutive ones are neighbours.
    tiles: Vec<[Range<usize>; 2]>,
    /// For each row of the grid: its tile, and where it lies in `aggregates`.
    rows: Vec<(u32, u32)>,
    /// The aggregate of each point, tile by tile.
    aggregates: Vec<u32>,
    tile_starts: Vec<usize>,
    len: usize,
    team: Team<Aligned<T>>,
}

fn tiles([len, rows, slabs]: [usize; 3]) -> Vec<[Range<usize>; 2]> {
    let power_of_two = |side: usize| 1 << side.max(LEAST_SIDE).ilog2();
    let width = power_of_two((BLOCK / len).isqrt()).min(rows);
    let depth: usize = power_of_two(BLOCK / (len * width));
    let corners = (0..slabs.div_ceil(depth)).flat_map(|k| (0..rows.div_ceil(width)).map(move |j| [j, k]));
    let spaced = |index: usize| (0..32).map(|bit| (index as u64 >> bit & 1) << (2 * bit)).sum::<u64>();
    let mut corners: Vec<_> = corners.collect();
    corners.sort_by_key(|&[j, k]| spaced(j) + 2 * spaced(k));
    corners
        .into_iter()
        .map(|[j, k]| [j * width..rows.min((j + 1) * width), k * depth..slabs.min((k + 1) * depth)])
        .collect()
}

/// The places of a tile's rows.
fn places([rows, slabs]: &[Range<usize>; 2]) -> impl Iterator<Item = [usize; 2]> {
    slabs.clone().flat_map(|k| rows.clone().map(move |j| [j, k]))
}

impl<T: Real> Tiles<T> {
    /// Forms the aggregates, and the graph of the first coarse level.
    pub fn aggregate(finest: &Finest<T>) -> (Self, Graph<T>) {
        let (shape @ [len, ny, nz], points) = (finest.shape, finest.shape.iter().product());
        let tiles = tiles(shape);
        let tile_starts =
            super::graph::running_totals(tiles.iter().map(|[rows, slabs]| rows.len() * slabs.len() * len));
        let mut rows = vec![(0, 0); ny * nz];
        for (index, tile) in tiles.iter().enumerate() {
            for ([j, k], start) in places(tile).zip((tile_starts[index]..).step_by(len)) {
                rows[k * ny + j] = (index as u32, start as u32);
            }
        }
        let (mut aggregates, mut blocks) = (pages::zeros(points), vec![Aggregated::default(); tiles.len()]);
        let mut members: Vec<Block<T>> = (0..threads(points)).map(|_| Block::default()).collect();
        let outputs = (Ragged(&mut aggregates, &tile_starts), Even(&mut blocks, 1));
        share(&mut members, 0..tiles.len(), outputs, &|block, range, (aggregates, blocks)| {
            let first = tile_starts[range.start];
            for (index, out) in range.zip(blocks.0) {
                let own = tile_starts[index]..tile_starts[index + 1];
                load(finest, &tiles[index], &rows, own.start as u32..own.end as u32, block);
                *out = block.aggregate(super::knob("Q0", QUALITY), super::knob("R0", LINK_REDUCTION));
                aggregates.0[own.start - first..own.end - first].copy_from_slice(&block.aggregates);
            }
        });
        drop(members);
        let tile_of = |point: u32| tile_starts.partition_point(|&start| start <= point as usize) - 1;
        let graph = connect(blocks, points, &|point| (tile_of(point), aggregates[point as usize]));
        let team = Team::new(points, tiles.len(), || Aligned::zeros(finest.row_len));
        (Self { tiles, rows, aggregates, tile_starts, len, team }, graph)
    }

    /// Replaces each point's aggregate by the place of that in a coarse field.
    pub fn renumber(&mut self, positions: &Positions) {
        self.team.run(
            self.tiles.len(),
            Ragged(&mut self.aggregates, &self.tile_starts),
            &|_, tile, aggregates| {
                positions.renumber(tile, aggregates.0);
                Tally::NONE
            },
        );
    }

    /// Sums f − Au over each aggregate, after a sweep that ended with the black points.
    pub fn restrict(&mut self, finest: &Finest<T>, u: &[T], f: &[T], coarse: &mut [T], starts: &[usize]) {
        let Self { tiles, rows, aggregates, len, team, .. } = self;
        team.run(tiles.len(), Ragged(coarse, starts), &|residual, tile, coarse| {
            coarse.0.fill(T::ZERO);
            for place @ [j, k] in places(&tiles[tile]) {
                finest.residual(u, Some(f), place, residual);
                let aggregates = &aggregates[rows[k * finest.shape[1] + j].1 as usize..][..*len];
                let (first, step) = if finest.is_bipartite() { ((j + k) % 2, 2) } else { (0, 1) };
                for i in (first..*len).step_by(step) {
                    coarse.0[aggregates[i] as usize - starts[tile]] += residual[i];
                }
            }
            Tally::NONE
        });
    }

    /// Adds its aggregate's value to each point of the row with this number.
    pub fn interpolate(&self, coarse: &[T], row: usize, u: &mut [T]) {
        add_gathered(coarse, &self.aggregates[self.rows[row].1 as usize..][..self.len], u);
    }
}

/// Makes a tile the block. Its points have the numbers `own` among all.
fn load<T: Real>(
    finest: &Finest<T>,
    tile: &[Range<usize>; 2],
    rows: &[(u32, u32)],
    own: Range<u32>,
    block: &mut Block<T>,
) {
    let len = finest.shape[0];
    block.clear();
    let Block { nodes, outward, .. } = block;
    // Each link is written, and kept only if it conducts: a branch would be unpredictable in a porous medium.
    nodes.links.resize(6 * own.len() + 1, Link::default());
    let mut end = 0;
    for place in places(tile) {
        let stencil = finest.row(place);
        let first = rows[stencil.own].1 - own.start;
        let (mut inner, mut sides) = ([(0, stencil.along); 4], 0);
        for (links, beside) in
            stencil.across.into_iter().zip(stencil.beside).filter(|(links, _)| !links.is_empty())
        {
            let start = rows[beside].1;
            if own.contains(&start) {
                (inner[sides], sides) = ((start - own.start, links), sides + 1);
                continue;
            }
            let conducting = (0..).zip(&links[..len]).filter(|(_, weight)| **weight > T::ZERO);
            outward.extend(
                conducting
                    .map(|(i, &weight)| Outward { from: first + i, link: Link { to: start + i, weight } }),
            );
        }
        for i in 0..len {
            let mut push = |to: usize, weight: T| {
                nodes.links[end] = Link { to: to as u32, weight };
                end += usize::from(weight > T::ZERO);
            };
            let node = first as usize + i;
            if i + 1 < len {
                push(node + 1, stencil.along[i])
            } else {
                push(node - i, stencil.seam)
            }
            if i > 0 {
                push(node - 1, stencil.along[i - 1])
            } else {
                push(node + len - 1, stencil.seam)
            }
            inner[..sides].iter().for_each(|&(start, links)| push(start as usize + i, links[i]));
            nodes.ends.push(end as u32);
        }
        nodes.leaks.extend_from_slice(&stencil.leaks[..len]);
    }
    nodes.links.truncate(end);
}

vectorised! {
    pub(super) fn add_gathered<T: Real>(coarse: &[T], aggregates: &[u32], u: &mut [T]) {
        let last = coarse.len() - 1;
        u.iter_mut().zip(aggregates).for_each(|(u, &aggregate)| *u += coarse[last.min(aggregate as usize)]);
    }
}
