//! Packed-vector views of a hierarchy, for the tests of each one.

use super::{Blueprint, Cycle, Hierarchy, Multigrid, Norms, Shape};
use crate::linalg::random;

/// V(ν₁, ν₂).
pub fn v_cycle(pre: usize, post: usize) -> Cycle {
    Cycle { shape: Shape::V, pre, post }
}

/// The field of a packed vector.
pub fn field(hierarchy: &dyn Hierarchy, packed: &[f64]) -> Vec<f64> {
    let mut field = vec![0.0; hierarchy.field_len(0)];
    hierarchy.scatter(packed, &mut field);
    field
}

/// The packed vector of a field.
pub fn packed(hierarchy: &dyn Hierarchy, field: &[f64]) -> Vec<f64> {
    let mut packed = vec![0.0; hierarchy.unknowns()];
    hierarchy.gather(field, &mut packed);
    packed
}

/// The largest difference of two vectors; NaN if either has one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let norms = Norms::of(a.iter().zip(b).map(|(a, b)| a - b));
    if norms.rms.is_nan() { f64::NAN } else { norms.max }
}

/// `u` after `count` cycles, and the RMS defect before the first and after each.
pub fn iterate(
    blueprint: &dyn Blueprint,
    cycle: Cycle,
    count: usize,
    u: &[f64],
    f: &[f64],
) -> (Vec<f64>, Vec<f64>) {
    let mut multigrid = Multigrid::new(blueprint.build().unwrap(), cycle);
    let (mut u, f) = (field(&*multigrid.hierarchy, u), field(&*multigrid.hierarchy, f));
    let mut history = vec![multigrid.hierarchy.defect_norms(&u, &f).rms];
    for _ in 0..count {
        multigrid.run(&mut u, &f);
        history.push(multigrid.hierarchy.defect_norms(&u, &f).rms);
    }
    (packed(&*multigrid.hierarchy, &u), history)
}

/// The mean factor per cycle over the second half of `count` cycles, from a random error.
pub fn factor(blueprint: &dyn Blueprint, cycle: Cycle, count: usize) -> f64 {
    let error = random::vector(blueprint.unknowns() as usize, 1);
    let (_, history) = iterate(blueprint, cycle, count, &error, &vec![0.0; error.len()]);
    (history[count] / history[count / 2]).powf(1.0 / (count - count / 2) as f64)
}

/// Asserts that each of the hierarchy's mirrors is an involution that commutes with the others and with `cycle`.
pub fn assert_mirrors_commute(blueprint: &dyn Blueprint, cycle: Cycle) {
    let mirrors = blueprint.build().unwrap().mirrors();
    assert!(!mirrors.is_empty());
    let u = random::vector(mirrors[0].len(), 2);
    let cycled = |u: &[f64]| iterate(blueprint, cycle, 1, u, &vec![0.0; u.len()]).0;
    let reflect = |mirror: &[usize], u: &[f64]| mirror.iter().map(|&i| u[i]).collect::<Vec<_>>();
    for a in &mirrors {
        assert_eq!(reflect(a, &reflect(a, &u)), u);
        assert!(mirrors.iter().all(|b| reflect(a, &reflect(b, &u)) == reflect(b, &reflect(a, &u))));
        assert!(distance(&cycled(&reflect(a, &u)), &reflect(a, &cycled(&u))) < 1e-12);
    }
}
