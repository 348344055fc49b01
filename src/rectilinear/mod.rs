//! Stretched rectilinear grids in two and three dimensions.

mod grid;

pub use grid::{Axis, Grid, Stretch};
