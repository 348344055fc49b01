//! Zebra: whole grid lines along one axis, in alternating colours.

use super::{Group, Layout, Leg, Motif, Node, PANEL, Role, line_colour, tile};

pub struct Zebra {
    pub layout: Layout,
    pub axis: usize,
}

impl Motif for Zebra {
    fn role(&self, node: Node) -> Role {
        let leg = Leg { axis: self.axis, descending: false };
        Role { stage: line_colour(&self.layout, node, self.axis), leg: Some(leg) }
    }

    fn group(&self, [x, y, z]: Node) -> Group {
        let cells = self.layout.cells[0];
        let panel = if cells <= 2 * PANEL { 0 } else { tile(cells, x, PANEL) };
        match self.axis {
            0 => [z, y / PANEL, 0],
            1 => [z, panel, 0],
            _ => [y, panel, 0],
        }
    }

    fn cuts(&self, _cells: usize, _y: usize, _z: usize, _cuts: &mut Vec<usize>) {}
}
