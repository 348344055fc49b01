//! Second order on manufactured solutions, and the cases that the scheme holds exactly.

use std::f64::consts::{PI, TAU};

use mgrun::Boundary::{Dirichlet, Neumann, Periodic, Robin};
use mgrun::Centring::{Cell, Node};
use mgrun::Coordinates::{Cartesian, Cylindrical, Polar, Spherical};
use mgrun::{Boundary, Centring, Coordinates, Face, Method, Sigma, Status};

use crate::case::{Case, Point, Random, distance, uniform};
use crate::reference::metric;

/// The Cartesian position of a point. A 2D grid with a symmetry lies in the plane y = 0.
fn cartesian(coordinates: Coordinates, dim: usize, [a, b, c]: Point) -> Point {
    match (coordinates, dim) {
        (Cylindrical, 2) => [a, 0.0, b],
        (Cylindrical | Polar, _) => [a * b.cos(), a * b.sin(), c],
        (Spherical, _) => [a * b.sin() * c.cos(), a * b.sin() * c.sin(), a * b.cos()],
        _ => [a, b, c],
    }
}

fn slope(function: &dyn Fn(Point) -> f64, axis: usize, p: Point) -> f64 {
    let at = |step: f64| function(std::array::from_fn(|a| p[a] + if a == axis { step } else { 0.0 }));
    (at(1e-4) - at(-1e-4)) / 2e-4
}

struct Setting {
    coordinates: Coordinates,
    centring: Centring,
    bounds: &'static [[f64; 2]],
    kinds: &'static [Boundary],
}

/// The largest error. f comes from the Cartesian form of the equation, so it owes nothing to the metric.
fn error(setting: &Setting, n: usize, variant: usize) -> (f64, Method) {
    let Setting { coordinates, centring, bounds, kinds } = *setting;
    let dim = bounds.len();
    let axis = |(axis, [low, high]): (usize, &[f64; 2])| {
        let bend = if kinds[2 * axis] == Periodic { 0.0 } else { 0.05 };
        uniform(n, 0.0, 1.0)
            .iter()
            .map(|&s| if s == 1.0 { *high } else { low + (high - low) * (s + bend * (TAU * s).sin()) })
            .collect()
    };
    let mut case = Case { coordinates, ..Case::new(bounds.iter().enumerate().map(axis).collect(), centring) };
    let (is_round, is_flat) = (
        dim == 2 && matches!(coordinates, Cylindrical | Spherical),
        dim == 2 && matches!(coordinates, Cartesian | Polar),
    );
    let across = move |[x, y, _]: Point| if is_round { 0.5 * (x * x + y * y) } else { 0.8 * x + 0.5 * y };
    let exact = move |p: Point| {
        (across(p) + 0.4).sin() * (1.0 + if is_flat { 0.3 * p[1] * p[1] } else { (0.9 * p[2]).cos() })
    };
    let sigma = move |p: Point| if variant == 0 { 2.0 } else { 1.5 + 0.6 * (1.3 * across(p)).cos() };
    let lambda = move |p: Point| if variant == 0 { 0.7 } else { 1.0 + across(p).powi(2) };
    let place = move |p: Point| cartesian(coordinates, dim, p);
    case.f = case.sample(|p| {
        let divergence = (0..3).map(|a| slope(&|q| sigma(q) * slope(&exact, a, q), a, place(p))).sum::<f64>();
        divergence - lambda(place(p)) * exact(place(p))
    });
    case.lambda = case.sample(|p| lambda(place(p)));
    case.sigma = match variant {
        2 if centring == Cell => (0..dim)
            .map(|axis| Sigma::Faces(case.sample_with(axis, &case.nodes[axis], |p| sigma(place(p)))))
            .collect(),
        _ => vec![case.sigma_from(|p| sigma(place(p)))],
    };
    if variant == 2 {
        case.fixed = Some((
            case.sample(|p| (0.3..0.7).contains(&((p[0] - bounds[0][0]) / (bounds[0][1] - bounds[0][0])))),
            case.sample(|p| exact(place(p))),
        ));
    }
    for (face, &kind) in kinds.iter().enumerate() {
        let alpha = |p: Point| if variant == 0 { 1.5 } else { 1.5 + p[0].sin() };
        let outward = |p: Point| {
            [-1.0, 1.0][face % 2] * slope(&|q| exact(place(q)), face / 2, p) / metric(&case, face / 2, p)
        };
        let g = |p: Point| match kind {
            Neumann => outward(p),
            Robin => outward(p) + alpha(p) * exact(place(p)),
            _ => exact(place(p)),
        };
        // A cell's own σ carries the flux to its wall. So α and g are those that give the true flux with that σ.
        let weight = |p: Point| {
            let (mut inside, centres) = (p, case.positions(face / 2));
            inside[face / 2] = centres[face % 2 * (centres.len() - 1)];
            if kind == Dirichlet || (variant == 2 && centring == Cell) {
                1.0
            } else {
                sigma(place(p)) / sigma(place(inside))
            }
        };
        let (alphas, values) =
            (case.on_face(face, |p| weight(p) * alpha(p)), case.on_face(face, |p| weight(p) * g(p)));
        case.faces[face] = (kind, alphas, values);
    }
    let (u, report, solver) = case.solve(Method::Auto);
    assert_eq!(report.status, Status::Converged);
    (distance(&u, &case.sample(|p| exact(place(p)))), solver.method())
}

