//! Inputs for the search to score: random ones to start from, and a discrete one's neighbours.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Search;
use crate::numeric::linalg::{self, Matrix, Rows};
use crate::random::{Random, normal};
use crate::space::Axis;

const MOST_NEIGHBOURS: usize = 256;

impl Search<'_> {
    /// Some spread over the region, and the rest the incumbent with some of its axes moved.
    pub(super) fn candidates(&self, count: usize, random: &mut Random) -> Matrix {
        let axes = self.space.axes();
        let share = (20.0 / axes.len() as f64).clamp(0.5, 1.0);
        let mut candidates = linalg::stack(self.space.width(), vec![self.incumbent; count]);
        for row in 0..count {
            let features = candidates.line_mut(row);
            let is_global = row % 4 == 0;
            // From an 800th to an eighth of the region's side, evenly in the logarithm.
            let scale = 0.125 * 0.01f64.powf(random.random());
            for axis in axes {
                let column = axis.columns.start;
                let (low, high) = (self.low[column], self.high[column]);
                if axis.dimension.is_categorical() {
                    if is_global || random.random_bool(2.0 * share * scale) {
                        axis.encode(axis.dimension.value_at(random.random()), features);
                    }
                } else if is_global {
                    features[column] = low + (high - low) * random.random::<f64>();
                } else if random.random::<f64>() < share {
                    let moved = features[column] + scale * (high - low) * normal(random);
                    features[column] = moved.max(low).min(high);
                }
            }
            self.snap(features);
        }
        candidates
    }

    /// Moves each stepped axis to its nearest step, so the model scores a point that can be run.
    pub(super) fn snap(&self, features: &mut [f64]) {
        for axis in self
            .discrete
            .iter()
            .filter(|axis| !axis.dimension.is_categorical())
        {
            axis.encode(axis.decode(features), features);
        }
    }

    /// Inputs that differ from `features` by one step or one category.
    pub(super) fn neighbours(&self, features: &[f64], random: &mut Random) -> Matrix {
        let mut moves: Vec<(&Axis, f64)> = Vec::new();
        for &axis in &self.discrete {
            let (dimension, current) = (&axis.dimension, axis.decode(features));
            let others = match dimension.levels() {
                _ if !dimension.is_categorical() => vec![
                    dimension.neighbour(current, -1.0),
                    dimension.neighbour(current, 1.0),
                ],
                Some(levels @ ..=32) => (0..levels).map(|level| dimension.level(level)).collect(),
                _ => (0..32)
                    .map(|_| dimension.value_at(random.random()))
                    .collect(),
            };
            moves.extend(
                others
                    .into_iter()
                    .filter(|&other| other != current)
                    .map(|other| (axis, other)),
            );
        }
        moves.shuffle(random);
        let apply = |&(axis, value): &(&Axis, f64)| {
            let mut moved = features.to_vec();
            axis.encode(value, &mut moved);
            moved
        };
        linalg::stack(
            features.len(),
            moves.iter().take(MOST_NEIGHBOURS).map(apply),
        )
    }
}
