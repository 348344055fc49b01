//! The modes of a uniform axis, by FFT.
//!
//! Two real lines are transformed as one complex one. For every kind of end, the change to modes is: put each point
//! in a slot, with a phase; transform; combine two bins into each mode. The way back is its transpose.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::Towards;
use super::chain::{Chain, is_near};
use super::panel::Panel;
use super::strip::{Cross, Strips, WIDTH, read, transposed, write};
use crate::linalg::pages::{SPARE, aligned_mut};
use crate::linalg::simd::{Lanes, PADDING, vectorised};

/// The complex lines of a strip. Its first lines are their real parts, and the others their imaginary ones.
const BATCH: usize = WIDTH / 2;

/// How the modes meet an end of the axis.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Mirror {
    /// Whether they vanish there; otherwise they are flat.
    is_odd: bool,
    /// Its distance from the last unknown, in half spacings.
    gap: usize,
}

/// A uniform axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waves {
    pub len: usize,
    link: f64,
    mass: f64,
    /// None if it is periodic.
    mirrors: Option<[Mirror; 2]>,
}

impl Waves {
    pub fn of(chain: &Chain) -> Option<Self> {
        let len = Some(chain.len()).filter(|&len| len > 3)?;
        let (link, mass) = (chain.link[1], chain.mass[1]);
        let (inner, links) = if chain.is_periodic() { (0..len, len) } else { (1..len - 1, len - 1) };
        let is_uniform = chain.link[..links].iter().all(|&other| is_near(other, link))
            && inner.clone().all(|i| is_near(chain.mass[i], mass) && chain.leak[i] == 0.0);
        let mirror = |i: usize| {
            let kinds =
                [(1.0, 1.0, true, 2), (2.0, 1.0, true, 1), (0.0, 1.0, false, 1), (0.0, 0.5, false, 0)];
            let fits = |kind: &(f64, f64, _, _)| {
                is_near(chain.leak[i], kind.0 * link) && is_near(chain.mass[i], kind.1 * mass)
            };
            kinds.into_iter().find(fits).map(|(.., is_odd, gap)| Mirror { is_odd, gap })
        };
        let mirrors = if chain.is_periodic() { None } else { Some([mirror(0)?, mirror(len - 1)?]) };
        let has_whole_span = mirrors.is_none_or(|[low, high]| (low.gap + high.gap) % 2 == 0);
        (is_uniform && has_whole_span).then_some(Self { len, link, mass, mirrors })
    }

    /// The spacings between the two mirrors, or in a period.
    fn span(&self) -> usize {
        self.mirrors.map_or(self.len, |[low, high]| self.len - 1 + (low.gap + high.gap) / 2)
    }

    /// Cells between like walls can be folded into a transform of their own length (Makhoul's ordering).
    fn folds(&self) -> bool {
        self.mirrors.is_some_and(|[low, high]| low == high && low.gap == 1)
    }

    pub fn fft_len(&self) -> usize {
        if self.mirrors.is_none() || self.folds() { self.span() } else { 2 * self.span() }
    }
}

/// Σ weight · entry over two entries of a line.
#[derive(Clone, Copy, Default)]
struct Mix {
    entries: [u32; 2],
    weights: [Complex64; 2],
}

pub(super) struct Fourier {
    fft: Arc<dyn Fft<f64>>,
    /// Towards the modes and towards the points: how each slot is filled, and how each result is taken from the bins.
    ways: [[Vec<Mix>; 2]; 2],
}

/// One thread's working space: the complex lines, and the FFT's own.
#[derive(Clone, Default)]
pub(super) struct Buffers(Vec<f64>, Vec<Complex64>);

/// The transpose of some mixes of `size` entries, in whole vectors. No entry is in more than two.
fn transpose(mixes: &[Mix], size: usize) -> Vec<Mix> {
    let mut transpose = vec![Mix::default(); size.next_multiple_of(PADDING)];
    for (index, mix) in (0..).zip(mixes) {
        for (entry, weight) in
            mix.entries.into_iter().zip(mix.weights).filter(|term| term.1 != Complex64::ZERO)
        {
            let other = &mut transpose[entry as usize];
            let free = usize::from(other.weights[0] != Complex64::ZERO);
            debug_assert_eq!(other.weights[free], Complex64::ZERO);
            (other.entries[free], other.weights[free]) = (index, weight);
        }
    }
    transpose
}