#[test]
fn every_feature_is_of_second_order() {
    let both = |coordinates, bounds, kinds| {
        [Node, Cell].map(|centring| Setting { coordinates, centring, bounds, kinds })
    };
    let cells = |coordinates, bounds, kinds| Setting { coordinates, centring: Cell, bounds, kinds };
    let open = [
        both(Cartesian, &[[-1.0, 1.0], [0.5, 2.0]][..], &[Robin, Dirichlet, Neumann, Robin][..]),
        both(Cartesian, &[[0.0, 1.0]; 3], &[Dirichlet, Robin, Robin, Neumann, Neumann, Dirichlet]),
        both(Cylindrical, &[[0.0, 1.0], [-1.0, 1.0]], &[Dirichlet, Robin, Dirichlet, Neumann]),
        both(Polar, &[[0.5, 1.5], [0.0, TAU]], &[Neumann, Robin, Periodic, Periodic]),
        both(Polar, &[[0.5, 1.5], [0.0, 1.0]], &[Dirichlet, Neumann, Neumann, Dirichlet]),
        both(Spherical, &[[0.5, 1.0], [0.0, PI]], &[Robin, Dirichlet, Dirichlet, Dirichlet]),
        both(
            Spherical,
            &[[0.5, 1.0], [0.5, 2.0], [0.0, 1.0]],
            &[Dirichlet, Neumann, Neumann, Dirichlet, Neumann, Dirichlet],
        ),
    ];
    let closed = [
        cells(Polar, &[[0.0, 1.0], [0.0, TAU]][..], &[Dirichlet, Dirichlet, Periodic, Periodic][..]),
        cells(
            Cylindrical,
            &[[0.0, 1.0], [0.0, TAU], [0.0, 1.0]],
            &[Dirichlet, Robin, Periodic, Periodic, Dirichlet, Neumann],
        ),
        cells(Spherical, &[[0.0, 1.0], [0.0, PI]], &[Dirichlet; 4]),
        cells(
            Spherical,
            &[[0.0, 1.0], [0.0, PI], [0.0, TAU]],
            &[Dirichlet, Robin, Dirichlet, Dirichlet, Periodic, Periodic],
        ),
    ];
    let across_an_angle = both(Polar, &[[0.5, 1.5], [0.0, 1.0]], &[Dirichlet, Neumann, Robin, Robin]);
    for (index, setting) in open.iter().flatten().chain(&closed).chain(&across_an_angle).enumerate() {
        for variant in 0..3 {
            let n = if setting.bounds.len() == 2 { 40 } else { 20 };
            let ((coarse, method), (fine, _)) = (error(setting, n, variant), error(setting, 2 * n, variant));
            let order = (coarse / fine).log2();
            assert!((1.7..2.4).contains(&order), "setting {index}, variant {variant}: order {order}");
            assert_eq!(method == Method::Direct, variant == 0 && index < 18, "setting {index}");
        }
    }
}

#[test]
fn layers_in_series_are_exact() {
    let (faces, layers) = (vec![0.0, 0.1, 0.15, 0.5, 0.9, 2.0], [3.0, 1e-3, 40.0, 1.0, 0.2]);
    let mut case = Case::new(vec![faces.clone(), uniform(3, 0.0, 0.5), uniform(4, 0.0, 3.0)], Cell).driven();
    case.sigma = vec![case.sigma_from(|p| layers[faces.partition_point(|&face| face < p[0]) - 1])];
    let (mut solver, mut u) = (case.solver(Method::Auto).unwrap(), vec![0.0; 60]);
    solver.set_tolerance(1e-14).unwrap();
    assert_eq!(solver.solve(&case.f, &mut u).unwrap().status, Status::Converged);
    let resistance: f64 = faces.windows(2).zip(layers).map(|(pair, sigma)| (pair[1] - pair[0]) / sigma).sum();
    assert!(
        (solver.fluxes(&case.f, &u).unwrap().through(Face::XHigh) * resistance / 1.5 - 1.0).abs() < 1e-11
    );
}

