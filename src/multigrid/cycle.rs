//! V-, W- and F-cycles.

use strum::{Display, EnumString, VariantNames};

use super::{Hierarchy, Levels, Start};

/// How often a cycle visits the coarser levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Shape {
    V,
    W,
    F,
}

impl Shape {
    /// The cycles that make up one coarse-grid correction from `level`.
    fn coarse_cycles<T>(self, levels: &(impl Levels<T> + ?Sized), level: usize) -> &'static [Shape] {
        let cycles: &[Shape] = match self {
            Self::V => &[Self::V],
            Self::W => &[Self::W, Self::W],
            Self::F => &[Self::F, Self::V],
        };
        // The coarsest level is solved, so a second visit would change nothing.
        if level + 2 < levels.depth() && levels.branches(level) { cycles } else { &cycles[..1] }
    }
}

/// A cycle such as V(ν₁, ν₂).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycle {
    pub shape: Shape,
    /// Sweeps before the coarse-grid correction, ν₁.
    pub pre: usize,
    /// Sweeps after it, ν₂.
    pub post: usize,
}

impl Cycle {
    /// Flops per cycle and finest unknown that are spent on each level.
    pub fn work(self, hierarchy: &dyn Hierarchy) -> Vec<f64> {
        let mut flops = vec![0.0; hierarchy.depth()];
        self.count(hierarchy, 0, Start::Guess, &mut flops);
        flops
    }

    fn count(self, hierarchy: &dyn Hierarchy, level: usize, start: Start, flops: &mut [f64]) {
        if level + 1 == hierarchy.depth() {
            return;
        }
        let work = hierarchy.work(level);
        let defect = if start == Start::Zero && self.pre == 0 { 0.0 } else { work.defect };
        flops[level] += (self.pre + self.post) as f64 * work.sweep + defect + work.transfer;
        for (&shape, start) in self.shape.coarse_cycles(hierarchy, level).iter().zip(STARTS) {
            Self { shape, ..self }.count(hierarchy, level + 1, start, flops);
        }
    }
}

/// A correction starts from zero, and a second visit improves on the first.
const STARTS: [Start; 2] = [Start::Zero, Start::Guess];

/// The correction and the right-hand side of one coarse level.
struct Coarse<T> {
    u: Vec<T>,
    f: Vec<T>,
}

/// A hierarchy with the coarse fields that a cycle needs, so that cycles allocate nothing.
pub struct Multigrid<H: ?Sized = dyn Hierarchy, T = f64> {
    pub cycle: Cycle,
    pub hierarchy: Box<H>,
    coarse: Vec<Coarse<T>>,
}

impl<H: Levels<T> + ?Sized, T: Copy + Default> Multigrid<H, T> {
    pub fn new(hierarchy: Box<H>, cycle: Cycle) -> Self {
        let zeros = |level| vec![T::default(); hierarchy.field_len(level)];
        let coarse =
            (1..hierarchy.depth()).map(|level| Coarse { u: zeros(level), f: zeros(level) }).collect();
        Self { cycle, hierarchy, coarse }
    }

    /// A zero field on the finest level.
    pub fn field(&self) -> Vec<T> {
        vec![T::default(); self.hierarchy.field_len(0)]
    }

    /// Improves `u` by one cycle.
    pub fn run(&mut self, u: &mut [T], f: &[T]) {
        self.run_from(0, Start::Guess, u, f);
    }

    /// One cycle that has `level` as its finest level.
    pub fn run_from(&mut self, level: usize, start: Start, u: &mut [T], f: &[T]) {
        visit(&mut *self.hierarchy, self.cycle, level, start, u, f, &mut self.coarse[level..]);
    }
}

fn visit<T>(
    levels: &mut (impl Levels<T> + ?Sized),
    cycle: Cycle,
    level: usize,
    start: Start,
    u: &mut [T],
    f: &[T],
    coarser: &mut [Coarse<T>],
) {
    let Some((coarse, below)) = coarser.split_first_mut() else {
        return levels.solve_coarsest(cycle.pre + cycle.post, start, u, f);
    };
    levels.descend(level, cycle.pre, start, u, f, &mut coarse.f);
    for (&shape, start) in cycle.shape.coarse_cycles(levels, level).iter().zip(STARTS) {
        visit(levels, Cycle { shape, ..cycle }, level + 1, start, &mut coarse.u, &coarse.f, below);
    }
    levels.ascend(level, cycle.post, &coarse.u, u, f);
}
