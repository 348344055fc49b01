//! An axis or a colour bar: its range and its ticks.

use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ticks {
    /// No axis is drawn.
    Hidden,
    Linear,
    /// Linear, at whole numbers only.
    Whole,
    /// At powers of ten, on a logarithmic scale.
    Log,
    /// At powers of two, on a logarithmic scale.
    Doubling,
    /// At multiples of π/2.
    Angle,
}

#[derive(Clone, Debug)]
pub struct Scale {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub ticks: Ticks,
}

impl Scale {
    pub fn new(label: impl Into<String>, low: f64, high: f64, ticks: Ticks) -> Self {
        Self { label: label.into(), low, high, ticks }
    }

    /// Just wide enough for the values that it can show. It is never empty.
    pub fn tight(label: impl Into<String>, values: impl IntoIterator<Item = f64>, ticks: Ticks) -> Self {
        let scale = Self::new(label, 1.0, 10.0, ticks);
        let shown =
            values.into_iter().filter(|value| value.abs() < 1e300 && (!scale.is_log() || *value > 1e-300));
        let (low, high) = shown
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let size = low.abs().max(high.abs());
        match () {
            _ if low > high => scale,
            _ if size < 1e-300 => Self { low: -1.0, high: 1.0, ..scale },
            _ if high - low <= 1e-11 * size => {
                Self { low: low - 0.5 * size, high: high + 0.5 * size, ..scale }
            }
            _ => Self { low, high, ..scale },
        }
    }

    /// The range widened to the next ticks.
    pub fn rounded(self) -> Self {
        let step = if self.ticks == Ticks::Doubling {
            2f64.log10()
        } else if self.is_log() {
            1.0
        } else {
            self.step()
        };
        let (low, high) = (self.forward(self.low) / step, self.forward(self.high) / step);
        let [low, high] =
            [(low + 1e-9).floor(), (high - 1e-9).ceil()].map(|steps| self.backward(steps * step));
        if low < high { Self { low, high, ..self } } else { self }
    }

    /// The range widened until none of `values` touches its ends.
    pub fn clear_of(self, values: impl IntoIterator<Item = f64>) -> Self {
        const CLEARANCE: f64 = 0.035;
        let fractions = values.into_iter().map(|value| self.fraction(value));
        let (low, high) = fractions
            .filter(|fraction| (-1e-6..=1.0 + 1e-6).contains(fraction))
            .fold((0.0f64, 1.0f64), |(low, high), at| (low.min(at - CLEARANCE), high.max(at + CLEARANCE)));
        Self { low: self.value(low), high: self.value(high), ..self }
    }

    pub fn is_log(&self) -> bool {
        matches!(self.ticks, Ticks::Log | Ticks::Doubling)
    }

    fn forward(&self, value: f64) -> f64 {
        if self.is_log() { value.log10() } else { value }
    }

    fn backward(&self, value: f64) -> f64 {
        if self.is_log() { 10f64.powf(value) } else { value }
    }

    /// How far along the scale a value lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.forward(value) - self.forward(self.low)) / (self.forward(self.high) - self.forward(self.low))
    }

    /// The value at a fraction.
    pub fn value(&self, fraction: f64) -> f64 {
        self.backward(self.forward(self.low) + fraction * (self.forward(self.high) - self.forward(self.low)))
    }

    /// The distance between ticks: 1, 2 or 5 times a power of ten, in decades on a logarithmic scale.
    pub fn step(&self) -> f64 {
        let rough =
            (self.forward(self.high) - self.forward(self.low)) / if self.is_log() { 8.0 } else { 7.0 };
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        match self.ticks {
            Ticks::Angle => PI / 2.0,
            Ticks::Doubling => 2f64.log10() * (rough / 2f64.log10()).ceil(),
            Ticks::Log | Ticks::Whole => step.max(1.0),
            Ticks::Linear | Ticks::Hidden => step,
        }
    }

    /// The ticks, each with its label.
    pub fn marks(&self) -> Vec<(f64, String)> {
        let step = self.step();
        let (first, last) =
            ((self.forward(self.low) / step - 1e-6).ceil(), (self.forward(self.high) / step + 1e-6).floor());
        let exponent = self.exponent();
        let decimals = (f64::from(exponent) - step.log10() - 1e-9).ceil().clamp(0.0, 15.0) as usize;
        let label = |index: i64, at: f64| match self.ticks {
            Ticks::Log => power_of_ten(at.round() as i32),
            Ticks::Doubling => crate::report::numbers::rounded(self.backward(at), 6).to_string(),
            Ticks::Angle => ["-π", "-π/2", "0", "π/2", "π"][(index + 2).clamp(0, 4) as usize].into(),
            _ => format!("{:.decimals$}", at / 10f64.powi(exponent)),
        };
        let mark = |index: i64| {
            (self.backward(index as f64 * step), label(index, index as f64 * step).replace('-', "−"))
        };
        (first as i64..=last as i64)
            .take(if self.ticks == Ticks::Hidden { 0 } else { 40 })
            .map(mark)
            .collect()
    }

    /// The power of ten that is taken out of very large or small linear ticks.
    fn exponent(&self) -> i32 {
        let size = self.low.abs().max(self.high.abs());
        if self.is_log() || (5e-3..1e5).contains(&size) { 0 } else { size.log10().floor() as i32 }
    }

    /// The label, with that power of ten.
    pub fn caption(&self) -> String {
        match self.exponent() {
            0 => self.label.clone(),
            exponent => format!("{} (× {})", self.label, power_of_ten(exponent)),
        }
    }
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |digit: char| {
        digit.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], ticks: Ticks) -> Vec<String> {
        Scale::tight("", values.iter().copied(), ticks)
            .rounded()
            .marks()
            .into_iter()
            .map(|(_, label)| label)
            .collect()
    }

    #[test]
    fn ticks_are_clean() {
        assert_eq!(labels(&[1.0, 3e-4, 0.0, f64::NAN], Ticks::Log), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹", "10⁰"]);
        assert_eq!(labels(&[-0.1, 0.3], Ticks::Linear), ["−0.1", "0.0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(&[16.0, 128.0], Ticks::Doubling), ["16", "32", "64", "128"]);
        assert_eq!(labels(&[0.0, 2.0], Ticks::Whole), ["0", "1", "2"]);
    }

    #[test]
    fn only_an_end_that_is_touched_moves() {
        let scale = Scale::new("", 0.2, 1.0, Ticks::Linear).clear_of([0.205, 0.9, 7.0, f64::NAN]);
        assert!(scale.low < 0.18 && scale.high == 1.0);
    }

    #[test]
    fn a_scale_is_never_empty() {
        for values in [&[][..], &[0.0], &[5.0, 5.0], &[f64::INFINITY]] {
            for ticks in [Ticks::Linear, Ticks::Log] {
                assert!(labels(values, ticks).len() >= 2, "{values:?}");
            }
        }
    }
}
