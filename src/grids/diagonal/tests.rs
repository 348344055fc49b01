use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::linalg::random;
use crate::multigrid::testing::{assert_mirrors_commute, distance, factor, iterate, v_cycle};
use crate::multigrid::{Cycle, Point, Shape};

const SCHEMES: [Scheme; 2] = [Scheme::Diagonal, Scheme::Standard];

fn method(n: usize, dim: usize, scheme: Scheme) -> Diagonal {
    let diffusivity = Diffusivity::Enhanced;
    Diagonal {
        n,
        dim,
        scheme,
        order: 2,
        p: [1.0; 4],
        advection: 0.0,
        diffusivity,
        boundary_residual: false,
        levels: None,
    }
}

/// The paper's V-cycle, formula by formula, on arrays of all (n + 1)^dim nodes.
struct Paper<'a> {
    method: &'a Diagonal,
    n: i32,
}

type Node = [i32; 3];

fn odd_count(node: Node) -> usize {
    node.iter().filter(|&&i| i % 2 == 1).count()
}

impl Paper<'_> {
    fn nodes(&self, from: i32) -> Vec<Node> {
        let range = || from..=self.n - from;
        let planes = if self.method.dim == 3 { range() } else { 0..=0 };
        planes.flat_map(|k| range().flat_map(move |j| range().map(move |i| [i, j, k]))).collect()
    }

    fn index(&self, [i, j, k]: Node) -> usize {
        (i + (self.n + 1) * (j + (self.n + 1) * k)) as usize
    }

    /// The sum of `weight(offset)` times `field` over the neighbours that are `steps` axes away.
    fn sum(&self, field: &[f64], node: Node, steps: usize, weight: impl Fn(Node) -> f64) -> f64 {
        let shell = stencils::block(self.method.dim, |offset| f64::from(stencils::steps(offset) == steps));
        let neighbours = shell.iter().map(|&(offset, _)| (offset, [0, 1, 2].map(|a| node[a] + offset[a])));
        let inside = neighbours.filter(|(_, other)| other.iter().all(|i| (0..=self.n).contains(i)));
        inside.map(|(offset, other)| weight(offset) * field[self.index(other)]).sum()
    }

    /// `field` with new values at the nodes, from index `from` on, that have one of these numbers of odd indices.
    fn update(
        &self,
        field: &[f64],
        from: i32,
        odd: &[usize],
        value: impl Fn(Node, usize) -> f64,
    ) -> Vec<f64> {
        let mut updated = field.to_vec();
        for node in self.nodes(from).into_iter().filter(|&node| odd.contains(&odd_count(node))) {
            updated[self.index(node)] = value(node, self.index(node));
        }
        updated
    }

    /// (14) to (17) in 2D; (23), (24) and (26) to (28) in 3D.
    fn relax(&self, v: &[f64], r: &[f64], odd: &[usize], steps: usize, p: f64) -> Vec<f64> {
        let (h, c) = (1.0 / f64::from(self.n), self.method.advection);
        let half = c * h * (steps as f64).sqrt() / 2.0;
        let nu = if c == 0.0 { 1.0 } else { half / half.tanh() };
        let (count, area) = [[(4.0, 1.0), (4.0, 2.0), (0.0, 0.0)], [(6.0, 1.0), (12.0, 4.0), (8.0, 4.0)]]
            [self.method.dim - 2][steps - 1];
        self.update(v, 1, odd, |node, at| {
            let slope = self.sum(v, node, steps, |offset| f64::from(offset[0])) / (2.0 * area * h);
            (-area * h * h / nu * (p * r[at] + c * slope) + self.sum(v, node, steps, |_| 1.0)) / count
        })
    }

    fn correction(&self, r: &[f64]) -> Vec<f64> {
        let (dim, [p_m, p_r1, p_r2, p_g]) = (self.method.dim, self.method.p);
        let (zero, h) = (vec![0.0; r.len()], 1.0 / f64::from(self.n));
        let halfway = |r: &[f64], from: i32, odd: &[usize], steps: usize, count: f64| {
            self.update(&zero, from, odd, |node, at| {
                0.5 * (r[at] + self.sum(r, node, steps, |_| 1.0) / count)
            })
        };
        let on_blue = |r: &[f64]| {
            let coarse = Paper { method: self.method, n: self.n / 2 };
            let coarse_r: Vec<f64> =
                coarse.nodes(0).iter().map(|node| r[self.index(node.map(|i| 2 * i))]).collect();
            let v = if self.n == 2 { vec![0.0; 8] } else { coarse.correction(&coarse_r) };
            self.update(&zero, 1, &[0], |node, _| v[coarse.index(node.map(|i| i / 2))])
        };
        let v = if self.method.scheme == Scheme::Standard {
            let spread = |field: &[f64], node: Node| -> f64 {
                (0..=dim).map(|steps| self.sum(field, node, steps, |_| 0.5f64.powi(steps as i32))).sum()
            };
            let v = on_blue(&self.update(&zero, 1, &[0], |node, _| spread(r, node) / f64::from(1 << dim)));
            self.update(&v, 1, &[1, 2, 3], |node, _| spread(&v, node))
        } else if dim == 2 {
            let red = halfway(r, 1, &[0, 2], 1, 4.0);
            let v = self.relax(&on_blue(&halfway(&red, 1, &[0], 2, 4.0)), &red, &[2], 2, p_g);
            self.relax(&v, &red, &[0], 2, p_g)
        } else {
            let red = halfway(r, i32::from(!self.method.boundary_residual), &[0, 2], 1, 6.0);
            let corners = halfway(&red, 1, &[0], 2, 12.0);
            let magenta = self.update(&corners, 1, &[3], |node, _| self.sum(&red, node, 1, |_| 1.0) / 6.0);
            let v = self.relax(&on_blue(&halfway(&magenta, 1, &[0], 3, 8.0)), &magenta, &[3], 3, p_m);
            let v = self.relax(&v, &magenta, &[0], 3, p_m);
            let v = self.update(&v, 1, &[2], |node, at| {
                (-2.0 * p_r1 * h * h * red[at]
                    + self.sum(&v, node, 1, |_| 2.0)
                    + self.sum(&v, node, 2, |_| 1.0))
                    / 8.0
            });
            self.relax(&v, &red, &[0], 2, p_r2)
        };
        self.relax(&self.relax(&v, r, &[1, 3], 1, p_g), r, &[0, 2], 1, p_g)
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_cycle_equals_the_papers_formulas(
        (n, dim) in prop::sample::select(&[(4, 2), (16, 2), (64, 2), (4, 3), (8, 3), (16, 3)][..]),
        scheme in prop::sample::select(&SCHEMES[..]),
        p in prop::array::uniform4(0.7..1.5),
        speed in prop::sample::select(&[0.0, -30.0, 1e5][..]),
        boundary_residual: bool,
    ) {
        let advection = if dim == 2 { speed } else { 0.0 };
        let method = Diagonal { p, advection, boundary_residual, ..method(n, dim, scheme) };
        let (paper, f) = (Paper { method: &method, n: n as i32 }, random::vector((n - 1).pow(dim as u32), 1));
        let mut r = vec![0.0; (n + 1).pow(dim as u32)];
        paper.nodes(1).into_iter().zip(&f).for_each(|(node, f)| r[paper.index(node)] = *f);
        let v = paper.correction(&r);
        let plain: Vec<f64> = paper.nodes(1).into_iter().map(|node| v[paper.index(node)]).collect();
        let zero = vec![0.0; f.len()];
        let (fast, _) = iterate(&method, v_cycle(0, 1), 1, &zero, &f);
        prop_assert!(distance(&fast, &plain) < 1e-12 * distance(&plain, &zero));
    }

    #[test]
    fn one_p_scales_the_correction_of_any_cycle(
        dim in 2usize..4,
        scheme in prop::sample::select(&SCHEMES[..]),
        shape in prop::sample::select(&[Shape::V, Shape::W, Shape::F][..]),
        (pre, post) in (0usize..3, 0usize..3),
        levels in 2usize..5,
    ) {
        let f = random::vector(15usize.pow(dim as u32), 2);
        let correction = |p: f64| {
            let method = Diagonal { p: [p; 4], levels: Some(levels), ..method(16, dim, scheme) };
            iterate(&method, Cycle { shape, pre, post }, 1, &vec![0.0; f.len()], &f).0
        };
        let scaled: Vec<f64> = correction(1.0).iter().map(|v| 1.3 * v).collect();
        prop_assert!(distance(&correction(1.3), &scaled) < 1e-14);
    }
}

