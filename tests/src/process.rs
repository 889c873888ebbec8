//! A child process whose output goes to files, and which never outlives its test.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use serde_json::Value;

use crate::{assert_holds, wait_until};

/// A running process.
pub struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

/// What a process left behind.
#[derive(Debug)]
pub struct Ended {
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Process {
    pub(crate) fn spawn(command: &mut Command, log: &Path) -> Self {
        let (stdout, stderr) = (log.with_extension("out"), log.with_extension("err"));
        let child = command
            .stdin(Stdio::null())
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Self {
            child,
            stdout,
            stderr,
        }
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Whether it has not ended yet.
    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Sends it a signal.
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// Its standard error so far.
    pub fn log(&self) -> String {
        read(&self.stderr)
    }

    /// Waits until its standard error holds `text`.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) {
        wait_until(text, || self.log().contains(text) || !self.is_running());
        assert_holds(&self.log(), text);
    }

    /// Waits until it ends by itself.
    #[track_caller]
    pub fn wait(mut self) -> Ended {
        wait_until("the process ends", || !self.is_running());
        Ended {
            code: self.child.wait().unwrap().code(),
            stdout: read(&self.stdout),
            stderr: self.log(),
        }
    }

    /// Sends it a signal, and waits until it ends.
    #[track_caller]
    pub fn end_with(self, signal: Signal) -> Ended {
        self.signal(signal);
        self.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_running() {
            if std::thread::panicking() {
                eprintln!("--- {:?}\n{}", self.stderr, self.log());
            }
            // A coordinator that is killed outright would leave its local workers waiting.
            self.signal(Signal::SIGTERM);
            self.signal(Signal::SIGCONT);
            for _ in 0..500 {
                if self.is_running() {
                    std::thread::sleep(std::time::Duration::from_millis(10));
                }
            }
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

impl Ended {
    /// Asserts success, and gives the standard output.
    #[track_caller]
    pub fn succeeded(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts success, and parses the standard output.
    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeded()).unwrap()
    }

    /// Asserts exit code 1, with one error message that holds `cause`.
    #[track_caller]
    pub fn refused(self, cause: &str) -> String {
        assert_eq!(self.code, Some(1), "{}", self.stderr);
        let mut errors = self
            .stderr
            .lines()
            .filter(|line| line.starts_with("error: "));
        assert_holds(errors.next().unwrap_or(&self.stderr), cause);
        assert_eq!(errors.next(), None);
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
        self.stderr
    }
}

fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}
