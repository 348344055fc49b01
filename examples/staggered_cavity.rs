//! A lid-driven cavity at Re = 100 on a staggered grid: pressure in the cells, velocities on their faces.
//!
//! Run with `cargo run --release --example staggered_cavity`.
//!
//! With cell centring, the solver's operator is the divergence of the staggered gradient, so the projected velocity
//! has no divergence. Ghia, Ghia and Shin, *High-Re solutions for incompressible flow using the Navier-Stokes
//! equations and a multigrid method*, have −0.21 as the least u on the vertical centre line.

use mgrun::{Axis, Boundary, Centring, Face, Grid, Method, Problem, Solver, Status, Stretch};

const N: usize = 40;
const VISCOSITY: f64 = 0.01;
const END_TIME: f64 = 20.0;

/// `[j][i]` lies on face i in the component's own direction, in cell j of the other.
type Component = [[f64; N + 1]; N];

/// The grid lines and the cells' centres, which are the same along x and y.
struct Lines {
    faces: Vec<f64>,
    centres: Vec<f64>,
}

/// One explicit step of advection and diffusion. The wall beyond the last row moves at the speed `lid`.
fn predict(along: &Component, across: &Component, grid: &Lines, lid: f64, dt: f64) -> Component {
    let Lines { faces, centres } = grid;
    // The flux of momentum through the centre of cell i, and through face j of the other direction.
    let lengthwise = |i: usize, j: usize| {
        let (low, high) = (along[j][i], along[j][i + 1]);
        (0.5 * (low + high)).powi(2) - VISCOSITY * (high - low) / (faces[i + 1] - faces[i])
    };
    let sideways = |i: usize, j: usize| {
        let (low, below) = if j == 0 { (0.0, 0.0) } else { (along[j - 1][i], centres[j - 1]) };
        let (high, above) = if j == N { (lid, 1.0) } else { (along[j][i], centres[j]) };
        let (slope, drift) = ((high - low) / (above - below), 0.5 * (across[i - 1][j] + across[i][j]));
        drift * (low + slope * (faces[j] - below)) - VISCOSITY * slope
    };
    let mut next = *along;
    for (j, i) in (0..N).flat_map(|j| (1..N).map(move |i| (j, i))) {
        next[j][i] -= dt * (lengthwise(i, j) - lengthwise(i - 1, j)) / (centres[i] - centres[i - 1]);
        next[j][i] -= dt * (sideways(i, j + 1) - sideways(i, j)) / (faces[j + 1] - faces[j]);
    }
    next
}

/// ∇·(u, v) in each cell, with x running fastest.
fn divergence(u: &Component, v: &Component, faces: &[f64], out: &mut [f64]) {
    let net = |row: &[f64; N + 1], i: usize| (row[i + 1] - row[i]) / (faces[i + 1] - faces[i]);
    for (cell, out) in out.iter_mut().enumerate() {
        *out = net(&u[cell / N], cell % N) + net(&v[cell % N], cell / N);
    }
}

fn main() -> mgrun::Result<()> {
    let axis = Axis::new(N, 1.0, Stretch::Wall(1.0))?;
    let grid = Lines { faces: axis.nodes().to_vec(), centres: axis.centres() };
    let problem = Problem::new(Grid::new([axis.clone(), axis])?).centring(Centring::Cell);
    let problem =
        Face::ALL.into_iter().fold(problem, |problem, face| problem.boundary(face, Boundary::Neumann));
    let mut solver = Solver::new(problem, Method::Auto)?;

    let dt = 0.1 * grid.faces[1].powi(2) / VISCOSITY;
    let (mut u, mut v) = ([[0.0; N + 1]; N], [[0.0; N + 1]; N]);
    let (mut f, mut potential) = (vec![0.0; N * N], vec![0.0; N * N]);
    for _ in 0..(END_TIME / dt) as usize {
        (u, v) = (predict(&u, &v, &grid, 1.0, dt), predict(&v, &u, &grid, 0.0, dt));
        divergence(&u, &v, &grid.faces, &mut f);
        // ∇²(p dt) = ∇·u.
        assert_eq!(solver.solve(&f, &mut potential)?.status, Status::Converged);
        for (j, i) in (0..N).flat_map(|j| (1..N).map(move |i| (j, i))) {
            let distance = grid.centres[i] - grid.centres[i - 1];
            u[j][i] -= (potential[j * N + i] - potential[j * N + i - 1]) / distance;
            v[j][i] -= (potential[i * N + j] - potential[(i - 1) * N + j]) / distance;
        }
    }

    divergence(&u, &v, &grid.faces, &mut f);
    let largest = f.iter().fold(0.0, |largest: f64, divergence| largest.max(divergence.abs()));
    let least = u.iter().map(|row| row[N / 2]).fold(0.0, f64::min);
    println!("{}", solver.description());
    println!("largest divergence {largest:.1e}, least u on the centre line {least:.4}");
    assert!(largest < 1e-7 && (least + 0.21).abs() < 0.01);
    Ok(())
}

#[test]
fn the_flow_is_that_of_ghia_ghia_and_shin() {
    main().unwrap();
}
