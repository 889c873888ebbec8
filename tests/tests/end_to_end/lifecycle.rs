//! Steering a study with `kedge`.

use kedge_tests::{Sandbox, assert_holds, binary};
use serde_json::{Value, json};

use crate::{external, scripted};

fn evaluate(sandbox: &Sandbox, told: &[&str]) -> Value {
    let asked = sandbox.kedge(&["ask", "test"]).json();
    let trial = asked["trial"].to_string();
    sandbox
        .kedge(&[&["tell", "test", &trial], told].concat())
        .succeeded();
    asked
}

#[test]
fn ask_and_tell_keep_any_value_as_given() {
    for (goal, best) in [("minimize", -1e308), ("maximize", 1e308)] {
        let sandbox = Sandbox::new(
            "",
            &external(&format!("budget: 9, initial: 3, goal: {goal}")),
        );
        let _coordinator = sandbox.serve(&[]);
        for value in [
            "-7.5e-05",
            "1e50",
            "1e308",
            "-1e308",
            "1000000000.001",
            "nan",
            "inf",
            "-inf",
        ] {
            evaluate(&sandbox, &[value]);
        }
        evaluate(&sandbox, &["--failed", "out of memory"]);
        assert_eq!(sandbox.kedge(&["ask", "test"]).code, Some(3));

        assert_eq!(
            sandbox.column("value")[..5],
            [-7.5e-5, 1e50, 1e308, -1e308, 1e9 + 0.001]
        );
        assert_eq!(sandbox.column("state")[5..], ["failed"; 4]);
        assert_eq!(sandbox.column("failure")[8], "out of memory");
        assert_eq!(sandbox.query(&["best"])["value"], best);
    }
}

#[test]
fn telling_twice_is_harmless_and_telling_otherwise_is_refused() {
    let sandbox = Sandbox::new("lease: 100ms", &external("budget: 3"));
    let _coordinator = sandbox.serve(&[]);
    sandbox.kedge(&["ask", "test"]).succeeded();
    // A person's lease is not the heartbeat's.
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert_eq!(sandbox.column("state"), ["running"]);
    for receipt in ["recorded", "repeated"] {
        let told = sandbox.query(&["tell", "test", "1", "2.5", "--metric", "cost=3"]);
        assert_eq!(told["receipt"], receipt);
    }
    sandbox
        .kedge(&["tell", "test", "1", "9"])
        .refused("already has another result");
    sandbox
        .kedge(&["tell", "test", "2", "9"])
        .refused("there is no trial 2");
    sandbox
        .kedge(&["tell", "tset", "1", "9"])
        .refused("did you mean \"test\"?");
    assert_eq!(sandbox.column("metrics"), [json!({"cost": 3.0})]);
}

#[test]
fn a_study_is_steered_from_creation_to_deletion() {
    let sandbox = Sandbox::new("", &external("budget: 3, floor: 0"));
    let _coordinator = sandbox.serve(&[]);
    assert_holds(&sandbox.kedge(&["create", "study.yaml"]).stderr, "attached");

    assert_eq!(sandbox.query(&["enqueue", "test", "x=0.25"])["trial"], 1);
    assert_eq!(
        sandbox.query(&["enqueue", "test", r#"{"x": 0.25}"#])["trial"],
        Value::Null
    );
    sandbox
        .kedge(&["enqueue", "test", "x=7"])
        .refused("parameter \"x\"");
    sandbox.kedge(&["ask", "test"]).succeeded();
    sandbox.kedge(&["release", "test", "1"]).succeeded();
    assert_eq!(evaluate(&sandbox, &["1"])["params"]["x"], 0.25);

    evaluate(&sandbox, &["-99"]);
    assert_holds(
        &sandbox.kedge(&["status", "test"]).succeeded(),
        "beats the floor",
    );
    assert_eq!(
        sandbox.query(&["exclude", "test", "2"])["state"],
        "excluded"
    );
    assert_eq!(sandbox.query(&["best"])["trial"], 1);
    assert_eq!(
        sandbox.query(&["exclude", "test", "2", "--undo"])["state"],
        "completed"
    );

    assert_eq!(sandbox.query(&["pause", "test"])["state"], "paused");
    assert_eq!(
        sandbox.kedge(&["ask", "test", "--timeout", "300ms"]).code,
        Some(4)
    );
    assert_eq!(sandbox.query(&["stop", "test"])["state"], "stopped");
    assert_eq!(sandbox.kedge(&["ask", "test"]).code, Some(3));
    assert_eq!(sandbox.query(&["resume", "test"])["state"], "running");
    evaluate(&sandbox, &["2"]);
    assert_eq!(sandbox.status()["state"], "finished");

    sandbox.kedge(&["extend", "test", "2"]).refused("--by 2");
    let extended = sandbox.query(&["extend", "test", "--by", "2"]);
    assert_eq!(
        [&extended["budget"], &extended["state"]],
        [&json!(5), &json!("running")]
    );

    sandbox.kedge(&["delete", "test"]).succeeded();
    assert_eq!(
        sandbox.query(&["status", "--database", "test.db"]),
        json!([])
    );
    sandbox.kedge(&["create", "study.yaml"]).succeeded();
    assert!(sandbox.trials().is_empty());
}

#[test]
fn a_watch_prints_each_result_and_ends_with_the_study() {
    let sandbox = Sandbox::new("local_workers: 0", &scripted("budget: 12", "echo {x}"));
    let _coordinator = sandbox.serve(&[]);
    let mut watch = sandbox.spawn(binary("kedge"), &["watch", "test", "--format", "json"]);
    watch.wait_for_log("running");
    sandbox.worker(&[]).wait().succeeded();
    let printed = watch.wait().succeeded();
    let printed: Vec<Value> = printed.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(printed, sandbox.trials());
}

#[test]
fn a_noisy_study_shows_the_best_observed_and_the_best_by_the_model() {
    let sandbox = Sandbox::new("", &external("budget: 9, noisy: true"));
    let _coordinator = sandbox.serve(&[]);
    // The mean is least at 0.3, and one lucky value at 0.9 beats every other.
    let mut rows = "x,value\n0.9,-0.3\n".to_owned();
    for step in 0..=10 {
        let x = f64::from(step) / 10.0;
        for noise in [-0.2, -0.1, 0.0, 0.1, 0.2] {
            rows += &format!("{x},{}\n", 2.0 * (x - 0.3) * (x - 0.3) + noise);
        }
    }
    sandbox.write("old.csv", rows);
    sandbox.kedge(&["import", "test", "old.csv"]).succeeded();
    let best = sandbox.query(&["best"]);
    assert_eq!(best["params"]["x"], 0.9);
    assert!(
        (best["modelled"]["params"]["x"].as_f64().unwrap() - 0.3).abs() < 0.15,
        "{best}"
    );
    let text = sandbox
        .kedge(&["best", "--database", "test.db"])
        .succeeded();
    assert_holds(&text, "best observed: -0.3");
    assert_holds(&text, "best by the model: ");
}

#[test]
fn completions_name_the_commands() {
    let sandbox = Sandbox::new("", "");
    for shell in ["bash", "zsh", "fish"] {
        assert_holds(
            &sandbox.kedge(&["completions", shell]).succeeded(),
            "enqueue",
        );
    }
}
