//! The linear system, entry by entry, for other solvers.

use super::load::Load;
use super::operator::Operator;

/// Reports each entry of A once, by rows, and returns b. An `f` that is not finite is passed through.
pub(super) fn system(a: &Operator, f: &[f64], entry: &mut dyn FnMut(usize, usize, f64)) -> Vec<f64> {
    let (mesh, len) = (&a.mesh, a.mesh.spans[0].nodes());
    let load = Load::new(a, &mut a.team(len), f).unwrap_or_else(|_| Load::raw(a, f));
    let number = |at: [usize; 3]| {
        mesh.spans.iter().zip(at).rev().try_fold(0, |number, (span, node)| {
            let node = if span.is_periodic() { node % span.unknowns.end } else { node };
            span.unknowns.contains(&node).then(|| number * span.unknowns.len() + node - span.unknowns.start)
        })
    };
    let (mut b, mut rows, mut entries) = (Vec::with_capacity(mesh.unknowns()), vec![0.0; len], Vec::new());
    for [j, k] in (0..mesh.slabs()).flat_map(|slab| mesh.rows(slab)) {
        for (i, value) in mesh.spans[0].unknowns.clone().zip(load.row([j, k], &mut rows)) {
            let couplings = (0..6).map(|face| a.coupling([i, j, k], face / 2, face % 2));
            entries.clear();
            entries.push((b.len(), a.diagonal([i, j, k])));
            entries.extend(couplings.filter_map(|(other, link)| Some((number(other)?, -link))));
            entries.sort_by_key(|&(column, _)| column);
            // On a periodic axis of two cells, both neighbours are the same unknown.
            for same in entries.chunk_by(|a, b| a.0 == b.0) {
                entry(b.len(), same[0].0, same.iter().map(|&(_, value)| value).sum());
            }
            b.push(value / load.unit);
        }
    }
    b
}
