//! The one kernel of these hierarchies: each node of some classes becomes a weighted sum over three fields.

use super::layout::Layout;
use super::stencils::Stencil;
use crate::linalg::simd::vectorised;

/// Whether a pass's sums replace the target's values or add to them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Set,
    Add,
}

/// The sum for one class. Positions are those of the class's first entry, and move along with it.
struct Rule {
    class: usize,
    target: usize,
    /// (position, weight) in the target itself and in each of the two sources.
    terms: [Vec<(isize, f64)>; 3],
}

pub struct Pass {
    layout: Layout,
    rules: Vec<Rule>,
    /// Whether boundary nodes are computed too, from zeros outside the box.
    pub fills_boundary: bool,
    /// Per node of the axis-aligned grid: an addition per term but one, a multiplication per distinct weight but 1.
    pub flops: f64,
}

impl Pass {
    /// `layouts` are those of the target and the two sources; `stencils(class)` has a stencil on each. The classes
    /// must not read each other in the target.
    pub fn new(layouts: [Layout; 3], classes: &[usize], stencils: impl Fn(usize) -> [Stencil; 3]) -> Self {
        let rule = |&class: &usize| {
            let locate = |field: usize, offset: [i32; 3]| {
                let node = std::array::from_fn(|axis| (class >> axis & 1) as i32 + offset[axis]);
                layouts[field].index(node).expect("a stencil stays on its lattice")
            };
            let stencils = stencils(class);
            let terms = [0, 1, 2].map(|field| {
                stencils[field].iter().map(|&(offset, weight)| (locate(field, offset), weight)).collect()
            });
            Rule { class, target: locate(0, [0; 3]) as usize, terms }
        };
        let rules: Vec<Rule> = classes.iter().map(rule).collect();
        let flops = rules.iter().map(Rule::flops).sum::<usize>() as f64 / f64::from(1 << layouts[0].dim);
        Self { layout: layouts[0], rules, fills_boundary: false, flops }
    }

    pub fn run(&self, mode: Mode, target: &mut [f64], sources: [&[f64]; 2]) {
        dispatch(self, mode, target, sources);
    }
}

impl Rule {
    fn flops(&self) -> usize {
        let products = |terms: &Vec<(isize, f64)>| {
            let is_new =
                |k: &usize| terms[*k].1 != 1.0 && terms[..*k].iter().all(|earlier| earlier.1 != terms[*k].1);
            (0..terms.len()).filter(is_new).count()
        };
        self.terms.iter().map(|terms| terms.len() + products(terms)).sum::<usize>() - 1
    }

    /// The W entries of the class from `at` on.
    #[inline(always)]
    fn strip<const W: usize>(&self, mode: Mode, at: usize, target: &mut [f64], [a, b]: [&[f64]; 2]) {
        let mut sums = [0.0; W];
        if mode == Mode::Add {
            sums.copy_from_slice(&target[self.target + at..][..W]);
        }
        accumulate(&mut sums, &self.terms[0], at, target);
        accumulate(&mut sums, &self.terms[1], at, a);
        accumulate(&mut sums, &self.terms[2], at, b);
        target[self.target + at..][..W].copy_from_slice(&sums);
    }
}

#[inline(always)]
fn accumulate<const W: usize>(sums: &mut [f64; W], terms: &[(isize, f64)], at: usize, field: &[f64]) {
    for &(position, weight) in terms {
        let values = &field[at.wrapping_add_signed(position)..][..W];
        for lane in 0..W {
            sums[lane] += weight * values[lane];
        }
    }
}

vectorised! {
    fn dispatch(pass: &Pass, mode: Mode, target: &mut [f64], sources: [&[f64]; 2]) {
        match pass.layout.n / 2 {
            32.. => in_strips::<32>(pass, mode, target, sources),
            8.. => in_strips::<8>(pass, mode, target, sources),
            _ => in_strips::<1>(pass, mode, target, sources),
        }
    }
}

/// All classes advance row by row together, so that each field is read from memory once.
#[inline(always)]
fn in_strips<const W: usize>(pass: &Pass, mode: Mode, target: &mut [f64], sources: [&[f64]; 2]) {
    let (side, last) = (pass.layout.side(), pass.layout.n / 2);
    let three_axes = pass.layout.dim == 3;
    let has = |odd: bool, entry: usize| {
        if odd { entry < last } else { pass.fills_boundary || (1..last).contains(&entry) }
    };
    for k in 0..if three_axes { side } else { 1 } {
        for j in 0..side {
            let row = (k * side + j) * side;
            for rule in &pass.rules {
                if !has(rule.class & 2 != 0, j) || (three_axes && !has(rule.class & 4 != 0, k)) {
                    continue;
                }
                // Whole strips cover the lower boundary node too; it is cheaper to clear it again.
                for strip in 0..last / W {
                    rule.strip::<W>(mode, row + strip * W, target, sources);
                }
                if !has(rule.class & 1 != 0, 0) {
                    target[rule.target + row] = 0.0;
                } else if has(rule.class & 1 != 0, last) {
                    rule.strip::<1>(mode, row + last, target, sources);
                }
            }
        }
    }
}
