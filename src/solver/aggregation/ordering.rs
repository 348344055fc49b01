//! The order in which a coarse level is relaxed, and stored.
//!
//! The nodes are cut into chunks, which are put in stages such that no two chunks of a stage touch: threads share
//! those. Within a chunk the nodes are sorted into colours such that no two of a colour touch: lanes share those.
//! Nodes with as many links go side by side, so that little padding is needed.

use std::ops::Range;

use super::graph::{Graph, LEFT_OUT, Piece, running_totals};
use super::tuning::CHUNK;
use crate::linalg::simd::packs::{LANES, Real};
use crate::linalg::team::{Even, Ragged, share, threads};

#[derive(Clone, Default)]
pub(super) struct Chunk {
    pub piece: usize,
    /// By their numbers in the graph.
    pub nodes: Range<usize>,
    pub stage: usize,
    /// Its first place in a field.
    pub start: usize,
    /// The node at each of its places, counted within the piece, or [`LEFT_OUT`] for padding.
    pub order: Vec<u32>,
    colours: Vec<u8>,
    neighbours: Vec<usize>,
}

/// Where each node lies in a field. After each piece comes a pack of places that stand for no node.
pub(super) struct Positions {
    pub of_nodes: Vec<u32>,
    /// Of each piece, in the graph and in a field.
    node_starts: Vec<usize>,
    pub starts: Vec<usize>,
}

impl Positions {
    /// Replaces aggregates, counted within a piece, by their places.
    pub fn renumber(&self, piece: usize, aggregates: &mut [u32]) {
        let own = &self.of_nodes[self.node_starts[piece]..self.node_starts[piece + 1]];
        // What is left out is spread over the spare pack, so that adding to it is no chain of dependent steps.
        let spare = (self.starts[piece + 1] - LANES) as u32;
        for (index, aggregate) in aggregates.iter_mut().enumerate() {
            *aggregate = own.get(*aggregate as usize).copied().unwrap_or(spare + (index % LANES) as u32);
        }
    }
}

pub(super) struct Ordering {
    pub chunks: Vec<Chunk>,
    pub positions: Positions,
}

impl Ordering {
    pub fn of<T: Real>(graph: &Graph<T>) -> Self {
        let cut = |(piece, bounds): (usize, &[usize])| {
            let (first, len) = (bounds[0], bounds[1] - bounds[0]);
            let count = len.div_ceil(CHUNK);
            (0..count).map(move |i| Chunk {
                piece,
                nodes: first + i * len / count..first + (i + 1) * len / count,
                ..Chunk::default()
            })
        };
        let mut chunks: Vec<Chunk> = graph.starts.windows(2).enumerate().flat_map(cut).collect();
        let bounds = running_totals(chunks.iter().map(|chunk| chunk.nodes.len()));
        let chunk_of = |node: u32| bounds.partition_point(|&start| start <= node as usize) - 1;
        let members = &mut vec![(); threads(graph.links())];
        share(members, 0..chunks.len(), Even(&mut chunks, 1), &|(), _, chunks| {
            chunks.0.iter_mut().for_each(|chunk| {
                chunk.colour(&graph.pieces[chunk.piece], graph.starts[chunk.piece], &chunk_of)
            });
        });
        for index in 0..chunks.len() {
            let is_taken = |stage: &usize| {
                chunks[index].neighbours.iter().any(|&other| other < index && chunks[other].stage == *stage)
            };
            chunks[index].stage = (0..).find(|stage| !is_taken(stage)).unwrap_or_default();
        }
        let stages: Vec<usize> = chunks.iter().map(|chunk| chunk.stage).collect();
        share(members, 0..chunks.len(), Even(&mut chunks, 1), &|(), _, chunks| {
            let stage_of = |node: u32| stages[chunk_of(node)];
            chunks.0.iter_mut().for_each(|chunk| {
                chunk.sort(&graph.pieces[chunk.piece], graph.starts[chunk.piece], &stage_of)
            });
        });

        let mut starts = vec![0];
        let mut later = chunks.iter_mut().peekable();
        for piece in 0..graph.pieces.len() {
            let mut end = starts[piece];
            while let Some(chunk) = later.next_if(|chunk| chunk.piece == piece) {
                (chunk.start, end) = (end, end + chunk.order.len());
            }
            starts.push(end + LANES);
        }
        let mut of_nodes = vec![0; graph.nodes()];
        share(members, 0..chunks.len(), Ragged(&mut of_nodes, &bounds), &|(), range, positions| {
            for chunk in &chunks[range.clone()] {
                for (place, &node) in
                    (chunk.start as u32..).zip(&chunk.order).filter(|(_, node)| **node != LEFT_OUT)
                {
                    positions.0[graph.starts[chunk.piece] + node as usize - bounds[range.start]] = place;
                }
            }
        });
        Self { chunks, positions: Positions { of_nodes, node_starts: graph.starts.clone(), starts } }
    }

