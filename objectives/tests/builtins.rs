//! The built-in objectives against values computed with numpy and SciPy.

use kedge_objectives::{Builtin, BuiltinError};
use serde_json::Value;

fn check(reference: &str, tolerance: f64) {
    let cases: Vec<Value> = serde_json::from_str(reference).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let name = case["name"].as_str().unwrap();
        let x: Vec<f64> = serde_json::from_value(case["x"].clone()).unwrap();
        let expected = case["value"].as_f64().unwrap();
        let found = Builtin::new(name, Some(x.len()))
            .unwrap()
            .evaluate(&x)
            .unwrap();
        let error = (found / expected - 1.0).abs();
        assert!(error < tolerance, "{name}: {found}, expected {expected}");
    }
}

#[test]
fn test_functions_match_the_reference() {
    check(include_str!("reference/test_functions.json"), 1e-12);
}

#[test]
fn rovers_match_the_reference() {
    check(include_str!("reference/rover.json"), 1e-12);
}

/// Few distinct waypoints, far apart, make the smoothing spline take one to three knots. FITPACK
/// ends its search for the smoothing weight early, so its curve differs a little from ours.
#[test]
fn the_smoothed_rover_with_knots_is_near_the_reference() {
    check(include_str!("reference/rover_knots.json"), 1e-2);
}

#[test]
fn each_function_is_100_at_the_centre_and_0_at_its_optimum() {
    for (name, optimum) in [
        ("rosenbrock", [-0.2; 2]),
        ("s35-rosenbrock", [0.35; 2]),
        ("s50-rosenbrock", [0.5; 2]),
        ("s65-rosenbrock", [0.65; 2]),
        ("qbranin", [-2.5 / 7.5, -1.5 / 7.5]),
        ("s-qbranin", [-4.5 / 7.5, -3.5 / 7.5]),
        ("ss-qbranin", [-5.5 / 7.5, -4.5 / 7.5]),
        ("levy", [0.1; 2]),
        ("styblinski-tang", [-2.903_534_027_771_177 / 5.0; 2]),
    ] {
        let function = Builtin::new(name, Some(50)).unwrap();
        let at_centre = function.evaluate(&[0.0; 50]).unwrap();
        assert!((at_centre - 100.0).abs() < 1e-12, "{name}: {at_centre}");
        let least = function.evaluate(&optimum.repeat(25)).unwrap();
        assert!(
            (function.floor()..1e-12).contains(&least),
            "{name}: {least}"
        );
    }
}

#[test]
fn repeated_waypoints_give_a_path_through_the_distinct_ones() {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    for name in ["rover", "rover-smooth"] {
        let builtin = Builtin::new(name, None).unwrap();
        for distinct in 1..=4 {
            let x: Vec<f64> = (0..30).flat_map(|i| corners[i * distinct / 30]).collect();
            assert!(builtin.evaluate(&x).unwrap().is_finite());
            let path = builtin.rover().unwrap().path(&x);
            for corner in &corners[..distinct] {
                let [east, north] = corner.map(|x| 0.5 + 0.6 * x);
                let near = |[x, y]: &[f64; 2]| (x - east).hypot(y - north) < 5e-3;
                assert!(
                    path.iter().any(near),
                    "{name} with {distinct} misses {corner:?}"
                );
            }
        }
    }
}

#[test]
fn waypoints_that_almost_repeat_cost_a_finite_amount() {
    for name in ["rover", "rover-smooth"] {
        let builtin = Builtin::new(name, None).unwrap();
        for gap in [1e-300, 1e-16, 1e-12, 3e-12, 1e-9] {
            for (jumps, run) in [(0.0, 8), (0.9, 8), (0.99, 14), (0.99, 20)] {
                let x: Vec<f64> = (0..60)
                    .map(|i| gap * f64::from(i * i % 7) + jumps * f64::from(i / run % 3 - 1))
                    .collect();
                let cost = builtin.evaluate(&x).unwrap();
                assert!(cost.is_finite() && cost > 0.0, "{name}, {gap}: {cost}");
            }
        }
    }
}

#[test]
fn bad_requests_are_refused_with_the_cure() {
    for (name, dim, cure) in [
        ("rovr", None, "choose one of mnist, rover,"),
        ("levy", None, "`dim: 20`"),
        ("levy", Some(0), "from 1 to 10000"),
        ("rosenbrock", Some(1), "from 2 to 10000"),
        ("rosenbrock", Some(10_001), "from 2 to 10000"),
        ("qbranin", Some(5), "use 6"),
        ("rover", Some(20), "leave `dim` out"),
    ] {
        let error = Builtin::new(name, dim).unwrap_err().to_string();
        assert!(error.contains(cure), "{error}");
    }
    let levy = Builtin::new("levy", Some(2)).unwrap();
    for x in [&[0.0][..], &[0.0, 1.1], &[f64::NAN, 0.0]] {
        assert!(matches!(levy.evaluate(x), Err(BuiltinError::Point(_))));
    }
    let mnist = Builtin::new("mnist", None).unwrap();
    assert_eq!(
        mnist.evaluate(&[0.0; 100]),
        Err(BuiltinError::NeedsLibtorch)
    );
}
