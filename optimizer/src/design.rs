//! Points that need no model: the initial design, and any point that is still unused.

use rand::RngExt;

use crate::options::Options;
use crate::random::{Random, sobol};
use crate::space::Space;

/// Random draws to try before a space is taken to be nearly used up.
const DRAWS: usize = 64;

/// Point `position` of the sequence: the anchors, the centre, then scrambled Sobol points.
pub(crate) fn point(space: &Space, options: &Options, position: u64) -> Vec<f64> {
    let centre = || space.point_at(|_| 0.5);
    match position.checked_sub(options.anchors.len() as u64) {
        None => {
            let anchor = options.anchors[position as usize].completed_by(&centre());
            space.admit(&anchor).unwrap_or(anchor)
        }
        Some(0) => centre(),
        Some(after) => space.point_at(|dimension| sobol(options.seed, after - 1, dimension)),
    }
}

/// A random point that is `allowed`, unless none is left.
pub(crate) fn any_point(
    space: &Space,
    random: &mut Random,
    allowed: impl Fn(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let mut draws = (0..DRAWS).map(|_| space.point_at(|_| random.random()));
    draws.find(|point| allowed(point)).or_else(|| {
        // The walk ends within as many steps as there are points that are not allowed.
        let size = space.size()?;
        let start = random.random_range(0..size);
        (start..size)
            .chain(0..start)
            .map(|index| space.nth(index))
            .find(|point| allowed(point))
    })
}
