//! `mgrun converge`.

use crate::folder::{Folder, assert_near, numbers};

#[test]
fn tweed_converges_and_leaves_a_csv_and_a_png() {
    let folder = Folder::new();
    let run = &folder.records("converge --smoother tweed --c 3.0")[0];
    let (history, files) = (run["history"].as_array().unwrap(), run["files"].as_array().unwrap());
    assert_eq!((&run["status"], &run["n"], &history[0]), (&"converged".into(), &128.into(), &1.0.into()));
    assert_eq!(run["cycles"], history.len() - 1);
    assert_eq!(folder.read(files[0].as_str().unwrap()).lines().count(), 1 + history.len());
    assert!(std::fs::read(folder.path(files[1].as_str().unwrap())).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn each_ending_is_recognised_and_comes_with_advice() {
    for (flags, status, advice) in [
        ("--smoother wireframe --stretch centre --c 3", "diverged", "--restriction volume"),
        ("--smoother tweed --c 3 --tol 1e-25", "stalled", "--tol"),
        ("--grid hexagonal --smoother four-colour --tol 0", "stalled", "--tol"),
        ("--smoother checkerboard --c 2.2 --max-cycles 30", "max-cycles", "zonal"),
        ("--smoother jacobi --omega 2.05 --max-cycles 5", "max-cycles", "--omega"),
        ("--smoother jacobi --omega 900 --nu 400", "diverged", "--omega"),
    ] {
        let run = &Folder::new().records(&format!("converge {flags}"))[0];
        assert_eq!(run["status"], status, "{flags}");
        assert!(run["advice"].as_str().unwrap().contains(advice), "{run}");
    }
}

#[test]
fn the_measured_factor_approaches_the_radius() {
    for case in [
        "--n 32 --c 2 --smoother zonal",
        "--grid hexagonal --n 32 --smoother jacobi",
        "--grid geodesic --n 8 --smoother jacobi",
    ] {
        let factor = numbers(&format!("converge {case} --rhs 0 --tol 0 --plot false"), "factor");
        assert_near(&factor, &numbers(&format!("radius {case} --levels all"), "rho"), 2e-3);
    }
}

#[test]
fn errors_fall_at_the_order_of_the_scheme() {
    let problem = "--n 16,32 --exact 'exp(x+2*y)' --boundary-value 'exp(x+2*y)' --rhs '5*exp(x+2*y)' --tol 1e-13 --plot false";
    for (method, order) in [
        ("--smoother pror", 2.0),
        ("--smoother tweed --c 1", 2.0),
        ("--grid diagonal --order 4 --two-stage", 4.0),
    ] {
        let errors = numbers(&format!("converge {method} {problem}"), "error");
        assert_near(&[(errors[0] / errors[1]).log2()], &[order], 0.15);
    }
}

#[test]
fn without_a_smoother_the_papers_six_are_compared() {
    assert_eq!(numbers("converge --n 16 --per flop", "relaxations"), [2.0, 2.0, 4.0, 2.0, 2.0, 4.0]);
}

#[test]
fn a_right_hand_side_that_leaves_only_round_off_is_refused() {
    for flags in ["--grid geodesic --n 8 --rhs 1", "--n 8 --smoother tweed --rhs 1e-160"] {
        assert_eq!(Folder::new().run(&format!("converge {flags}")).code, Some(2), "{flags}");
    }
}

#[test]
fn histories_leave_the_table_of_the_same_spec_alone() {
    let run = &Folder::new()
        .records("converge --config table3 --n 8 --smoother tweed --restriction full --nu 2")[0];
    assert!(run["files"][0].as_str().unwrap().ends_with("table3-history.csv"));
}

#[test]
fn conditional_coarsening_keeps_3d_convergence_at_any_size() {
    let grids = "--dim 3 --n 16,33,64 --stretch wall,centre --c 1.5,3";
    let factors = numbers(
        &format!("converge {grids} --coarsening conditional --rhs 0 --max-cycles 12 --plot false"),
        "factor",
    );
    assert!(factors.len() == 12 && factors.iter().all(|&factor| factor < 0.25), "{factors:?}");
}
