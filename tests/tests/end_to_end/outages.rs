//! A coordinator that dies, stalls, runs out of disk or cannot be reached.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use kedge_tests::{Sandbox, assert_holds, binary, wait_until};
use nix::sys::signal::Signal;

use crate::{GATED, external, scripted};

#[test]
fn workers_outlast_a_killed_coordinator_and_nothing_is_evaluated_twice() {
    let sandbox = Sandbox::new("local_workers: 1, lease: 2s", &scripted("budget: 6", GATED));
    let coordinator = sandbox.coordinator(&[]);
    let remote = sandbox.worker(&[]);
    wait_until("both evaluate", || sandbox.lines("started").len() == 2);
    coordinator.end_with(Signal::SIGKILL);
    sandbox.write("go", "");
    thread::sleep(Duration::from_secs(6));

    let _coordinator = sandbox.serve(&[]);
    remote.wait().succeeded();
    assert_eq!(sandbox.column("state"), ["completed"; 6]);
    assert_eq!(sandbox.lines("started").len(), 6);
}

#[test]
fn a_coordinator_that_was_frozen_blames_no_worker() {
    let sandbox = Sandbox::new("lease: 2s", &scripted("budget: 1, max_attempts: 1", GATED));
    let coordinator = sandbox.coordinator(&[]);
    sandbox.wait_for(1, "running");
    coordinator.signal(Signal::SIGSTOP);
    thread::sleep(Duration::from_secs(3));
    coordinator.signal(Signal::SIGCONT);
    sandbox.write("go", "");
    let ended = coordinator.wait();
    assert!(!ended.stderr.contains("expired"), "{}", ended.stderr);
    ended.succeeded();
}

#[test]
fn a_second_coordinator_on_a_database_is_refused_at_once() {
    let sandbox = Sandbox::new("", &external("budget: 1"));
    let first = sandbox.serve(&[]);
    sandbox
        .coordinator(&[])
        .wait()
        .refused("another coordinator is using it");
    first.end_with(Signal::SIGKILL);
    let _second = sandbox.serve(&[]);
    assert_eq!(sandbox.status()["state"], "running");
}

#[test]
fn a_full_disk_acknowledges_nothing_until_there_is_room() {
    let sandbox = Sandbox::new("local_workers: 0", &scripted("budget: 3", GATED));
    let coordinator = sandbox.serve(&[]);
    let limit_files = |bytes| {
        let (pid, limit) = (coordinator.id().to_string(), format!("--fsize={bytes}:"));
        sandbox
            .spawn("prlimit", &["--pid", &pid, &limit])
            .wait()
            .succeeded();
    };
    let mut worker = sandbox.worker(&[]);
    sandbox.wait_for(1, "running");
    limit_files("4096");
    sandbox.write("go", "");
    worker.wait_for_log("not acknowledged, since it could not be saved");
    assert!(!worker.log().contains("reported"));
    assert_holds(
        &sandbox.status()["warnings"].to_string(),
        "could not be saved",
    );
    assert_eq!(sandbox.column("state"), ["running"]);

    let mut idle = sandbox.worker(&["--patience", "0s"]);
    idle.wait_for_log("waiting: the database cannot be written");

    limit_files("unlimited");
    worker.wait().succeeded();
    coordinator.end_with(Signal::SIGKILL);
    assert_eq!(sandbox.column("state"), ["completed"; 3]);
    assert_eq!(sandbox.lines("started").len(), 3);
}

/// Forwards two connections. Once `frozen` is set the first drops all data, but stays open.
fn start_proxy(listener: TcpListener, target: String, frozen: Arc<AtomicBool>) {
    let forward = |mut from: TcpStream, mut to: TcpStream, frozen: Arc<AtomicBool>| {
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                if !frozen.load(Ordering::Relaxed) && to.write_all(&buffer[..length]).is_err() {
                    break;
                }
            }
        });
    };
    thread::spawn(move || {
        for (frozen, near) in [frozen, Arc::default()]
            .into_iter()
            .zip(listener.incoming())
        {
            let (near, far) = (near.unwrap(), TcpStream::connect(&target).unwrap());
            forward(
                near.try_clone().unwrap(),
                far.try_clone().unwrap(),
                frozen.clone(),
            );
            forward(far, near, frozen);
        }
    });
}

#[test]
fn a_connection_that_goes_silent_is_replaced() {
    let sandbox = Sandbox::new("local_workers: 0", &scripted("budget: 2", GATED));
    let _coordinator = sandbox.serve(&[]);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let frozen = Arc::new(AtomicBool::new(false));
    start_proxy(listener, sandbox.address(), frozen.clone());

    let worker = sandbox.worker(&["--connect", &address]);
    wait_until("it evaluates", || sandbox.lines("started").len() == 1);
    frozen.store(true, Ordering::Relaxed);
    sandbox.write("go", "");
    let ended = worker.wait();
    assert_holds(&ended.stderr, "the coordinator answers again");
    ended.succeeded();
    assert_eq!(sandbox.column("attempts"), [1, 1]);
}

#[test]
fn a_slow_fit_holds_up_no_report_and_no_other_study() {
    // A round of 1,024 points in 1,000 dimensions takes far longer than this test.
    let slow = "budget: 2000, method: I+XA, initial: 2, batch_size: 1024, objective: external, \
                parameters: [{name: x, low: 0, high: 1, count: 1000}]";
    let sandbox = Sandbox::new("lease: 2s", slow);
    let _coordinator = sandbox.serve(&[]);
    let header: String = (0..1000).map(|at| format!("x[{at}],")).collect();
    let row = |row: usize| {
        let cells = (0..1000).map(|at| format!("0.{:03},", (row * 7 + at * row * row) % 997));
        format!("{}{row}\n", cells.collect::<String>())
    };
    sandbox.write(
        "old.csv",
        format!("{header}value\n{}", (0..100).map(row).collect::<String>()),
    );
    sandbox.kedge(&["import", "test", "old.csv"]).succeeded();
    assert_eq!(
        sandbox.kedge(&["ask", "test", "--timeout", "1s"]).code,
        Some(4)
    );

    let other = "study: {name: other, budget: 20, objective: {builtin: levy, dim: 2}}";
    sandbox.write("other.yaml", other);
    sandbox.kedge(&["create", "other.yaml"]).succeeded();
    sandbox
        .spawn(binary("worker"), &["--study", "other"])
        .wait()
        .succeeded();
    let counts = &sandbox.status()["counts"];
    assert_eq!(
        [&counts["queued"], &counts["running"], &counts["evaluated"]],
        [0, 0, 0]
    );
}
