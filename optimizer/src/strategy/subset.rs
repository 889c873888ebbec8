//! Which results the model sees, so that its cost stops growing with the study.

use crate::history::History;
use crate::numeric::simd::{squared_distance, vectorized};
use crate::tune;

/// The indices, in order, of all observations or else of those that matter most: the newest, which
/// keep the search from repeating itself; an even sample of the whole study, which holds its broad
/// shape; and, for the greater part, those nearest the incumbent.
pub(super) fn select(history: &History, incumbent: usize) -> Vec<usize> {
    let capacity = tune!("capacity", 400.0) as usize;
    let observations = &history.observations;
    let count = observations.len();
    if count <= capacity {
        return (0..count).collect();
    }
    let (centre, few) = (&observations[incumbent].features, capacity / 8);
    let ones = vec![1.0; centre.len()];
    let mut ranks: Vec<(f64, usize)> = Vec::with_capacity(count);
    vectorized(
        #[inline(always)]
        || {
            for (index, observation) in observations.iter().enumerate() {
                ranks.push((
                    squared_distance(&observation.features, centre, &ones),
                    index,
                ));
            }
        },
    );
    let sample = (0..few).map(|step| step * count / few);
    for index in (count - few..count).chain(sample).chain([incumbent]) {
        ranks[index].0 = -1.0;
    }
    ranks.select_nth_unstable_by(capacity, |a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut chosen: Vec<usize> = ranks[..capacity].iter().map(|&(_, index)| index).collect();
    chosen.sort_unstable();
    chosen
}
