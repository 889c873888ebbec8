//! Kills at random, and a network that parts.

use std::{fs, thread, time::Duration};

use kedge_tests::{Process, Sandbox, binary, wait_until};
use nix::sys::signal::Signal;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use serde_json::Value;

use crate::{distinct, scripted};

/// Each evaluation gives a value of its own, so one that was lost and done again would show.
const SCRIPT: &str = "sleep 0.05; echo $$";

/// Checks the database against what the workers' JSON logs say was acknowledged.
fn check_nothing_lost_or_doubled(sandbox: &Sandbox, logs: &str, budget: usize) {
    assert_eq!(sandbox.column("state"), vec!["completed"; budget]);
    assert_eq!(distinct(&sandbox.column("params")), budget);
    let values = sandbox.column("value");
    let lines = logs
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let kept: Vec<_> = lines.filter(|line| line["kept"] == true).collect();
    for line in &kept {
        let stored = &values[line["trial"].as_u64().unwrap() as usize - 1];
        assert_eq!(line["message"], format!("reported the value {stored}"));
    }
    assert_eq!(distinct(kept.iter().map(|line| &line["trial"])), kept.len());
    assert!(
        kept.len() > budget * 3 / 4,
        "only {} were logged",
        kept.len()
    );

    let database = rusqlite::Connection::open(sandbox.path("test.db")).unwrap();
    let verdict = database.query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0));
    assert_eq!(verdict.unwrap(), "ok");
}

#[test]
fn a_hundred_kills_lose_nothing() {
    let study = scripted("budget: 800, method: random, max_attempts: 100", SCRIPT);
    let sandbox = Sandbox::new("local_workers: 0, lease: 500ms", &study);
    let start = |index| match index {
        0 => sandbox.serve(&[]),
        _ => sandbox.worker(&["--log-format", "json"]),
    };
    let mut processes: Vec<_> = (0..4).map(start).collect();
    let (mut random, mut logs) = (SmallRng::seed_from_u64(1), String::new());
    for _ in 0..100 {
        thread::sleep(Duration::from_millis(random.random_range(0..150)));
        let index = random.random_range(0..processes.len());
        let victim = processes.remove(index).end_with(Signal::SIGKILL);
        assert_eq!(victim.code, None, "it ended by itself: {}", victim.stderr);
        logs += &format!("{}\n", victim.stderr);
        processes.insert(index, start(index));
    }
    let done = sandbox.status()["counts"]["completed"].as_u64().unwrap();
    assert!(
        (1..800).contains(&done),
        "the kills did not fall within the study"
    );

    for worker in processes.drain(1..) {
        logs += &worker.wait().stderr;
    }
    processes.remove(0).end_with(Signal::SIGKILL);
    check_nothing_lost_or_doubled(&sandbox, &logs, 800);
}

/// A network namespace of the test's own, which lasts as long as its one sleeping process.
struct Host<'a>(&'a Sandbox, Process);

impl<'a> Host<'a> {
    fn new(sandbox: &'a Sandbox, holder: Process) -> Self {
        let name = format!("/proc/{}/comm", holder.id());
        wait_until("the namespace exists", || {
            assert_eq!(
                holder.log(),
                "",
                "this test needs unprivileged user namespaces"
            );
            fs::read_to_string(&name).is_ok_and(|name| name == "sleep\n")
        });
        Self(sandbox, holder)
    }

    fn spawn(&self, command: &[&str]) -> Process {
        let target = self.1.id().to_string();
        let enter = [
            "--target",
            &target,
            "--user",
            "--net",
            "--preserve-credentials",
        ];
        self.0.spawn("nsenter", &[&enter, command].concat())
    }

    fn run(&self, script: &str) {
        let script = format!("PATH=$PATH:/sbin; {script}");
        self.spawn(&["sh", "-ec", &script]).wait().succeeded();
    }
}

#[test]
fn a_partition_that_heals_loses_nothing() {
    let study = scripted("budget: 300, method: random", SCRIPT);
    let sandbox = Sandbox::new("local_workers: 0, lease: 1s, dashboard: off", &study);
    let holder = sandbox.spawn("unshare", &["--map-root-user", "--net", "sleep", "600"]);
    let near = Host::new(&sandbox, holder);
    let far = Host::new(&sandbox, near.spawn(&["unshare", "--net", "sleep", "600"]));
    near.run(&format!(
        "ip link set lo up; ip link add near type veth peer name far netns {}; \
         ip address add 192.0.2.1/24 dev near; ip link set near up",
        far.1.id()
    ));
    far.run("ip address add 192.0.2.2/24 dev far; ip link set far up");

    let [coordinator, worker] = ["coordinator", "worker"].map(binary);
    let (coordinator, worker) = (coordinator.to_str().unwrap(), worker.to_str().unwrap());
    let mut coordinator = near.spawn(&[
        coordinator,
        "--config",
        "study.yaml",
        "--listen",
        "0.0.0.0:50051",
        "--insecure",
        "--serve",
    ]);
    coordinator.wait_for_log("gRPC on");
    let start = |host: &Host, name, server| {
        let fixed = [worker, "--allow-commands", "--log-format", "json"];
        host.spawn(&[&fixed[..], &["--name", name, "--connect", server]].concat())
    };
    let mut cut_off = start(&far, "far", "192.0.2.1:50051");
    sandbox.wait_for(10, "completed");
    near.run("ip link set near down");
    cut_off.wait_for_log("trying for up to");
    let beside = start(&near, "near", "127.0.0.1:50051");
    let before = sandbox.trials().len() as u64;
    sandbox.wait_for(before + 10, "completed");
    near.run("ip link set near up");

    let logs = cut_off.wait().stderr + &beside.wait().stderr;
    check_nothing_lost_or_doubled(&sandbox, &logs, 300);
    assert!(sandbox.column("worker")[before as usize + 10..].contains(&"far".into()));
}
