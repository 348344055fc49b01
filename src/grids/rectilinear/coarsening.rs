//! The sequence of grids.

use super::{Axis, Coarsening, Grid, merging};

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
            Self::SemiX | Self::SemiY | Self::SemiZ => {
                let only = self.only_axis()?;
                let mut kept: Vec<Vec<usize>> =
                    grid.axes().iter().map(|axis| (0..=axis.intervals()).collect()).collect();
                kept[only] = halve(grid.axes().get(only)?)?;
                kept
            }
            Self::Conditional => {
                merging::conditional(&grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>())?
            }
        };
        let axes: Vec<Axis> = grid.axes().iter().zip(&kept).map(|(axis, kept)| axis.subset(kept)).collect();
        Some(Coarser { grid: Grid::new(axes).ok()?, kept })
    }
}
