use kedge_optimizer::Scale::{Linear, Log};
use kedge_optimizer::{Dimension, Space};

use crate::{assert_distinct, bowl, cube, least, optimizer, real, run};

/// Every value of a finite dimension, as the optimizer hands them out.
fn values(dimension: Dimension) -> Vec<f64> {
    let points = optimizer(Space::new(vec![dimension]).unwrap(), |_| ()).ask_many(100);
    let mut values = points.concat();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn steps_come_out_as_written() {
    let stepped = |low, high, step| values(Dimension::real(low, high, Linear, Some(step)).unwrap());
    assert_eq!(stepped(0.8, 1.0, 0.1), [0.8, 0.9, 1.0]);
    assert_eq!(
        stepped(-0.3, 0.35, 0.1),
        [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]
    );
    assert_eq!(stepped(1e-9, 3e-9, 1e-9), [1e-9, 2e-9, 3e-9]);
    assert_eq!(
        stepped(0.0, 1.0, 1.0 / 3.0),
        [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]
    );
    assert_eq!(stepped(1.0, 2.0, 5.0), [1.0]);
    assert_eq!(
        values(Dimension::integer(1, 10, Linear, Some(3)).unwrap()),
        [1.0, 4.0, 7.0, 10.0]
    );
    assert_eq!(
        values(Dimension::integer(1, 4, Log, None).unwrap()),
        [1.0, 2.0, 3.0, 4.0]
    );
    assert_eq!(values(Dimension::categorical(3).unwrap()), [0.0, 1.0, 2.0]);
    assert_eq!(values(real(2.5, 2.5)), [2.5]);
}

#[test]
fn admitting_rounds_but_never_clips() {
    let tenths = Dimension::real(0.0, 0.3, Linear, Some(0.1)).unwrap();
    assert_eq!(tenths.admit(0.1 + 0.2), Ok(0.3));
    let huge = Dimension::integer(-(1 << 53), 1 << 53, Linear, None).unwrap();
    assert_eq!(
        huge.admit(9_007_199_254_740_991.0),
        Ok(9_007_199_254_740_991.0)
    );
    let refusals = [
        (&tenths, 0.26, "nearest is 0.3"),
        (&tenths, 0.4, "0.4 is outside the bounds 0 to 0.3"),
        (&tenths, f64::INFINITY, "outside the bounds"),
        (&huge, 0.5, "not one of the allowed steps"),
        (&real(0.0, 1.0), 1.0 + f64::EPSILON, "outside the bounds"),
        (&real(0.0, 1.0), f64::NAN, "outside the bounds"),
    ];
    for (dimension, value, expected) in refusals {
        let message = dimension.admit(value).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn bad_dimensions_are_refused_with_a_cure() {
    let refusals = [
        (Dimension::real(2.0, 1.0, Linear, None), "swap them"),
        (
            Dimension::real(0.0, f64::INFINITY, Linear, None),
            "must be finite",
        ),
        (
            Dimension::real(f64::NAN, 1.0, Linear, None),
            "must be finite",
        ),
        (
            Dimension::real(0.0, 1.0, Log, None),
            "needs low > 0, found 0; use a small positive bound",
        ),
        (
            Dimension::real(0.0, 1.0, Linear, Some(0.0)),
            "must be positive",
        ),
        (
            Dimension::real(0.0, 1.0, Linear, Some(1e-300)),
            "1e-300 is too fine",
        ),
        (
            Dimension::integer(0, i64::MAX, Linear, None),
            "within ±2^53",
        ),
        (
            Dimension::integer(0, 9, Linear, Some(-1)),
            "must be positive",
        ),
        (Dimension::categorical(0), "list at least one"),
    ];
    for (result, expected) in refusals {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert!(Space::new(Vec::new()).is_err());
}

#[test]
fn foreign_points_are_refused() {
    let mut optimizer = optimizer(cube(2), |_| ());
    assert!(
        optimizer
            .tell(&[0.0], 1.0)
            .unwrap_err()
            .to_string()
            .contains("2 dimensions")
    );
    assert!(
        optimizer
            .avoid(&[0.0, 7.0])
            .unwrap_err()
            .to_string()
            .contains("dimension 1: 7 is outside")
    );
    assert!(optimizer.set_in_flight(vec![vec![f64::NAN, 0.0]]).is_err());
}

#[test]
fn a_log_range_reaches_its_ends_exactly() {
    let space = Space::new(vec![Dimension::real(1e-5, 0.1, Log, None).unwrap(); 2]).unwrap();
    let points = run(&mut optimizer(space, |_| ()), 20, |point| {
        point[0].ln() - point[1].ln()
    });
    assert!(points.contains(&vec![1e-5, 0.1]), "{points:?}");
}

#[test]
fn extreme_ranges_give_points_that_can_be_told() {
    let dimensions = vec![
        real(-1e308, 1e308),
        real(1.0, 1.0 + 4.0 * f64::EPSILON),
        Dimension::real(5e-324, f64::MAX, Log, None).unwrap(),
        Dimension::real(-1e308, 1e308, Linear, Some(1e308)).unwrap(),
        Dimension::real(0.01, 100.0, Log, Some(0.5)).unwrap(),
        Dimension::integer(-(1 << 53), 1 << 53, Linear, Some(3)).unwrap(),
        Dimension::categorical(1000).unwrap(),
    ];
    let mut optimizer = optimizer(Space::new(dimensions).unwrap(), |_| ());
    let points = run(&mut optimizer, 30, |point| {
        point[0] / 1e308 + point[3] / 1e308 + point[6] % 3.0
    });
    assert_eq!(points.len(), 30);
    assert_distinct(&points);
}

#[test]
fn each_combination_of_a_small_space_runs_once() {
    let dimensions = vec![
        Dimension::categorical(3).unwrap(),
        real(7.0, 7.0),
        Dimension::integer(1, 8, Linear, None).unwrap(),
    ];
    for method in ["auto", "I+XA+TR", "C", "random", "GS+XA", "CMA-ES"] {
        let space = Space::new(dimensions.clone()).unwrap();
        let mut optimizer = optimizer(space, |options| options.method = method.parse().unwrap());
        optimizer.avoid(&[0.0, 7.0, 1.0]).unwrap();
        let points = run(&mut optimizer, 100, bowl);
        assert_eq!(points.len(), 23, "{method}");
        assert!(!points.contains(&vec![0.0, 7.0, 1.0]));
        assert_distinct(&points);
    }
}

#[test]
fn a_noisy_study_repeats_points() {
    let space = Space::new(vec![Dimension::categorical(3).unwrap()]).unwrap();
    let mut optimizer = optimizer(space, |options| options.noisy = true);
    assert_eq!(run(&mut optimizer, 20, bowl).len(), 20);
    assert_eq!(optimizer.ask_many(5).len(), 5);
}

#[test]
fn a_mixed_space_is_solved() {
    let dimensions = vec![
        Dimension::real(1e-5, 0.1, Log, None).unwrap(),
        Dimension::integer(1, 20, Linear, None).unwrap(),
        Dimension::real(0.0, 1.0, Linear, Some(0.1)).unwrap(),
        Dimension::categorical(5).unwrap(),
    ];
    let loss = |point: &[f64]| {
        (point[0].log10() + 2.0).powi(2)
            + ((point[1] - 14.0) / 5.0).powi(2)
            + (3.0 * (point[2] - 0.2)).powi(2)
            + [1.0, 0.0, 2.0, 0.5, 1.0][point[3] as usize]
    };
    let points = run(
        &mut optimizer(Space::new(dimensions).unwrap(), |_| ()),
        70,
        loss,
    );
    assert_distinct(&points);
    assert!(least(&points, loss) < 0.03, "{}", least(&points, loss));
}

#[test]
fn a_thousand_dimensions_are_searched() {
    let points = run(&mut optimizer(cube(1000), |_| ()), 30, bowl);
    assert!(least(&points[16..], bowl) < least(&points[..16], bowl));
}
