//! The finite volumes of one axis, and of the box that three of them span.

use std::ops::Range;

use super::problem::Boundary;
use crate::problem::Grid;
use crate::{Error, Result};

/// Each node's cell reaches halfway to its neighbours.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub ends: [Boundary; 2],
    /// The nodes that are neither on a Dirichlet face nor a periodic repeat.
    pub unknowns: Range<usize>,
    /// The width of each node's cell.
    pub width: Vec<f64>,
    /// 1 / spacing: entries i and i + 1 lie below and above node i. Nothing lies beyond an open end.
    pub link: Vec<f64>,
}

impl Span {
    fn new(name: char, nodes: &[f64], ends: [Boundary; 2]) -> Result<Self> {
        let (n, periodic) = (nodes.len() - 1, ends[0] == Boundary::Periodic);
        if periodic != (ends[1] == Boundary::Periodic) {
            let reason = format!("only one {name} face is periodic; make both periodic, or neither");
            return Err(Error::invalid("boundary", reason));
        }
        let cells: Vec<f64> = nodes.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if let Some(i) = cells.iter().position(|h| !(1e-50..=1e50).contains(h)) {
            let reason = format!("cell {i} along {name} is {:e} wide; rescale to 1e-50 to 1e50", cells[i]);
            return Err(Error::invalid("nodes", reason));
        }
        let beyond = if periodic { [cells[n - 1], cells[0]] } else { [0.0; 2] };
        let cells = [&beyond[..1], &cells, &beyond[1..]].concat();
        Ok(Self {
            ends,
            unknowns: usize::from(ends[0] == Boundary::Dirichlet)
                ..n + usize::from(ends[1] == Boundary::Neumann),
            width: cells.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect(),
            link: cells.iter().map(|&h| if h > 0.0 { h.recip() } else { 0.0 }).collect(),
        })
    }

    /// The axis that a rectangle lacks: one node of unit width.
    fn flat() -> Self {
        Self { ends: [Boundary::Neumann; 2], unknowns: 0..1, width: vec![1.0], link: vec![0.0; 2] }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.width.len()
    }

    #[inline(always)]
    pub fn is_periodic(&self) -> bool {
        self.ends[0] == Boundary::Periodic
    }

    pub fn has_dirichlet(&self) -> bool {
        self.ends.contains(&Boundary::Dirichlet)
    }

    /// The nodes that `link[index]` joins. Beyond an open end, that is the end node twice.
    #[inline(always)]
    pub fn joined(&self, index: usize) -> [usize; 2] {
        let last = self.nodes() - 1;
        [index.checked_sub(1).unwrap_or(if self.is_periodic() { last - 1 } else { 0 }), index.min(last)]
    }

    /// The width of all the unknowns' cells.
    pub fn length(&self) -> f64 {
        self.width[self.unknowns.clone()].iter().sum()
    }
}

/// A *row* is the nodes along x at one place [j, k] of the other two axes, and a *slab* the rows of one k.
///
/// A rectangle has the axes x, flat, y, so that each of its rows is a slab.
#[derive(Clone, Debug)]
pub(super) struct Mesh {
    pub spans: [Span; 3],
    /// Which spans are the grid's x, y and z.
    pub axes: &'static [usize],
}

impl Mesh {
    pub fn new(grid: &Grid, boundaries: [Boundary; 6]) -> Result<Self> {
        let axes: &[usize] = if grid.dim() == 2 { &[0, 2] } else { &[0, 1, 2] };
        let mut spans = [Span::flat(), Span::flat(), Span::flat()];
        for (a, axis) in grid.axes().iter().enumerate() {
            let ends = [boundaries[2 * a], boundaries[2 * a + 1]];
            spans[axes[a]] = Span::new(['x', 'y', 'z'][a], axis.nodes(), ends)?;
        }
        Ok(Self { spans, axes })
    }

    pub fn node_count(&self) -> usize {
        self.spans.iter().fold(1, |count, span| count.saturating_mul(span.nodes()))
    }

