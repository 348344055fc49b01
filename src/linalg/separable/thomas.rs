//! The tridiagonal systems (K + Σ μ M) u = b along the axis that is not diagonalised.
//!
//! Their pivots are found anew in each solve, a panel at a time: that is quicker than fetching them.

use super::chain::Chain;
use super::panel::{COLUMNS, Panel};
use super::plan::Plan;
use super::strip::transpose;
use crate::linalg::pages::Aligned;
use crate::linalg::simd::{Lanes, PADDING, chunks, prefetch_from, vectorised};

/// The numbers in a panel of lines, which should stay in the cache with as many pivots.
const PANEL: usize = 1 << 15;

/// With fewer lines than this, memory is read in pieces that are too short.
const LEAST_LINES: usize = 64;

/// Doubles by which the requests to memory run ahead.
const AHEAD: usize = 512;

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

/// One thread's working space.
#[derive(Clone, Default)]
pub(super) struct Pivots {
    /// Lines that are rows are transposed to here.
    stage: Aligned<f64>,
    /// A number for each line, [`STATES`] times over, and then those of each unknown: link / pivot, and on a ring the
    /// same for its link to the last unknown.
    room: Aligned<f64>,
}

const STATES: usize = 5;

impl Thomas {
    /// `values` are the eigenvalues of each diagonalised axis. It makes room for itself in `pivots`.
    pub fn new(plan: &Plan, values: &[Vec<f64>; 3], pivots: &mut Pivots) -> Self {
        let (chain, masses) = plan.line.clone();
        let [fast, slow] = [[1, 2], [0, 2], [0, 1]][plan.along];
        let shifts =
            values[slow].iter().flat_map(|&second| values[fast].iter().map(move |&first| (first, second)));
        let width = (PANEL / chain.len()).next_multiple_of(PADDING).clamp(LEAST_LINES, COLUMNS);
        let width = width.min((values[fast].len() * values[slow].len()).next_multiple_of(PADDING));
        let per_line = STATES + chain.len() * (1 + usize::from(chain.is_periodic()));
        pivots.room = Aligned::zeros(per_line * width);
        pivots.stage = Aligned::zeros(if plan.along == 0 { chain.len() * width } else { 0 });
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
            let (mut lines, room) = (lines.lines(start..start + self.width), &mut pivots.room);
            if !lines.lines_are_rows {
                solve(self, &mut lines, first + start, FLOOR * size, room);
                continue;
            }
            let mut columns =
                Panel::side_by_side(&mut pivots.stage, self.chain.len(), self.width, lines.count());
            transpose(&mut columns, &mut lines, false);
            solve(self, &mut columns, first + start, FLOOR * size, room);
            transpose(&mut columns, &mut lines, true);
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

/// Solves lines that lie side by side, in place. On a `RING`, each unknown that is eliminated is also linked to the last.
#[inline(always)]
fn solve_in<V: Lanes, const RING: bool>(
    thomas: &Thomas,
    lines: &mut Panel,
    first: usize,
    floor: f64,
    room: &mut [f64],
) {
    let Thomas { chain, masses, shifts, width, .. } = thomas;
    let (count, len, width, floor) = (lines.count(), chain.len(), *width, V::splat(floor));
    let (shifts, ahead) =
        ([&shifts[0][first..][..count], &shifts[1][first..][..count]], AHEAD.div_ceil(count));
    let (states, factors) = room.split_at_mut(STATES * width);
    let (ratios, shares) = factors.split_at_mut(len * width);
    states.fill(0.0);
    let mut states = states.chunks_exact_mut(width);
    // What the eliminated unknowns pass on to the next, in conductance and in right-hand side. Then the next one's link
    // to the last unknown, and what that one has gained likewise.
    let [leaks, sources, to_last, last_leaks, last_sources] =
        [(); STATES].map(|()| &mut states.next().unwrap_or_default()[..count]);
    to_last.fill(chain.link[len - 1]);
    for i in 0..len {
        let (ratios, later) = (&mut ratios[i * width..][..count], lines.address(i + ahead));
        let shares = if RING { &mut shares[i * width..][..count] } else { &mut [] };
        let (here, link, leak) =
            (&mut lines.row(i)[..count], V::splat(chain.link[i]), V::splat(chain.leak[i]));
        let (fast, slow) = (V::splat(masses[0][i]), V::splat(masses[1][i]));
        chunks::<V>(
            count,
            #[inline(always)]
            |at, n| {
                prefetch_from(later, at as isize);
                let own = fast
                    .times_plus(V::get(shifts[0], at, n), slow.times_plus(V::get(shifts[1], at, n), leak));
                let (rest, given) =
                    (own + V::get(leaks, at, n), V::get(here, at, n) + floor + V::get(sources, at, n));
                // The constant mode of a singular operator ends in a zero pivot, which pins that unknown.
                if RING && i + 1 == len {
                    let last = (given + V::get(last_sources, at, n))
                        * (rest + V::get(last_leaks, at, n)).recip_or_zero();
                    last.put(here, at, n);
                    return last.put(last_sources, at, n);
                }
                let border = V::get(to_last, at, n);
                let inverse = if RING { link + rest + border } else { link + rest }.recip_or_zero();
                let (value, ratio) = (given * inverse, link * inverse);
                value.put(here, at, n);
                ratio.put(ratios, at, n);
                (rest * ratio).put(leaks, at, n);
                (link * value).put(sources, at, n);
                if RING {
                    let share = border * inverse;
                    share.put(shares, at, n);
                    link.times_plus(share, link * V::splat(FLOOR)).put(to_last, at, n);
                    rest.times_plus(share, V::get(last_leaks, at, n)).put(last_leaks, at, n);
                    value.times_plus(border, V::get(last_sources, at, n)).put(last_sources, at, n);
                }
            },
        );
    }
    for i in (0..len - 1).rev() {
        let (ratios, later) = (&ratios[i * width..][..count], lines.address(i.saturating_sub(ahead)));
        let shares = if RING { &shares[i * width..][..count] } else { &[] };
        let [here, next] = lines.pair(i, &mut []).map(|row| &mut row[..count]);
        chunks::<V>(
            count,
            #[inline(always)]
            |at, n| {
                prefetch_from(later, at as isize);
                let mut u = V::get(ratios, at, n).times_plus(V::get(next, at, n), V::get(here, at, n));
                if RING {
                    u = V::get(shares, at, n).times_plus(V::get(last_sources, at, n), u);
                }
                u.put(here, at, n);
            },
        );
    }
}

vectorised! {
    fn solve(thomas: &Thomas, lines: &mut Panel<'_>, first: usize, floor: f64, room: &mut [f64]) {
        match thomas.chain.is_periodic() {
            true => solve_in::<V, true>(thomas, lines, first, floor, room),
            false => solve_in::<V, false>(thomas, lines, first, floor, room),
        }
    }
}
