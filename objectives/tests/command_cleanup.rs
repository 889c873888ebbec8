//! Nothing that a command started outlives it, however it ends.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use kedge_objectives::command::{self, Failure, Output};
use tempfile::NamedTempFile;

/// Starts three children that ignore SIGTERM and hold the output: one in the group, one in a group
/// of its own and one in a session of its own. Each process adds its id to the file `$0`.
const STUBBORN: &str = r#"
    child='trap "" TERM; echo $$ >> "$0"; exec sleep 100'
    echo "token: $KEDGE_TOKEN" > "$0"
    echo started >&2
    sh -c "$child" "$0" &
    timeout 100 sh -c "$child" "$0" &
    setsid sh -c "$child" "$0" &
    exec sh -c "$child" "$0"
"#;

fn run(
    script: &str,
    file: &Path,
    timeout: Option<Duration>,
    cancel: &AtomicBool,
) -> Result<Output, Failure> {
    let argv = ["sh", "-c", script, file.to_str().unwrap()].map(str::to_owned);
    command::run(&argv, &serde_json::Map::new(), timeout, cancel)
}

fn started(file: &Path) -> Vec<u32> {
    let text = fs::read_to_string(file).unwrap();
    text.lines().filter_map(|line| line.parse().ok()).collect()
}

fn running(file: &Path) -> usize {
    let is_running = |pid: &u32| {
        fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    };
    started(file).into_iter().filter(is_running).count()
}

#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(30), "waited in vain");
        thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_timeout_ends_everything() {
    let file = NamedTempFile::new().unwrap();
    let timeout = Some(Duration::from_secs(2));
    let failure = run(STUBBORN, file.path(), timeout, &AtomicBool::new(false)).unwrap_err();
    assert_eq!(failure.reason, r#""sh" timed out after 2s"#);
    assert_eq!(failure.error_output, "started\n");
    assert!(!failure.cancelled);
    assert_eq!(started(file.path()).len(), 4);
    wait_until(|| running(file.path()) == 0);
}

#[test]
fn cancelling_ends_everything() {
    let (file, cancel) = (NamedTempFile::new().unwrap(), AtomicBool::new(false));
    thread::scope(|scope| {
        let trial = scope.spawn(|| run(STUBBORN, file.path(), None, &cancel));
        wait_until(|| running(file.path()) == 4);
        cancel.store(true, Ordering::Relaxed);
        wait_until(|| running(file.path()) == 0);
        assert!(trial.join().unwrap().unwrap_err().cancelled);
    });
}

#[test]
fn a_program_may_tidy_up_on_sigterm() {
    let file = NamedTempFile::new().unwrap();
    let script = "trap 'sleep 0.2; echo tidied >&2; echo 1; exit' TERM; sleep 100 & wait";
    let timeout = Some(Duration::from_secs(1));
    let failure = run(script, file.path(), timeout, &AtomicBool::new(false)).unwrap_err();
    assert_eq!(failure.error_output, "tidied\n");
}

#[test]
fn a_child_that_holds_the_output_does_not_hold_up_the_result() {
    let file = NamedTempFile::new().unwrap();
    let script = r#"trap '' TERM; sleep 100 & echo $! > "$0"; echo 1.5"#;
    let began = Instant::now();
    let output = run(script, file.path(), None, &AtomicBool::new(false)).unwrap();
    assert_eq!(output.value, 1.5);
    assert!(began.elapsed() < Duration::from_secs(30));
    assert_eq!(started(file.path()).len(), 1);
    wait_until(|| running(file.path()) == 0);
}

/// The test runs itself a second time, to play the worker.
#[test]
fn a_killed_worker_leaves_nothing_and_leaks_no_token() {
    const WORKER_FILE: &str = "PLAY_WORKER_WITH_FILE";
    if let Some(file) = env::var_os(WORKER_FILE) {
        run(STUBBORN, Path::new(&file), None, &AtomicBool::new(false)).unwrap();
        return;
    }
    let file = NamedTempFile::new().unwrap();
    let mut worker = Command::new(env::current_exe().unwrap())
        .arg("a_killed_worker")
        .env(WORKER_FILE, file.path())
        .env("KEDGE_TOKEN", "secret")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| running(file.path()) == 4);
    worker.kill().unwrap();
    worker.wait().unwrap();
    wait_until(|| running(file.path()) == 0);
    assert!(
        fs::read_to_string(file.path())
            .unwrap()
            .starts_with("token: \n")
    );
}
