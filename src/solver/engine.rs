//! What the solver's iteration asks of a method.

use super::load::Load;
use super::operator::Rows;
use super::team::Team;

pub(super) trait Engine: Send + Sync {
    /// The method, in words.
    fn description(&self) -> String;

    /// How many values a row of the team must hold, if more than the nodes along x.
    fn row_len(&self) -> usize {
        0
    }

    /// Forgets the previous solve.
    fn restart(&mut self) {}

    /// The norm of the residual of `u`, which is likely to be `expected` or somewhat less.
    fn measure(&mut self, load: &Load, team: &mut Team<Rows>, u: &[f64], expected: f64) -> f64;

    /// Improves the unknowns of `u` as it was last measured.
    fn correct(&mut self, load: &Load, team: &mut Team<Rows>, u: &mut [f64]);
}
