//! The solver for ∇·(σ∇u) − λu = f on rectilinear grids.
//!
//! A [`Problem`](api::Problem) becomes an operator, and each right-hand side a load. The solver then
//! alternates between the true residual and a correction, which is either direct or one cycle of multigrid.

mod direct;
mod engine;
mod export;
mod load;
mod method;
mod multigrid;
mod operator;
mod pages;
mod prefetch;
mod problem;
mod residual;
mod sigma;
mod solver;
mod span;
mod team;
#[cfg(test)]
mod tests;

pub(crate) use method::bytes;

/// What the crate exports.
pub mod api {
    pub use super::method::Method;
    pub use super::problem::{Boundary, Face, Problem, Sigma};
    pub use super::solver::{Report, Solver, Status};
}
