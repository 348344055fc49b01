use std::f64::consts::PI;

use nalgebra::Vector3;

use super::level::Level;
use super::*;
use crate::linalg::random;
use crate::multigrid::testing::{distance, factor, iterate, v_cycle};
use crate::multigrid::{Field, Norms, Start};

fn sphere(n: usize, smoother: Smoother) -> Geodesic {
    Geodesic { n, relaxation: smoother.into(), restriction: Restriction::Full, levels: None, lambda: 0.0 }
}

#[test]
fn cells_tile_the_sphere_and_neighbours_differ_in_colour() {
    for n in [2, 4, 16] {
        let (cells, (levels, centres)) = (cells(n).unwrap(), Level::all(n, 0.0));
        let level = levels.last().unwrap();
        assert_eq!(cells.len(), 10 * n * n + 2);
        assert_eq!(cells.iter().filter(|cell| cell.corners.len() == 5).count(), 12);
        assert!((level.areas.iter().sum::<f64>() - 4.0 * PI).abs() < 1e-12);
        for (i, (cell, row)) in cells.iter().zip(&level.rows).enumerate() {
            assert_eq!(cell.centre, centres[i]);
            for (k, &corner) in cell.corners.iter().enumerate() {
                let j = row.neighbours[k] as usize;
                assert_ne!(cells[j].colour, cell.colour);
                let reach = |centre: Point| (Vector3::from(corner) - Vector3::from(centre)).norm();
                assert!((reach(cell.centre) - reach(cells[j].centre)).abs() < 1e-13);
                // What leaves one cell enters the other.
                let back = level.rows[j].neighbours.iter().position(|&other| other as usize == i).unwrap();
                let flux = level.rows[j].weights[back] * level.areas[j];
                assert!((row.weights[k] * level.areas[i] - flux).abs() < 1e-12);
            }
        }
    }
}

#[test]
fn spherical_harmonics_are_solved_to_second_order() {
    let harmonics: [(f64, Field); 3] =
        [(1.0, &|[x, ..]| x), (2.0, &|[.., z]| 3.0 * z * z - 1.0), (3.0, &|[x, y, z]| x * y * z)];
    for ((degree, harmonic), lambda) in harmonics.into_iter().zip([0.0, 0.0, 5.0]) {
        let error = |n: usize| {
            let grid = Geodesic { lambda, ..sphere(n, Smoother::FourColour) };
            let hierarchy = grid.build().unwrap();
            let source = |point| -(degree * (degree + 1.0) + lambda) * harmonic(point);
            let f = hierarchy.right_hand_side(&source, &|_| 0.0);
            let (u, _) = iterate(&grid, v_cycle(1, 1), 10, &vec![0.0; f.len()], &f);
            let errors: Vec<f64> = (0..f.len()).map(|k| u[k] - harmonic(hierarchy.position(k))).collect();
            let mean = errors.iter().sum::<f64>() / f.len() as f64;
            Norms::of(errors.iter().map(|error| error - mean)).rms
        };
        let ratio = error(16) / error(32);
        assert!((3.7..4.3).contains(&ratio), "degree {degree}: {ratio}");
    }
}

#[test]
fn each_sweep_equals_jacobi_steps_on_its_colours() {
    let (cells, level) = (cells(4).unwrap(), Level::all(4, 2.0).0.remove(1));
    for &smoother in SMOOTHERS {
        let relaxation = Relaxation { omega: [0.9, 1.1, 0.8, 1.2], ..smoother.into() };
        let (mut plain, f) = (random::vector(162, 1), random::vector(162, 2));
        let mut fast = plain.clone();
        level.sweep(&relaxation, &mut fast, &f, &mut [0.0; 162]);
        for (colour, omega) in relaxation.omega.iter().enumerate() {
            let old = plain.clone();
            for i in (0..162).filter(|&i| cells[i].colour.min(smoother.colours() - 1) == colour) {
                let row = level.rows[i];
                let around: f64 = (0..6).map(|k| row.weights[k] * old[row.neighbours[k] as usize]).sum();
                plain[i] += omega * ((around - f[i]) / (row.weights.iter().sum::<f64>() + 2.0) - old[i]);
            }
        }
        assert!(distance(&fast, &plain) < 1e-14, "{smoother}");
    }
}

#[test]
fn the_last_level_is_solved_exactly() {
    for (n, lambda) in [(4, 0.0), (4, 2.0), (8, 1e-3), (32, 0.0), (32, 1e4)] {
        let mut hierarchy =
            Geodesic { lambda, levels: Some(2), ..sphere(n, Smoother::Jacobi) }.build().unwrap();
        let level = Level::all(n / 2, lambda).0.pop().unwrap();
        let (f, mut u) = (random::vector(level.len(), 3), vec![9.0; level.len()]);
        hierarchy.solve_coarsest(2, Start::Zero, &mut u, &f);
        let left = if lambda == 0.0 { level.mean(&f) } else { 0.0 };
        assert!(level.defects(&u, &f).all(|defect| (defect - left).abs() < 1e-12), "n = {n}, λ = {lambda}");
    }
}

#[test]
fn factors_are_close_to_those_of_the_plane_grid() {
    for (smoother, post, range) in [
        (Smoother::Jacobi, 2, 0.50..0.62),
        (Smoother::CoarseFine, 1, 0.40..0.48),
        (Smoother::FourColour, 1, 0.24..0.32),
    ] {
        let per_sweep = factor(&sphere(32, smoother), v_cycle(1, post), 10).powf(1.0 / (1 + post) as f64);
        assert!(range.contains(&per_sweep), "{smoother}: {per_sweep}");
    }
}

#[test]
fn refusals_name_the_way_out() {
    let refusal = |grid: Geodesic| grid.check().unwrap_err().to_string();
    assert!(refusal(sphere(24, Smoother::Jacobi)).contains("16 and 32"));
    assert!(refusal(sphere(1 << 20, Smoother::Jacobi)).contains("memory"));
    assert!(refusal(sphere(8, Smoother::GaussSeidel)).contains("coarse-fine"));
    assert!(cells(0).is_err());
}