    /// Whether the neighbour `other` is relaxed before the node of `chunk` at `place`.
    #[inline(always)]
    pub fn precedes(&self, other: u32, chunk: &Chunk, place: usize) -> bool {
        match chunk.nodes.contains(&(other as usize)) {
            true => (self.positions.of_nodes[other as usize] as usize) < place,
            false => {
                self.chunks[self.chunks.partition_point(|chunk| chunk.nodes.end <= other as usize)].stage
                    < chunk.stage
            }
        }
    }
}

impl Chunk {
    /// Gives each node the first colour that no neighbour has, and notes the chunks beside this one.
    fn colour<T: Real>(&mut self, piece: &Piece<T>, first: usize, chunk_of: &dyn Fn(u32) -> usize) {
        // Colour 0 marks a node that has none yet. No network on a grid needs all the other 63.
        self.colours = vec![0; self.nodes.len()];
        for (index, node) in self.nodes.clone().enumerate() {
            let mut taken = 1u64;
            for link in piece.links_of(node - first) {
                match self.colours.get((link.to as usize).wrapping_sub(self.nodes.start)) {
                    Some(colour) => taken |= 1 << colour,
                    None => {
                        let other = chunk_of(link.to);
                        self.neighbours.extend((!self.neighbours.contains(&other)).then_some(other));
                    }
                }
            }
            self.colours[index] = taken.trailing_ones().min(63) as u8;
        }
    }

    /// Sorts the nodes by colour, and then by their links to earlier and to later nodes. Each colour fills whole packs.
    fn sort<T: Real>(&mut self, piece: &Piece<T>, first: usize, stage_of: &dyn Fn(u32) -> usize) {
        /// Nodes with more links than this on one side are not told apart.
        const MOST: usize = 15;
        let colours = std::mem::take(&mut self.colours);
        let class = |(node, &colour): (usize, &u8)| {
            let links = piece.links_of(node - first);
            let precedes = |to: u32| match colours.get((to as usize).wrapping_sub(self.nodes.start)) {
                Some(&other) => other < colour,
                None => stage_of(to) < self.stage,
            };
            let earlier = links.iter().filter(|link| precedes(link.to)).count();
            let later = (links.len() - earlier).min(MOST);
            // Every other run is reversed, so that where two meet in a pack their nodes are alike.
            (usize::from(colour) * (MOST + 1) + earlier.min(MOST)) * (MOST + 1)
                + if earlier % 2 == 0 { later } else { MOST - later }
        };
        let (classes, per_colour): (Vec<usize>, _) =
            (self.nodes.clone().zip(&colours).map(class).collect(), (MOST + 1).pow(2));
        let mut places = vec![0; (usize::from(colours.iter().copied().max().unwrap_or(0)) + 1) * per_colour];
        classes.iter().for_each(|&class| places[class] += 1);
        let mut end = 0usize;
        for colour in places.chunks_mut(per_colour) {
            colour.iter_mut().for_each(|place| end += std::mem::replace(place, end));
            end = end.next_multiple_of(LANES);
        }
        self.order = vec![LEFT_OUT; end];
        for (node, class) in self.nodes.clone().zip(classes) {
            self.order[places[class]] = (node - first) as u32;
            places[class] += 1;
        }
    }
}
