//! Rations the processor time that looking at studies may take from running them.

use std::{panic::resume_unwind, time::Instant};

use tokio::sync::{Mutex, MutexGuard, oneshot};

/// After a job, its lane rests this many times as long as the job took.
const REST: u32 = 4;

/// For charts and tables.
pub static VIEWS: Lane = Lane::new();
/// For models and reports, which can take seconds.
pub static FITS: Lane = Lane::new();

/// Runs one job at a time, first come first served, for at most a fifth of the time.
pub struct Lane(Mutex<()>);

/// The right to run one job. Dropping it unused costs no rest.
pub struct Turn(MutexGuard<'static, ()>);

impl Lane {
    const fn new() -> Self {
        Self(Mutex::const_new(()))
    }

    pub async fn turn(&'static self) -> Turn {
        Turn(self.0.lock().await)
    }
}

impl Turn {
    /// The job and the rest go on if the caller leaves, so hanging up gains nobody a turn.
    pub async fn run<T: Send + 'static>(self, job: impl FnOnce() -> T + Send + 'static) -> T {
        let (reply, outcome) = oneshot::channel();
        tokio::spawn(async move {
            let started = Instant::now();
            let _ = reply.send(tokio::task::spawn_blocking(job).await);
            tokio::time::sleep(started.elapsed() * REST).await;
            drop(self.0);
        });
        match outcome.await {
            Ok(Ok(value)) => value,
            Ok(Err(error)) if error.is_panic() => resume_unwind(error.into_panic()),
            // The runtime is shutting down, and is about to drop the caller too.
            _ => std::future::pending().await,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::{Lane, REST};

    #[tokio::test]
    async fn a_lane_rests_after_a_job_whose_caller_has_left() {
        static LANE: Lane = Lane::new();
        const JOB: Duration = Duration::from_millis(20);
        let started = Instant::now();
        let job = LANE.turn().await.run(|| std::thread::sleep(JOB));
        let _ = tokio::time::timeout(Duration::ZERO, job).await;
        let next = LANE.turn().await.run(Instant::now).await;
        assert!(next - started >= JOB * (1 + REST));
    }
}
