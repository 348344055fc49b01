//! Rough media on grids that are large enough for many levels, tiles and threads.

use mgrun::{Boundary, Centring, Face, Method, Status};

use crate::case::{Case, Point, Random, uniform};

fn cube(n: &[usize]) -> Case {
    Case::new(n.iter().map(|&n| uniform(n, 0.0, 1.0)).collect(), Centring::Cell).driven()
}

type Medium = Box<dyn FnMut(Point) -> f64>;

fn media(dim: usize) -> Vec<(&'static str, Medium)> {
    let radius = move |p: Point| p[..dim].iter().map(|x| (x - 0.5).powi(2)).sum::<f64>().sqrt();
    let (pores, spots) = (Random(1).waves(60.0), Random(2).waves(50.0));
    let (mut noise, mut sites) = (Random(3), Random(4));
    vec![
        ("pores", Box::new(move |p| if pores(p) > 0.0 { 1.0 } else { 1e-6 })),
        ("inclusions", Box::new(move |p| if spots(p) > 1.0 { 1e12 } else { 1.0 })),
        ("shell", Box::new(move |p| if (radius(p) - 0.3).abs() < 0.02 { 1e-9 } else { 1.0 })),
        (
            "layers",
            Box::new(|[x, y, z]| if (40.0 * x + 25.0 * y + 10.0 * z).sin() > 0.0 { 1.0 } else { 1e-12 }),
        ),
        ("noise", Box::new(move |_| 1e12f64.powf(noise.real()))),
        ("percolation", Box::new(move |_| f64::from(sites.chance(if dim == 2 { 0.6 } else { 0.32 })))),
    ]
}

#[test]
fn every_kind_of_medium_takes_at_most_40_iterations() {
    for n in [&[520, 500][..], &[70, 64, 60]] {
        for (name, sigma) in media(n.len()) {
            let mut case = cube(n);
            case.sigma = vec![case.sigma_from(sigma)];
            let (u, report, _) = case.solve(Method::Auto);
            assert!(
                report.status == Status::Converged && report.iterations <= 40,
                "{name} on {n:?}: {report:?}"
            );
            assert!(u.iter().all(|u| u.is_nan() || (-1e-6..1.0 + 1e-6).contains(u)), "{name} on {n:?}");
        }
    }
}

#[test]
fn thousands_of_regions_each_get_their_own_mean() {
    let (mut case, mut sites) = (cube(&[300, 300]), Random(5));
    case.faces.iter_mut().for_each(|face| *face = (Boundary::Periodic, vec![], vec![]));
    case.sigma = vec![case.sigma_from(|_| f64::from(sites.chance(0.55)))];
    case.f = case.sample(|[x, y, _]| (9.0 * x).sin() + y);
    let (u, report, solver) = case.solve(Method::Auto);
    assert!(solver.floating_regions() > 3000 && report.mismatch > 0.5);
    assert!(report.status == Status::Converged && report.iterations <= 40, "{report:?}");
    assert!(u.iter().filter(|u| !u.is_nan()).sum::<f64>().abs() < 1e-12);
}

#[test]
fn threads_do_not_change_a_bit() {
    for n in [&[801, 700][..], &[60, 75, 140]] {
        let (mut case, pores) = (cube(n), Random(6).waves(40.0));
        case.faces[2..].iter_mut().for_each(|face| face.0 = Boundary::Periodic);
        case.sigma = vec![case.sigma_from(|p| (pores(p) + 0.6).max(0.0))];
        case.f = case.sample(|[x, y, _]| x - y);
        let run = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let (u, report, mut solver) = pool.install(|| case.solve(Method::Auto));
            (
                solver.fluxes(&case.f, &u).unwrap().through(Face::XHigh),
                u.iter().map(|u| u.to_bits()).collect::<Vec<_>>(),
                report,
            )
        };
        assert!(run(1) == run(3), "{n:?}");
    }
}

#[test]
fn lines_give_way_where_they_struggle() {
    // The stronger of the two axes across the rows changes from place to place, which no coarsening of whole rows follows.
    let mut case = cube(&[32, 40, 40]);
    let turning =
        |sign: f64| case.sigma_from(move |[x, y, z]| (sign * 3.5 * (7.0 * x + 9.0 * y * z).sin()).exp());
    case.sigma = vec![turning(0.0), turning(1.0), turning(-1.0)];
    case.f = case.sample(|[_, y, z]| (20.0 * y * z).sin());
    assert!(case.solver(Method::Auto).unwrap().description().starts_with("line"));
    let (_, report, solver) = case.solve(Method::Auto);
    assert!(solver.description().starts_with("aggregation"));
    assert!(report.status == Status::Converged && report.iterations <= 40, "{report:?}");
}

#[test]
fn a_floating_medium_of_extreme_contrast_converges() {
    let (mut case, mut noise) = (cube(&[48; 3]), Random(5));
    case.faces.iter_mut().for_each(|face| face.0 = Boundary::Periodic);
    (case.sigma, case.f) = (vec![case.sigma_from(|_| 1e12f64.powf(noise.real()))], case.sample(|p| p[0]));
    let report = case.solve(Method::Auto).1;
    assert!(report.status == Status::Converged && report.iterations <= 40, "{report:?}");
}
