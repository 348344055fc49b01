//! Multigrid experiments and a fast Poisson solver for stretched grids.

mod analysis;
mod data;
mod diagonal;
mod error;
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
pub use poisson::api::*;
pub use rectilinear::{Axis, Grid, Stretch};
