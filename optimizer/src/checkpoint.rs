//! The little that the optimizer knows beyond the results themselves.

use serde::{Deserialize, Serialize};

/// The state to save with each suggestion, so that a restart changes nothing.
///
/// A new optimizer that is told the same results in the same order, given the same points in
/// flight and restored to the last checkpoint makes the same suggestions, bit for bit. One that is
/// restored to some other checkpoint, or to none, still makes good ones.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default)]
pub struct Checkpoint {
    /// Points suggested so far, which numbers the random stream of the next.
    pub(crate) asked: u64,
    /// The position of the next point in the initial design's sequence.
    pub(crate) design: u64,
    /// How many results there were at the last fit.
    pub(crate) fitted: usize,
    /// The hyperparameters of each model of the last fit, in thousandths.
    warm: Vec<Vec<i32>>,
}

impl Checkpoint {
    pub(crate) fn warm_start(&self, model: usize) -> Vec<f64> {
        let stored = self.warm.get(model).into_iter().flatten();
        stored.map(|&value| f64::from(value) / 1e3).collect()
    }

    pub(crate) fn keep(&mut self, models: &[Vec<f64>]) {
        let round = |values: &Vec<f64>| {
            values
                .iter()
                .map(|value| (value * 1e3).round() as i32)
                .collect()
        };
        self.warm = models.iter().map(round).collect();
    }
}
