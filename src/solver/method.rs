//! The choice of a method, and what each costs.

use strum::Display;

use super::direct::{self, Direct};
use super::engine::Engine;
use super::lines::Plan;
use super::operator::Operator;
use crate::linalg::separable::Separable;
use crate::{Result, memory};

/// How a [`Solver`](crate::Solver) works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Whichever of the others is expected to take less time for the set-up and one solve.
    #[default]
    Auto,
    /// Conjugate gradients with a multigrid preconditioner. It takes any problem.
    Multigrid,
    /// Fast diagonalisation. It needs a constant σ on each axis.
    Direct,
}

/// Nanoseconds per unknown that the direct method spends outside its transforms.
const DIRECT_PASSES: f64 = 12.0;

/// Roughly the memory of a solve, with `f`, `u` and σ, on a grid with these numbers of nodes.
///
/// Multigrid needs more the more strongly the grid is stretched, which [`engine`] checks in its turn.
pub(crate) fn bytes(nodes: &[usize], variable_sigma: bool, method: Method) -> f64 {
    let doubles = match (variable_sigma, method) {
        (true, _) => 9.0,
        (false, Method::Multigrid) => 5.0,
        (false, _) => 3.0,
    };
    nodes.iter().fold(8.0 * doubles, |bytes, &nodes| bytes * nodes as f64)
}

/// Settles [`Method::Auto`] and sets the method up.
pub(super) fn engine(a: &Operator, method: Method) -> Result<(Method, Box<dyn Engine>)> {
    let (plan, unknowns) = (Plan::new(a), a.mesh.unknowns() as f64);
    let direct = match method {
        Method::Auto if a.is_variable() => false,
        Method::Auto => {
            Separable::nanoseconds(&direct::pencils(a).0)? + DIRECT_PASSES * unknowns < plan.nanoseconds()
        }
        _ => method == Method::Direct,
    };
    let arrays = 8.0 * a.mesh.node_count() as f64 * if a.is_variable() { 3.0 } else { 2.0 };
    let own = if direct { 8.0 * unknowns } else { plan.bytes() };
    memory::require(arrays + own, || format!("a solve with {unknowns:.3e} unknowns"), "lower n")?;
    Ok(if direct { (Method::Direct, Box::new(Direct::new(a)?)) } else { (Method::Multigrid, plan.build(a)) })
}
