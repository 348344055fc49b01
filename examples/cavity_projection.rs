//! Flow in a lid-driven cavity by the projection method: one set-up, then a pressure solve per time step.
//!
//! Run with `cargo run --release --example cavity_projection`.
//!
//! Pressure lives at the grid's nodes, and each velocity component halfway between two nodes, on the face
//! that their cells share. The divergence of the pressure gradient is then exactly the solver's operator, so
//! the projected velocity is free of divergence to the solver's tolerance.

use mgrun::{Axis, Boundary, Face, Grid, Method, Problem, Solver, Status, Stretch};

const N: usize = 48;
const VISCOSITY: f64 = 0.01;
const END_TIME: f64 = 10.0;

/// `along[j][i]` lies between nodes i and i + 1 in the component's own direction, at node j of the other.
type Component = [[f64; N]; N + 1];

/// The faces of the nodes' cells, which are the same along x and y.
fn cell_faces(x: &[f64]) -> Vec<f64> {
    (0..=N + 1).map(|i| 0.5 * (x[i.saturating_sub(1)] + x[i.min(N)])).collect()
}

/// One explicit step of advection and diffusion. The rows j = 0 and N move with their walls.
fn predict(along: &Component, across: &Component, x: &[f64], faces: &[f64], lid: f64, dt: f64) -> Component {
    let mut next = [[0.0; N]; N + 1];
    next[N] = [lid; N];
    for j in 1..N {
        for i in 0..N {
            // First and second derivatives from three values; nothing flows through a wall.
            let derivatives = |values: [f64; 3], at: &[f64]| {
                let slopes = [0, 1].map(|s| (values[s + 1] - values[s]) / (at[s + 1] - at[s]));
                (0.5 * (slopes[0] + slopes[1]), 2.0 * (slopes[1] - slopes[0]) / (at[2] - at[0]))
            };
            let (here, beside) = (along[j][i], |i: usize| along[j].get(i).copied().unwrap_or(0.0));
            let own = derivatives([beside(i.wrapping_sub(1)), here, beside(i + 1)], &faces[i..]);
            let other = derivatives([along[j - 1][i], here, along[j + 1][i]], &x[j - 1..]);
            let drift = 0.25 * (across[i][j - 1] + across[i][j] + across[i + 1][j - 1] + across[i + 1][j]);
            next[j][i] = here + dt * (VISCOSITY * (own.1 + other.1) - here * own.0 - drift * other.0);
        }
    }
    next
}

/// ∇·(u, v) at each node, with x running fastest.
fn divergence(u: &Component, v: &Component, faces: &[f64], out: &mut [f64]) {
    let net = |row: &[f64; N], i: usize| {
        (row.get(i).unwrap_or(&0.0) - row.get(i.wrapping_sub(1)).unwrap_or(&0.0)) / (faces[i + 1] - faces[i])
    };
    for (index, out) in out.iter_mut().enumerate() {
        let (i, j) = (index % (N + 1), index / (N + 1));
        *out = net(&u[j], i) + net(&v[i], j);
    }
}

fn main() -> mgrun::Result<()> {
    let axis = Axis::new(N, 1.0, Stretch::Wall(1.2))?;
    let (x, faces) = (axis.nodes().to_vec(), cell_faces(axis.nodes()));
    let grid = Grid::new([axis.clone(), axis])?;
    let (mut f, mut potential) = (vec![0.0; grid.node_count()], vec![0.0; grid.node_count()]);

    // No flow through the walls: ∂p/∂n = 0 on every face, and the pressure has zero mean.
    let problem =
        Face::ALL.into_iter().fold(Problem::new(grid), |p, face| p.boundary(face, Boundary::Neumann));
    let mut solver = Solver::new(problem, Method::Auto)?;
    println!("{}", solver.description());

    let dt = 0.15 * x[1].powi(2) / VISCOSITY;
    let steps = (END_TIME / dt) as usize;
    let (mut u, mut v) = ([[0.0; N]; N + 1], [[0.0; N]; N + 1]);
    for step in 1..=steps {
        (u, v) = (predict(&u, &v, &x, &faces, 1.0, dt), predict(&v, &u, &x, &faces, 0.0, dt));
        divergence(&u, &v, &faces, &mut f);

        // ∇²(p dt) = ∇·u, starting from the last step's pressure.
        let report = solver.solve(&f, &mut potential)?;
        assert_eq!(report.status, Status::Converged);

        let at = |i: usize, j: usize| potential[j * (N + 1) + i];
        for (j, i) in (0..=N).flat_map(|j| (0..N).map(move |i| (j, i))) {
            u[j][i] -= (at(i + 1, j) - at(i, j)) / (x[i + 1] - x[i]);
            v[j][i] -= (at(j, i + 1) - at(j, i)) / (x[i + 1] - x[i]);
        }
        if step % (steps / 5) == 0 {
            divergence(&u, &v, &faces, &mut f);
            let largest = f.iter().fold(0.0, |largest: f64, d| largest.max(d.abs()));
            let centre = 0.5 * (u[N / 2][N / 2 - 1] + u[N / 2][N / 2]);
            println!(
                "t = {:5.2}: u at the centre {centre:+.4}, largest divergence {largest:.1e}",
                step as f64 * dt
            );
        }
    }
    Ok(())
}
