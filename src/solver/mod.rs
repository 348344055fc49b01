//! The solver for ∇·(σ∇u) − λu = f on rectilinear grids.
//!
//! A [`Problem`] becomes an operator, and each right-hand side a load. The solver then
//! alternates between the true residual and a correction, which is either direct or one cycle of multigrid.

mod direct;
mod engine;
mod export;
mod lines;
mod load;
mod method;
mod operator;
mod pages;
mod problem;
mod residual;
mod sigma;
mod solver;
mod span;
mod team;
#[cfg(test)]
mod tests;

pub use method::Method;
pub(crate) use method::bytes;
pub use problem::{Boundary, Face, Problem, Sigma};
pub use solver::{Report, Solver, Status};
