//! Linear algebra that knows nothing of grids.

pub mod arnoldi;
pub mod chains;
pub mod eigenvalues;
mod hessenberg;
pub mod random;
pub mod separable;
pub mod simd;

/// How many threads should share the work on so many unknowns. With few, threads cost more than they save.
pub fn threads(unknowns: usize) -> usize {
    if unknowns < 1 << 17 { 1 } else { rayon::current_num_threads() }
}