    pub fn unknowns(&self) -> usize {
        self.spans.iter().fold(1, |count, span| count.saturating_mul(span.unknowns.len()))
    }

    /// The number of slabs that hold unknowns.
    pub fn slabs(&self) -> usize {
        self.spans[2].unknowns.len()
    }

    /// The places of the rows of unknowns in one of those slabs.
    pub fn rows(&self, slab: usize) -> impl DoubleEndedIterator<Item = [usize; 2]> + use<> {
        let k = self.spans[2].unknowns.start + slab;
        self.spans[1].unknowns.clone().map(move |j| [j, k])
    }

    /// The part of an array over all nodes that those slabs take.
    pub fn interior<'a>(&self, values: &'a mut [f64]) -> &'a mut [f64] {
        let (len, slabs) = (self.spans[0].nodes() * self.spans[1].nodes(), &self.spans[2].unknowns);
        &mut values[slabs.start * len..slabs.end * len]
    }

    /// Where a row lies in an array over all nodes.
    #[inline(always)]
    pub fn row(&self, [j, k]: [usize; 2]) -> Range<usize> {
        let len = self.spans[0].nodes();
        let start = (k * self.spans[1].nodes() + j) * len;
        start..start + len
    }

    /// The cross-section of a row's cells.
    #[inline(always)]
    pub fn area(&self, [j, k]: [usize; 2]) -> f64 {
        self.spans[1].width[j] * self.spans[2].width[k]
    }

    /// The distance in an array between neighbours along an axis.
    #[inline(always)]
    pub fn stride(&self, axis: usize) -> usize {
        self.spans[..axis].iter().map(Span::nodes).product()
    }

    /// The indices of the nodes on a face, with the lower axis running fastest.
    pub fn face(&self, axis: usize, side: usize) -> impl Iterator<Item = usize> + use<> {
        let (stride, nodes) = (self.stride(axis), self.spans[axis].nodes());
        let starts = (side * (nodes - 1) * stride..self.node_count()).step_by(stride * nodes);
        starts.flat_map(move |start| start..start + stride)
    }

    /// Makes the last node of each periodic axis repeat the first.
    pub fn wrap(&self, values: &mut [f64]) {
        for axis in (0..3).filter(|&axis| self.spans[axis].is_periodic()) {
            let period = self.stride(axis) * (self.spans[axis].nodes() - 1);
            self.face(axis, 0).for_each(|index| values[index + period] = values[index]);
        }
    }

    /// A node's indices along the grid's axes, for a message.
    pub fn name(&self, index: usize) -> String {
        let along = |&axis: &usize| (index / self.stride(axis) % self.spans[axis].nodes()).to_string();
        format!("node ({}), counted from 0", self.axes.iter().map(along).collect::<Vec<_>>().join(", "))
    }

    /// Refuses an array that does not have one value per node.
    pub fn check_len(&self, parameter: &'static str, name: &str, len: usize) -> Result<()> {
        if len == self.node_count() {
            return Ok(());
        }
        let shape: Vec<String> = self.axes.iter().map(|&axis| self.spans[axis].nodes().to_string()).collect();
        let reason = format!(
            "{name} has {len} values, but the grid has {} = {} nodes, those on the boundary included",
            shape.join(" × "),
            self.node_count()
        );
        Err(Error::invalid(parameter, reason))
    }

    /// Refuses an array that is NaN or infinite at an unknown.
    pub fn check_finite(&self, parameter: &'static str, name: &str, values: &[f64]) -> Result<()> {
        let rows = (0..self.slabs()).flat_map(|slab| self.rows(slab)).map(|place| self.row(place).start);
        let mut indices = rows.flat_map(|start| self.spans[0].unknowns.clone().map(move |i| start + i));
        indices.find(|&index| !values[index].is_finite()).map_or(Ok(()), |index| {
            let reason = format!("{name} is {} at {}; it must be finite", values[index], self.name(index));
            Err(Error::invalid(parameter, reason))
        })
    }
}
