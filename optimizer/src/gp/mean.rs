//! Prior means m(x) = b + Σ a (x - c)², with a weight a for each axis, or none.

use super::parameters::{Fitted, Parameter};
use super::prior::half_horseshoe;
use crate::numeric::linalg::{Matrix, Rows};
use crate::numeric::simd::{squared_distance, vectorized};

#[derive(Clone)]
pub(crate) struct Mean {
    /// The bounds on b.
    range: (f64, f64),
    constant: f64,
    centre: Vec<f64>,
    /// Which weight each column has: empty for a constant mean.
    weight_of: Vec<usize>,
    /// a for each column.
    weights: Vec<f64>,
}

impl Mean {
    pub fn constant(range: (f64, f64)) -> Self {
        Self::quadratic(range, Vec::new(), Vec::new())
    }

    pub fn quadratic(range: (f64, f64), centre: Vec<f64>, weight_of: Vec<usize>) -> Self {
        Self {
            range,
            constant: 0.0,
            centre,
            weight_of,
            weights: Vec::new(),
        }
    }

    pub fn at(&self, inputs: &Matrix) -> Vec<f64> {
        let mut means = vec![self.constant; inputs.nrows()];
        vectorized(
            #[inline(always)]
            || {
                for (row, mean) in means.iter_mut().enumerate() {
                    *mean += squared_distance(&self.centre, inputs.line(row), &self.weights);
                }
            },
        );
        means
    }

    /// Adds the gradient of Σ slopeᵢ m(xᵢ) by the hyperparameters.
    pub fn parameter_gradient(&self, inputs: &Matrix, slopes: &[f64], gradient: &mut [f64]) {
        gradient[0] += slopes.iter().sum::<f64>();
        let mut by_columns = vec![0.0; self.weights.len()];
        for (row, slope) in slopes.iter().enumerate() {
            for (entry, (x, centre)) in by_columns
                .iter_mut()
                .zip(inputs.line(row).iter().zip(&self.centre))
            {
                *entry += slope * (x - centre) * (x - centre);
            }
        }
        for ((index, weight), slope) in self.weight_of.iter().zip(&self.weights).zip(by_columns) {
            gradient[1 + index] += weight * slope;
        }
    }

    /// Adds the gradient of slope × m(x) by x.
    pub fn input_gradient(&self, input: &[f64], slope: f64, gradient: &mut [f64]) {
        let columns = input.iter().zip(&self.centre).zip(&self.weights);
        for (entry, ((x, centre), weight)) in gradient.iter_mut().zip(columns) {
            *entry += 2.0 * slope * weight * (x - centre);
        }
    }
}

impl Fitted for Mean {
    fn parameters(&self, _: usize) -> Vec<Parameter> {
        let (low, high) = self.range;
        let mut parameters = vec![Parameter {
            start: (low + high) / 2.0,
            low,
            high,
            curvature: 4.0,
        }];
        if let Some(last) = self.weight_of.last() {
            let start = 1.0 / self.weight_of.len() as f64;
            parameters.resize(last + 2, Parameter::positive(start, 1e-6, 1e3, 1.0));
        }
        parameters
    }

    fn set(&mut self, values: &[f64]) {
        self.constant = values[0];
        self.weights = self
            .weight_of
            .iter()
            .map(|index| values[1 + index].exp())
            .collect();
    }

    fn log_prior(&self, values: &[f64], gradient: &mut [f64]) -> f64 {
        let term = |(&value, entry): (&f64, &mut f64)| {
            let (density, slope) = half_horseshoe(value);
            *entry += slope;
            density
        };
        values.iter().zip(gradient).skip(1).map(term).sum()
    }
}