#[test]
fn factors_agree_with_table_1() {
    for (scheme, order, p, printed) in [
        (Scheme::Diagonal, 2, 1.0, 0.099),
        (Scheme::Standard, 2, 1.0, 0.340),
        (Scheme::Diagonal, 4, 1.2, 0.200),
        (Scheme::Standard, 4, 1.216, 0.216),
    ] {
        let measured = factor(&Diagonal { order, p: [p; 4], ..method(64, 2, scheme) }, v_cycle(0, 1), 130);
        assert!((measured - printed).abs() < 2e-3, "{scheme}, order {order}: {measured}");
    }
}

#[test]
fn flops_agree_with_tables_1_and_2() {
    let printed = [25.0, 21.3, 30.0, 26.3, 35.7, 26.1, 48.7, 39.1];
    for (row, printed) in printed.into_iter().enumerate() {
        let (n, dim) = if row < 4 { (128, 2) } else { (32, 3) };
        let hierarchy =
            Diagonal { order: 2 + (row & 2), ..method(n, dim, SCHEMES[row % 2]) }.build().unwrap();
        let counted: f64 = v_cycle(0, 1).work(&*hierarchy).iter().sum();
        assert!((counted - printed).abs() < 0.05, "{counted} is not {printed}");
    }
}

#[test]
fn more_work_converges_faster() {
    for (n, dim) in [(32, 2), (16, 3)] {
        for scheme in SCHEMES {
            let rate = |shape, pre, post| factor(&method(n, dim, scheme), Cycle { shape, pre, post }, 30);
            let paper = rate(Shape::V, 0, 1);
            assert!(rate(Shape::V, 1, 1) < paper && rate(Shape::V, 0, 2) < paper, "{scheme} in {dim}D");
            assert!(rate(Shape::W, 0, 1) < 1.01 * paper && rate(Shape::V, 1, 0) < 0.6, "{scheme} in {dim}D");
        }
    }
}

