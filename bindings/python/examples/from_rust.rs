//! The Rust side of `scripts/bench_python.py`. It lies here so that it shares the module's build of the solver.
//!
//! `from_rust N constant|variable x-fastest|x-slowest THREADS REPEATS` prints the seconds to make and free a solver,
//! and the median of so many solves from zero.

use std::error::Error;
use std::time::Instant;

use mgrun::{Axis, Grid, Method, Order, Problem, Sigma, Solver, Status, Stretch};

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [n, sigma, order, threads, repeats] = &words[..] else {
        return Err("usage: from_rust N constant|variable x-fastest|x-slowest THREADS REPEATS".into());
    };
    rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build_global()?;
    let axis = Axis::new(n.parse()?, 1.0, Stretch::Wall(3.0))?;
    // The fields are symmetric in x and y, so they read the same in either order.
    let field = |value: fn(f64, f64) -> f64| -> Vec<f64> {
        axis.nodes().iter().flat_map(|&x| axis.nodes().iter().map(move |&y| value(x, y))).collect()
    };
    let f = field(|x, y| 1.0 + x * y);
    let sigma =
        if sigma == "variable" { Sigma::Nodes(field(|x, y| (x + y).exp())) } else { Sigma::Constant(1.0) };
    let order = if order == "x-fastest" { Order::XFastest } else { Order::XSlowest };

    let started = Instant::now();
    let problem = Problem::new(Grid::new([axis.clone(), axis.clone()])?).order(order).sigma(sigma);
    let mut solver = Solver::new(problem, Method::Auto)?;
    let setup = started.elapsed().as_secs_f64();

    let (mut u, mut seconds) = (vec![0.0; f.len()], Vec::new());
    for _ in 0..repeats.parse::<usize>()?.max(1) {
        if !seconds.is_empty() {
            u.fill(0.0);
        }
        let started = Instant::now();
        let report = solver.solve(&f, &mut u)?;
        seconds.push(started.elapsed().as_secs_f64());
        assert_eq!(report.status, Status::Converged);
    }
    let started = Instant::now();
    drop(solver);
    let setup = setup + started.elapsed().as_secs_f64();
    seconds.sort_by(f64::total_cmp);
    println!(
        r#"{{"setup_s": {setup:e}, "solve_s": {:e}, "middle": {:e}}}"#,
        seconds[seconds.len() / 2],
        u[u.len() / 2]
    );
    Ok(())
}
