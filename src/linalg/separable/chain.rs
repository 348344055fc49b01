//! One axis of a separable operator, as given and as a chain of conductances.

use crate::{Error, Result};

/// The stiffness K and the diagonal mass M of one axis.
///
/// K is symmetric and tridiagonal, or cyclic. Its off-diagonal is negative and no row sum is.
#[derive(Clone, Debug, PartialEq)]
pub struct Pencil {
    /// The diagonal of K, of length m.
    pub diagonal: Vec<f64>,
    /// K between unknowns i and i + 1: m − 1 entries, or m if the last unknown is joined to the first.
    pub off: Vec<f64>,
    /// The diagonal of M: the cell widths.
    pub mass: Vec<f64>,
}

/// A pencil with (Ku)ᵢ = leakᵢ uᵢ + linkᵢ₋₁ (uᵢ − uᵢ₋₁) + linkᵢ (uᵢ − uᵢ₊₁).
///
/// Elimination in this form subtracts nothing, so it is accurate however strongly the axis is graded.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Chain {
    /// The last link leads back to the first unknown; it is zero unless the axis is periodic.
    pub link: Vec<f64>,
    pub leak: Vec<f64>,
    pub mass: Vec<f64>,
}

/// Mirrored coordinates are rounded, so the narrowest cells of a symmetric axis agree only this well.
const MIRROR_TOLERANCE: f64 = 1e-9;

impl Chain {
    pub fn new(pencil: &Pencil) -> Result<Self> {
        let Pencil { diagonal, off, mass } = pencil;
        let m = diagonal.len();
        if m == 0 || mass.len() != m || !(m - 1..=m).contains(&off.len()) {
            return Err(Error::invalid("n", "the diagonals of an axis do not have matching lengths"));
        }
        let mut link: Vec<f64> = off.iter().map(|k| -k).collect();
        link.resize(m, 0.0);
        let row_sum = |i: usize| diagonal[i] - link[i] - link[(i + m - 1) % m];
        let leak: Vec<f64> = (0..m)
            .map(|i| if row_sum(i).abs() <= 8.0 * f64::EPSILON * diagonal[i] { 0.0 } else { row_sum(i) })
            .collect();
        let positive = link[..off.len()].iter().chain(mass).all(|x| x.is_normal() && *x > 0.0);
        if !(positive && leak.iter().all(|x| x.is_finite() && *x >= 0.0)) {
            return Err(Error::invalid("nodes", "the cells of an axis must have positive, finite widths"));
        }
        Ok(Self { link, leak, mass: mass.clone() })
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
        let mirrored =
            |x: &[f64]| x.iter().zip(x.iter().rev()).all(|(a, b)| (a - b).abs() <= MIRROR_TOLERANCE * a);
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
