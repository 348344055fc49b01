//! Multigrid experiments and a fast Poisson solver for stretched grids.

mod analysis;
#[doc(hidden)]
pub mod cli;
mod data;
mod diagonal;
mod error;
mod experiment;
mod files;
mod geodesic;
mod hexagonal;
mod linalg;
mod memory;
mod multigrid;
mod poisson;
mod rectilinear;
mod report;

pub use error::{Error, Result};
pub use experiment::published::Agreement;
pub use experiment::table::{Cell, table};
pub use poisson::api::*;
pub use rectilinear::{Axis, Grid, Stretch};
