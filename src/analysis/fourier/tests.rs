use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::multigrid::Shape;
use crate::multigrid::testing::v_cycle;

fn analysis(operator: Operator, smoother: Smoother, cycle: Cycle) -> Analysis {
    let (relaxation, restriction) = (smoother.into(), Restriction::Full);
    Analysis { operator, lambda: 0.0, relaxation, restriction, cycle, samples: None }
}

fn square(dim: usize) -> Operator {
    Operator::Rectilinear { spacing: vec![1.0; dim] }
}

fn hexagon() -> Operator {
    Operator::Hexagonal { h: 1.0 / 32.0 }
}

#[track_caller]
fn assert_close(computed: f64, expected: f64, tolerance: f64) {
    assert!((computed - expected).abs() <= tolerance, "{computed} is not {expected}");
}

/// The same method as explicit matrices on a periodic grid of n nodes per axis.
struct Periodic<'a>(&'a Analysis);

impl Periodic<'_> {
    fn nodes(&self, n: usize) -> Vec<[usize; 3]> {
        (0..n.pow(self.0.operator.dim() as u32)).map(|k| [k % n, k / n % n, k / (n * n)]).collect()
    }

    fn circulant(
        &self,
        n: usize,
        centre: f64,
        around: impl Iterator<Item = ([i32; 3], f64)>,
    ) -> DMatrix<f64> {
        let nodes = self.nodes(n);
        let mut matrix = DMatrix::identity(nodes.len(), nodes.len()) * centre;
        for (offset, weight) in around {
            for (row, node) in nodes.iter().enumerate() {
                let [i, j, k] = [0, 1, 2].map(|a| (node[a] as i32 + offset[a]).rem_euclid(n as i32) as usize);
                matrix[(row, i + n * (j + n * k))] += weight;
            }
        }
        matrix
    }

    /// The centre of the operator on `level`, and `keep(offset)` of each other weight.
    fn operator(&self, n: usize, level: i32, keep: impl Fn([i32; 3]) -> f64) -> DMatrix<f64> {
        let weights = self.0.operator.weights().scaled(0.25f64.powi(level));
        let around = weights.around.iter().map(|&(offset, weight)| (offset, weight * keep(offset)));
        self.circulant(n, weights.centre() - self.0.lambda, around)
    }

    fn smoother(&self, n: usize, level: i32) -> DMatrix<f64> {
        let (Relaxation { smoother, omega, pror, .. }, dim) = (self.0.relaxation, self.0.operator.dim());
        let (gamma, omega) = match smoother {
            Smoother::GaussSeidel => (omega[0], omega),
            Smoother::Pror | Smoother::RedBlackPror => (pror.gamma(), [pror.weight(); 4]),
            _ => (0.0, omega),
        };
        let lines = match smoother {
            Smoother::Zebra => vec![Some(0)],
            Smoother::ZebraY => vec![Some(1)],
            Smoother::ZebraZ => vec![Some(2)],
            Smoother::AlternatingZebra => (0..dim).map(Some).collect(),
            _ => vec![None],
        };
        let operator = self.operator(n, level, |_| 1.0);
        let mut error = DMatrix::identity(operator.nrows(), operator.nrows());
        for line in lines {
            let implicit = self.operator(n, level, |offset| match line {
                Some(axis) => f64::from(offset.iter().map(|k| k.abs()).sum::<i32>() == offset[axis].abs()),
                None => gamma * f64::from(offset[0] + 10 * offset[1] + 100 * offset[2] < 0),
            });
            let change = implicit.try_inverse().unwrap() * &operator;
            let colour = |node: [usize; 3]| match smoother {
                Smoother::Jacobi | Smoother::GaussSeidel | Smoother::Pror => 0,
                Smoother::CoarseFine => usize::from(node.iter().any(|i| i % 2 == 1)),
                Smoother::FourColour => node[0] % 2 + 2 * (node[1] % 2),
                _ => {
                    (0..dim).filter(|&axis| Some(axis) != line).map(|axis| node[axis] + 1).sum::<usize>() % 2
                }
            };
            for (current, omega) in omega.iter().enumerate() {
                let mask = self.nodes(n).into_iter().map(|node| omega * f64::from(colour(node) == current));
                error -= DMatrix::from_diagonal(&mask.collect::<Vec<_>>().into()) * &change * &error;
            }
        }
        error
    }

    fn restriction(&self, n: usize, restriction: Restriction) -> DMatrix<f64> {
        let (dim, hexagonal) = (self.0.operator.dim(), self.0.operator.is_hexagonal());
        let weights =
            Weights::block(dim, |offset| match (restriction, offset.iter().filter(|&&k| k != 0).count()) {
                (Restriction::Injection, steps) => f64::from(steps == 0),
                (Restriction::Half, steps) => [2.0 * dim as f64, 1.0, 0.0, 0.0][steps],
                (_, steps) if hexagonal => [2.0, 1.0, f64::from(offset[0] != offset[1])][steps],
                (_, steps) => [8.0, 4.0, 2.0, 1.0][steps],
            });
        let even: Vec<usize> = self.nodes(n / 2).iter().map(|[i, j, k]| 2 * (i + n * (j + n * k))).collect();
        self.circulant(n, weights.centre(), weights.around.iter().copied()).select_rows(&even) / weights.sum
    }

    fn cycle(&self, n: usize, level: i32, grids: i32) -> DMatrix<f64> {
        let identity = |n: usize| DMatrix::identity(self.nodes(n).len(), self.nodes(n).len());
        let Cycle { shape, pre, post } = self.0.cycle;
        let mut solve = self.operator(n / 2, level + 1, |_| 1.0).try_inverse().unwrap();
        if level + 2 < grids {
            let visits = if shape == Shape::V { 1 } else { 2 };
            solve = (identity(n / 2) - self.cycle(n / 2, level + 1, grids).pow(visits)) * solve;
        }
        let interpolation =
            self.restriction(n, Restriction::Full).transpose() * f64::from(1 << self.0.operator.dim());
        let defect = self.restriction(n, self.0.restriction) * self.operator(n, level, |_| 1.0);
        let smoother = self.smoother(n, level);
        smoother.pow(post as u32) * (identity(n) - interpolation * solve * defect) * smoother.pow(pre as u32)
    }
}

