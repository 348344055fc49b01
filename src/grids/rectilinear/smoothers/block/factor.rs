//! Computes the pivots of the legs and the systems of the junctions.

use super::legs::Legs;
use super::schedule::{Run, Slab};
use super::task::Factors;
use crate::grids::rectilinear::layout::{Node, moved};
use crate::grids::rectilinear::motifs::{Leg, Motif};
use crate::grids::rectilinear::operator::Operator;
use crate::linalg::chains::{Chain, Junctions};

/// The leg that was last factored on a grid line, with the indices just beyond its ends.
#[derive(Clone, Copy)]
struct Open {
    chain: Chain,
    before: usize,
    after: usize,
}

/// Factors the tasks of one stage.
pub struct Factoriser<'a> {
    motif: &'a dyn Motif,
    operator: &'a Operator,
    /// By axis, direction and grid line. Each list is allocated on first use.
    legs: [[Vec<Open>; 2]; 3],
}

impl<'a> Factoriser<'a> {
    pub fn new(motif: &'a dyn Motif, operator: &'a Operator) -> Self {
        Self { motif, operator, legs: Default::default() }
    }

    /// Factors the next slab of a task.
    pub fn factor(&mut self, slab: Slab) -> Factors {
        let [local, through] = slab.runs.map(|runs| {
            let mut pivots = vec![0.0; runs.iter().map(|run| run.len).sum()];
            let mut done = 0;
            for run in &runs {
                self.factor_run(run, &mut pivots[done..done + run.len]);
                done += run.len;
            }
            Legs { runs, pivots }
        });
        let (system, order) = self.factor_junctions(&slab.junctions);
        let junctions = order.iter().map(|&i| slab.junctions[i]).collect();
        Factors { local, through, junctions, system, values: vec![0.0; order.len()] }
    }

    /// The legs of one kind, from the grid line through `node` on to those at every other x.
    fn lines(&mut self, leg: Leg, node: Node) -> &mut [Open] {
        let layout = &self.operator.layout;
        let (line, count) = match leg.axis {
            0 => (node[1] + node[2] * (layout.cells[1] + 1), (layout.cells[1] + 1) * (layout.cells[2] + 1)),
            axis => {
                let other = 3 - axis;
                (
                    layout.column(node[0]) + node[other] * layout.row_len(),
                    layout.row_len() * (layout.cells[other] + 1),
                )
            }
        };
        let lines = &mut self.legs[leg.axis][usize::from(leg.descending)];
        lines.resize(count, Open { chain: Chain::EMPTY, before: 0, after: 0 });
        &mut lines[line..]
    }

    fn factor_run(&mut self, run: &Run, pivots: &mut [f64]) {
        let Run { start: [x, y, z], len, leg, .. } = *run;
        let operator = self.operator;
        let along_x = &operator.couplings[0][x..];
        let row_diagonal = operator.row_diagonal(y, z);
        let diagonal = |[west, east]: [f64; 2]| (west + east) + row_diagonal;
        let directed =
            |[lower, upper]: [f64; 2]| if leg.descending { (upper, lower) } else { (lower, upper) };
        let ends =
            |low: usize, high: usize| if leg.descending { (high + 1, low - 1) } else { (low - 1, high + 1) };
        let lines = self.lines(leg, run.start);
        if leg.axis == 0 {
            let mut chain = Chain::EMPTY;
            for step in 0..len {
                let i = if leg.descending { len - 1 - step } else { step };
                let (behind, ahead) = directed(along_x[i]);
                pivots[i % 2 * len.div_ceil(2) + i / 2] = chain.push(behind, diagonal(along_x[i]), ahead);
            }
            let (before, after) = ends(x, x + len - 1);
            lines[0] = Open { chain, before, after };
            return;
        }
        let index = run.start[leg.axis];
        let (behind, ahead) = directed(operator.couplings[leg.axis][index]);
        let (before, after) = ends(index, index);
        for ((pivot, line), &couplings) in pivots.iter_mut().zip(lines).zip(along_x.iter().step_by(2)) {
            if line.after != index {
                *line = Open { chain: Chain::EMPTY, before, after };
            }
            line.after = after;
            *pivot = line.chain.push(behind, diagonal(couplings), ahead);
        }
    }

    /// The Schur complement of the legs, which have just been factored.
    fn factor_junctions(&mut self, junctions: &[Node]) -> (Junctions, Vec<usize>) {
        let (operator, motif) = (self.operator, self.motif);
        let find = |[x, y, z]: Node| junctions.binary_search_by_key(&[z, y, x], |&[x, y, z]| [z, y, x]).ok();
        let mut diagonal: Vec<f64> = junctions.iter().map(|&node| operator.diagonal(node)).collect();
        let mut links = Vec::new();
        for (row, &node) in junctions.iter().enumerate() {
            let stage = motif.role(node).stage;
            for (axis, side, next) in operator.layout.neighbours(node) {
                let role = operator.layout.is_interior(next).then(|| motif.role(next));
                let Some(role) = role.filter(|role| role.stage == stage) else { continue };
                let coupling = operator.coupling(node, axis, side);
                let (far_end, factor) = role.leg.map_or((next, 1.0), |leg| {
                    let Open { chain, before, after } = self.lines(leg, next)[0];
                    let (response, far) =
                        if before == node[axis] { (chain.first, after) } else { (chain.last, before) };
                    diagonal[row] -= coupling * response.near;
                    (moved(node, axis, far), response.far)
                });
                if motif.has_loops() {
                    links.extend(find(far_end).map(|column| (row, column, -coupling * factor)));
                }
            }
        }
        Junctions::new(&diagonal, &links)
    }
}
