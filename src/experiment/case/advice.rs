//! What to try when a run does not converge.

use super::setup::{Model, Setup};
use crate::analysis::history::{Ending, History};
use crate::grids::diagonal::Diffusivity;
use crate::grids::general::General;
use crate::multigrid::{CoarseOperator, Coarsening, Relaxation, Restriction, Smoother};
use crate::problem::Centring;

pub fn advice(setup: &Setup, history: &History) -> Option<String> {
    let least = history.defects.iter().copied().fold(f64::INFINITY, f64::min);
    match history.ending {
        Ending::Converged => None,
        Ending::Stalled => Some(format!("stalled at round-off, at {least:.1e}; try a --tol above that")),
        Ending::Diverged => Some(format!("diverged; try {}", against_divergence(setup))),
        Ending::MaxCycles if history.factor() >= 1.0 => {
            Some(format!("the defect is not falling; try {}", against_divergence(setup)))
        }
        Ending::MaxCycles if history.factor() > 0.5 => {
            Some(format!("converges slowly; try {}", against_slowness(setup)))
        }
        Ending::MaxCycles => Some("ran out of cycles; raise --max-cycles".into()),
    }
}

fn against_divergence(setup: &Setup) -> &'static str {
    let is_weighted = |relaxation: &Relaxation| *relaxation != Relaxation::from(relaxation.smoother);
    match &setup.model {
        Model::Diagonal(model) if model.diffusivity == Diffusivity::Plain => "--diffusivity enhanced",
        Model::Diagonal(_) => "--p nearer 1; `mgrun tune` finds the best",
        Model::General(model) if model.relaxation.omega == [1.0; 4] => for_general(model),
        _ if setup.clone().relaxation_mut().is_some_and(|relaxation| is_weighted(relaxation)) => {
            "the default --omega or --pror; `mgrun tune` finds the best"
        }
        Model::Rectilinear(model) if model.restriction != Restriction::Volume => {
            "--restriction volume, whose transfers follow the stretching"
        }
        Model::Rectilinear(_) | Model::General(_) => "more sweeps, or --smoother alternating-zebra",
        Model::Hexagonal(_) | Model::Geodesic(_) => "--restriction full, or an --omega below 1",
    }
}

/// The first standard cure that is not in use yet.
fn for_general(model: &General) -> &'static str {
    let is_on_nodes = model.statement.centring() == Centring::Node;
    match model.relaxation.smoother {
        _ if !model.restriction.is_adjoint() => "--restriction volume",
        _ if model.coarse_operator == CoarseOperator::Rediscretised => "--coarse-operator galerkin",
        smoother if smoother != Smoother::AlternatingZebra => {
            "--smoother alternating-zebra, or --accelerator cg"
        }
        _ if is_on_nodes && model.restriction != Restriction::Operator => {
            "--restriction operator, or --accelerator cg"
        }
        _ if !model.is_symmetric => "--accelerator cg",
        _ => "more sweeps, or --cycle w",
    }
}

fn against_slowness(setup: &Setup) -> &'static str {
    match &setup.model {
        Model::General(model) => for_general(model),
        Model::Rectilinear(model)
            if matches!(model.restriction, Restriction::Half | Restriction::Injection) =>
        {
            "--restriction volume"
        }
        Model::Rectilinear(model) if model.grid.dim() == 3 && model.coarsening == Coarsening::Full => {
            "--coarsening conditional"
        }
        Model::Rectilinear(_) => {
            "a smoother that suits the grid, such as --smoother zonal --restriction volume"
        }
        _ => "more sweeps, or the parameters that `mgrun tune` finds",
    }
}
