//! What the blueprint accepts, and what it says about the rest.

use super::{blueprint, jittered, stretched};
use crate::Error;
use crate::grids::rectilinear::{Rectilinear, blocks};
use crate::multigrid::Coarsening;
use crate::multigrid::{Blueprint, Restriction, Smoother};
use crate::problem::Stretch;

fn plan(cells: &[usize], smoother: Smoother) -> Rectilinear {
    blueprint(stretched(cells, Stretch::Wall(2.0)), smoother, Restriction::Full)
}

#[track_caller]
fn assert_refused(plan: Rectilinear, key: &str, advice: &str) {
    match plan.check() {
        Err(Error::Invalid { parameter, reason }) => {
            assert!(parameter == key && reason.contains(advice), "{reason}")
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn full_coarsening_halves_while_every_axis_can() {
    let depths =
        [[96, 40], [100, 100], [64, 64], [6, 4]].map(|n| plan(&n, Smoother::Tweed).build().unwrap().depth());
    assert_eq!(depths, [4, 3, 6, 2]);
}

#[test]
fn sizes_that_cannot_be_coarsened_are_refused_with_some_that_can() {
    assert_refused(
        plan(&[63, 40], Smoother::Zebra),
        "n",
        "n = 62x40 or n = 64x40 or coarsening = conditional",
    );
    assert_refused(plan(&[2, 2], Smoother::Tweed), "n", "use n = 4x4");
    let with_levels = |levels| Rectilinear { levels: Some(levels), ..plan(&[100, 100], Smoother::Tweed) };
    assert_refused(with_levels(4), "levels", "levels = 3 or n = 96x96 or n = 104x104");
    assert_refused(with_levels(usize::MAX), "levels", "levels = 3");
    assert_refused(with_levels(0), "levels", "from 1");
}

#[test]
fn smoothers_that_do_not_apply_are_refused_with_those_that_do() {
    assert_refused(plan(&[8, 8], Smoother::Triplet), "smoother", "tweed-wireframe");
    assert_refused(plan(&[8, 8, 8], Smoother::FourColour), "smoother", "triplet");
    for grid in [stretched(&[9, 8], Stretch::Uniform), jittered(&[40, 40], 1)] {
        let plan = blueprint(grid, Smoother::Tweed, Restriction::Volume);
        assert_refused(Rectilinear { coarsening: Coarsening::Conditional, ..plan }, "smoother", "zonal");
    }
    assert!(blocks(&stretched(&[9, 8], Stretch::Uniform), Smoother::Tweed).is_err());
    assert!(blocks(&stretched(&[8, 8], Stretch::Uniform), Smoother::AlternatingZebra).is_err());
}

#[test]
fn parameters_must_be_numbers() {
    for lambda in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(Rectilinear { lambda, ..plan(&[8, 8], Smoother::Tweed) }, "lambda", "from 0");
    }
    let mut zebra = plan(&[8, 8], Smoother::Zebra);
    zebra.relaxation.omega[1] = f64::NAN;
    assert_refused(zebra, "omega", "finite");
    let mut pror = plan(&[8, 8], Smoother::Pror);
    pror.relaxation.pror.alpha = -1.0;
    assert_refused(pror, "pror", "-1");
}

#[test]
fn a_grid_beyond_memory_is_refused() {
    assert!(matches!(plan(&[100_000; 3], Smoother::Tweed).check(), Err(Error::TooLarge { .. })));
}
