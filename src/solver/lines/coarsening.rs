//! Which nodes of an axis the next level keeps.

use crate::problem::{Boundary, Network};

/// A spacing below this share of another differs from it by more than a smooth stretching makes neighbours do.
const CLEARLY_FINER: f64 = 0.8;

/// A coarse level relaxes only the rows within this many of a dropped one. The others are the same on the next level,
/// which relaxes them.
const NEAR: usize = 2;

/// Where a fine node goes. Coarse nodes are `None` beyond an open end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum CoarseNode {
    Kept(usize),
    /// The number of the node among those dropped, and the coarse nodes below and above it.
    Dropped(usize, [Option<usize>; 2]),
}

/// The unknowns of one axis on one level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent {
    pub len: usize,
    pub periodic: bool,
}

impl Extent {
    /// The unknown below (side 0) or above (side 1) unknown `i`.
    #[inline(always)]
    pub fn neighbour(self, i: usize, side: usize) -> Option<usize> {
        let (inside, across) = match side {
            0 => (i.checked_sub(1), self.len - 1),
            _ => ((i + 1 < self.len).then_some(i + 1), 0),
        };
        inside.or((self.periodic && self.len > 1).then_some(across))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Coarsening {
    pub fine: Extent,
    pub coarse_nodes: Vec<CoarseNode>,
    pub kept: Vec<usize>,
    pub dropped: Vec<usize>,
    /// Whether each fine node is near one that is dropped.
    pub is_changed: Vec<bool>,
}

impl Coarsening {
    /// No two neighbours may be dropped, nor the first node of a periodic axis.
    pub fn new(fine: Extent, dropped: Vec<usize>) -> Self {
        let kept: Vec<usize> = (0..fine.len).filter(|i| dropped.binary_search(i).is_err()).collect();
        let coarse = |i: usize| kept.binary_search(&i).ok();
        let coarse_node = |i: usize| match kept.binary_search(&i) {
            Ok(coarse) => CoarseNode::Kept(coarse),
            Err(below) => {
                CoarseNode::Dropped(i - below, [0, 1].map(|side| fine.neighbour(i, side).and_then(coarse)))
            }
        };
        let mut is_changed = vec![false; fine.len];
        for (&node, side) in dropped.iter().flat_map(|node| [(node, 0), (node, 1)]) {
            let outwards = std::iter::successors(Some(node), |&i| fine.neighbour(i, side));
            outwards.take(1 + NEAR).for_each(|i| is_changed[i] = true);
        }
        Self { fine, coarse_nodes: (0..fine.len).map(coarse_node).collect(), kept, dropped, is_changed }
    }

    /// The parity of most of the nodes that are kept.
    pub fn parity(&self) -> usize {
        self.dropped.first().map_or(0, |i| i + 1) % 2
    }

    pub fn coarse(&self) -> Extent {
        Extent { len: self.kept.len(), ..self.fine }
    }

    /// The dropped node on one side of a coarse node: its index, and its number among those dropped.
    #[inline(always)]
    pub fn dropped_beside(&self, coarse: usize, side: usize) -> Option<(usize, usize)> {
        let i = self.fine.neighbour(self.kept[coarse], side)?;
        if let CoarseNode::Dropped(number, _) = self.coarse_nodes[i] { Some((i, number)) } else { None }
    }

    /// The fine links that make up a coarse link: one, or two in series. Link i lies below node i.
    pub fn links(&self, coarse: usize) -> (usize, Option<usize>) {
        let (node, side) = if coarse < self.kept.len() { (coarse, 0) } else { (coarse - 1, 1) };
        match self.dropped_beside(node, side) {
            Some((i, _)) => (i, Some(i + 1)),
            None => (self.kept[node] + side, None),
        }
    }
}

/// A one-dimensional model of an axis, from which its coarsening is planned.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    pub extent: Extent,
    /// σ / spacing; link i lies below unknown i.
    pub link: Vec<f64>,
    pub width: Vec<f64>,
}

impl Profile {
    /// That of one of the network's spans, with σ and the metric at their geometric means.
    pub fn new(network: &Network, axis: usize) -> Self {
        let (span, sigma, [short, long]) =
            (&network.mesh.spans[axis], network.sigma_range(axis), network.steps(axis));
        let strength = sigma.min.sqrt() * sigma.max.sqrt() / network.largest_sigma() / (short * long);
        let is_closed =
            |link: usize| span.wall_at(link).is_some_and(|side| span.ends[side] == Boundary::Neumann);
        let link = |link: usize| {
            let length = span.length(link).max(if span.wall_at(link).is_some() {
                span.width[span.joined(link)[0]] / 2.0
            } else {
                0.0
            });
            if is_closed(link) { 0.0 } else { strength / length }
        };
        Self {
            extent: Extent { len: span.unknowns.len(), periodic: span.is_periodic() },
            link: (span.unknowns.start..=span.unknowns.end).map(link).collect(),
            width: span.width[span.unknowns.clone()].to_vec(),
        }
    }

