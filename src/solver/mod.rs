//! The solver for ∇·(σ∇u) − λu = f.
//!
//! It alternates between the true residual of the problem's network and a correction. That comes from one of
//! three engines: a direct solve, or a step of conjugate gradients on line multigrid or on aggregation multigrid.

mod aggregation;
mod api;
mod direct;
mod engine;
mod floating;
mod iteration;
mod krylov;
mod lines;
mod method;
mod residual;
mod source;
mod staging;
mod stopping;
#[cfg(test)]
mod tests;
mod wavefront;

pub use api::Solver;
pub use method::Method;
#[cfg(feature = "cli")]
pub(crate) use method::bytes;
pub use stopping::{Report, Status};