fn operators() -> impl Strategy<Value = Operator> {
    // Upwind advection and a mixed derivative: no symmetry that could hide a wrong sign.
    let skewed = vec![
        ([0, 0, 0], 5.5),
        ([-1, 0, 0], -2.0),
        ([1, 0, 0], -1.0),
        ([0, -1, 0], -1.0),
        ([0, 1, 0], -0.75),
        ([1, 1, 0], -0.5),
        ([-2, 1, 0], -0.25),
    ];
    prop::sample::select(vec![
        Operator::Rectilinear { spacing: vec![1.0, 0.6] },
        Operator::Rectilinear { spacing: vec![1.0, 0.6, 1.3] },
        Operator::Hexagonal { h: 0.7 },
        Operator::Stencil { stencil: Stencil::new(2, skewed).unwrap(), hexagonal: false },
    ])
}

fn analyses() -> impl Strategy<Value = Analysis> {
    let restrictions =
        prop::sample::select(&[Restriction::Full, Restriction::Half, Restriction::Injection][..]);
    let cycles = (prop::sample::select(&[Shape::V, Shape::W][..]), 0usize..3, 1usize..3);
    (operators(), prop::sample::select(SMOOTHERS), prop::array::uniform4(0.7..1.2), restrictions, cycles)
        .prop_map(|(operator, smoother, omega, restriction, (shape, pre, post))| Analysis {
            relaxation: Relaxation { omega, ..smoother.into() },
            restriction,
            ..analysis(operator, smoother, Cycle { shape, pre, post })
        })
        .prop_filter("covered", |analysis| analysis.check().is_ok())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_factor_is_the_radius_of_the_explicit_periodic_operator(analysis in analyses(), grids in 2usize..4) {
        let (n, grids) = if analysis.operator.dim() == 2 { (8, grids) } else { (4, 2) };
        let analysis = Analysis { lambda: 0.05, samples: Some(n), ..analysis };
        let explicit = Periodic(&analysis).cycle(n, 0, grids as i32);
        let radius = matrix::Matrix::from_fn(64, |i, j| explicit[(i, j)].into()).radius();
        prop_assert!((analysis.cycle_factor(grids).unwrap() / radius - 1.0).abs() < 1e-6);
    }

    #[test]
    fn the_search_finds_no_less_than_a_fine_scan(analysis in analyses()) {
        let scanned = Analysis { samples: Some(if analysis.operator.dim() == 2 { 140 } else { 28 }), ..analysis.clone() };
        prop_assert!(analysis.smoothing_factor().unwrap() > scanned.smoothing_factor().unwrap() - 1e-5);
        prop_assert!(analysis.cycle_factor(2).unwrap() > scanned.cycle_factor(2).unwrap() * (1.0 - 1e-5));
    }
}

#[test]
fn hexagonal_factors_agree_with_table_6_2() {
    let printed = [
        [(0.5000, 0.4859), (0.5000, 0.4889)],
        [(0.5399, 0.3516), (0.5399, 0.4128)],
        [(0.3937, 0.4010), (0.3936, 0.4214)],
        [(0.2865, 0.2061), (0.3076, 0.2920)],
    ];
    for (&smoother, row) in hexagonal::SMOOTHERS.iter().zip(printed) {
        for (post, (one_grid, two_grid)) in (1..).zip(row) {
            let analysis = analysis(hexagon(), smoother, v_cycle(1, post));
            assert_close(analysis.smoothing_factor().unwrap(), one_grid, 2e-4);
            assert_close(analysis.per_sweep(analysis.cycle_factor(2).unwrap()), two_grid, 2e-4);
        }
    }
}

