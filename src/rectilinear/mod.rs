//! Stretched rectilinear grids in two and three dimensions.

mod blueprint;
mod coarsening;
mod coarsest;
mod grid;
mod hierarchy;
mod layout;
mod merging;
mod motifs;
mod names;
mod norms;
mod operator;
mod smoothers;
#[cfg(test)]
mod tests;
mod transfer;

pub use blueprint::Rectilinear;
pub use coarsening::Coarsening;
pub use grid::{Axis, Grid, Stretch};
pub use motifs::{Block, blocks};
pub use names::smoothers;
