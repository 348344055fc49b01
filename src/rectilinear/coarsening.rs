//! The sequence of grids.

use strum::{Display, EnumString, VariantNames};

use super::{Axis, Grid, merging};

/// Which grid lines the next level drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Coarsening {
    /// Every other line of every axis.
    Full,
    /// Only lines between cells that are among the level's narrowest.
    Conditional,
}

/// A coarse grid, and the indices that its nodes have on each axis of the finer one.
pub struct Coarser {
    pub grid: Grid,
    pub kept: Vec<Vec<usize>>,
}

impl Coarsening {
    /// The grids below `grid`, for as long as there is a coarser one.
    pub(super) fn below(self, grid: &Grid) -> impl Iterator<Item = Coarser> {
        std::iter::successors(self.next(grid), move |coarser| self.next(&coarser.grid))
    }

    fn next(self, grid: &Grid) -> Option<Coarser> {
        let halve = |axis: &Axis| {
            let cells = axis.intervals();
            (cells.is_multiple_of(2) && cells > 2).then(|| (0..=cells).step_by(2).collect())
        };
        let kept: Vec<Vec<usize>> = match self {
            Self::Full => grid.axes().iter().map(halve).collect::<Option<_>>()?,
            Self::Conditional => {
                merging::conditional(&grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>())?
            }
        };
        let axes: Vec<Axis> = grid.axes().iter().zip(&kept).map(|(axis, kept)| axis.subset(kept)).collect();
        Some(Coarser { grid: Grid::new(axes).ok()?, kept })
    }
}
