//! Which results the model sees, so that its cost stops growing with the study.

use crate::history::{History, Observation};
use crate::numeric::simd::{sum3, vectorized};

/// The most results that a model sees.
const CAPACITY: usize = 400;

/// The indices, in order, of the observations to model.
pub(super) fn select(history: &History, incumbent: usize) -> Vec<usize> {
    let rows = most_relevant(history, incumbent);
    rows.iter()
        .copied()
        .filter(|&row| !is_accident(history, &rows, row))
        .collect()
}

/// Whether this is a failure whose nearest neighbour succeeded. It may be a crashed machine, and
/// as the worst value it would wall off good ground. If the place is to blame, the search comes
/// back, fails beside it, and from then on both count.
fn is_accident(history: &History, rows: &[usize], row: usize) -> bool {
    let own = &history.observations[row];
    if own.loss.is_some() {
        return false;
    }
    let others = rows
        .iter()
        .filter(|&&other| other != row)
        .map(|&other| &history.observations[other]);
    let distances = others.map(|other| (distance(own, other), other.loss.is_some()));
    distances
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .is_some_and(|(_, succeeded)| succeeded)
}

/// The squared distance between two observations.
fn distance(first: &Observation, second: &Observation) -> f64 {
    let (first, second) = (&first.features, &second.features);
    vectorized(
        #[inline(always)]
        || sum3(first, second, second, |a, b, _| (a - b) * (a - b)),
    )
}

/// The indices, in order, of all observations or else of those that matter most: the newest, which
/// keep the search from repeating itself; an even sample of the whole study, which holds its broad
/// shape; and, for the greater part, those nearest the incumbent.
fn most_relevant(history: &History, incumbent: usize) -> Vec<usize> {
    let observations = &history.observations;
    let count = observations.len();
    if count <= CAPACITY {
        return (0..count).collect();
    }
    let (centre, few) = (&observations[incumbent], CAPACITY / 8);
    let mut ranks: Vec<(f64, usize)> = observations
        .iter()
        .map(|each| distance(each, centre))
        .zip(0..)
        .collect();
    let sample = (0..few).map(|step| step * count / few);
    for index in (count - few..count).chain(sample).chain([incumbent]) {
        ranks[index].0 = -1.0;
    }
    ranks.select_nth_unstable_by(CAPACITY, |a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut chosen: Vec<usize> = ranks[..CAPACITY].iter().map(|&(_, index)| index).collect();
    chosen.sort_unstable();
    chosen
}
