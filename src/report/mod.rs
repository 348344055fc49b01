//! Records as tables and plots.

pub mod figures;
pub mod format;
pub mod histories;
pub mod layout;
mod numbers;
pub mod parameters;
pub mod plot;
pub mod reproduction;
pub mod summary;
