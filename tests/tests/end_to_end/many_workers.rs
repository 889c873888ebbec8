//! Workers that come, go, stall and die.

use kedge_tests::{Sandbox, assert_holds, binary, wait_until};
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::{GATED, distinct, external, is_alive, scripted};

const CLUSTER: &str = "local_workers: 0, lease: 1s";

#[test]
fn sixteen_workers_that_lease_at_once_get_sixteen_points() {
    for results in [0, 30] {
        let sandbox = Sandbox::new("", &external("budget: 100, initial: 4"));
        let _coordinator = sandbox.serve(&[]);
        let rows = (0..results).map(|row| format!("0.{row:02}1,{}\n", (row - 11) * (row - 11)));
        sandbox.write("old.csv", format!("x,value\n{}", rows.collect::<String>()));
        sandbox.kedge(&["import", "test", "old.csv"]).succeeded();

        let ask = |_| sandbox.spawn(binary("kedge"), &["ask", "test"]);
        let asking: Vec<_> = (0..16).map(ask).collect();
        let answers: Vec<Value> = asking.into_iter().map(|ask| ask.wait().json()).collect();
        assert_eq!(distinct(answers.iter().map(|answer| &answer["params"])), 16);
    }
}

#[test]
fn the_budget_is_exact_and_late_workers_leave_quietly() {
    let sandbox = Sandbox::new("local_workers: 0", &scripted("budget: 10", GATED));
    let _coordinator = sandbox.serve(&[]);
    let mut workers: Vec<_> = (0..8).map(|_| sandbox.worker(&[])).collect();
    sandbox.wait_for(8, "running");
    assert_eq!(sandbox.status()["workers"].as_array().unwrap().len(), 8);
    let listed = sandbox.kedge(&["status"]).succeeded();
    assert_eq!(listed.matches("on trial").count(), 8);
    sandbox.write("go", "");
    workers.extend((0..2).map(|_| sandbox.worker(&[])));
    sandbox.wait_for(10, "completed");
    workers.extend((0..2).map(|_| sandbox.worker(&[])));
    for worker in workers {
        worker.wait().succeeded();
    }
    assert_eq!(sandbox.lines("started").len(), 10);
    assert_eq!(sandbox.column("state"), ["completed"; 10]);
}

#[test]
fn the_point_of_a_killed_worker_goes_to_the_next_and_its_command_dies_too() {
    let script = format!("echo $$ >> pids; {GATED}");
    let sandbox = Sandbox::new(CLUSTER, &scripted("budget: 1", &script));
    let coordinator = sandbox.coordinator(&[]);
    let doomed = sandbox.worker(&[]);
    wait_until("it evaluates", || sandbox.lines("started").len() == 1);
    doomed.end_with(Signal::SIGKILL);
    sandbox.wait_for(1, "queued");
    wait_until("its command is gone", || {
        !is_alive(&sandbox.lines("pids")[0])
    });

    sandbox.write("go", "");
    sandbox.worker(&[]).wait().succeeded();
    coordinator.wait().succeeded();
    assert_eq!(sandbox.lines("started"), ["0.5", "0.5"]);
    assert_eq!(sandbox.column("attempts"), [2]);
}

#[test]
fn a_paused_worker_wakes_finds_its_trial_done_and_carries_on() {
    let script = format!("{GATED}; echo $PPID");
    let sandbox = Sandbox::new(CLUSTER, &scripted("budget: 1", &script));
    let _coordinator = sandbox.serve(&[]);
    let sleeper = sandbox.worker(&["--name", "sleeper"]);
    wait_until("it evaluates", || sandbox.lines("started").len() == 1);
    sleeper.signal(Signal::SIGSTOP);
    sandbox.write("go", "");
    sandbox.worker(&["--name", "heir"]).wait().succeeded();
    let result = sandbox.column("value");

    sandbox.kedge(&["extend", "test", "3"]).succeeded();
    sleeper.end_with(Signal::SIGCONT).succeeded();
    assert_eq!(sandbox.column("worker"), ["heir", "sleeper", "sleeper"]);
    assert_eq!(sandbox.column("value")[..1], result);
}

#[test]
fn a_late_report_that_nobody_overtook_is_kept() {
    let sandbox = Sandbox::new("", &external("budget: 1"));
    let _coordinator = sandbox.serve(&[]);
    sandbox
        .kedge(&["ask", "test", "--lease", "100ms"])
        .succeeded();
    sandbox.wait_for(1, "queued");
    sandbox.kedge(&["tell", "test", "1", "4.5"]).succeeded();
    assert_eq!(sandbox.column("value"), [4.5]);
}

#[test]
fn a_point_that_kills_every_worker_fails_and_the_study_goes_on() {
    let script = "if [ {x} = 0.5 ]; then kill -9 $PPID; sleep 9; fi; echo {x}";
    let sandbox = Sandbox::new("", &scripted("budget: 4", script));
    sandbox.coordinator(&[]).wait().succeeded();
    assert_eq!(
        sandbox.column("state"),
        ["failed", "completed", "completed", "completed"]
    );
    assert_eq!(sandbox.column("attempts"), [3, 1, 1, 1]);
    assert_holds(
        &sandbox.column("failure")[0].to_string(),
        "every worker that took it was lost",
    );
}

#[test]
fn a_worker_that_is_preempted_hands_its_trials_back() {
    let sandbox = Sandbox::new(
        "local_workers: 0",
        &scripted("budget: 5, max_attempts: 1", GATED),
    );
    let _coordinator = sandbox.serve(&[]);
    let worker = sandbox.worker(&["--slots", "2"]);
    wait_until("both evaluate", || sandbox.lines("started").len() == 2);
    worker.end_with(Signal::SIGTERM).succeeded();
    assert_eq!(sandbox.column("state"), ["queued"; 2]);
}

#[test]
fn a_worker_leaves_once_the_coordinator_has_stayed_away() {
    let sandbox = Sandbox::new("", "");
    sandbox
        .worker(&["--patience", "300ms"])
        .wait()
        .refused("is it running?");
}
