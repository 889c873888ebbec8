//! The built-in objectives against values computed with numpy and SciPy.

use kedge_objectives::Builtin;
use serde_json::Value;

fn check(reference: &str, tolerance: f64) {
    let cases: Vec<Value> = serde_json::from_str(reference).unwrap();
    assert!(cases.len() > 20);
    for case in cases {
        let name = case["name"].as_str().unwrap();
        if name == "rover-smooth" {
            continue;
        }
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
