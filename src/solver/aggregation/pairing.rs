//! Forms the aggregates of one block of nodes, and the network between them.
//!
//! Two nodes with diagonals d₁, d₂ and the link w have the quality μ = 2 d₁d₂ / ((d₁ + d₂) w), where their leaks in
//! series count beside w. It says how much of a difference between them the smoother leaves. When pairs are paired
//! again, each has the sum of its diagonals.

use super::graph::{Graph, LEFT_OUT, Link, Piece, running_totals};
use super::tuning::{EASING, Goal, MOST_PASSES, POOR_PASS, PREFERENCE, STRONG_LEAK};
use crate::linalg::simd::packs::Real;
use crate::linalg::team::{Even, share, threads};

/// A link from a node of the block to one beyond it, which has its number on the fine level.
#[derive(Clone, Copy)]
pub(super) struct Outward<T> {
    pub from: u32,
    pub link: Link<T>,
}

/// One thread's block, and the room to pair it in.
#[derive(Default)]
pub(super) struct Block<T> {
    /// Numbered from 0, without the outward links.
    pub nodes: Piece<T>,
    pub outward: Vec<Outward<T>>,
    /// The aggregate of each of the nodes that the block started with.
    pub aggregates: Vec<u32>,
    diagonals: Vec<T>,
    /// 1 / diagonal while a node is free, and far below zero once it is not.
    openness: Vec<T>,
    groups: Vec<u32>,
    members: Vec<[u32; 2]>,
    slots: Vec<u32>,
    paired: Piece<T>,
}

/// The aggregates of a block, whose outward links still lead to fine nodes.
#[derive(Clone, Default)]
pub(super) struct Aggregated<T> {
    nodes: Piece<T>,
    outward: Vec<Outward<T>>,
}

impl<T: Real> Block<T> {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.outward.clear();
    }

    pub fn aggregate(&mut self, Goal { mut quality, link_reduction }: Goal) -> Aggregated<T> {
        let nodes = &self.nodes;
        self.diagonals.clear();
        self.diagonals.extend(
            (0..nodes.len()).map(|node| {
                nodes.links_of(node).iter().fold(nodes.leaks[node], |sum, link| sum + link.weight)
            }),
        );
        self.outward.iter().for_each(|outward| self.diagonals[outward.from as usize] += outward.link.weight);
        self.aggregates.clear();
        self.aggregates.extend(0..nodes.len() as u32);
        let goal = nodes.links.len() as f64 / link_reduction;
        for pass in 0..MOST_PASSES {
            let before = self.nodes.len();
            self.pair(quality, pass == 0);
            self.contract();
            if self.nodes.links.len() as f64 <= goal {
                break;
            }
            quality *= if self.nodes.len() as f64 > POOR_PASS * before as f64 { EASING } else { 1.0 };
        }
        let from =
            |outward: &Outward<T>| Outward { from: self.aggregates[outward.from as usize], ..*outward };
        Aggregated {
            nodes: self.nodes.clone(),
            outward: self.outward.iter().map(from).filter(|outward| outward.from != LEFT_OUT).collect(),
        }
    }

    /// Gives each node a group, with its best free neighbour if that is good enough. A node that leaks so strongly
    /// that the smoother alone deals with it may be left out.
    fn pair(&mut self, quality: f64, may_leave_out: bool) {
        let Self { nodes, diagonals, openness, groups, members, .. } = self;
        let (taken, preference) = (T::ZERO - T::HUGE, T::of(PREFERENCE));
        let is_left_out =
            |(&diagonal, &leak): (&T, &T)| may_leave_out && leak >= T::of(STRONG_LEAK) * diagonal;
        openness.clear();
        openness.extend(
            diagonals
                .iter()
                .zip(&nodes.leaks)
                .map(|node| if is_left_out(node) { taken } else { T::ONE / *node.0 }),
        );
        groups.clear();
        groups.resize(nodes.len(), LEFT_OUT);
        members.clear();
        for node in 0..nodes.len() {
            let (own, leak) = (std::mem::replace(&mut openness[node], taken), nodes.leaks[node]);
            if own == taken {
                continue;
            }
            // The score is 2 / μ.
            let (mut to_beat, mut partner) = (T::of(2.0 / quality), node as u32);
            for &Link { to, mut weight } in nodes.links_of(node) {
                if leak > T::ZERO {
                    weight += leak * (nodes.leaks[to as usize] / (leak + nodes.leaks[to as usize]));
                }
                let score = weight * (own + openness[to as usize]);
                partner = std::hint::select_unpredictable(score > to_beat, to, partner);
                to_beat = std::hint::select_unpredictable(score > to_beat, preference * score, to_beat);
            }
            openness[partner as usize] = taken;
            (groups[node], groups[partner as usize]) = (members.len() as u32, members.len() as u32);
            members.push([node as u32, partner]);
        }
    }

    /// Makes the groups the nodes. Links add up, and those to a node that is left out become leaks.
    fn contract(&mut self) {
        let Self { nodes, aggregates, diagonals, groups, members, slots, paired, .. } = self;
        let (count, room) = (members.len(), nodes.links.len());
        // `slots` holds one more than the place of the latest link to each group. The last two places of the list
        // gather the links within a group and those to the ground, which saves two branches.
        let (within, ground) = (room as u32 + 1, room as u32 + 2);
        paired.clear();
        paired.links.resize(room + 2, Link::default());
        slots.clear();
        slots.resize(count, 0);
        slots.push(ground);
        let mut end = 0;
        for (group, &[first, second]) in members.iter().enumerate() {
            let (start, mut leak, mut diagonal) = (end, T::ZERO, T::ZERO);
            slots[group] = within;
            for &member in &[first, second][..1 + usize::from(first != second)] {
                for link in nodes.links_of(member as usize) {
                    let to = groups[link.to as usize].min(count as u32);
                    let is_new = slots[to as usize] <= start;
                    end += u32::from(is_new);
                    let slot = std::hint::select_unpredictable(is_new, end, slots[to as usize]);
                    slots[to as usize] = slot;
                    let merged = &mut paired.links[slot as usize - 1];
                    *merged = Link { to, weight: merged.weight + link.weight };
                }
                (leak, diagonal) =
                    (leak + nodes.leaks[member as usize], diagonal + diagonals[member as usize]);
            }
            slots[group] = 0;
            // A group's number is at most that of its first member, so nothing still needed is overwritten.
            diagonals[group] = diagonal;
            paired.leaks.push(leak + std::mem::take(&mut paired.links[room + 1].weight));
            paired.ends.push(end);
        }
        paired.links.truncate(end as usize);
        diagonals.truncate(count);
        aggregates
            .iter_mut()
            .for_each(|aggregate| *aggregate = groups.get(*aggregate as usize).copied().unwrap_or(LEFT_OUT));
        std::mem::swap(nodes, paired);
    }
}

