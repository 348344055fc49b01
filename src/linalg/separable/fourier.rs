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
use crate::linalg::simd::vectorised;

/// Complex lines that are transformed together: with lines side by side, two cache lines of each row.
const BATCH: usize = 8;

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

/// A mode is Σ weight · bin over two bins.
#[derive(Clone, Copy)]
struct Mode {
    bins: [u32; 2],
    weights: [Complex64; 2],
}

pub(super) struct Fourier {
    fft: Arc<dyn Fft<f64>>,
    /// The slot and the phase of each point.
    points: Vec<(u32, Complex64)>,
    modes: Vec<Mode>,
}

/// One thread's working space.
#[derive(Clone, Default)]
pub(super) struct Buffers([Vec<Complex64>; 3]);

impl Fourier {
    /// The transform and the eigenvalue of each mode. It makes room for itself in `buffers`.
    pub fn new(waves: Waves, buffers: &mut Buffers) -> (Self, Vec<f64>) {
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
                Mode { bins, weights: weights.map(|weight| weight / norm) },
                waves.link / waves.mass * (2.0 * (0.5 * angle).sin()).powi(2),
            )
        };
        let (modes, values) = (0..waves.len).map(mode).unzip();
        let points = (0..waves.len).map(point).map(|(slot, phase)| (slot as u32, phase)).collect();
        let fft = FftPlanner::new().plan_fft_forward(size);
        let lens = [BATCH * pitch(size), BATCH * pitch(size), fft.get_outofplace_scratch_len()];
        buffers
            .0
            .iter_mut()
            .zip(lens)
            .for_each(|(buffer, len)| buffer.resize(len.max(buffer.len()), Complex64::ZERO));
        (Self { fft, points, modes }, values)
    }

    pub fn apply(&self, towards: Towards, lines: &mut Panel, buffers: &mut Buffers) {
        let batch = if lines.lines_are_rows { 2 } else { 2 * BATCH };
        for first in (0..lines.count()).step_by(batch) {
            transform(self, towards, &mut lines.lines(first..first + batch), buffers);
        }
    }
}

/// The distance between the lines of a batch. A power of two would put them all in one set of the cache.
fn pitch(size: usize) -> usize {
    size.next_multiple_of(4) | 4
}

/// Calls `visit(pair, entry, value)` on two real lines at a time, as a complex one.
#[inline(always)]
fn read(lines: &mut Panel, len: usize, mut visit: impl FnMut(usize, usize, Complex64)) {
    if lines.lines_are_rows {
        let (real, imaginary) = lines.two_rows();
        match imaginary {
            Some(imaginary) => (0..len).for_each(|i| visit(0, i, Complex64::new(real[i], imaginary[i]))),
            None => (0..len).for_each(|i| visit(0, i, real[i].into())),
        }
        return;
    }
    for i in 0..len {
        (0..2).for_each(|line| lines.prefetch(i + 16, 8 * line));
        let (pairs, odd) = lines.row(i).as_chunks::<2>();
        pairs.iter().enumerate().for_each(|(pair, &[re, im])| visit(pair, i, Complex64::new(re, im)));
        odd.iter().for_each(|&re| visit(pairs.len(), i, re.into()));
    }
}

/// The reverse of [`read`].
#[inline(always)]
fn write(lines: &mut Panel, len: usize, value: impl Fn(usize, usize) -> Complex64) {
    if lines.lines_are_rows {
        let (real, imaginary) = lines.two_rows();
        match imaginary {
            Some(imaginary) => {
                (0..len).for_each(|i| Complex64 { re: real[i], im: imaginary[i] } = value(0, i))
            }
            None => (0..len).for_each(|i| real[i] = value(0, i).re),
        }
        return;
    }
    for i in 0..len {
        let (pairs, odd) = lines.row(i).as_chunks_mut::<2>();
        odd.iter_mut().for_each(|re| *re = value(pairs.len(), i).re);
        pairs
            .iter_mut()
            .enumerate()
            .for_each(|(pair, [re, im])| Complex64 { re: *re, im: *im } = value(pair, i));
    }
}

vectorised! {
    fn transform(fourier: &Fourier, towards: Towards, lines: &mut Panel<'_>, buffers: &mut Buffers) {
        let (Fourier { fft, points, modes }, [input, output, scratch]) = (fourier, &mut buffers.0);
        let (size, pairs) = (fft.len(), lines.count().div_ceil(2));
        let (pitch, len) = (pitch(size), points.len());
        if towards == Towards::Modes {
            input.chunks_mut(pitch).take(pairs).for_each(|line| line[len..size].fill(Complex64::ZERO));
            read(lines, len, #[inline(always)] |pair, i, value| input[pair * pitch + points[i].0 as usize] = points[i].1 * value);
        } else {
            input[..pairs * pitch].fill(Complex64::ZERO);
            read(lines, len, #[inline(always)] |pair, k, value| {
                let Mode { bins, weights } = modes[k];
                (0..2).for_each(|half| input[pair * pitch + bins[half] as usize] += weights[half] * value);
            });
        }
        for (input, output) in input.chunks_mut(pitch).zip(output.chunks_mut(pitch)).take(pairs) {
            fft.process_outofplace_with_scratch(&mut input[..size], &mut output[..size], scratch);
        }
        if towards == Towards::Modes {
            write(lines, len, #[inline(always)] |pair, k| {
                let Mode { bins, weights } = modes[k];
                weights[0] * output[pair * pitch + bins[0] as usize] + weights[1] * output[pair * pitch + bins[1] as usize]
            });
        } else {
            write(lines, len, #[inline(always)] |pair, i| points[i].1 * output[pair * pitch + points[i].0 as usize]);
        }
    }
}
