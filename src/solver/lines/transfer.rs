//! Restriction and interpolation: the axis of the slabs is coarsened first, then that of the rows.

use super::coarsening::{CoarseNode, Coarsening};
use super::table::{Table, add_weighted, blend, copy};
use crate::linalg::simd::packs::Real;

pub(super) struct Transfer<T> {
    pub plans: [Coarsening; 2],
    /// Each dropped row's weight on the row below it; `None` for an axis that drops nothing.
    pub weights: [Option<Table<T>>; 2],
    /// The row beyond a wall.
    pub zeros: Vec<T>,
}

/// Hands a row of the fine level to its second argument.
pub(super) type Source<'a, T> = &'a mut dyn FnMut([usize; 2], &mut dyn FnMut(&[T]));

impl<T: Real> Transfer<T> {
    fn weight(&self, axis: usize, place: [usize; 2]) -> &[T] {
        self.weights[axis].as_ref().map_or(&[], |weights| weights.at(place))
    }

    /// Whether the coarsening changes a row or its surroundings.
    #[inline(always)]
    pub fn changes(&self, [j, k]: [usize; 2]) -> bool {
        self.plans[0].is_changed[j] || self.plans[1].is_changed[k]
    }

    /// Forms slab `k` of the coarse right-hand side. `between` is a row of working space.
    pub fn restrict(&self, fine: Source<T>, k: usize, between: &mut [T], coarse: &mut [T]) {
        let ([rows, slabs], len) = (&self.plans, between.len());
        let mut gather = |j: usize, out: &mut [T]| {
            fine([j, slabs.kept[k]], &mut |row| copy(row, out));
            for side in 0..2 {
                if let Some((slab, number)) = slabs.dropped_beside(k, side) {
                    fine([j, slab], &mut |row| add_weighted(self.weight(1, [j, number]), 1 - side, row, out));
                }
            }
        };
        // A dropped row is shared out as soon as both its neighbours have been written.
        for (j, out) in rows.kept.iter().enumerate() {
            gather(*out, &mut coarse[j * len..][..len]);
            let sides = if j + 1 == rows.kept.len() { 0..2 } else { 0..1 };
            for side in sides.filter(|&side| !(rows.fine.periodic && j == 0 && side == 0)) {
                let Some((row, _)) = rows.dropped_beside(j, side) else { continue };
                let CoarseNode::Dropped(number, parents) = rows.coarse_nodes[row] else { continue };
                gather(row, between);
                for (side, parent) in parents.into_iter().enumerate() {
                    if let Some(parent) = parent {
                        add_weighted(
                            self.weight(0, [number, k]),
                            side,
                            between,
                            &mut coarse[parent * len..][..len],
                        );
                    }
                }
            }
        }
    }

    /// Writes a row of the interpolated `coarse` field. `room` is two rows of working space.
    pub fn interpolate(&self, coarse: &[T], [j, k]: [usize; 2], room: [&mut [T]; 2], out: &mut [T]) {
        match self.plans[1].coarse_nodes[k] {
            CoarseNode::Kept(k) => {
                if let Some(row) = self.within(coarse, [j, k], out) {
                    copy(row, out);
                }
            }
            CoarseNode::Dropped(number, [below, above]) => {
                let [low, high] = room;
                let rows = [(below, low), (above, high)].map(|(slab, room)| match slab {
                    Some(k) => self.within(coarse, [j, k], room).unwrap_or(room),
                    None => &self.zeros,
                });
                blend(self.weight(1, [j, number]), rows, out);
            }
        }
    }

    /// The fine row `j` in the coarse slab `k`: a coarse row, or else it is written to `out`.
    fn within<'a>(&'a self, coarse: &'a [T], [j, k]: [usize; 2], out: &mut [T]) -> Option<&'a [T]> {
        let (rows, len) = (&self.plans[0], out.len());
        let row = |j: usize| &coarse[(k * rows.kept.len() + j) * len..][..len];
        match rows.coarse_nodes[j] {
            CoarseNode::Kept(j) => return Some(row(j)),
            CoarseNode::Dropped(number, parents) => {
                blend(self.weight(0, [number, k]), parents.map(|j| j.map_or(&self.zeros[..], row)), out);
            }
        }
        None
    }
}