impl Fourier {
    /// The transform and the eigenvalue of each mode. It makes room for itself in the working space.
    pub fn new(waves: Waves, strips: &mut Strips, buffers: &mut Buffers) -> (Self, Vec<f64>) {
        let (span, size) = (waves.span() as f64, waves.fft_len());
        let bins = |k: usize, back: usize| [k % size, (2 * size - k - back) % size].map(|bin| bin as u32);
        let [low, high] = waves.mirrors.unwrap_or([Mirror { is_odd: false, gap: 0 }; 2]);
        let point = |i: usize| match waves.mirrors {
            Some(_) if waves.folds() && i % 2 == 1 => {
                (size - 1 - i / 2, Complex64::from(if low.is_odd { -1.0 } else { 1.0 }))
            }
            Some(_) if waves.folds() => (i / 2, Complex64::ONE),
            _ => {
                (i, Complex64::cis(if low.is_odd == high.is_odd { 0.0 } else { -0.5 * PI * i as f64 / span }))
            }
        };
        // The angle per spacing, and the bins with their weights, of a wave of unit amplitude.
        let wave = |k: usize| match waves.mirrors {
            None => (
                2.0 * PI * k.min(size - k) as f64 / span,
                bins(k, 0),
                [Complex64::new(0.5, 0.5), Complex64::new(0.5, -0.5)],
            ),
            Some(_) if waves.folds() => {
                let phase = 0.5 * Complex64::cis(-0.5 * PI * k as f64 / span);
                (
                    PI * if low.is_odd { span - k as f64 } else { k as f64 } / span,
                    bins(k, 0),
                    [phase, phase.conj()],
                )
            }
            Some(_) => {
                let (k, quarter) =
                    (k + usize::from(low.is_odd && high.is_odd), usize::from(low.is_odd != high.is_odd));
                let angle = PI * (k as f64 + 0.5 * quarter as f64) / span;
                let phase = 0.5
                    * Complex64::cis(-0.5 * angle * low.gap as f64)
                    * if low.is_odd { Complex64::I } else { Complex64::ONE };
                (angle, bins(k, quarter), [phase, phase.conj()])
            }
        };
        let mode = |k: usize| {
            let (angle, bins, weights) = wave(k);
            let is_full = waves.mirrors.is_none() || angle == 0.0 || (angle - PI).abs() < 0.25 * PI / span;
            let norm = (waves.mass * span * if is_full { 1.0 } else { 0.5 }).sqrt();
            (
                Mix { entries: bins, weights: weights.map(|weight| weight / norm) },
                waves.link / waves.mass * (2.0 * (0.5 * angle).sin()).powi(2),
            )
        };
        let (modes, values): (Vec<Mix>, _) = (0..waves.len).map(mode).unzip();
        let slot = |(slot, phase): (usize, Complex64)| Mix {
            entries: [slot as u32; 2],
            weights: [phase, Complex64::ZERO],
        };
        let points: Vec<Mix> = (0..waves.len).map(point).map(slot).collect();
        let (to_slots, to_bins) = (transpose(&points, size), transpose(&modes, size));
        let fft = FftPlanner::new().plan_fft_forward(size);
        strips.make_room([to_slots.len(), waves.len]);
        buffers.0.resize(buffers.0.len().max(BATCH * pitch(size) + SPARE), 0.0);
        buffers.1.resize(buffers.1.len().max(fft.get_inplace_scratch_len()), Complex64::ZERO);
        (Self { fft, ways: [[to_slots, modes], [to_bins, points]] }, values)
    }

    pub fn apply(&self, towards: Towards, lines: &mut Panel, strips: &mut Strips, buffers: &mut Buffers) {
        for first in (0..lines.count()).step_by(WIDTH) {
            transform(self, towards, &mut lines.lines(first..first + WIDTH), strips, buffers);
        }
    }
}

/// The doubles from one complex line to the next. A power of two would put them all in one set of the cache.
fn pitch(size: usize) -> usize {
    2 * size.next_multiple_of(PADDING) + PADDING
}

impl Mix {
    /// The real and the imaginary parts, on the complex lines of a strip from `first` on.
    #[inline(always)]
    fn of<V: Lanes>(&self, strip: &[Cross], first: usize) -> [V; 2] {
        let ([a, b], [p, q]) = (self.entries.map(|entry| &strip[entry as usize].0), self.weights);
        let parts =
            [V::read(a, first), V::read(a, BATCH + first), V::read(b, first), V::read(b, BATCH + first)];
        [V::dot([p.re, -p.im, q.re, -q.im], parts), V::dot([p.im, p.re, q.im, q.re], parts)]
    }
}

vectorised! {
    fn transform(fourier: &Fourier, towards: Towards, lines: &mut Panel<'_>, strips: &mut Strips, buffers: &mut Buffers) {
        let (Fourier { fft, ways }, [strip, results]) = (fourier, &mut strips.0);
        let ([slots, outputs], pitch, complex) = (&ways[towards as usize], pitch(fft.len()), aligned_mut(&mut buffers.0));
        // A vector holds this many entries of a complex line.
        let (entries, results) = (V::WIDTH / 2, &mut results[..outputs.len()]);
        read::<V>(lines, &mut strip[..outputs.len()]);
        for (square, mixes) in slots.chunks_exact(entries).enumerate() {
            for first in V::places(BATCH) {
                let mut block = [V::splat(0.0); PADDING];
                (0..entries).for_each(|m| [block[2 * m], block[2 * m + 1]] = mixes[m].of(strip, first));
                let block = transposed(block);
                (0..V::WIDTH).for_each(|l| block[l].write(complex, (first + l) * pitch + square * V::WIDTH));
            }
        }
        for line in complex.chunks_exact_mut(pitch).take(lines.count().min(BATCH)) {
            let line = &mut line[..2 * fft.len()];
            // SAFETY: a complex number is two doubles, in C's layout.
            fft.process_with_scratch(unsafe { std::slice::from_raw_parts_mut(line.as_mut_ptr().cast(), fft.len()) }, &mut buffers.1);
        }
        for (square, crosses) in strip[..slots.len()].chunks_exact_mut(entries).enumerate() {
            for first in V::places(BATCH) {
                let mut block = [V::splat(0.0); PADDING];
                (0..V::WIDTH).for_each(|l| block[l] = V::read(complex, (first + l) * pitch + square * V::WIDTH));
                let block = transposed(block);
                (0..V::WIDTH).for_each(|m| block[m].write(&mut crosses[m / 2].0, m % 2 * BATCH + first));
            }
        }
        for (mix, result) in outputs.iter().zip(&mut *results) {
            for first in V::places(BATCH) {
                let [real, imaginary]: [V; 2] = mix.of(strip, first);
                real.write(&mut result.0, first);
                imaginary.write(&mut result.0, BATCH + first);
            }
        }
        write::<V>(lines, results);
    }
}
