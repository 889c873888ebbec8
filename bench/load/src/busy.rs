//! Whether suggestions keep up with many slots.

use std::time::{Duration, Instant};

use anyhow::Result;
use kedge_client::v1;
use kedge_objectives::Builtin;
use kedge_worker::{Evaluation, Failure, Objective, Trial, Worker};

use crate::coordinator::{Coordinator, STUDY};

#[derive(clap::Args)]
pub struct Settings {
    /// Evaluations at once
    #[arg(long, default_value_t = 64)]
    slots: usize,
    /// The length of each evaluation
    #[arg(long, default_value_t = 5.0)]
    seconds: f64,
    /// Parameters a trial
    #[arg(long, default_value_t = 100)]
    dim: usize,
    /// The study's budget
    #[arg(long, default_value_t = 1_000)]
    trials: usize,
}

struct Slow(Builtin, Duration);

impl Objective for Slow {
    fn evaluate(&self, trial: &Trial) -> Result<Evaluation, Failure> {
        std::thread::sleep(self.1);
        Ok(Evaluation::new(self.0.evaluate(&trial.vector("x")?)?))
    }
}

pub async fn measure(settings: Settings) -> Result<()> {
    let study = format!("budget: {}, floor: 0", settings.trials);
    let coordinator = Coordinator::start(settings.dim, &study).await?;
    let function = Builtin::new("s35-rosenbrock", Some(settings.dim))?;
    let objective = Slow(function, Duration::try_from_secs_f64(settings.seconds)?);
    let (client, start) = (coordinator.connect()?, Instant::now());
    let worker = Worker::new(client.clone()).slots(settings.slots);
    worker.run(STUDY, objective).await?;
    let elapsed = start.elapsed().as_secs_f64();

    let study = STUDY.to_owned();
    let study = client
        .studies()
        .get_study(v1::GetStudyRequest { study })
        .await?;
    let study = study.into_inner().study.unwrap_or_default();
    let evaluating = f64::from(study.counts.unwrap_or_default().completed) * settings.seconds;
    println!(
        "{:.1}% busy over {elapsed:.1} s; best value {:.3}; coordinator: {:.1} CPU s, {:.0} MB",
        100.0 * evaluating / (elapsed * settings.slots as f64),
        study.best.and_then(|best| best.value).unwrap_or(f64::NAN),
        coordinator.cpu_seconds()?,
        coordinator.peak_megabytes()?,
    );
    Ok(())
}
