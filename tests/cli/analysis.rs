//! `mgrun radius`, `lfa` and `tune`.

use crate::folder::{Folder, assert_near, numbers};

#[test]
fn dense_and_arnoldi_agree_on_every_hierarchy() {
    for case in [
        "--n 16 --smoother checkerboard,zebra,alternating-zebra,tweed,wireframe,zonal --c 0,2.2 --restriction half,full --nu 1,3",
        "--n 24x12 --length 3x1 --stretch wall:centre --c 2:1 --smoother tweed,wireframe --levels all --cycle v,w,f",
        "--n 8x8x4 --c 1.7 --smoother tweed,wireframe,complementary-wireframe,triplet,zonal --restriction volume",
        "--n 15x11 --c 3 --coarsening conditional --levels all",
        "--grid diagonal --n 16 --scheme diagonal,standard --order 2,4",
        "--grid hexagonal --n 16 --smoother jacobi,coarse-fine,four-colour --lambda 0,10",
        "--grid geodesic --n 4 --smoother jacobi,four-colour",
    ] {
        let [dense, arnoldi] =
            ["dense", "arnoldi"].map(|method| numbers(&format!("radius {case} --method {method}"), "rho"));
        assert_near(&dense, &arnoldi, 1e-6);
    }
}

#[test]
fn dense_takes_a_cell_of_the_paper_at_full_size() {
    assert_near(&numbers("radius --c 3 --smoother tweed --nu 1 --method dense", "rho"), &[0.1866], 5e-5);
}

#[test]
fn an_exact_smoother_has_radius_zero() {
    assert_near(
        &numbers("radius --n 16 --length 1x1e6 --smoother zebra --nu 4 --method dense,arnoldi", "rho"),
        &[0.0; 2],
        1e-10,
    );
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let history = |threads| {
        let run = format!(
            "converge --n 1024 --c 2 --smoother tweed,wireframe --max-cycles 2 --plot false --threads {threads}"
        );
        Folder::new().records(&run).iter().map(|record| record["history"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(history(1), history(3));
    let radius = |threads| numbers(&format!("radius --n 256 --c 3 --levels all --threads {threads}"), "rho");
    assert_eq!(radius(1), radius(3));
}

#[test]
fn fourier_analysis_gives_the_classical_factors() {
    assert_near(&numbers("lfa --smoother checkerboard --nu 1,2,3", "rho"), &[0.25, 0.0741, 0.0527], 1e-4);
    assert_near(&numbers("lfa --smoother jacobi --omega 0.8", "mu1"), &[0.6], 1e-4);
    assert_near(&numbers("lfa --smoother jacobi --dim 2,3", "h_ellipticity"), &[0.25, 1.0 / 6.0], 1e-4);
}

#[test]
fn a_stencil_is_read_as_it_is_printed() {
    let own = numbers(
        "lfa --grid hexagonal --stencil '[[-1,-1,0],[-1,6,-1],[0,-1,-1]]' --smoother gauss-seidel",
        "rho",
    );
    assert_near(&own, &numbers("lfa --grid hexagonal --smoother gauss-seidel", "rho"), 1e-6);
}

#[test]
fn tuning_finds_the_known_optima() {
    assert_near(&numbers("tune --smoother jacobi", "omega"), &[0.8], 1e-4);
    assert_near(
        &numbers("tune --grid hexagonal --smoother jacobi", "omega"),
        &[12.0 / (15.0 - 8f64.sqrt())],
        1e-4,
    );
    assert_near(&numbers("tune --grid diagonal", "p"), &[1.052], 5e-4);
    assert_near(&numbers("tune --smoother pror", "value"), &[0.448707], 1e-5);
}

#[test]
fn tuned_parameters_give_their_value_back() {
    let best = &Folder::new().records("tune --n 16 --c 1 --smoother checkerboard --omega 1:1")[0];
    let again =
        numbers(&format!("radius --n 16 --c 1 --smoother checkerboard --omega {}", best["omega"]), "rho");
    assert_eq!(best["value"], again[0]);
    assert!(best["value"].as_f64() < best["start_value"].as_f64());
}

#[test]
fn a_divergent_run_is_no_optimum_of_the_cycle_count() {
    let best = numbers("tune --n 16 --smoother jacobi --omega 0.7 --quantity cycles", "omega")[0];
    assert!((0.7..1.0).contains(&best), "{best}");
}

#[test]
fn a_sweep_has_one_default_smoother() {
    let smoothers =
        |flags| Folder::new().records(flags).iter().map(|case| case["smoother"].clone()).collect::<Vec<_>>();
    assert_eq!(smoothers("radius --n 8 --c 1,2"), ["tweed", "tweed"]);
    assert_eq!(smoothers("radius --n 8 --c 0,2"), ["zonal", "zonal"]);
}
