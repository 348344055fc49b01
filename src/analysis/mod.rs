//! Measurements that work on every hierarchy.

pub mod accuracy;
pub mod fourier;
pub mod history;
pub mod operator;
pub mod radius;
pub mod spectrum;
pub mod tune;
