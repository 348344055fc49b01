//! The tridiagonal systems (K + Σ μ M) u = b along the axis that is not diagonalised.
//!
//! Their pivots are found anew in each solve, a panel at a time: that is quicker than fetching them.

use super::chain::Chain;
use super::panel::{COLUMNS, Panel};
use super::plan::Plan;
use crate::linalg::simd::{PADDING, chunks, vectorised};

/// The numbers in a panel of lines, which should stay in the cache with as many pivots.
const PANEL: usize = 1 << 15;

/// Fewer lines than this cannot hide the time that a division takes.
const LEAST_LINES: usize = 32;

/// This much of the right-hand side's size is added to each entry. It keeps the response to a local source from
/// decaying to subnormal numbers, on which arithmetic is slow.
const FLOOR: f64 = 1e-100;

pub(super) struct Thomas {
    chain: Chain,
    /// For each of the other two axes: its mass along the line, and each line's eigenvalue.
    masses: [Vec<f64>; 2],
    shifts: [Vec<f64>; 2],
    /// The lines of a panel.
    width: usize,
    /// The line of the constant mode, if its system is singular.
    floating: Option<usize>,
}

/// One thread's working space: a panel's eliminated values, its ratios link / pivot, and for each line the
/// conductance of what has been eliminated. Last comes the room of a [`Border`].
#[derive(Clone, Default)]
pub(super) struct Pivots([Vec<f64>; 4]);

impl Thomas {
    /// `values` are the eigenvalues of each diagonalised axis. It makes room for itself in `pivots`.
    pub fn new(plan: &Plan, values: &[Vec<f64>; 3], pivots: &mut Pivots) -> Self {
        let (chain, masses) = plan.line.clone();
        let [fast, slow] = [[1, 2], [0, 2], [0, 1]][plan.along];
        let shifts =
            values[slow].iter().flat_map(|&second| values[fast].iter().map(move |&first| (first, second)));
        let width = (PANEL / chain.len()).next_multiple_of(PADDING).clamp(LEAST_LINES, COLUMNS);
        let width = width.min((values[fast].len() * values[slow].len()).next_multiple_of(PADDING));
        let ring = usize::from(chain.is_periodic());
        pivots.0 = [(chain.len() + 1) * width, chain.len() * width, width, ring * (chain.len() + 3) * width]
            .map(|len| vec![0.0; len]);
        let is_open = chain.leak.iter().all(|&leak| leak == 0.0);
        let floating = shifts.clone().position(|shifts| shifts == (0.0, 0.0)).filter(|_| is_open);
        Self {
            floating,
            chain,
            masses: [fast, slow].map(|axis| masses[axis].clone()),
            shifts: shifts.unzip::<_, _, Vec<_>, Vec<_>>().into(),
            width,
        }
    }

    /// Solves on some lines, given the number of the first and the `size` of the right-hand side.
    pub fn solve(&self, lines: &mut Panel, first: usize, size: f64, pivots: &mut Pivots) {
        for start in (0..lines.count()).step_by(self.width) {
            solve(self, &mut lines.lines(start..start + self.width), first + start, FLOOR * size, pivots);
        }
        if let Some(line) =
            self.floating.and_then(|line| line.checked_sub(first)).filter(|&line| line < lines.count())
        {
            let (mass, mut mean) = (&self.chain.mass, 0.0);
            let total: f64 = mass.iter().sum();
            (0..mass.len()).for_each(|i| mean += mass[i] / total * *lines.entry(line, i));
            (0..mass.len()).for_each(|i| *lines.entry(line, i) -= mean);
        }
    }
}

/// What closes a line to a ring: every unknown that is eliminated is also linked to the last.
struct Border<'a> {
    /// For each line: that link, and what the last unknown has gained in leak and in right-hand side.
    links: &'a mut [f64],
    leaks: &'a mut [f64],
    sources: &'a mut [f64],
    /// That link over the pivot, for each unknown.
    ratios: &'a mut [f64],
}

impl<'a> Border<'a> {
    #[inline(always)]
    fn new(room: &'a mut [f64], width: usize, seam: f64) -> Option<Self> {
        let (sums, ratios) = room.split_at_mut_checked(3 * width)?;
        sums.fill(0.0);
        let (links, rest) = sums.split_at_mut(width);
        let (leaks, sources) = rest.split_at_mut(width);
        links.fill(seam);
        Some(Self { links, leaks, sources, ratios })
    }
}

