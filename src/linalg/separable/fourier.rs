//! The change to the modes of a uniform axis and back, by FFT. Two real lines are transformed as one complex one.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::Towards;
use super::panel::Panel;
use super::strip::{WIDTH, transpose};
use super::waves::Waves;
use crate::linalg::pages::Aligned;
use crate::linalg::simd::{Lanes, PADDING, chunks, prefetch_from, vectorised};

/// The numbers on the stage, which should stay in the cache.
const STAGE: usize = 1 << 14;

pub(super) struct Fourier {
    waves: Waves,
    fft: Arc<dyn Fft<f64>>,
    /// The real and the imaginary parts of the points' phases, if they have any, and of the modes' weights.
    phases: [Vec<f64>; 2],
    weights: [Vec<f64>; 2],
}

/// One thread's working space.
#[derive(Clone, Default)]
pub(super) struct Buffers {
    /// Lines that lie side by side are transposed to here.
    stage: Aligned<f64>,
    /// Stands in for the partner of a line that has none.
    single: Aligned<f64>,
    /// The slots and the bins.
    complex: [Aligned<f64>; 2],
    fft: Vec<Complex64>,
}

fn parts(numbers: impl Iterator<Item = Complex64>) -> [Vec<f64>; 2] {
    numbers.map(|number| (number.re, number.im)).unzip::<_, _, Vec<_>, Vec<_>>().into()
}

impl Fourier {
    /// The transform and the eigenvalue of each mode. It makes room for itself in the working space.
    pub fn new(waves: Waves, buffers: &mut Buffers) -> (Self, Vec<f64>) {
        let (weights, values): (Vec<_>, _) = (0..waves.len).map(|k| waves.mode(k)).unzip();
        let fft = FftPlanner::new().plan_fft_forward(waves.fft_len());
        let fourier = Self { waves, fft, phases: parts(waves.phases()), weights: parts(weights.into_iter()) };
        let grow = |buffer: &mut Aligned<f64>, len: usize| *buffer = Aligned::zeros(buffer.len().max(len));
        let Buffers { stage, single, complex, fft } = buffers;
        grow(stage, fourier.staged_lines() * fourier.pitch());
        grow(single, waves.len);
        complex.iter_mut().for_each(|line| grow(line, 2 * (waves.fft_len() + 3 * PADDING)));
        fft.resize(fft.len().max(fourier.fft.get_outofplace_scratch_len()), Complex64::ZERO);
        (fourier, values)
    }

    fn staged_lines(&self) -> usize {
        (STAGE / self.waves.len).max(1).next_multiple_of(WIDTH).min(8 * WIDTH)
    }

    /// From one line on the stage to the next. A power of two would put them all in one set of the cache.
    fn pitch(&self) -> usize {
        self.waves.len.next_multiple_of(2 * PADDING) + PADDING
    }

    pub fn apply(&self, towards: Towards, lines: &mut Panel, buffers: &mut Buffers) {
        if lines.lines_are_rows {
            let later =
                Later { start: lines.address(4), stride: lines.stride(), rows: 2, len: self.waves.len };
            return transform(self, towards, lines, later, buffers);
        }
        let (mut stage, count) = (std::mem::take(&mut buffers.stage), self.staged_lines());
        for first in (0..lines.count()).step_by(count) {
            let mut lines = lines.lines(first..first + count);
            let mut rows = Panel::one_after_another(&mut stage, self.waves.len, self.pitch(), lines.count());
            transpose(&mut lines, &mut rows, true);
            let share = self.waves.len.div_ceil(lines.count().div_ceil(2));
            let later = Later {
                start: lines.address(0).wrapping_add(count),
                stride: lines.stride(),
                rows: share,
                len: count,
            };
            transform(self, towards, &mut rows, later, buffers);
            transpose(&mut lines, &mut rows, false);
        }
        buffers.stage = stage;
    }
}

/// Memory that will be needed next. While each pair of lines is transformed, so many more `rows` are asked for.
#[derive(Clone, Copy)]
struct Later {
    start: *const f64,
    stride: usize,
    rows: usize,
    len: usize,
}

impl Later {
    /// Asks for one of the [`BURSTS`] parts of those rows.
    #[inline(always)]
    fn prefetch(self, pair: usize, part: usize) {
        let lines = self.len.div_ceil(PADDING);
        for row in pair * self.rows..(pair + 1) * self.rows {
            for line in part * lines / BURSTS..(part + 1) * lines / BURSTS {
                prefetch_from(self.start, (row * self.stride + line * PADDING) as isize);
            }
        }
    }
}

