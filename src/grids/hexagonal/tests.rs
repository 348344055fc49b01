use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::lattice::{Lattice, NEIGHBOURS};
use super::*;
use crate::linalg::random;
use crate::multigrid::testing::{assert_mirrors_commute, distance, field, iterate, v_cycle};
use crate::multigrid::{Norms, Point};

fn standard(n: usize, smoother: Smoother) -> Hexagonal {
    Hexagonal {
        n,
        relaxation: smoother.into(),
        restriction: Restriction::Full,
        levels: None,
        lambda: 0.0,
        order: 2,
        coarsest: Coarsest::Exact,
        wrap: Wrap::Fresh,
        edges: Edges::Periodic,
    }
}

fn as_published(n: usize, smoother: Smoother) -> Hexagonal {
    Hexagonal { coarsest: Coarsest::Sweeps, wrap: Wrap::Stale, ..standard(n, smoother) }
}

fn solution([x, y, _]: Point) -> f64 {
    (PI * x).cos() * (2.0 * PI * y / 3f64.sqrt()).sin()
}

fn source(point: Point) -> f64 {
    -7.0 / 3.0 * PI * PI * solution(point)
}

/// The cycle on packed vectors, node by node.
struct Plain(Hexagonal);

impl Plain {
    fn neighbours(n: usize, k: usize) -> [usize; 6] {
        let lattice = Lattice { n, lambda: 0.0 };
        let nodes = NEIGHBOURS.map(|(di, dj)| lattice.node((k % n) as isize + di, (k / n) as isize + dj));
        nodes.map(|(i, j)| i + n * j)
    }

    fn defect(&self, n: usize, u: &[f64], f: &[f64], k: usize) -> f64 {
        let differences: f64 = Self::neighbours(n, k).iter().map(|&m| u[m] - u[k]).sum();
        f[k] - (differences * (n * n) as f64 / 6.0 - self.0.lambda * u[k])
    }

    fn sweep(&self, n: usize, u: &mut [f64], f: &[f64]) {
        let Relaxation { smoother, omega, .. } = self.0.relaxation;
        let colour = |k: usize| (k % 2 + 2 * (k / n % 2)).min(smoother.colours() - 1);
        for (current, omega) in omega.iter().enumerate() {
            let old = u.to_vec();
            for k in (0..n * n).filter(|&k| colour(k) == current) {
                let seen = if smoother == Smoother::GaussSeidel { &*u } else { &old };
                u[k] -= omega * self.defect(n, seen, f, k) / ((n * n) as f64 + self.0.lambda);
            }
        }
    }

