//! Convergence factors that are read off a history. Cycles that ended in round-off are left out.

use super::History;

impl History {
    /// m, the last cycle that counts. A cycle that solves the problem outright counts too.
    fn last_clean(&self) -> usize {
        self.clean_cycles.max(1).min(self.cycles())
    }

    /// (d_m / d_from)^(1/root), or NaN if the run was too short.
    fn root(&self, from: usize, root: usize) -> f64 {
        let m = self.last_clean();
        if from >= m || root == 0 {
            return f64::NAN;
        }
        (self.defects[m] / self.defects[from]).powf(1.0 / root as f64)
    }

    /// The asymptotic factor: the geometric mean over the later half of the cycles, or the last six of them.
    pub fn factor(&self) -> f64 {
        let span = self.last_clean().div_ceil(2).min(6);
        self.root(self.last_clean() - span, span)
    }

    /// q = d_m / d_(m−1).
    pub fn last_ratio(&self) -> f64 {
        self.root(self.last_clean().saturating_sub(1), 1)
    }

    /// q̂ = (d_m / d_m₀)^(1/(m − m₀)).
    pub fn mean_ratio(&self, m0: usize) -> f64 {
        self.root(m0, self.last_clean().saturating_sub(m0))
    }

    /// (d_m / d_0)^(1/(m − 1)), which understates q̂.
    pub fn short_mean_ratio(&self) -> f64 {
        self.root(0, self.last_clean().saturating_sub(1))
    }

    /// μ_N: of the last four factors per sweep, the last if they are monotone and otherwise their mean.
    pub fn per_sweep(&self, sweeps: usize) -> f64 {
        let m = self.last_clean();
        let ratios = self.defects[m.saturating_sub(4)..=m].windows(2);
        let factors: Vec<f64> = ratios.map(|pair| (pair[1] / pair[0]).powf(1.0 / sweeps as f64)).collect();
        match factors.last() {
            Some(&last) if factors.is_sorted() || factors.iter().rev().is_sorted() => last,
            _ => factors.iter().sum::<f64>() / factors.len() as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Ending;
    use super::*;

    fn history(defects: &[f64], clean_cycles: usize) -> History {
        History { defects: defects.to_vec(), clean_cycles, seconds: Vec::new(), ending: Ending::Stalled }
    }

    #[test]
    fn factors_leave_out_the_stall() {
        let run = history(&[1.0, 1e-2, 1e-3, 1e-4, 2.5e-5, 2.4e-5, 2.6e-5], 4);
        let close = |a: f64, b: f64| (a - b).abs() < 1e-12;
        assert!(close(run.last_ratio(), 0.25));
        assert!(close(run.factor(), 0.025f64.sqrt()));
        assert!(close(run.mean_ratio(1), 2.5e-3f64.cbrt()));
        assert!(close(run.short_mean_ratio(), 2.5e-5f64.cbrt()));
        assert!(run.mean_ratio(4).is_nan());
    }

    #[test]
    fn the_factor_per_sweep_averages_only_an_oscillation() {
        assert_eq!(history(&[1.0, 1.0 / 16.0, 1.0 / 64.0], 2).per_sweep(2), 0.5);
        assert_eq!(history(&[1.0, 0.5, 0.125, 0.0625, 0.015625], 4).per_sweep(1), 0.375);
    }
}
