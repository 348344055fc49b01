//! A coarse network in compressed rows, in the pieces that its blocks of aggregates leave.

use std::ops::Range;

use crate::linalg::simd::packs::Real;

/// The aggregate of a node that belongs to none.
pub(super) const LEFT_OUT: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub(super) struct Link<T> {
    pub to: u32,
    pub weight: T,
}

/// Some consecutive nodes. Each link is listed at both its ends.
#[derive(Clone, Default)]
pub(super) struct Piece<T> {
    /// Where each node's links end.
    pub ends: Vec<u32>,
    pub links: Vec<Link<T>>,
    pub leaks: Vec<T>,
}

impl<T: Real> Piece<T> {
    pub fn len(&self) -> usize {
        self.leaks.len()
    }

    pub fn clear(&mut self) {
        self.ends.clear();
        self.links.clear();
        self.leaks.clear();
    }

    #[inline(always)]
    pub fn links_of(&self, node: usize) -> &[Link<T>] {
        &self.links
            [node.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[node] as usize]
    }

    /// Ends the node whose links have just been pushed.
    #[inline(always)]
    pub fn close(&mut self, leak: T) {
        self.ends.push(self.links.len() as u32);
        self.leaks.push(leak);
    }
}

/// The nodes are numbered through all pieces in turn.
pub(super) struct Graph<T> {
    pub pieces: Vec<Piece<T>>,
    /// The number of each piece's first node, and the count of all.
    pub starts: Vec<usize>,
}

impl<T: Real> Graph<T> {
    pub fn nodes(&self) -> usize {
        self.starts[self.pieces.len()]
    }

    pub fn links(&self) -> usize {
        self.pieces.iter().map(|piece| piece.links.len()).sum()
    }

    /// The nodes of some pieces.
    pub fn nodes_of(&self, pieces: &Range<usize>) -> Range<usize> {
        self.starts[pieces.start]..self.starts[pieces.end]
    }
}

/// 0, and then the running totals.
pub(super) fn running_totals(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let totals = counts.scan(0, |total, count| {
        *total += count;
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}
