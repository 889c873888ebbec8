use kedge_optimizer::Goal;

use crate::{assert_distinct, bowl, cube, least, optimizer, run};

/// Both of the transforms: one ignores the floor and one takes logarithms above it.
const METHODS: [&str; 2] = ["auto", "I+XA"];

/// Checks that the bowl's bottom is found although the optimizer sees it through `disguise`.
#[track_caller]
fn solves(floor: Option<f64>, goal: Goal, disguise: impl Fn(&[f64], f64) -> f64) {
    for method in METHODS {
        let mut optimizer = optimizer(cube(3), |options| {
            (options.method, options.floor, options.goal) = (method.parse().unwrap(), floor, goal);
        });
        let points = run(&mut optimizer, 50, |point| disguise(point, bowl(point)));
        // Above a loose floor, the paper's fixed noise of deviation 0.03 hides any less.
        let resolution = if method == "I+XA" && floor.is_some() {
            0.03
        } else {
            0.01
        };
        assert!(
            least(&points, bowl) < resolution,
            "{method}: {}",
            least(&points, bowl)
        );
        assert_eq!(optimizer.diagnostics().warnings, [""; 0]);
    }
}

#[test]
fn values_of_any_sign_and_size_are_optimized() {
    solves(None, Goal::Minimize, |_, value| 1e9 + 1e-3 * value);
    solves(None, Goal::Minimize, |_, value| 1e-300 * value);
    solves(None, Goal::Minimize, |_, value| 1e308 * (value / 2.6 - 1.0));
    solves(None, Goal::Maximize, |_, value| -1000.0 - value);
    solves(Some(1.0), Goal::Maximize, |_, value| 1.0 - value);
}

#[test]
fn penalties_do_not_drown_the_other_values() {
    for penalty in [1e50, f64::MAX] {
        for floor in [None, Some(0.0)] {
            solves(floor, Goal::Minimize, |point, value| {
                if point[0] < -0.1 {
                    penalty
                } else {
                    1.0 + value
                }
            });
        }
    }
}

#[test]
fn a_value_that_is_not_finite_is_never_the_best() {
    for failure in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for (goal, sign) in [(Goal::Minimize, 1.0), (Goal::Maximize, -1.0)] {
            solves(None, goal, |point, value| {
                if point[0] < -0.1 {
                    failure
                } else {
                    sign * value
                }
            });
        }
    }
}

#[test]
fn degenerate_results_still_give_different_points() {
    for method in ["auto", "I+XA+TR", "C", "GS+XA", "CMA-ES"] {
        let fresh = || optimizer(cube(3), |options| options.method = method.parse().unwrap());
        for constant in [1.0, f64::NAN] {
            let points = run(&mut fresh(), 30, |_| constant);
            assert_eq!(points.len(), 30);
            assert_distinct(&points);
        }
        for spacing in [0.0, 1e-12] {
            let mut optimizer = fresh();
            for index in (0..20).map(f64::from) {
                optimizer
                    .tell(&[0.5 + spacing * index, 0.0, 0.0], index % 3.0)
                    .unwrap();
            }
            let mut points = optimizer.ask_many(8);
            assert_eq!(
                (points.len(), optimizer.diagnostics().warnings),
                (8, vec![])
            );
            points.push(vec![0.5, 0.0, 0.0]);
            assert_distinct(&points);
        }
    }
}

#[test]
fn a_collapsed_trust_region_restarts() {
    let mut optimizer = optimizer(cube(2), |options| {
        options.method = "I+XA+TR".parse().unwrap()
    });
    let (mut points, mut sides) = (Vec::new(), Vec::new());
    for _ in 0..110 {
        points.extend(run(&mut optimizer, 1, |point| point[0] + point[1]));
        sides.extend(optimizer.diagnostics().trust_region);
    }
    assert_eq!(points.len(), 110);
    assert_distinct(&points);
    assert!(points.contains(&vec![-1.0, -1.0]));
    assert!(
        sides.windows(2).any(|pair| pair == [0.0125, 0.8]),
        "{sides:?}"
    );
}

#[test]
fn a_beaten_floor_is_dropped_with_a_warning() {
    for method in METHODS {
        let mut optimizer = optimizer(cube(3), |options| {
            (options.method, options.floor) = (method.parse().unwrap(), Some(0.2))
        });
        assert!(least(&run(&mut optimizer, 40, bowl), bowl) < 0.01);
        let warnings = optimizer.diagnostics().warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains("beats the floor 0.2"),
            "{warnings:?}"
        );
    }
}

#[test]
fn excluding_a_bogus_best_moves_the_anchor_and_the_region_back() {
    let fresh = || {
        optimizer(cube(2), |options| {
            options.method = "I+XA+TR".parse().unwrap()
        })
    };
    let (mut misled, mut rebuilt) = (fresh(), fresh());
    let points = run(&mut misled, 14, bowl);
    misled.tell(&[-0.9, -0.9], -5.0).unwrap();
    assert!(bowl(&misled.ask().unwrap()) > 0.5);

    points
        .iter()
        .for_each(|point| rebuilt.tell(point, bowl(point)).unwrap());
    rebuilt.avoid(&[-0.9, -0.9]).unwrap();
    rebuilt.restore(misled.checkpoint());
    assert!(bowl(&rebuilt.ask().unwrap()) < 0.5);
}
