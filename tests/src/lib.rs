//! The harness for end-to-end tests of Kedge's binaries.
//!
//! The binaries are those of the same target folder and profile, built beforehand, unless
//! `KEDGE_BIN_DIR` names another folder.

mod process;
mod sandbox;

use std::{
    env,
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

pub use self::{
    process::{Ended, Process},
    sandbox::Sandbox,
};

/// No test waits longer than this for anything, however busy the machine.
const DEADLINE: Duration = Duration::from_secs(180);

/// The path of a built binary.
pub fn binary(name: &str) -> PathBuf {
    let beside_tests = || Some(env::current_exe().ok()?.parent()?.parent()?.to_owned());
    let folder = env::var_os("KEDGE_BIN_DIR").map(PathBuf::from);
    let path = folder.or_else(beside_tests).unwrap().join(name);
    assert!(path.exists(), "{path:?} is missing; run `make build`");
    path
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", path].iter().collect()
}

/// Polls until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "timed out waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Asserts that `text` holds `part`, and shows the text if not.
#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
