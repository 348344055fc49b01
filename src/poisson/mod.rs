//! The Poisson solver.

pub mod api {}
