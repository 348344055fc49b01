//! The coarse levels, and the K-cycle on them.

use std::ops::Range;

use super::coarse::Operator;
use super::graph::{Graph, LEFT_OUT, Link};
use super::ordering::{Ordering, Positions};
use super::pairing::{Aggregated, Block, Outward, connect};
use super::tuning::{BLOCK, COARSE, COARSEST, EASING, Goal, LINEAR_STEP, POOR_PASS, TWO_VISITS_FROM};
use crate::linalg::band::Band;
use crate::linalg::pages::Aligned;
use crate::linalg::simd::packs::Real;
use crate::linalg::team::{Even, Ragged, Tally, Team, share, threads};

/// A block takes at least this many pieces, so that the sides of tiles soon stop hindering the aggregates.
const LEAST_PIECES: usize = 4;

/// A second direction that has less than this share of its energy apart from the first is mostly round-off.
const LEAST_INDEPENDENCE: f64 = 1e-3;

/// The right-hand side and the solution on one level, and where each of its pieces starts in them.
struct Fields<T> {
    f: Aligned<T>,
    u: Aligned<T>,
    starts: Vec<usize>,
}

struct Level<T> {
    fields: Fields<T>,
    operator: Operator<T>,
    /// The place on the next level of each place on this one.
    aggregates: Vec<u32>,
    /// Where each block, which makes one piece of the next level, starts in a field.
    blocks: Vec<usize>,
    restrictors: Team<()>,
    /// Room for a residual or a change, for A times the first direction, and for the second if there is one.
    spare: Aligned<T>,
    image: Aligned<T>,
    second: Option<Aligned<T>>,
}

struct Coarsest<T> {
    fields: Fields<T>,
    places: Vec<u32>,
    band: Band,
}

pub(super) struct CoarseLevels<T> {
    levels: Vec<Level<T>>,
    coarsest: Coarsest<T>,
    nodes: usize,
}

impl<T: Real> Fields<T> {
    fn new(positions: &Positions) -> Self {
        let (starts, len) = (positions.starts.clone(), positions.starts[positions.starts.len() - 1]);
        Self { f: Aligned::zeros(len), u: Aligned::zeros(len), starts }
    }
}

/// The pieces of each block.
fn blocks<T: Real>(graph: &Graph<T>) -> Vec<Range<usize>> {
    let (mut blocks, mut first) = (Vec::new(), 0);
    for end in 1..=graph.pieces.len() {
        let is_full =
            (end - first).is_multiple_of(LEAST_PIECES) && 2 * graph.nodes_of(&(first..end)).len() >= BLOCK;
        if is_full || end == graph.pieces.len() {
            blocks.push(std::mem::replace(&mut first, end)..end);
        }
    }
    blocks
}

/// The next graph, and each node's aggregate within its block.
fn aggregate<T: Real>(graph: &Graph<T>, blocks: &[Range<usize>], goal: Goal) -> (Graph<T>, Vec<u32>) {
    let bounds: Vec<usize> =
        blocks.iter().map(|block| graph.starts[block.start]).chain([graph.nodes()]).collect();
    let (mut aggregates, mut formed) =
        (vec![LEFT_OUT; graph.nodes()], vec![Aggregated::default(); blocks.len()]);
    let mut members: Vec<Block<T>> = (0..threads(graph.links())).map(|_| Block::default()).collect();
    let outputs = (Ragged(&mut aggregates, &bounds), Even(&mut formed, 1));
    share(&mut members, 0..blocks.len(), outputs, &|block, range, (aggregates, formed)| {
        for (index, out) in range.clone().zip(formed.0) {
            let own = bounds[index] as u32..bounds[index + 1] as u32;
            block.clear();
            for piece in &graph.pieces[blocks[index].clone()] {
                for node in 0..piece.len() {
                    for &link in piece.links_of(node) {
                        match own.contains(&link.to) {
                            true => block.nodes.links.push(Link { to: link.to - own.start, ..link }),
                            false => block.outward.push(Outward { from: block.nodes.len() as u32, link }),
                        }
                    }
                    block.nodes.close(piece.leaks[node]);
                }
            }
            *out = block.aggregate(goal);
            aggregates.0[bounds[index] - bounds[range.start]..][..own.len()]
                .copy_from_slice(&block.aggregates);
        }
    });
    drop(members);
    let block_of = |node: u32| bounds.partition_point(|&start| start <= node as usize) - 1;
    (connect(formed, graph.links(), &|node| (block_of(node), aggregates[node as usize])), aggregates)
}

