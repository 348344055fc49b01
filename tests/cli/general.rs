//! Experiments on any problem: against the tuned kernels, against `solve`, and against known solutions.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::folder::{Folder, assert_near, numbers};

fn history(record: &Value) -> Vec<f64> {
    record["history"].as_array().unwrap().iter().map(|defect| defect.as_f64().unwrap()).collect()
}

#[test]
fn the_two_hierarchies_agree_to_round_off() {
    let plane = "checkerboard,zebra,zebra-y,alternating-zebra,tweed,wireframe,tweed-wireframe,zonal,jacobi,\
                 gauss-seidel,pror,red-black-pror";
    let solid = format!("{plane},zebra-z,complementary-wireframe,triplet");
    for (grid, smoothers) in [
        ("--n 16x8 --c 2:1", plane),
        ("--n 12 --stretch centre --coarsening conditional --cycle w", plane),
        ("--n 16 --c 1 --coarsening semi-y --cycle f", plane),
        ("--n 8x4x8 --c 1.5:0:2 --lambda 3", &solid),
    ] {
        let records = Folder::new().records(&format!(
            "converge {grid} --smoother {smoothers} --omega 0.9 --restriction full,half,injection,volume \
             --hierarchy tuned,general --max-cycles 2 --rhs x*y --boundary-value x+y*y --plot false"
        ));
        let on = |name: &'static str| records.iter().filter(move |record| record["hierarchy"] == name);
        assert_eq!(on("general").count(), 4 * smoothers.split(',').count());
        for (tuned, general) in on("tuned").zip(on("general")) {
            assert_near(&history(general), &history(tuned), 1e-10);
            assert_near(&[general["flops"].as_f64().unwrap()], &[tuned["flops"].as_f64().unwrap()], 1e-9);
        }
    }
}

/// Small problems of every kind, whose sources cancel wherever they must.
fn problems() -> impl Strategy<Value = String> {
    let domain = select(vec![
        "--n 16x8 --c 2:1",
        "--n 12 --centring cell --c 1.5",
        "--n 8x4x4 --c 1",
        "--n 4x8x4 --centring cell",
        "--n 8x12 --coordinates polar --origin 0.5:0",
        "--n 8 --coordinates cylindrical --centring cell",
    ]);
    let walls = select(vec![
        "--boundary-value 2",
        "--boundary neumann --lambda 3",
        "--boundary robin --robin 4 --boundary-value 1",
        "--boundary-y-low periodic --boundary-y-high periodic --boundary-value-x-high 1",
        "--boundary-x-high neumann --boundary-value-x-high 1 --boundary-value-y-low 2",
    ]);
    let method = select(vec![
        "--smoother zonal --accelerator cg",
        "--smoother ilu --accelerator gmres --restriction full",
        "--smoother chebyshev --accelerator cg --coarse-operator galerkin",
        "--smoother alternating-zebra --coarse-operator galerkin --start fmg",
        "--smoother gauss-seidel --accelerator cg --coarsening semi-x --start random",
    ]);
    (domain, walls, select(vec!["1", "7"]), method).prop_map(|(domain, walls, sigma, method)| {
        format!("{domain} {walls} --sigma {sigma} --rhs 1 | {method}")
    })
}

