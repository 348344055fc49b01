//! The names of smoothers and transfers, shared by the hierarchies and by Fourier analysis.

use strum::{Display, EnumString, VariantArray, VariantNames};

/// A relaxation scheme. Each hierarchy says which ones it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Smoother {
    Checkerboard,
    /// Lines along x.
    Zebra,
    ZebraY,
    ZebraZ,
    AlternatingZebra,
    Tweed,
    Wireframe,
    TweedWireframe,
    ComplementaryWireframe,
    Triplet,
    Zonal,
    Jacobi,
    GaussSeidel,
    Pror,
    RedBlackPror,
    CoarseFine,
    FourColour,
    /// ILU(0) with x running fastest: u += ω (LU)⁻¹ (b − Au).
    Ilu,
    /// The Chebyshev polynomial in D⁻¹A that is least on [λ/4, λ], with λ the largest eigenvalue.
    Chebyshev,
}

impl Smoother {
    /// How many times one sweep relaxes each node.
    pub fn relaxations(self, dim: usize) -> usize {
        match self {
            Self::AlternatingZebra => dim,
            Self::TweedWireframe => 2,
            Self::Triplet => 3,
            _ => 1,
        }
    }

    /// How many partial sweeps can have an ω of their own. PROR and Chebyshev have other parameters instead.
    pub fn colours(self) -> usize {
        match self {
            Self::Pror | Self::RedBlackPror | Self::Chebyshev => 0,
            Self::Jacobi | Self::GaussSeidel | Self::Ilu => 1,
            Self::FourColour => 4,
            _ => 2,
        }
    }
}

/// The parameters of parametric reaccelerated over-relaxation: u += w (D − γL)⁻¹ (b − Au).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pror {
    pub alpha: f64,
    pub r: f64,
    pub omega: f64,
}

impl Pror {
    /// γ, the weight of the neighbours that are already updated.
    pub fn gamma(self) -> f64 {
        self.r / (1.0 + self.alpha)
    }

    /// w, the weight of the whole update.
    pub fn weight(self) -> f64 {
        self.omega * (1.0 - self.r) / (1.0 + self.alpha)
    }
}

/// A smoother with its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relaxation {
    pub smoother: Smoother,
    /// ω for each colour, in the order in which they are relaxed. Gauss-Seidel with ω ≠ 1 is SOR.
    pub omega: [f64; 4],
    pub pror: Pror,
    /// Of the Chebyshev polynomial.
    pub degree: usize,
}

impl From<Smoother> for Relaxation {
    fn from(smoother: Smoother) -> Self {
        Self { smoother, omega: [1.0; 4], pror: Pror { alpha: 4.0, r: 4.0, omega: -1.69 }, degree: 2 }
    }
}

/// A restriction, and the interpolation that goes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantArray, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Restriction {
    Full,
    Half,
    Injection,
    /// Interpolation that is linear in physical distance, and its adjoint V_coarse⁻¹ Pᵀ V_fine.
    Volume,
    /// Interpolation that follows the operator (Dendy's black box), and its adjoint.
    Operator,
}

/// Which grid lines the next level drops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Coarsening {
    /// Every other line of every axis.
    Full,
    /// Only lines between cells that are among the level's narrowest.
    Conditional,
    /// Every other line of x alone.
    SemiX,
    SemiY,
    SemiZ,
}

impl Coarsening {
    /// The one axis that semicoarsening halves.
    pub fn only_axis(self) -> Option<usize> {
        [Self::SemiX, Self::SemiY, Self::SemiZ].iter().position(|&semi| semi == self)
    }
}

/// Where the operator of a coarse level comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum CoarseOperator {
    /// The equation, discretised again on the coarse grid.
    #[strum(to_string = "rediscretised", serialize = "rediscretized")]
    Rediscretised,
    /// R A P.
    Galerkin,
}
