//! Measurements that work on every hierarchy.

pub mod fourier;