#[test]
fn classical_factors_come_out() {
    let smoothing =
        |dim, smoother| analysis(square(dim), smoother, v_cycle(1, 0)).smoothing_factor().unwrap();
    assert_close(smoothing(2, Smoother::GaussSeidel), 0.5, 1e-6);
    assert_close(smoothing(2, Smoother::Checkerboard), 0.25, 1e-6);
    assert_close(smoothing(2, Smoother::Zebra), 0.25, 1e-6);
    assert_close(smoothing(3, Smoother::Checkerboard), 4.0 / 9.0, 1e-6);
    assert_close(smoothing(3, Smoother::GaussSeidel), (4.0 + 5f64.sqrt()) / 11.0, 1e-6);
    let red_black = analysis(square(2), Smoother::Checkerboard, v_cycle(1, 1));
    assert_close(red_black.cycle_factor(2).unwrap(), 2.0 / 27.0, 1e-6);
    assert_close(red_black.h_ellipticity().unwrap(), 0.25, 1e-9);
    let jacobi = analysis(hexagon(), Smoother::Jacobi, v_cycle(1, 1));
    assert_close(jacobi.h_ellipticity().unwrap(), (1.0 - 2f64.sqrt() / 3.0) / 1.5, 1e-7);
    assert_close(jacobi.local_factor(1, [PI, 0.0, 0.0]), 1.0 / 3.0, 1e-12);
    assert!(jacobi.local_factor(2, [-PI, 0.0, 0.0]).is_nan());
    assert_close(
        jacobi.local_factor(3, [2.0, -1.0, 0.0]),
        jacobi.local_factor(3, [2.0 - PI / 2.0, -1.0, 0.0]),
        1e-7,
    );
}

#[test]
fn samples_are_a_grids_own_frequencies() {
    let pror = |n| Analysis { samples: Some(n), ..analysis(square(2), Smoother::Pror, v_cycle(1, 1)) };
    assert_close(pror(64).smoothing_factor().unwrap(), 0.4487, 5e-5);
    assert_close(pror(128).smoothing_factor().unwrap(), 0.4489, 5e-5);
    assert!(pror(63).check().is_err() && pror(1 << 30).check().is_err() && pror(66).cycle_factor(3).is_err());
}

#[test]
fn bad_stencils_are_refused_with_the_cause() {
    let cross = |centre: f64, x: f64, y: f64| {
        vec![([0, 0, 0], centre), ([1, 0, 0], x), ([-1, 0, 0], x), ([0, 1, 0], y), ([0, -1, 0], y)]
    };
    let corners = [[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]].map(|offset| (offset, 1.0));
    assert_eq!(
        Stencil::new(2, cross(4.0, -1.0, -1.0)).unwrap(),
        Stencil::new(2, cross(-4.0, 1.0, 1.0)).unwrap()
    );
    assert!(Stencil::new(2, cross(-2.0 - 2e-8, 1.0, 1e-8)).is_ok());
    for (entries, cause) in [
        (Vec::new(), "centre"),
        (cross(-4.0, f64::NAN, 1.0), "finite"),
        (cross(-3.0, 1.0, 1.0), "indefinite"),
        (cross(-2.0, 2.0, -1.0), "indefinite"),
        (cross(-2.0, 1.0, 0.0), "vanishes"),
        ([&corners[..], &[([0; 3], -4.0)]].concat(), "vanishes"),
        ([cross(-4.0, 1.0, 1.0), vec![([1, 0, 0], 0.0)]].concat(), "two entries"),
        (vec![([i32::MIN, 0, 0], 1.0)], "limit"),
    ] {
        let reason = Stencil::new(2, entries).unwrap_err().to_string();
        assert!(reason.contains(cause), "{reason}");
    }
}

#[test]
fn smoothers_that_follow_the_box_point_to_the_radius() {
    for smoother in [Smoother::Tweed, Smoother::Wireframe, Smoother::Zonal] {
        let reason = analysis(square(2), smoother, v_cycle(1, 1)).check().unwrap_err().to_string();
        assert!(reason.contains("mgrun radius"));
    }
}

#[test]
fn extremes_give_a_limit_or_a_refusal() {
    let flat = |aspect| {
        analysis(Operator::Rectilinear { spacing: vec![1.0, aspect] }, Smoother::Zebra, v_cycle(1, 1))
    };
    assert_close(flat(1e9).cycle_factor(2).unwrap(), flat(1e3).cycle_factor(2).unwrap(), 1e-5);
    assert!(Analysis { restriction: Restriction::Half, ..flat(1e9) }.check().is_err());
    let wild =
        Analysis { relaxation: Relaxation { omega: [1e200; 4], ..Smoother::Zebra.into() }, ..flat(1.0) };
    assert_eq!(wild.cycle_factor(2).unwrap(), f64::INFINITY);
}
