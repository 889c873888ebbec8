//! The user's own program as the objective, over mixed spaces and unruly values.

use kedge_tests::{Sandbox, assert_holds, wait_until};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::{X, distinct, is_alive, scripted};

#[test]
fn a_small_mixed_space_runs_each_point_once_with_its_types_intact() {
    let study = r#"budget: 99, parameters: [
            {name: mixed, choices: [1, "1", true, "a b", no]},
            {name: size, type: int, low: 1, high: 10, step: 3},
            {name: gap, low: 0.8, high: 1.0, step: 0.1},
            {name: fixed, low: 2, high: 2}],
        objective: {command: [sh, -c,
            'cat >> inputs; echo "$1|$2|$3" >> arguments; echo "{\"value\": $2, \"gap\": $3}"',
            sh, "{mixed}", "{size}", "{gap}"]}"#;
    let sandbox = Sandbox::new("", study);
    let ended = sandbox.coordinator(&[]).wait();
    assert_holds(&ended.stderr, "every point of the space has been tried");
    assert_eq!(ended.json()["value"], 1.0);

    let points = sandbox.column("params");
    let inputs = sandbox.lines("inputs");
    let inputs: Vec<Value> = inputs.iter().map(|line| line.parse().unwrap()).collect();
    assert_eq!((distinct(&points), points.len()), (60, 60));
    assert_eq!(inputs, points);
    for mixed in [json!(1), json!("1"), json!(true), json!("a b"), json!("no")] {
        assert!(points.contains(&json!({"mixed": mixed, "size": 7, "gap": 0.9, "fixed": 2.0})));
    }
    assert!(sandbox.lines("arguments").contains(&"a b|4|0.9".to_owned()));
    assert_eq!(sandbox.column("metrics")[0]["gap"], points[0]["gap"]);
}

#[test]
fn anchors_are_tried_first_and_a_maximum_is_found() {
    let settings = "budget: 20, goal: maximize, anchors: [{at: {x: 1e-3}}]";
    let sandbox = Sandbox::new(
        "",
        &scripted(settings, "awk 'BEGIN { print -({x} - 0.7)^2 }'"),
    );
    let best = sandbox.coordinator(&[]).wait().json();
    assert_eq!(
        sandbox.column("params")[..2],
        [json!({"x": 0.001}), json!({"x": 0.5})]
    );
    assert!(
        (best["params"]["x"].as_f64().unwrap() - 0.7).abs() < 0.02,
        "{best}"
    );
}

#[test]
fn a_command_that_always_fails_stops_the_study_until_it_is_mended() {
    let sandbox = Sandbox::new(
        "",
        &scripted("budget: 14", "echo no licence >&2; echo 1; exit 7"),
    );
    let log = sandbox
        .coordinator(&[])
        .wait()
        .refused("10 trials in a row failed");
    assert_holds(&log, "no licence");
    assert_holds(&sandbox.column("failure")[0].to_string(), "7");
    assert_eq!(sandbox.column("error_output"), ["no licence\n"; 10]);

    sandbox.define("", &scripted("budget: 14", "echo {x}"));
    sandbox.coordinator(&[]).wait().succeeded();
    assert_eq!(sandbox.column("state")[10..], ["completed"; 4]);
}

#[test]
fn children_that_ignore_sigterm_are_gone_after_a_timeout_a_stop_or_a_shutdown() {
    let command = r#"[sh, -c, "trap '' TERM; sleep 600 & echo $! >> pids; wait"]"#;
    let study =
        |timeout| format!("budget: 1, {X}, objective: {{command: {command}, timeout: {timeout}}}");
    let sandboxes = ["1s", "1h", "1h"].map(|timeout| Sandbox::new("lease: 3s", &study(timeout)));
    let coordinators = sandboxes.each_ref().map(|sandbox| sandbox.serve(&[]));
    for sandbox in &sandboxes {
        wait_until("it evaluates", || sandbox.lines("pids").len() == 1);
    }
    sandboxes[1].kedge(&["stop", "test"]).succeeded();
    coordinators[2].signal(Signal::SIGTERM);
    for (sandbox, state) in sandboxes.iter().zip(["failed", "queued", "queued"]) {
        wait_until("the child is gone", || !is_alive(&sandbox.lines("pids")[0]));
        sandbox.wait_for(1, state);
    }
    assert_holds(&sandboxes[0].column("failure")[0].to_string(), "timed out");
}