/// The processor drops requests that come too many at a time.
const BURSTS: usize = 3;

/// The real parts of some numbers, and the imaginary ones.
type Parts<V> = [V; 2];

#[inline(always)]
fn get<V: Lanes>([re, im]: [&[f64]; 2], at: usize, count: usize) -> Parts<V> {
    [V::get(re, at, count), V::get(im, at, count)]
}

#[inline(always)]
fn put<V: Lanes>([re, im]: Parts<V>, lines: &mut [&mut [f64]; 2], at: usize, count: usize) {
    re.put(lines[0], at, count);
    im.put(lines[1], at, count);
}

#[inline(always)]
fn times<V: Lanes>([a, b]: Parts<V>, [c, d]: Parts<V>) -> Parts<V> {
    [a * c - b * d, a.times_plus(d, b * c)]
}

#[inline(always)]
fn reversed<V: Lanes>([re, im]: Parts<V>) -> Parts<V> {
    [re.reversed(), im.reversed()]
}

/// A complex line, with [`PADDING`] entries to spare before it and twice as many after.
struct Line<'a>(&'a mut [f64]);

impl Line<'_> {
    #[inline(always)]
    fn entries(&mut self) -> &mut [Complex64] {
        let doubles = &mut self.0[2 * PADDING..];
        // SAFETY: a complex number is two doubles, in C's layout.
        unsafe { std::slice::from_raw_parts_mut(doubles.as_mut_ptr().cast(), doubles.len() / 2) }
    }

    /// The entries from `at` upwards, or downwards.
    #[inline(always)]
    fn read<V: Lanes, const DOWN: bool>(&self, at: usize) -> Parts<V> {
        let pair = &self.0[2 * (PADDING + at - if DOWN { V::WIDTH - 1 } else { 0 })..][..2 * V::WIDTH];
        let (re, im) = V::read(pair, 0).unzip(V::read(pair, V::WIDTH));
        if DOWN { reversed([re, im]) } else { [re, im] }
    }

    #[inline(always)]
    fn write<V: Lanes, const DOWN: bool>(&mut self, at: usize, parts: Parts<V>) {
        let pair = &mut self.0[2 * (PADDING + at - if DOWN { V::WIDTH - 1 } else { 0 })..][..2 * V::WIDTH];
        let [re, im] = if DOWN { reversed(parts) } else { parts };
        let (low, high) = re.zip(im);
        low.write(pair, 0);
        high.write(pair, V::WIDTH);
    }
}

/// The slot of a point on an axis that folds, and its sign.
#[inline(always)]
fn folded(waves: &Waves, i: usize) -> (usize, f64) {
    if i.is_multiple_of(2) { (i / 2, 1.0) } else { (waves.len - 1 - i / 2, waves.fold_sign()) }
}

impl Fourier {
    #[inline(always)]
    fn points_to_slots<V: Lanes>(&self, [a, b]: [&[f64]; 2], slots: &mut Line) {
        let (len, phases) = (self.waves.len, [&self.phases[0][..], &self.phases[1]]);
        if !self.waves.folds() {
            chunks::<V>(
                len,
                #[inline(always)]
                |i, count| {
                    let points = get([a, b], i, count);
                    let turned =
                        if phases[0].is_empty() { points } else { times(points, get(phases, i, count)) };
                    slots.write::<V, false>(i, turned);
                },
            );
            return slots.entries()[len..self.fft.len()].fill(Complex64::ZERO);
        }
        let sign = V::splat(self.waves.fold_sign());
        for i in V::places(len / 2) {
            let (a, b) = (
                V::read(a, 2 * i).unzip(V::read(a, 2 * i + V::WIDTH)),
                V::read(b, 2 * i).unzip(V::read(b, 2 * i + V::WIDTH)),
            );
            slots.write::<V, false>(i, [a.0, b.0]);
            slots.write::<V, true>(len - 1 - i, [sign * a.1, sign * b.1]);
        }
        for i in len - len % (2 * V::WIDTH)..len {
            let (slot, sign) = folded(&self.waves, i);
            slots.entries()[slot] = sign * Complex64::new(a[i], b[i]);
        }
    }