    fn cycle(&self, n: usize, u: &mut [f64], f: &[f64]) {
        self.sweep(n, u, f);
        if n.is_multiple_of(4) {
            let centres: Vec<usize> = (0..n * n).filter(|k| k % 2 + k / n % 2 == 0).collect();
            let defect = |k: usize| self.defect(n, u, f, k);
            let restrict = |&k: &usize| match self.0.restriction {
                Restriction::Injection => defect(k),
                _ => defect(k) / 4.0 + Self::neighbours(n, k).map(defect).iter().sum::<f64>() / 8.0,
            };
            let coarse_f: Vec<f64> = centres.iter().map(restrict).collect();
            let mut coarse_u = vec![0.0; centres.len()];
            self.cycle(n / 2, &mut coarse_u, &coarse_f);
            for (&k, correction) in centres.iter().zip(coarse_u) {
                u[k] += correction;
                Self::neighbours(n, k).iter().for_each(|&m| u[m] += correction / 2.0);
            }
        }
        self.sweep(n, u, f);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_cycle_equals_the_plain_one(
        quarter in 1usize..9,
        smoother in prop::sample::select(SMOOTHERS),
        restriction in prop::sample::select(RESTRICTIONS),
        omega in prop::array::uniform4(0.5..1.5),
        lambda in prop::sample::select(&[0.0, 7.0][..]),
    ) {
        let n = 4 * quarter;
        let mut grid = Hexagonal { restriction, lambda, coarsest: Coarsest::Sweeps, ..standard(n, smoother) };
        grid.relaxation.omega = omega;
        let (mut u, f) = (random::vector(n * n, 1), random::vector(n * n, 2));
        let (fast, _) = iterate(&grid, v_cycle(1, 1), 1, &u, &f);
        Plain(grid).cycle(n, &mut u, &f);
        prop_assert!(distance(&fast, &u) < 1e-11);
    }
}

#[test]
fn the_coarsest_solve_is_exact() {
    for (n, lambda) in [(2, 0.0), (2, 3.0), (6, 0.0), (16, 0.0), (50, 0.5)] {
        let (lattice, values) = (Lattice { n, lambda }, random::vector(n * n, 3));
        let mean = if lambda == 0.0 { values.iter().sum::<f64>() / (n * n) as f64 } else { 0.0 };
        let (f, mut u) = (lattice.tabulate(|i, j| values[i + n * j]), vec![0.0; lattice.len()]);
        hartley::Hartley::new(lattice).solve(&mut u, &f);
        let mut defect = vec![0.0; n];
        for j in 0..n {
            lattice::defect_row(lattice, &u, &f, j, &mut defect);
            assert!(distance(&defect, &vec![mean; n]) < 1e-12, "n = {n}");
        }
    }
}

#[test]
fn measured_factors_agree_with_table_6_2() {
    for (&smoother, printed) in SMOOTHERS.iter().zip([0.4817, 0.4348, 0.4772, 0.3373]) {
        let grid = as_published(64, smoother);
        let f = grid.build().unwrap().right_hand_side(&source, &|_| 0.0);
        let cycles = if smoother == Smoother::FourColour { 8 } else { 10 };
        let (_, history) = iterate(&grid, v_cycle(1, 2), cycles, &vec![0.0; f.len()], &f);
        // Inferred: the last of four factors if they are monotone, else their mean.
        let last: Vec<f64> =
            history[cycles - 4..].windows(2).map(|pair| (pair[1] / pair[0]).cbrt()).collect();
        let monotone = last.is_sorted() || last.iter().rev().is_sorted();
        let per_sweep = if monotone { last[3] } else { last.iter().sum::<f64>() / 4.0 };
        assert!((per_sweep - printed).abs() < 2e-4, "{smoother}: {per_sweep}");
    }
}

#[test]
fn full_multigrid_agrees_with_tables_6_3_and_6_4() {
    // The truncation error, and the defect in units of it, at h = 1/16.
    for (order, cycles, truncation, ratio) in [(2, 1, 6.46e-2, 0.80), (4, 2, 1.95e-4, 0.20)] {
        let grid = Hexagonal { order, ..as_published(32, Smoother::FourColour) };
        let mut hierarchy = grid.build().unwrap();
        let f = field(&*hierarchy, &hierarchy.right_hand_side(&source, &|_| 0.0));
        let exact: Vec<f64> = (0..32 * 32).map(|k| solution(hierarchy.position(k))).collect();
        let answer = grid.full_multigrid(v_cycle(1, 1), cycles, order + 2, &source).unwrap();
        let [tau, defect]: [Norms; 2] = [exact, answer].map(|u| {
            let u = field(&*hierarchy, &u);
            hierarchy.defect_norms(&u, &f)
        });
        assert!((tau.rms / truncation - 1.0).abs() < 3e-3, "order {order}: {}", tau.rms);
        assert!((defect.rms / tau.rms - ratio).abs() < 5e-3, "order {order}: {}", defect.rms / tau.rms);
    }
}

#[test]
fn a_two_grid_cycle_respects_the_mirrors() {
    assert_mirrors_commute(
        &Hexagonal { levels: Some(2), ..standard(16, Smoother::CoarseFine) },
        v_cycle(1, 1),
    );
}

#[test]
fn a_dirichlet_problem_is_solved_to_its_order() {
    let exact = |[x, y, _]: Point| (x + 0.5 * y).exp();
    for (&smoother, (order, levels)) in
        SMOOTHERS.iter().zip([(2, None), (2, Some(2)), (4, None), (4, Some(2))])
    {
        let error = |n: usize| {
            let grid = Hexagonal { edges: Edges::Dirichlet, order, levels, ..standard(n, smoother) };
            let hierarchy = grid.build().unwrap();
            let f = hierarchy.right_hand_side(&|point| 1.25 * exact(point), &exact);
            let (u, _) = iterate(&grid, v_cycle(1, 1), 25, &vec![0.0; f.len()], &f);
            distance(&u, &(0..u.len()).map(|k| exact(hierarchy.position(k))).collect::<Vec<_>>())
        };
        let observed = (error(12) / error(24)).log2();
        assert!((observed - order as f64).abs() < 0.1, "{smoother}: {observed}");
    }
}

#[test]
fn refusals_name_the_way_out() {
    let good = standard(16, Smoother::Jacobi);
    for (bad, hint) in [
        (Hexagonal { n: 30, ..good.clone() }, "28 or 32"),
        (Hexagonal { n: 0, ..good.clone() }, "take 4"),
        (Hexagonal { n: 1 << 30, ..good.clone() }, "memory"),
        (Hexagonal { levels: Some(5), ..good.clone() }, "from 2 to 4"),
        (Hexagonal { order: 4, lambda: 1.0, ..good.clone() }, "order 2"),
        (Hexagonal { lambda: f64::NAN, ..good.clone() }, "lambda"),
        (standard(16, Smoother::Tweed), "four-colour"),
    ] {
        assert!(bad.check().unwrap_err().to_string().contains(hint), "{bad:?}");
    }
}