    /// The spacing of a uniform axis with σ = 1 that ties a node as strongly to its neighbours.
    fn spacing(&self, i: usize) -> f64 {
        (2.0 * self.width[i] / (self.link[i] + self.link[i + 1])).sqrt()
    }

    /// The least spacing, or infinity if no more can be dropped.
    pub fn finest(&self) -> f64 {
        let nodes = if self.extent.len > 1 { self.extent.len } else { 0 };
        (0..nodes).map(|i| self.spacing(i)).fold(f64::INFINITY, f64::min)
    }

    /// Drops every other node among those whose spacing is within `limit`, and within `grading` times
    /// that of their neighbours.
    pub fn coarsening(&self, limit: f64, grading: f64) -> Coarsening {
        let Extent { len, periodic } = self.extent;
        // A node on a Neumann face is kept if that can be done, as the face then stays where it is.
        let keeps_first = periodic || self.link[0] == 0.0;
        let (mut dropped, mut i) = (Vec::new(), 0);
        while i < len && len > 1 {
            // Going for the finer of two nodes absorbs the narrow cells that odd counts leave over.
            // Where all may go, that breaks the alternation, which pays only at the seam of an odd period.
            let may_skip = |a: usize| limit.is_finite() || (periodic && a + 1 == len);
            let finer = |a: usize, b: usize| {
                may_skip(a) && a < len && self.spacing(a) < CLEARLY_FINER * self.spacing(b)
            };
            if i == 0 && keeps_first && (periodic || !finer(0, 1)) || self.spacing(i) > limit {
                i += 1;
                continue;
            }
            i += usize::from(finer(i + 1, i));
            let beside =
                [0, 1].map(|side| self.extent.neighbour(i, side).map_or(f64::INFINITY, |n| self.spacing(n)));
            if self.spacing(i) <= grading * beside[0].min(beside[1]) {
                dropped.push(i);
            }
            i += 2;
        }
        Coarsening::new(self.extent, dropped)
    }

    pub fn coarsened(&self, coarsening: &Coarsening) -> Self {
        let link = |coarse| match coarsening.links(coarse) {
            (one, None) => self.link[one],
            (one, Some(two)) => (self.link[one].recip() + self.link[two].recip()).recip(),
        };
        let width = |(coarse, &i): (usize, &usize)| {
            let share = |side: usize| {
                let (i, _) = coarsening.dropped_beside(coarse, side)?;
                Some(self.width[i] * self.link[i + 1 - side] / (self.link[i] + self.link[i + 1]))
            };
            self.width[i] + share(0).unwrap_or(0.0) + share(1).unwrap_or(0.0)
        };
        Self {
            extent: coarsening.coarse(),
            link: (0..=coarsening.kept.len()).map(link).collect(),
            width: coarsening.kept.iter().enumerate().map(width).collect(),
        }
    }
}
