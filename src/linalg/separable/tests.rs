use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Pencil, Separable};
use crate::linalg::random;

#[derive(Clone, Copy, Debug)]
enum Ends {
    Fixed,
    Free,
    Mixed,
    Periodic,
}

/// The finite-volume pencil of an axis with these cell widths.
fn pencil(cells: &[f64], ends: Ends) -> Pencil {
    let n = cells.len();
    let (nodes, links) = match ends {
        Ends::Fixed => (1..n, 1..n - 1),
        Ends::Free => (0..n + 1, 0..n),
        Ends::Mixed => (1..n + 1, 1..n),
        Ends::Periodic => (0..n, 0..n),
    };
    let wrapped = matches!(ends, Ends::Periodic).then_some(n - 1);
    let beside = |i: usize| [i.checked_sub(1).or(wrapped), (i < n).then_some(i)].into_iter().flatten();
    Pencil {
        diagonal: nodes.clone().map(|i| beside(i).map(|cell| 1.0 / cells[cell]).sum()).collect(),
        off: links.map(|cell| -1.0 / cells[cell]).collect(),
        mass: nodes.map(|i| beside(i).map(|cell| cells[cell] / 2.0).sum()).collect(),
    }
}

fn apply(pencils: &[Pencil], lambda: f64, u: &[f64]) -> Vec<f64> {
    let mut b = vec![0.0; u.len()];
    for index in 0..u.len() {
        let place = |axis: usize| {
            let stride: usize = pencils[..axis].iter().map(|p| p.mass.len()).product();
            (index / stride % pencils[axis].mass.len(), stride)
        };
        let volume: f64 = pencils.iter().enumerate().map(|(axis, p)| p.mass[place(axis).0]).product();
        b[index] += lambda * volume * u[index];
        for (axis, p) in pencils.iter().enumerate() {
            let (i, stride) = place(axis);
            let area = volume / p.mass[i];
            b[index] += area * p.diagonal[i] * u[index];
            if let Some(off) = p.off.get(i) {
                let next = index - i * stride + (i + 1) % p.mass.len() * stride;
                b[index] += area * off * u[next];
                b[next] += area * off * u[index];
            }
        }
    }
    b
}

/// The largest error in recovering a random vector, up to a constant if the operator is singular.
fn error(axes: &[(Vec<f64>, Ends)], lambda: f64) -> f64 {
    let pencils: Vec<Pencil> = axes.iter().map(|(cells, ends)| pencil(cells, *ends)).collect();
    let exact = random::vector(pencils.iter().map(|p| p.mass.len()).product(), 1);
    let mut u = apply(&pencils, lambda, &exact);
    Separable::new(&pencils, lambda).unwrap().solve(&mut u);
    assert!(u.iter().all(|x| x.is_finite()));
    let singular = lambda == 0.0 && axes.iter().all(|axis| matches!(axis.1, Ends::Free | Ends::Periodic));
    let offset = if singular { u[0] - exact[0] } else { 0.0 };
    u.iter().zip(&exact).map(|(u, exact)| (u - exact - offset).abs()).fold(0.0, f64::max)
}

fn wall(n: usize, c: f64) -> Vec<f64> {
    (0..n).map(|i| (c * ((2 * i + 1) as f64 / n as f64 - 1.0)).cosh().powi(-2)).collect()
}

fn axis() -> impl Strategy<Value = (Vec<f64>, Ends)> {
    let rough = prop::collection::vec(0.1..1.0, 2..20);
    let mirrored = (2..24usize, 0.0..3.0).prop_map(|(n, c)| wall(n, c));
    let ends = prop::sample::select(vec![Ends::Fixed, Ends::Free, Ends::Mixed, Ends::Periodic]);
    (prop_oneof![rough, mirrored], ends)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn inverts_the_operator(axes in prop::collection::vec(axis(), 1..=3), shifted: bool) {
        let error = error(&axes, if shifted { 2.5 } else { 0.0 });
        prop_assert!(error < 1e-9, "{error:e}");
    }
}

#[test]
fn stays_accurate_on_strongly_graded_axes() {
    let error = error(&[(wall(400, 8.0), Ends::Fixed), (wall(401, 8.0), Ends::Fixed)], 0.0);
    assert!(error < 1e-8, "{error:e}");
}

#[test]
fn separates_modes_of_equal_frequency() {
    // Five like clusters of fine cells hold modes whose eigenvalues agree to round-off.
    let cells = [vec![0.7], wall(40, 3.0).repeat(5)].concat();
    let error = error(&[(cells, Ends::Fixed), (wall(210, 1.0), Ends::Fixed)], 0.0);
    assert!(error < 1e-10, "{error:e}");
}

#[test]
fn refuses_an_indefinite_operator() {
    let axis = pencil(&[0.25; 4], Ends::Fixed);
    assert!(Separable::new(&[axis.clone(), axis], -100.0).is_err());
}
