//! σ along one axis: checked, and in the form that gives its value between nodes.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::problem::Sigma;
use super::span::Mesh;
use crate::{Error, Result};

/// Leaves room for products with the geometry.
const ALLOWED: RangeInclusive<f64> = 1e-200..=1e200;

#[derive(Clone)]
pub(super) struct Conductivity {
    pub min: f64,
    pub max: f64,
    /// σ at the first node.
    pub reference: f64,
    /// ρ = reference / (2σ) at each node, unless σ is constant. Then the harmonic mean of two nodes is
    /// reference / (ρ₁ + ρ₂).
    pub resistance: Option<Arc<Vec<f64>>>,
}

impl Conductivity {
    pub fn new(sigma: Sigma, mesh: &Mesh) -> Result<Self> {
        let refuse = |value: f64, place: String| {
            let reason = format!("sigma is {value:?}{place}; it must be positive, from 1e-200 to 1e200");
            Err(Error::invalid("sigma", reason))
        };
        let mut values = match sigma {
            Sigma::Constant(value) if ALLOWED.contains(&value) => {
                return Ok(Self { min: value, max: value, reference: value, resistance: None });
            }
            Sigma::Constant(value) => return refuse(value, String::new()),
            Sigma::Nodes(values) => values,
        };
        mesh.check_len("sigma", "sigma", values.len())?;
        mesh.wrap(&mut values);
        let (reference, mut min, mut max) = (values[0], values[0], values[0]);
        for (index, value) in values.iter_mut().enumerate() {
            if !(min..=max).contains(value) || index == 0 {
                if !ALLOWED.contains(value) {
                    return refuse(*value, format!(" at {}", mesh.name(index)));
                }
                (min, max) = (min.min(*value), max.max(*value));
            }
            *value = 0.5 * reference / *value;
        }

        Ok(Self { min, max, reference, resistance: (min < max).then(|| Arc::new(values)) })
    }

    /// σ between the nodes with these indices.
    #[inline(always)]
    pub fn between(&self, a: usize, b: usize) -> f64 {
        self.resistance.as_ref().map_or(self.max, |rho| self.reference / (rho[a] + rho[b]))
    }
}
