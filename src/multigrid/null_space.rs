//! The constants that an operator cannot see.

/// The regions in each of which u is fixed only up to a constant.
#[derive(Clone, Debug, Default)]
pub struct NullSpace {
    /// Each region's unknowns, with the volumes that define its mean.
    pub regions: Vec<Vec<(usize, f64)>>,
}

impl NullSpace {
    /// One region of all unknowns, if the operator `is_singular`.
    pub fn whole(is_singular: bool, volumes: impl Iterator<Item = f64>) -> Self {
        Self { regions: Vec::from_iter(is_singular.then(|| volumes.enumerate().collect())) }
    }

    pub fn is_empty(&self) -> bool {
        self.regions.is_empty()
    }

    /// Subtracts each region's mean. That takes the null space out of an error, and makes a source compatible.
    pub fn remove_means(&self, values: &mut [f64]) {
        for region in &self.regions {
            let total: f64 = region.iter().map(|&(i, volume)| values[i] * volume).sum();
            let mean = total / region.iter().map(|(_, volume)| volume).sum::<f64>();
            region.iter().for_each(|&(i, _)| values[i] -= mean);
        }
    }

    /// For each of `len` unknowns, its region if it has one.
    pub fn labels(&self, len: usize) -> Vec<Option<u32>> {
        let mut labels = vec![None; len];
        for (label, region) in (0..).zip(&self.regions) {
            region.iter().for_each(|&(i, _)| labels[i] = Some(label));
        }
        labels
    }
}