impl<T: Real> CoarseLevels<T> {
    /// `renumber` is told where the nodes of `graph` have come to lie.
    pub fn new(mut graph: Graph<T>, renumber: &mut dyn FnMut(&Positions)) -> Self {
        let (mut levels, mut nodes) = (Vec::<Level<T>>::new(), 0);
        let (mut goal, mut links_when_doubled) = (COARSE, f64::INFINITY);
        loop {
            let ordering = Ordering::of(&graph);
            let (positions, fields) = (&ordering.positions, Fields::new(&ordering.positions));
            match levels.last_mut() {
                None => renumber(positions),
                Some(finer) => finer.renumber(positions),
            }
            nodes += graph.nodes();
            if graph.nodes() <= COARSEST {
                return Self {
                    levels,
                    coarsest: Coarsest::new(&graph, ordering.positions.of_nodes, fields),
                    nodes,
                };
            }
            let blocks = blocks(&graph);
            let (next, by_node) = aggregate(&graph, &blocks, goal);
            goal.quality *= if next.nodes() as f64 > POOR_PASS * graph.nodes() as f64 { EASING } else { 1.0 };
            let (len, links) = (fields.u.len(), graph.links() as f64);
            let mut aggregates = vec![LEFT_OUT; len];
            positions
                .of_nodes
                .iter()
                .zip(by_node)
                .for_each(|(&place, aggregate)| aggregates[place as usize] = aggregate);
            let is_doubled = TWO_VISITS_FROM * links <= links_when_doubled;
            links_when_doubled = if is_doubled { links } else { links_when_doubled };
            levels.push(Level {
                fields,
                aggregates,
                blocks: blocks.iter().map(|block| positions.starts[block.start]).chain([len]).collect(),
                restrictors: Team::new(links as usize, blocks.len(), || ()),
                spare: Aligned::zeros(len),
                image: Aligned::zeros(len),
                second: is_doubled.then(|| Aligned::zeros(len)),
                operator: Operator::new(std::mem::replace(&mut graph, next), &ordering),
            });
        }
    }

    /// The number of levels, and their nodes together.
    pub fn size(&self) -> (usize, usize) {
        (self.levels.len() + 1, self.nodes)
    }

    /// That of the first coarse level, and where each of its pieces starts.
    pub fn right_hand_side(&mut self) -> (&mut [T], &[usize]) {
        let fields = top(&mut self.levels, &mut self.coarsest);
        (&mut fields.f, &fields.starts)
    }

    pub fn solve(&mut self, is_linear: bool) -> &[T] {
        solve(&mut self.levels, &mut self.coarsest, is_linear);
        &top(&mut self.levels, &mut self.coarsest).u
    }
}

fn top<'a, T>(levels: &'a mut [Level<T>], coarsest: &'a mut Coarsest<T>) -> &'a mut Fields<T> {
    levels.first_mut().map_or(&mut coarsest.fields, |level| &mut level.fields)
}

