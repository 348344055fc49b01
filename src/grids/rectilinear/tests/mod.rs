//! The hierarchy against plain references.

mod cycles;
mod motifs;
mod reference;
mod refusals;
mod sweeps;
mod transfers;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Axis, Coarsening, Grid, Rectilinear};
use crate::linalg::random;
use crate::multigrid::{Restriction, Smoother};
use crate::problem::Stretch;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A unit square or cube with the same stretching on every axis.
fn stretched(cells: &[usize], stretch: Stretch) -> Grid {
    Grid::new(cells.iter().map(|&n| Axis::new(n, 1.0, stretch).unwrap()).collect::<Vec<_>>()).unwrap()
}

/// A grid with no symmetry: spacings vary at random by a factor of up to 7.
fn jittered(cells: &[usize], seed: u64) -> Grid {
    let mut spacings = random::uniform(seed).map(f64::exp);
    let axis = |&n: &usize| {
        let nodes = spacings.by_ref().take(n + 1).scan(0.0, |x, spacing| {
            *x += spacing;
            Some(*x)
        });
        Axis::from_nodes(nodes.collect()).unwrap()
    };
    Grid::new(cells.iter().map(axis).collect::<Vec<_>>()).unwrap()
}

/// Small rectangles and boxes, whose sizes are multiples of `unit` and at least twice that.
fn boxes(unit: usize) -> impl Strategy<Value = Grid> {
    let cells = move |most: usize| (2..=most / unit).prop_map(move |n| n * unit);
    let sizes = prop_oneof![
        (cells(44), cells(12)).prop_map(|(x, y)| vec![x, y]),
        (cells(20), cells(20)).prop_map(|(x, y)| vec![x, y]),
        (cells(22), cells(6), cells(6)).prop_map(|(x, y, z)| vec![x, y, z]),
        (cells(10), cells(10), cells(10)).prop_map(|(x, y, z)| vec![x, y, z]),
    ];
    (sizes, any::<u64>()).prop_map(|(cells, seed)| jittered(&cells, seed))
}

fn blueprint(grid: Grid, smoother: Smoother, restriction: Restriction) -> Rectilinear {
    let relaxation = smoother.into();
    Rectilinear { grid, relaxation, restriction, coarsening: Coarsening::Full, levels: None, lambda: 0.0 }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], what: impl std::fmt::Debug) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(1.0, |scale: f64, value| scale.max(value.abs()));
    let wrong = found.iter().zip(expected).position(|(a, b)| a.is_nan() || (a - b).abs() > 1e-11 * scale);
    assert_eq!(wrong.map(|i| (i, found[i], expected[i])), None, "{what:?}");
}
