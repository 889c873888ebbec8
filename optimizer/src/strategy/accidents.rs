//! Which failures say something about their place.
//!
//! A failure may be a crashed machine, and as the worst value it would wall off good ground. So one
//! whose nearest neighbour succeeded is left out. If the place is to blame, the search comes back,
//! fails beside it, and from then on both count.

use super::subset::distance;
use crate::history::Observation;

const NEIGHBOURS: usize = 4;

/// `rows`, less the failures that look like accidents.
pub(super) fn without_accidents(observations: &[Observation], mut rows: Vec<usize>) -> Vec<usize> {
    let failures: Vec<(usize, Vec<bool>)> = rows
        .iter()
        .filter(|&&row| observations[row].loss.is_none())
        .map(|&row| (row, neighbours_failed(observations, &rows, row)))
        .collect();
    let is_lone = |failed: &[bool]| failed.first() == Some(&false);
    let lone = failures
        .iter()
        .filter(|(_, failed)| is_lone(failed))
        .count();
    // Where accidents are common, two side by side are no rarity, and it takes more to convict.
    let are_common = lone >= 3 && 5 * lone >= 2 * failures.len();
    let is_accident = |failed: &[bool]| match are_common {
        true => failed.iter().filter(|&&failed| failed).count() < NEIGHBOURS - 1,
        false => is_lone(failed),
    };
    rows.retain(|row| {
        let failure = failures.binary_search_by_key(row, |(row, _)| *row);
        !failure.is_ok_and(|index| is_accident(&failures[index].1))
    });
    rows
}

/// Whether each of the rows nearest to `row` failed, nearest first.
fn neighbours_failed(observations: &[Observation], rows: &[usize], row: usize) -> Vec<bool> {
    let own = &observations[row].features;
    let others = rows.iter().filter(|&&other| other != row);
    let mut others: Vec<(f64, bool)> = others
        .map(|&other| &observations[other])
        .map(|other| (distance(own, &other.features), other.loss.is_none()))
        .collect();
    others.sort_by(|a, b| a.0.total_cmp(&b.0));
    let nearest = others.into_iter().take(NEIGHBOURS);
    nearest.map(|(_, failed)| failed).collect()
}
