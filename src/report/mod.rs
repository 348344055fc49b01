//! Records as tables and plots.

pub mod plot;
