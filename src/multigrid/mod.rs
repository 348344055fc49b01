//! The cycle, written once, and what it asks of a hierarchy of grids.

pub mod cg;
mod cycle;
mod hierarchy;
mod method;

pub use cycle::{Cycle, Multigrid, Shape};
pub use hierarchy::{Blueprint, Field, Hierarchy, Levels, Norms, Point, Start, Work};
pub use method::{Pror, Relaxation, Restriction, Smoother};
