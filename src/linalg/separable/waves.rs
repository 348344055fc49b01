//! The modes of a uniform axis, and how each follows from a discrete Fourier transform.
//!
//! For every kind of end, the change to modes is: put each point in a slot, with a phase; transform; combine two bins
//! into each mode. The way back is its transpose.

use std::f64::consts::PI;

use rustfft::num_complex::Complex64;

use super::chain::{Chain, is_near};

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
    pub fn folds(&self) -> bool {
        self.mirrors.is_some_and(|[low, high]| low == high && low.gap == 1)
    }

    pub fn fft_len(&self) -> usize {
        if self.mirrors.is_none() || self.folds() { self.span() } else { 2 * self.span() }
    }

    /// The low end and the high one. A period is taken to start at a flat mirror.
    fn ends(&self) -> [Mirror; 2] {
        self.mirrors.unwrap_or([Mirror { is_odd: false, gap: 0 }; 2])
    }

    /// If the axis folds, its even points fill the slots from the front, and the odd ones, times this, from the back.
    pub fn fold_sign(&self) -> f64 {
        if self.ends()[0].is_odd { -1.0 } else { 1.0 }
    }

    /// Otherwise point i takes slot i. Between unlike ends it does so with a phase.
    pub fn phases(&self) -> impl Iterator<Item = Complex64> {
        let ([low, high], span) = (self.ends(), self.span() as f64);
        let count = if low.is_odd == high.is_odd { 0 } else { self.len };
        (0..count).map(move |i| Complex64::cis(-0.5 * PI * i as f64 / span))
    }

    /// Mode k is made of the bins `near + k` and `far − k`. Bin `fft_len` is bin 0.
    pub fn bins(&self) -> [usize; 2] {
        let [low, high] = self.ends();
        let near = usize::from(low.is_odd && high.is_odd && !self.folds());
        [near, self.fft_len() - near - usize::from(low.is_odd != high.is_odd)]
    }

    /// The weight of the near bin in mode `k`, and the mode's eigenvalue. The far bin has the conjugate weight.
    pub fn mode(&self, k: usize) -> (Complex64, f64) {
        let ([low, high], span) = (self.ends(), self.span() as f64);
        // The angle per spacing, and the weight of a wave of unit amplitude.
        let (angle, weight) = match self.mirrors {
            None => (2.0 * PI * k.min(self.len - k) as f64 / span, Complex64::new(0.5, 0.5)),
            Some(_) if self.folds() => (
                PI * if low.is_odd { span - k as f64 } else { k as f64 } / span,
                0.5 * Complex64::cis(-0.5 * PI * k as f64 / span),
            ),
            Some(_) => {
                let angle = PI * (k as f64 + 0.5 * (f64::from(low.is_odd) + f64::from(high.is_odd))) / span;
                let turn = if low.is_odd { Complex64::I } else { Complex64::ONE };
                (angle, 0.5 * turn * Complex64::cis(-0.5 * angle * low.gap as f64))
            }
        };
        let is_full = self.mirrors.is_none() || angle == 0.0 || (angle - PI).abs() < 0.25 * PI / span;
        let norm = (self.mass * span * if is_full { 1.0 } else { 0.5 }).sqrt();
        (weight / norm, self.link / self.mass * (2.0 * (0.5 * angle).sin()).powi(2))
    }
}