#[test]
fn the_last_level_is_solved_exactly_on_every_lattice() {
    for (dim, levels) in [(2, 2), (2, 3), (3, 2), (3, 3), (3, 4)] {
        for (advection, diffusivity) in
            [(0.0, Diffusivity::Plain), (90.0, Diffusivity::Plain), (1e5, Diffusivity::Enhanced)]
        {
            let method = Diagonal {
                advection,
                diffusivity,
                levels: Some(levels),
                ..method(16, dim, Scheme::Diagonal)
            };
            let layout = method.layouts().unwrap()[levels - 1];
            let operator = stencils::Operator::nearest(layout, method.advection());
            let [mut r, mut v, mut defect] = [0; 3].map(|_| vec![0.0; layout.len()]);
            layout.scatter(&random::vector((layout.n - 1).pow(dim as u32), 4), &mut r);
            sine::SineSolver::new(layout, &operator, 1.2).solve(&mut v, &r);
            level::defect_pass(layout, &operator, 1.2).run(pass::Mode::Set, &mut defect, [&r, &v]);
            assert!(defect.iter().all(|defect| defect.abs() < 1e-12), "{method:?}");
        }
    }
}

#[test]
fn answers_have_the_order_of_the_residual() {
    let solution = |[x, y, z]: Point| (x + 2.0 * y - z).exp();
    for (dim, order, advection) in [(2, 2, 0.0), (2, 2, 3.0), (2, 4, 0.0), (3, 2, -2.0), (3, 4, 0.0)] {
        let error = |n: usize| {
            let method = Diagonal { order, advection, ..method(n, dim, Scheme::Diagonal) };
            let hierarchy = method.build().unwrap();
            let f = hierarchy
                .right_hand_side(&|point| (3.0 + dim as f64 - advection) * solution(point), &solution);
            let exact: Vec<f64> = (0..f.len()).map(|k| solution(hierarchy.position(k))).collect();
            distance(&iterate(&method, v_cycle(0, 1), 60, &vec![0.0; f.len()], &f).0, &exact)
        };
        let observed = (error(8) / error(16)).log2();
        assert!((observed - order as f64).abs() < 0.15, "{dim}D, order {order}: {observed}");
    }
}

#[test]
fn cycles_respect_the_mirrors() {
    for dim in [2, 3] {
        assert_mirrors_commute(&method(8, dim, Scheme::Diagonal), Cycle { shape: Shape::W, pre: 1, post: 2 });
    }
}

#[test]
fn refusals_name_the_way_out() {
    let good = method(64, 2, Scheme::Diagonal);
    for (bad, hint) in [
        (Diagonal { n: 100, ..good.clone() }, "64 and 128"),
        (Diagonal { n: 2, ..good.clone() }, "nearest is 4"),
        (Diagonal { n: 1 << 40, ..good.clone() }, "memory"),
        (Diagonal { levels: Some(13), ..good.clone() }, "from 2 to 12"),
        (Diagonal { p: [f64::NAN; 4], ..good.clone() }, "positive"),
        (Diagonal { order: 4, advection: 1.0, ..good.clone() }, "order 2"),
    ] {
        assert!(bad.check().unwrap_err().to_string().contains(hint), "{bad:?}");
    }
}
