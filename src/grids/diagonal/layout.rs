//! How a field is stored: one array for each parity class of nodes.
//!
//! Bit `axis` of a class is the parity of a node's index along that axis. Node i is entry i/2 of its class's
//! array, which has n/2 + 1 entries along each axis; those on or past the boundary stay zero. Every grid of the
//! hierarchy and every colour is a set of classes, so every stencil runs with unit stride.

use std::ops::Range;

pub type Offset = [i32; 3];

/// Which nodes of an axis-aligned grid a level keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lattice {
    /// All of them.
    Green,
    /// Those with an even index sum: in 3D, the corners and faces of the cubes of side 2h.
    Red,
    /// The corners and centres of those cubes.
    Magenta,
    /// Their corners: the next green grid, as a single array.
    Blue,
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub dim: usize,
    /// Intervals of the axis-aligned grid.
    pub n: usize,
    pub lattice: Lattice,
}

impl Layout {
    pub fn classes(self) -> &'static [usize] {
        match (self.lattice, self.dim) {
            (Lattice::Green, _) => &[0, 1, 2, 3, 4, 5, 6, 7][..1 << self.dim],
            (Lattice::Red, 2) => &[0, 3],
            (Lattice::Red, _) => &[0, 3, 5, 6],
            (Lattice::Magenta, _) => &[0, 7],
            (Lattice::Blue, _) => &[0],
        }
    }

    /// The share of the axis-aligned grid's nodes.
    pub fn density(self) -> f64 {
        self.classes().len() as f64 / f64::from(1 << self.dim)
    }

    pub fn with(self, lattice: Lattice) -> Self {
        Self { lattice, ..self }
    }

    /// Entries along each axis of a class's array.
    pub fn side(self) -> usize {
        self.n / 2 + 1
    }

    pub fn len(self) -> usize {
        self.classes().len() * self.side().pow(self.dim as u32)
    }

    /// Where a node is stored, if the lattice has it. A node just outside the box gets an entry that stays zero.
    pub fn index(self, node: Offset) -> Option<isize> {
        let class: usize = (0..3).map(|axis| (node[axis] as usize & 1) << axis).sum();
        let slot = self.classes().iter().position(|&other| other == class)? as isize;
        Some(
            node[..self.dim]
                .iter()
                .rev()
                .fold(slot, |index, i| index * self.side() as isize + (i >> 1) as isize),
        )
    }

    /// The (j, k) of each row of interior nodes along x, in packed order.
    pub fn rows(self) -> impl Iterator<Item = [usize; 2]> {
        let planes = if self.dim == 3 { 1..self.n } else { 0..1 };
        planes.flat_map(move |k| (1..self.n).map(move |j| [j, k]))
    }

    /// Where the nodes 0, 2, ..., n − 2 of a row are stored, and where the nodes 1, 3, ..., n − 1 are.
    fn halves(self, [j, k]: [usize; 2]) -> [Option<Range<usize>>; 2] {
        [0, 1].map(|i| {
            self.index([i, j as i32, k as i32]).map(|start| start as usize..start as usize + self.n / 2)
        })
    }

    /// Stores the values of nodes 1 to n − 1 of a row, as far as the lattice has them.
    pub fn store_row(self, row: [usize; 2], values: &[f64], field: &mut [f64]) {
        let [even, odd] = self.halves(row).map(Option::unwrap_or_default);
        let pairs = values[1..].as_chunks::<2>().0;
        if let Some((_boundary, even)) = field[even].split_first_mut() {
            even.iter_mut().zip(pairs).for_each(|(node, pair)| *node = pair[0]);
        }
        if let Some((first, odd)) = field[odd].split_first_mut() {
            *first = values[0];
            odd.iter_mut().zip(pairs).for_each(|(node, pair)| *node = pair[1]);
        }
    }

    /// The reverse of [`store_row`](Self::store_row). Values of nodes that the lattice lacks stay as they are.
    pub fn load_row(self, row: [usize; 2], field: &[f64], values: &mut [f64]) {
        let [even, odd] = self.halves(row).map(|half| &field[half.unwrap_or_default()]);
        if let Some(first) = odd.first() {
            values[0] = *first;
        }
        let pairs = values[1..].as_chunks_mut::<2>().0;
        pairs.iter_mut().zip(even.iter().skip(1)).for_each(|(pair, node)| pair[0] = *node);
        pairs.iter_mut().zip(odd.iter().skip(1)).for_each(|(pair, node)| pair[1] = *node);
    }

    pub fn scatter(self, packed: &[f64], field: &mut [f64]) {
        for (row, values) in self.rows().zip(packed.chunks_exact(self.n - 1)) {
            self.store_row(row, values, field);
        }
    }

    pub fn gather(self, field: &[f64], packed: &mut [f64]) {
        for (row, values) in self.rows().zip(packed.chunks_exact_mut(self.n - 1)) {
            self.load_row(row, field, values);
        }
    }

    /// Where the finer level's blue array holds the interior nodes of a row of this green grid.
    pub fn row_in_blue(self, [j, k]: [usize; 2]) -> Range<usize> {
        let start = (k * (self.n + 1) + j) * (self.n + 1);
        start + 1..start + self.n
    }
}
