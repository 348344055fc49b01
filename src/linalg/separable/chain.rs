//! One axis of a separable operator, as a chain of conductances.

/// A diagonal mass M, and a stiffness with (Ku)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁).
///
/// Elimination in this form subtracts nothing, so it is accurate however strongly the axis is graded.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Chain {
    /// The last link leads back to the first unknown; it is zero unless the axis is periodic.
    pub link: Vec<f64>,
    pub leak: Vec<f64>,
    pub mass: Vec<f64>,
}

/// Coordinates are rounded, so cells that are meant to be equal agree only this well. Refinement makes up for it.
const ROUNDING: f64 = 1e-9;

pub(super) fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a
}

impl Chain {
    /// `links` has the link below each unknown, and the one above the last.
    pub fn new(links: &[f64], periodic: bool, mass: Vec<f64>) -> Self {
        let (mut link, mut leak, last) = (links[1..].to_vec(), vec![0.0; mass.len()], mass.len() - 1);
        if !periodic {
            leak[0] = links[0];
            leak[last] += std::mem::take(&mut link[last]);
        }
        Self { link, leak, mass }
    }

    pub fn leak_more(&mut self, lambda: f64, volume: &[f64]) {
        self.leak.iter_mut().zip(volume).for_each(|(leak, volume)| *leak += lambda * volume);
    }

    pub fn len(&self) -> usize {
        self.mass.len()
    }

    pub fn is_periodic(&self) -> bool {
        self.link[self.len() - 1] != 0.0
    }

    /// The open chains of the even and of the odd modes, if the axis is its own mirror image.
    ///
    /// A periodic axis is reflected about its first unknown, an open one about its middle.
    pub fn halves(&self) -> Option<[Self; 2]> {
        let (m, first) = (self.len(), usize::from(self.is_periodic()));
        let mirrored = |x: &[f64]| x.iter().zip(x.iter().rev()).all(|(a, b)| is_near(*a, *b));
        let links = &self.link[..m - 1 + first];
        let pairs = (m - first) / 2;
        if pairs == 0 || !(mirrored(links) && mirrored(&self.leak[first..]) && mirrored(&self.mass[first..]))
        {
            return None;
        }
        let (mut even, mut odd) = (self.piece(0, m - pairs), self.piece(first, first + pairs));
        let mut share = |i: usize| {
            even.mass[i] /= 2.0;
            even.leak[i] /= 2.0;
        };
        if first == 1 {
            share(0);
            odd.leak[0] += self.link[0];
        }
        // An odd mode vanishes on the mirror: at the middle unknown, or halfway along the middle link.
        let has_middle = (m - first) % 2 == 1;
        if has_middle {
            share(first + pairs);
        }
        odd.leak[pairs - 1] += self.link[first + pairs - 1] * if has_middle { 1.0 } else { 2.0 };
        Some([even, odd])
    }

    fn piece(&self, from: usize, to: usize) -> Self {
        let mut link = self.link[from..to].to_vec();
        link[to - from - 1] = 0.0;
        Self { link, leak: self.leak[from..to].to_vec(), mass: self.mass[from..to].to_vec() }
    }
}