    #[inline(always)]
    fn slots_to_points<V: Lanes>(&self, slots: &mut Line, mut lines: [&mut [f64]; 2]) {
        let (len, phases) = (self.waves.len, [&self.phases[0][..], &self.phases[1]]);
        if !self.waves.folds() {
            return chunks::<V>(
                len,
                #[inline(always)]
                |i, count| {
                    let turned = slots.read::<V, false>(i);
                    let points =
                        if phases[0].is_empty() { turned } else { times(turned, get(phases, i, count)) };
                    put(points, &mut lines, i, count);
                },
            );
        }
        let sign = V::splat(self.waves.fold_sign());
        for i in V::places(len / 2) {
            let (even, odd) = (slots.read::<V, false>(i), slots.read::<V, true>(len - 1 - i));
            let (a, b) = (even[0].zip(sign * odd[0]), even[1].zip(sign * odd[1]));
            put([a.0, b.0], &mut lines, 2 * i, V::WIDTH);
            put([a.1, b.1], &mut lines, 2 * i + V::WIDTH, V::WIDTH);
        }
        for i in len - len % (2 * V::WIDTH)..len {
            let (slot, sign) = folded(&self.waves, i);
            let Complex64 { re, im } = sign * slots.entries()[slot];
            put([V::splat(re), V::splat(im)], &mut lines, i, 1);
        }
    }

    #[inline(always)]
    fn bins_to_modes<V: Lanes>(&self, bins: &mut Line, mut lines: [&mut [f64]; 2]) {
        let ([near, far], weights) = (self.waves.bins(), [&self.weights[0][..], &self.weights[1]]);
        bins.entries()[self.fft.len()] = bins.entries()[0];
        chunks::<V>(
            self.waves.len,
            #[inline(always)]
            |k, count| {
                let ([a, b], [c, d]) = (bins.read::<V, false>(near + k), bins.read::<V, true>(far - k));
                let [re, im]: Parts<V> = get(weights, k, count);
                put(
                    [re.times_plus(a + c, im * (d - b)), re.times_plus(b + d, im * (a - c))],
                    &mut lines,
                    k,
                    count,
                );
            },
        );
    }

    #[inline(always)]
    fn modes_to_bins<V: Lanes>(&self, lines: [&[f64]; 2], bins: &mut Line) {
        let ([near, far], weights) = (self.waves.bins(), [&self.weights[0][..], &self.weights[1]]);
        let (len, size) = (self.waves.len, self.fft.len());
        bins.entries()[0] = Complex64::ZERO;
        bins.entries()[near + len..=size].fill(Complex64::ZERO);
        chunks::<V>(
            len,
            #[inline(always)]
            |k, count| bins.write::<V, false>(near + k, times(get(weights, k, count), get(lines, k, count))),
        );
        chunks::<V>(
            len,
            #[inline(always)]
            |k, count| {
                let ([re, im], [a, b]) = (get::<V>(weights, k, count), get::<V>(lines, k, count));
                let [c, d] = bins.read::<V, true>(far - k);
                bins.write::<V, true>(
                    far - k,
                    [re.times_plus(a, im.times_plus(b, c)), re.times_plus(b, d) - im * a],
                );
            },
        );
        let last = bins.entries()[size];
        bins.entries()[0] += last;
    }
}

vectorised! {
    /// Transforms lines that are rows.
    fn transform(fourier: &Fourier, towards: Towards, rows: &mut Panel<'_>, later: Later, buffers: &mut Buffers) {
        let (Buffers { single, complex: [input, output], fft, .. }, size) = (buffers, fourier.fft.len());
        let (mut input, mut output) = (Line(input), Line(output));
        for first in (0..rows.count()).step_by(2) {
            let [a, b] = rows.pair(first, single);
            later.prefetch(first / 2, 0);
            match towards {
                Towards::Modes => fourier.points_to_slots::<V>([a, b], &mut input),
                Towards::Points => fourier.modes_to_bins::<V>([a, b], &mut input),
            }
            later.prefetch(first / 2, 1);
            fourier.fft.process_outofplace_with_scratch(&mut input.entries()[..size], &mut output.entries()[..size], fft);
            later.prefetch(first / 2, 2);
            match towards {
                Towards::Modes => fourier.bins_to_modes::<V>(&mut output, [a, b]),
                Towards::Points => fourier.slots_to_points::<V>(&mut output, [a, b]),
            }
        }
    }
}
