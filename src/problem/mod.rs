//! The problem, written down once.

mod grid;

pub use grid::{Axis, Grid, Stretch};