vectorised! {
    fn solve(thomas: &Thomas, lines: &mut Panel<'_>, first: usize, floor: f64, pivots: &mut Pivots) {
        let (Thomas { chain, masses, shifts, width, .. }, [values, ratios, carried, border]) = (thomas, &mut pivots.0);
        let (count, len, width) = (lines.count(), chain.len(), *width);
        let (shifts, transposes) = ([&shifts[0][first..][..count], &shifts[1][first..][..count]], lines.lines_are_rows);
        for line in 0..if transposes { count } else { 0 } {
            values[width + line..].iter_mut().step_by(width).zip(lines.row(line)).for_each(|(value, b)| *value = *b);
        }
        let carried = &mut carried[..count];
        carried.fill(0.0);
        values[..width].fill(0.0);
        let mut border = Border::new(border, width, chain.link[len - 1]);
        for i in 0..len {
            let (before, here) = values[i * width..].split_at_mut(width);
            let (before, here, ratios) = (&before[..count], &mut here[..count], &mut ratios[i * width..][..count]);
            if !transposes {
                (0..count).step_by(8).for_each(|ahead| lines.prefetch(i + 4, ahead));
                here.copy_from_slice(lines.row(i));
            }
            let (link, leak, behind) = (V::splat(chain.link[i]), V::splat(chain.leak[i]), V::splat(chain.link[i.saturating_sub(1)]));
            let (fast, slow) = (V::splat(masses[0][i]), V::splat(masses[1][i]));
            let own = |at, n| fast.times_plus(V::get(shifts[0], at, n), slow.times_plus(V::get(shifts[1], at, n), leak));
            let given = |here: &[f64], at, n| behind.times_plus(V::get(before, at, n), V::get(here, at, n) + V::splat(floor));
            // The constant mode of a singular operator ends in a zero pivot, which pins that unknown.
            match &mut border {
                None => chunks::<V>(count, #[inline(always)] |at, n| {
                    let rest = own(at, n) + V::get(carried, at, n);
                    let inverse = (link + rest).recip_or_zero();
                    (given(here, at, n) * inverse).put(here, at, n);
                    (link * inverse).put(ratios, at, n);
                    (rest * (link * inverse)).put(carried, at, n);
                }),
                Some(ring) if i + 1 < len => chunks::<V>(count, #[inline(always)] |at, n| {
                    let (rest, to_last) = (own(at, n) + V::get(carried, at, n), V::get(ring.links, at, n));
                    let inverse = (link + rest + to_last).recip_or_zero();
                    let (value, ratio, share) = (given(here, at, n) * inverse, link * inverse, to_last * inverse);
                    value.put(here, at, n);
                    ratio.put(ratios, at, n);
                    (rest * ratio).put(carried, at, n);
                    share.put(ring.ratios, i * width + at, n);
                    link.times_plus(share, link * V::splat(FLOOR)).put(ring.links, at, n);
                    rest.times_plus(share, V::get(ring.leaks, at, n)).put(ring.leaks, at, n);
                    value.times_plus(to_last, V::get(ring.sources, at, n)).put(ring.sources, at, n);
                }),
                Some(ring) => chunks::<V>(count, #[inline(always)] |at, n| {
                    let pivot = own(at, n) + V::get(carried, at, n) + V::get(ring.leaks, at, n);
                    let last = (given(here, at, n) + V::get(ring.sources, at, n)) * pivot.recip_or_zero();
                    last.put(here, at, n);
                    last.put(ring.sources, at, n);
                }),
            }
        }
        carried.fill(0.0);
        for i in (0..len).rev() {
            let (here, ratios) = (&mut values[(i + 1) * width..][..count], &ratios[i * width..][..count]);
            let (out, ring) = (if transposes { None } else { Some(lines.row(i)) }, border.as_ref().filter(|_| i + 1 < len));
            chunks::<V>(count, #[inline(always)] |at, n| {
                let mut u = V::get(ratios, at, n).times_plus(V::get(carried, at, n), V::get(here, at, n));
                if let Some(ring) = ring {
                    u = V::get(ring.ratios, i * width + at, n).times_plus(V::get(ring.sources, at, n), u);
                }
                u.put(carried, at, n);
            });
            out.unwrap_or(here).copy_from_slice(carried);
        }
        for line in 0..if transposes { count } else { 0 } {
            values[width + line..].iter().step_by(width).zip(lines.row(line)).for_each(|(value, u)| *u = *value);
        }
    }
}