/// One or two steps of conjugate gradients on the first of `levels`, each preconditioned by a cycle. A linear
/// cycle takes steps of a fixed length instead.
fn solve<T: Real>(levels: &mut [Level<T>], coarsest: &mut Coarsest<T>, is_linear: bool) {
    let Some((level, coarser)) = levels.split_first_mut() else { return coarsest.solve() };
    let [u_f, energy, _] = level.visit(false, coarser, coarsest, is_linear);
    let alpha = match (is_linear, &level.second) {
        (true, Some(_)) => LINEAR_STEP,
        (true, None) => 1.0,
        _ if energy > 0.0 => u_f / energy,
        _ => 0.0,
    };
    let mut weights = [alpha, 0.0];
    if level.second.is_some() && energy > 0.0 {
        level.operator.combine(&mut level.fields.f, [1.0, -alpha], &level.image);
        let [second_f, second_energy, overlap] = level.visit(true, coarser, coarsest, is_linear);
        let apart = second_energy - overlap * overlap / energy;
        if is_linear {
            weights = [alpha; 2];
        } else if apart > LEAST_INDEPENDENCE * second_energy && second_energy > 0.0 {
            weights = [alpha - overlap / energy * second_f / apart, second_f / apart];
        }
    }
    let other = level.second.as_ref().filter(|_| weights[1] != 0.0).unwrap_or(&level.image);
    level.operator.combine(&mut level.fields.u, weights, other);
}

impl<T: Real> Level<T> {
    fn renumber(&mut self, positions: &Positions) {
        self.restrictors.run(
            self.blocks.len() - 1,
            Ragged(&mut self.aggregates, &self.blocks),
            &|(), block, aggregates| {
                positions.renumber(block, aggregates.0);
                Tally::NONE
            },
        );
    }

    /// Finds the first or the second direction by one cycle, and returns the sums of [`Operator::product`].
    fn visit(
        &mut self,
        is_second: bool,
        coarser: &mut [Self],
        coarsest: &mut Coarsest<T>,
        is_linear: bool,
    ) -> [f64; 3] {
        let Self {
            fields: Fields { f, u, .. },
            operator,
            aggregates,
            blocks,
            restrictors,
            spare,
            image,
            second,
        } = self;
        let u = second.as_mut().filter(|_| is_second).unwrap_or(u);
        operator.smooth_from_zero(f, u, spare);
        let next = top(coarser, coarsest);
        restrictors.run(blocks.len() - 1, Ragged(&mut next.f, &next.starts), &|(), block, sums| {
            let own = blocks[block]..blocks[block + 1];
            sums.0.fill(T::ZERO);
            for (&aggregate, &residual) in aggregates[own.clone()].iter().zip(&spare[own]) {
                sums.0[aggregate as usize - next.starts[block]] += residual;
            }
            Tally::NONE
        });
        solve(coarser, coarsest, is_linear);
        operator.interpolate(&top(coarser, coarsest).u, aggregates, u);
        operator.smooth_backwards(f, u, spare);
        operator.product(f, u, spare, image)
    }
}

impl<T: Real> Coarsest<T> {
    /// The most strongly linked nodes are eliminated last. A floating region is pinned at its last node, and at a weak
    /// one the round-off in its sources would raise a large constant.
    fn new(graph: &Graph<T>, places: Vec<u32>, fields: Fields<T>) -> Self {
        let nodes = graph
            .pieces
            .iter()
            .flat_map(|piece| (0..piece.len()).map(|node| (piece.links_of(node), piece.leaks[node])));
        let mut nodes: Vec<_> = nodes.enumerate().collect();
        let strength = |links: &[Link<T>]| links.iter().map(|link| link.weight.into()).sum::<f64>();
        nodes.sort_by(|(_, a), (_, b)| strength(a.0).total_cmp(&strength(b.0)));
        let (mut ranks, mut band) = (vec![0; nodes.len()], Band::new(nodes.len(), nodes.len().max(1)));
        nodes.iter().enumerate().for_each(|(rank, &(node, _))| ranks[node] = rank);
        for (rank, &(_, (links, leak))) in nodes.iter().enumerate() {
            band.join(rank, None, leak.into());
            links.iter().for_each(|link| band.join(rank, Some(ranks[link.to as usize]), link.weight.into()));
        }
        band.factorise();
        Self { fields, places: nodes.iter().map(|&(node, _)| places[node]).collect(), band }
    }

    fn solve(&mut self) {
        let values = self.band.solve(self.places.iter().map(|&place| self.fields.f[place as usize].into()));
        values
            .iter()
            .zip(&self.places)
            .for_each(|(&value, &place)| self.fields.u[place as usize] = T::of(value));
    }
}
