//! Cuts a motif into runs, and orders them for elimination.

use std::collections::BTreeMap;

use crate::rectilinear::layout::{Layout, Node};
use crate::rectilinear::motifs::{GRAIN, Group, Leg, Motif};

/// A level with fewer unknowns than this fits the cache, and each of its stages is one group.
const GROUPED_FROM: usize = 40_000;

/// Nodes of one row that are handled together: a whole leg along x, or one node each of legs along y or z
/// that stand at every other x.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The node with the lowest x.
    pub start: Node,
    pub len: usize,
    pub leg: Leg,
}

impl Run {
    /// The run as contiguous pieces (first node, length). A leg along x has one in each half of the row.
    #[inline(always)]
    pub fn pieces(&self) -> [(Node, usize); 2] {
        let [x, y, z] = self.start;
        let second = if self.leg.axis == 0 { self.len / 2 } else { 0 };
        [(self.start, self.len - second), ([x + 1, y, z], second)]
    }
}

/// The blocks of one stage and group.
#[derive(Debug, Default)]
pub struct Part {
    /// Each run comes after the one that precedes it on its legs.
    pub runs: Vec<Run>,
    /// In the order of a packed vector.
    pub junctions: Vec<Node>,
}

impl Part {
    /// Adds the nodes at `start`, and `count` − 1 more at every other x.
    fn add(&mut self, start @ [x, y, z]: Node, count: usize, leg: Option<Leg>) {
        let Some(leg) = leg else {
            return self.junctions.extend((0..count).map(|i| [x + 2 * i, y, z]));
        };
        let step = if leg.axis == 0 { 1 } else { 2 };
        match self.runs.last_mut() {
            Some(run)
                if run.leg == leg && [run.start[0] + step * run.len, run.start[1], run.start[2]] == start =>
            {
                run.len += count;
            }
            _ => self.runs.push(Run { start, len: count, leg }),
        }
    }

    /// Turns the order of memory into one of elimination: descending legs come last, with their rows reversed.
    fn order(mut self) -> Self {
        let (mut ascending, descending): (Vec<Run>, Vec<Run>) = {
            let rows = self.runs.chunk_by(|a, b| a.start[1..] == b.start[1..]);
            // Legs along x can go with either, so they stay with the rest of their row.
            let late = |row: &[Run], run: &Run| match run.leg.axis {
                0 => row.iter().any(|run| run.leg.axis > 0 && run.leg.descending),
                _ => run.leg.descending,
            };
            let mut lists = (Vec::with_capacity(self.runs.len()), Vec::new());
            for row in rows {
                for run in row {
                    if late(row, run) { &mut lists.1 } else { &mut lists.0 }.push(*run);
                }
            }
            lists
        };
        ascending.extend(descending.chunk_by(|a, b| a.start[1..] == b.start[1..]).rev().flatten());
        self.runs = ascending;
        self
    }
}

/// The parts of each stage.
pub fn stages(motif: &dyn Motif, layout: &Layout) -> Vec<Vec<Part>> {
    let cells = layout.cells[0];
    let grouped = layout.unknowns() >= GROUPED_FROM;
    let mut fixed_cuts = vec![1, cells];
    if grouped {
        fixed_cuts.extend([cells / 2, cells / 2 + 1]);
        fixed_cuts.extend((GRAIN..=cells / 2).step_by(GRAIN).flat_map(|depth| [depth, cells - depth + 1]));
    }
    let mut stages: Vec<BTreeMap<Group, Part>> = Vec::new();
    stages.resize_with(2 * motif.stages_per_colour(), BTreeMap::new);
    let mut cuts = Vec::new();
    fixed_cuts.sort_unstable();
    for (y, z) in layout.rows() {
        cuts.clone_from(&fixed_cuts);
        motif.cuts(cells, y, z, &mut cuts);
        cuts.sort();
        cuts.dedup();
        for piece in cuts.windows(2) {
            let (start, end) = (piece[0], piece[1]);
            // Unless it is a leg along x, a piece alternates between two colours.
            for x in start..end.min(start + 2) {
                let role = motif.role([x, y, z]);
                let group = if grouped { motif.group([x, y, z]) } else { Group::default() };
                let part = stages[role.stage].entry(group).or_default();
                if role.leg.is_some_and(|leg| leg.axis == 0) {
                    part.add([x, y, z], end - x, role.leg);
                    break;
                }
                part.add([x, y, z], (end - x).div_ceil(2), role.leg);
            }
        }
    }
    stages.into_iter().map(|parts| parts.into_values().map(Part::order).collect()).collect()
}
