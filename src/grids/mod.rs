//! The hierarchies that experiments run on.

pub mod diagonal;
pub mod general;
pub mod geodesic;
pub mod hexagonal;
pub mod rectilinear;