#[test]
fn with_sigma_on_faces_the_operator_is_the_divergence_of_the_gradient() {
    let (random, x, y) = (&mut Random(1), vec![0.0, 0.1, 0.4, 0.5, 1.0], vec![0.0, 0.3, 0.4, 2.0]);
    let mut case = Case::new(vec![x.clone(), y.clone()], Cell);
    let [along_x, along_y] =
        [0, 1].map(|axis| case.sample_with(axis, &case.nodes[axis], |_| random.between(0.1, 9.0)));
    case.faces.iter_mut().for_each(|face| face.0 = Neumann);
    case.sigma = vec![Sigma::Faces(along_x.clone()), Sigma::Faces(along_y.clone())];
    let (p, a) = (case.sample(|_| random.real()), case.solver(Method::Auto).unwrap().matrix().unwrap());
    let flux_x = |i: usize, j: usize| {
        if i.is_multiple_of(4) {
            0.0
        } else {
            along_x[5 * j + i] * (p[4 * j + i] - p[4 * j + i - 1]) * 2.0 / (x[i + 1] - x[i - 1])
        }
    };
    let flux_y = |i: usize, j: usize| {
        if j.is_multiple_of(3) {
            0.0
        } else {
            along_y[4 * j + i] * (p[4 * j + i] - p[4 * j + i - 4]) * 2.0 / (y[j + 1] - y[j - 1])
        }
    };
    for (cell, i, j) in (0..12).map(|cell| (cell, cell % 4, cell / 4)) {
        let outflow = (flux_x(i + 1, j) - flux_x(i, j)) * (y[j + 1] - y[j])
            + (flux_y(i, j + 1) - flux_y(i, j)) * (x[i + 1] - x[i]);
        let product: f64 = (a.starts[cell]..a.starts[cell + 1]).map(|k| a.values[k] * p[a.columns[k]]).sum();
        assert!((product + outflow).abs() < 1e-12);
    }
}

#[test]
fn a_point_source_is_of_second_order_away_from_it() {
    // The potential of a unit source in the plane is ln r / 2π, and here the walls hold it.
    let (source, error) = ([0.4, 0.55], |n: usize, centring: Centring, source: [f64; 2]| {
        let radius = |p: Point| (p[0] - source[0]).hypot(p[1] - source[1]);
        let mut case = Case::new(vec![uniform(n, 0.0, 1.0); 2], centring);
        (0..4).for_each(|face| case.faces[face].2 = case.on_face(face, |p| radius(p).ln() / TAU));
        case.solver(Method::Auto).unwrap().add_point_source(&mut case.f, &source, 1.0).unwrap();
        let (u, _, mut solver) = case.solve(Method::Auto);
        let fluxes = solver.fluxes(&case.f, &u).unwrap();
        assert!((Face::ALL.into_iter().map(|face| fluxes.through(face)).sum::<f64>() + 1.0).abs() < 1e-10);
        case.sample(|p| p)
            .into_iter()
            .zip(u)
            .filter(|&(p, _)| radius(p) > 0.2)
            .map(|(p, u)| (u - radius(p).ln() / TAU).abs())
            .fold(0.0, f64::max)
    });
    for centring in [Node, Cell] {
        let order = (error(40, centring, source) / error(80, centring, source)).log2();
        assert!((1.8..2.3).contains(&order), "{order}");
    }
}

#[test]
fn the_flux_through_each_face_is_of_second_order() {
    let exact = |[x, y, _]: Point| (x + 0.3).sin() * (0.5 * y).exp();
    let expected = 2.0 * 0.3f64.cos() * (0.5f64.exp() - 1.0);
    for centring in [Node, Cell] {
        let error = |n: usize| {
            let mut case = Case::new(vec![uniform(n, 0.0, 1.0); 2], centring);
            case.f = case.sample(|p| -0.75 * exact(p));
            (0..4).for_each(|face| case.faces[face].2 = case.on_face(face, exact));
            let (u, _, mut solver) = case.solve(Method::Auto);
            (solver.fluxes(&case.f, &u).unwrap().through(Face::XLow) - expected).abs()
        };
        assert!(
            (error(32) / error(64)).log2() > 1.7 && error(64) < 1e-3,
            "{centring}: {} {}",
            error(32),
            error(64)
        );
    }
}
