//! The transform keeps the order of the losses, and can be undone.

use crate::gp::{Losses, Transform, Warp};

/// Losses that call for a root, for a negative power, and for the bridging of a chasm.
const CASES: [[f64; 8]; 3] = [
    [9.0, 7.0, 8.0, 6.5, 3.0, 2.5, 2.0, 2.25],
    [9e5, 7.0, 800.0, 6e4, 30.0, 2.5, 2.0, 2.25],
    [1e50, 7.0, 2e50, 6.5, 3.0, 2.5, 2.0, 2.25],
];

fn each_transform(mut check: impl FnMut(&[f64], Transform)) {
    for case in CASES {
        for warp in [Warp::Floor, Warp::Fitted, Warp::Linear] {
            let losses = Losses {
                all: &case.map(Some),
                designed: 4,
                floor: Some(0.0),
            };
            check(&case, Transform::new(warp, losses, 3));
        }
    }
}

#[test]
fn each_target_stands_for_its_loss() {
    each_transform(|losses, transform| {
        for (loss, &target) in losses.iter().zip(&transform.targets) {
            let found = transform.invert(target);
            assert!((found / loss - 1.0).abs() < 1e-3, "{found} for {loss}");
        }
    });
}

#[test]
fn a_prediction_beyond_the_targets_is_still_a_number_in_order() {
    each_transform(|losses, transform| {
        let found = Vec::from_iter((-60..60).map(|step| transform.invert(f64::from(step) / 2.0)));
        assert!(found.is_sorted(), "{losses:?}: {found:?}");
        assert!(found.iter().all(|loss| loss.abs() < 1e100), "{found:?}");
    });
}