impl<T: Real> Aggregated<T> {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The piece of the coarse graph that starts at node `first`. `aggregate` gives that of any fine node.
    fn connect(self, first: u32, aggregate: &dyn Fn(u32) -> u32) -> Piece<T> {
        let Self { nodes, mut outward } = self;
        outward.iter_mut().for_each(|outward| outward.link.to = aggregate(outward.link.to));
        outward.sort_unstable_by_key(|outward| u64::from(outward.from) << 32 | u64::from(outward.link.to));
        outward.dedup_by(|next, kept| {
            let is_same = (next.from, next.link.to) == (kept.from, kept.link.to);
            kept.link.weight += if is_same { next.link.weight } else { T::ZERO };
            is_same
        });
        let mut piece = Piece {
            ends: Vec::with_capacity(nodes.len()),
            links: Vec::with_capacity(nodes.links.len() + outward.len()),
            leaks: Vec::with_capacity(nodes.len()),
        };
        let mut outward = outward.into_iter().peekable();
        for node in 0..nodes.len() {
            let mut leak = nodes.leaks[node];
            piece.links.extend(nodes.links_of(node).iter().map(|link| Link { to: first + link.to, ..*link }));
            while let Some(Outward { link, .. }) = outward.next_if(|outward| outward.from == node as u32) {
                if link.to == LEFT_OUT { leak += link.weight } else { piece.links.push(link) }
            }
            piece.close(leak);
        }
        piece
    }
}

/// The coarse graph of all blocks. `aggregate` gives a fine node's block, and its aggregate within that.
pub(super) fn connect<T: Real>(
    mut blocks: Vec<Aggregated<T>>,
    fine_nodes: usize,
    aggregate: &(dyn Fn(u32) -> (usize, u32) + Sync),
) -> Graph<T> {
    let (starts, mut pieces) =
        (running_totals(blocks.iter().map(Aggregated::len)), vec![Piece::default(); blocks.len()]);
    let number = |node: u32| {
        let (block, within) = aggregate(node);
        within.saturating_add(starts[block] as u32)
    };
    share(
        &mut vec![(); threads(fine_nodes)],
        0..blocks.len(),
        (Even(&mut blocks, 1), Even(&mut pieces, 1)),
        &|(), range, (blocks, pieces)| {
            for ((index, block), piece) in range.zip(blocks.0).zip(pieces.0) {
                *piece = std::mem::take(block).connect(starts[index] as u32, &number);
            }
        },
    );
    Graph { pieces, starts }
}
