//! Linear algebra that knows nothing of grids.

pub mod arnoldi;
pub mod chains;
pub mod eigenvalues;
mod hessenberg;
pub mod random;
pub mod separable;
pub mod simd;