fn assert_reaches_the_answer_of_solve(problem: &str, method: &str) {
    let folder = Folder::new();
    folder.ok(&format!("solve {problem} --tol 1e-12 --save u.npy --plot false"));
    let records =
        folder.records(&format!("converge {problem} {method} --tol 1e-12 --exact u.npy --plot false"));
    assert!(records[0]["error_max"].as_f64().unwrap() < 1e-8, "{problem} {method}: {}", records[0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_method_reaches_the_answer_of_solve(case in problems()) {
        let (problem, method) = case.split_once('|').unwrap();
        assert_reaches_the_answer_of_solve(problem, method);
    }
}

#[test]
fn held_solid_and_floating_points_are_as_in_solve() {
    for problem in [
        "--n 16 --fixed '(x-0.4)^2+(y-0.5)^2<0.02' --fixed-value 1+x --boundary neumann --rhs 0",
        "--n 16 --centring cell --sigma 'abs(x-0.47)>0.05' --boundary neumann --rhs 'cos(pi*y)'",
        "--n 16 --centring cell --sigma 'sin(70*x*y+40*x*x)>-0.3' --transport y",
        "--n 8 --dim 3 --boundary periodic --point-sources 0.2:0.3:0.4:1,0.6:0.6:0.6:-1 --rhs 0",
    ] {
        for operator in ["galerkin", "rediscretised"] {
            let method = format!("--smoother zonal --accelerator cg --coarse-operator {operator}");
            assert_reaches_the_answer_of_solve(problem, &method);
        }
    }
}

#[test]
fn a_radius_leaves_out_every_floating_region() {
    // A solid wall makes two cavities. Were either's constant counted, the radius would be 1.
    let problem = "--n 16 --centring cell --boundary neumann --sigma 'abs(x-0.5)>0.125' --smoother zonal";
    let rho = numbers(&format!("radius {problem} --coarse-operator galerkin --method dense,arnoldi"), "rho");
    assert!(rho[0] < 0.2);
    assert_near(&rho[..1], &rho[1..], 1e-6);
}

#[test]
fn the_cross_term_is_of_second_order() {
    let problem = "--c 1.5 --sigma-xy 0.5*x --exact 'exp(x+2*y)' --boundary-value 'exp(x+2*y)' \
                   --rhs '(6+2*x)*exp(x+2*y)' --smoother alternating-zebra --n 16,32,48";
    for command in ["table --quantity error", "converge --plot false"] {
        let records = Folder::new().records(&format!("{command} {problem}"));
        assert!(records[0]["observed_order"].is_null());
        assert_near(&[1, 2].map(|k| records[k]["observed_order"].as_f64().unwrap()), &[2.0; 2], 0.06);
    }
    assert!(Folder::new().ok(&format!("table --quantity error {problem}")).out.contains("Observed order"));
}

#[test]
fn a_changed_data_file_is_not_resumed() {
    let folder = Folder::new();
    let rho = |nodes: &str| {
        folder.write("x.csv", nodes.replace(' ', "\n"));
        folder.records("radius --n 4 --nodes-x x.csv --smoother checkerboard --resume")[0]["rho"].clone()
    };
    assert_ne!(rho("0 0.25 0.5 0.75 1"), rho("0 0.1 0.5 0.9 1"));
}

#[test]
fn senseless_combinations_name_those_that_make_sense() {
    for (arguments, hint) in [
        ("radius --boundary periodic:neumann --smoother tweed", "zonal"),
        ("plot motif --boundary periodic --smoother wireframe", "zonal"),
        ("radius --sigma-xy 1.2", "positive definite"),
        ("radius --sigma-xy 0.5 --centring cell", "centring node"),
        ("radius --centring cell --restriction operator", "volume"),
        ("radius --coarsening semi-z", "semi-x"),
        ("radius --sigma 2 --hierarchy tuned", "general"),
        ("radius --n 8 --fixed 1", "nothing to solve"),
        ("radius --n 512 --dim 3 --sigma 2", "memory"),
        ("radius --n 8,16 --export m", "one case"),
        ("converge --accelerator cg --nu 1", "gmres"),
        ("converge --accelerator cg --c 2 --restriction full", "volume"),
        ("converge --accelerator cg --grid hexagonal", "gmres"),
        ("converge --start fmg --grid diagonal", "rectilinear"),
    ] {
        let ran = Folder::new().run(arguments);
        assert!(ran.code == Some(2) && ran.err.contains(hint), "{arguments}: {}", ran.err);
    }
}

#[test]
fn seconds_of_the_two_hierarchies_come_with_a_warning() {
    let sweep = "--n 16 --smoother zonal --coarse-operator rediscretised,galerkin";
    let warns = |command: &str| {
        Folder::new().ok(&format!("{command} {sweep}")).err.contains("warning: these seconds")
    };
    assert!(
        warns("converge --plot false")
            && warns("table --quantity seconds")
            && warns("plot history --per second")
    );
    assert!(!warns("table --quantity cycles") && !warns("converge --plot false --hierarchy general"));
}
