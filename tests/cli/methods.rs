//! The standard methods, against their formulas on the exported matrices.

use nalgebra::DMatrix;

use crate::folder::{Folder, assert_near, numbers};

type Matrix = DMatrix<f64>;

struct Exported(Folder);

impl Exported {
    fn new(arguments: &str) -> Self {
        let folder = Folder::new();
        folder.ok(&format!("{arguments} --export m"));
        Self(folder)
    }

    fn get(&self, name: &str) -> Matrix {
        let text = self.0.read(&format!("m-{name}.mtx"));
        let numbers = |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
        let lines: Vec<Vec<f64>> = text.lines().skip(1).map(numbers).collect();
        let mut matrix = Matrix::zeros(lines[0][0] as usize, lines[0][1] as usize);
        for (k, line) in lines[1..].iter().enumerate() {
            match line[..] {
                [i, j, value] => matrix[(i as usize - 1, j as usize - 1)] = value,
                _ => matrix[k] = line[0],
            }
        }
        matrix
    }

    /// Asserts that M = S (I − P A₁⁻¹ R A) S.
    fn assert_smoother(&self, s: &Matrix) {
        let [a, p, r, coarse, m] = ["A0", "P0", "R0", "A1", "M"].map(|name| self.get(name));
        let correction = identity(&a) - p * coarse.try_inverse().unwrap() * r * &a;
        assert!((s * correction * s - m).amax() < 1e-8);
    }
}

fn identity(like: &Matrix) -> Matrix {
    Matrix::identity(like.nrows(), like.nrows())
}

const PROBLEMS: [&str; 3] = [
    "--n 8 --c 2 --sigma-xy 0.4*y --restriction operator",
    "--n 8x6 --centring cell --boundary periodic:robin --robin 2 --sigma 1+x*y",
    "--n 4x6x4 --c 1 --boundary neumann --lambda 1+x --restriction full",
];

#[test]
fn galerkin_and_chebyshev_follow_their_formulas() {
    for problem in PROBLEMS {
        let files = Exported::new(&format!(
            "radius {problem} --coarse-operator galerkin --smoother chebyshev --degree 3"
        ));
        let a = files.get("A0");
        assert!((files.get("R0") * &a * files.get("P0") - files.get("A1")).amax() < 1e-12 * a.amax());
        let root = Matrix::from_diagonal(&a.diagonal().map(|entry| entry.sqrt().recip()));
        let largest = (&root * &a * &root).symmetric_eigenvalues().max();
        let zeros = [-1.0, 0.0, 1.0].map(|k| largest * (5.0 + 3.0 * k * 0.75f64.sqrt()) / 8.0);
        files.assert_smoother(
            &zeros.iter().fold(identity(&a), |s, &zero| s * (identity(&a) - &root * &root * &a / zero)),
        );
    }
}

#[test]
fn ilu_is_elimination_without_fill() {
    for problem in PROBLEMS {
        let files = Exported::new(&format!("radius {problem} --smoother ilu --omega 0.9"));
        let a = files.get("A0");
        let (mut lu, n) = (a.clone(), a.nrows());
        for (k, i) in (0..n).flat_map(|k| (k + 1..n).map(move |i| (k, i))) {
            lu[(i, k)] /= lu[(k, k)];
            (k + 1..n).filter(|&j| a[(i, j)] != 0.0).for_each(|j| lu[(i, j)] -= lu[(i, k)] * lu[(k, j)]);
        }
        let mut lower = lu.lower_triangle();
        lower.fill_diagonal(1.0);
        files.assert_smoother(
            &(identity(&a) - 0.9 * (lower * lu.upper_triangle()).try_inverse().unwrap() * &a),
        );
    }
}

#[test]
fn the_cycle_under_cg_is_symmetric() {
    for smoother in ["tweed-wireframe", "zonal", "gauss-seidel", "red-black-pror", "ilu"] {
        let method = format!("--smoother {smoother} --accelerator cg --coarse-operator galerkin --cycle w");
        let files = Exported::new(&format!("converge --n 8x16 --c 2 --centring cell --plot false {method}"));
        let energy = files.get("A0") * files.get("M");
        assert!((&energy - energy.transpose()).amax() < 1e-11 * energy.amax(), "{smoother}");
    }
}

#[test]
fn operator_interpolation_keeps_the_flux_continuous() {
    for n in ["8", "8x4x4"] {
        let problem = format!("--n {n} --sigma '1+99*(x>0.3)' --boundary neumann");
        let files =
            Exported::new(&format!("radius {problem} --restriction operator --coarse-operator galerkin"));
        // Across layers, the solution with a unit flux is the sum of the links' resistances.
        let resistivity = |i: usize| if i > 2 { 0.01 } else { 1.0 };
        let u = |i: usize| (0..i).map(|i| 0.5 * (resistivity(i) + resistivity(i + 1))).sum::<f64>();
        let p = files.get("P0");
        let (fine, coarse) = (
            Matrix::from_fn(p.nrows(), 1, |k, _| u(k % 9)),
            Matrix::from_fn(p.ncols(), 1, |k, _| u(k % 5 * 2)),
        );
        assert!((p * coarse - fine).amax() < 1e-12);
    }
}

#[test]
fn full_multigrid_reaches_the_discretisation_error() {
    let data = "--exact 'exp(x+2*y)' --boundary-value 'exp(x+2*y)' --rhs '5*exp(x+2*y)' --n 64 --c 1.5 --smoother tweed";
    for method in ["--restriction volume", "--centring cell --coarse-operator galerkin"] {
        let error =
            |more: &str| numbers(&format!("converge {data} {method} {more} --plot false"), "error")[0];
        let converged = error("");
        assert!(
            error("--start fmg --max-cycles 1") < 1.2 * converged
                && error("--max-cycles 1") > 100.0 * converged
        );
    }
}

#[test]
fn accelerators_rescue_a_cycle_that_diverges() {
    let problem = "--n 32 --sigma '1+999*((x-0.5)^2+(y-0.5)^2<0.09)' --smoother zonal --plot false";
    let records = Folder::new().records(&format!("converge {problem} --accelerator cg,gmres"));
    assert!(records.iter().all(|record| record["status"] == "converged"));
    assert!(
        numbers(&format!("radius --levels all {}", problem.trim_end_matches("--plot false")), "rho")[0] > 1.0
    );
}

#[test]
fn a_positive_random_guess_has_half_the_spread() {
    // With sweeps of weight zero, a cycle takes out only the smooth part of the guess, such as its mean.
    let run = "converge --n 32 --smoother jacobi --rhs 0 --exact 0 --max-cycles 1 --levels 2 --omega 0 --plot false";
    let errors = numbers(
        &format!("{run} --restriction volume --coarse-operator galerkin --random signed,positive"),
        "error",
    );
    assert_near(&[errors[1] / errors[0]], &[0.5], 0.1);
}
