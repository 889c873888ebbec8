//! Evenly stepped values that come out as the decimals the user wrote.

use super::SpaceError;

/// The values `(first + k stride) / divisor` for `k` in `0..levels`.
///
/// With a power of ten as the divisor the numerator is a whole number, so the one rounding is
/// that of the division: 0.8 + 0.1 gives the float that `0.9` parses to.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid {
    first: f64,
    stride: f64,
    divisor: f64,
    high: f64,
    pub levels: f64,
}

/// The share of a step by which a value may miss the grid and still count as on it.
const TOLERANCE: f64 = 1e-9;

impl Grid {
    pub fn real(low: f64, high: f64, step: f64) -> Result<Self, SpaceError> {
        let magnitude = low.abs().max(high.abs());
        if step < magnitude * 1e-14 {
            return Err(SpaceError::FineStep(step));
        }
        let is_whole = |value: f64, divisor: f64| (value * divisor).round() / divisor == value;
        let divisor = (0..=22)
            .map(|decimals| 10f64.powi(decimals))
            .take_while(|divisor| magnitude.max(step) * divisor < 1e15)
            .find(|&divisor| is_whole(low, divisor) && is_whole(step, divisor));
        let (first, stride) = match divisor {
            Some(divisor) => ((low * divisor).round(), (step * divisor).round()),
            None => (low, step),
        };
        let slack = TOLERANCE + 2.0 * f64::EPSILON * (magnitude / step);
        Ok(Self {
            first,
            stride,
            divisor: divisor.unwrap_or(1.0),
            high,
            levels: (high / step - low / step + slack).floor() + 1.0,
        })
    }

    pub fn integer(low: i64, high: i64, step: i64) -> Self {
        let steps = (high - low) / step;
        Self {
            first: low as f64,
            stride: step as f64,
            divisor: 1.0,
            high: (low + steps * step) as f64,
            levels: (steps + 1) as f64,
        }
    }

    pub fn step(&self) -> f64 {
        self.stride / self.divisor
    }

    pub fn value(&self, level: f64) -> f64 {
        let level = level.clamp(0.0, self.levels - 1.0);
        (level.mul_add(self.stride, self.first) / self.divisor).min(self.high)
    }

    pub fn level(&self, value: f64) -> f64 {
        (value / self.step() - self.first / self.stride).round()
    }

    pub fn nearest(&self, value: f64) -> f64 {
        self.value(self.level(value))
    }

    /// The grid value that `value` stands for, if only rounding separates them.
    pub fn matching(&self, value: f64) -> Option<f64> {
        let nearest = self.nearest(value);
        let slack = TOLERANCE * self.step() + 2.0 * f64::EPSILON * value.abs();
        ((value - nearest).abs() <= slack).then_some(nearest)
    }

    /// Whether `value` is exactly on a grid of integers.
    pub fn holds_integer(&self, value: f64) -> bool {
        value.fract() == 0.0
            && (self.first..=self.high).contains(&value)
            && (value as i64 - self.first as i64) % self.stride as i64 == 0
    }
}
