//! The results file: one CSV row a run, appended as runs finish so that a sweep can resume.

use std::fs::OpenOptions;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

/// The normalized improvement whose time is recorded.
pub const TARGET: f64 = 0.8;
/// The curve keeps every fifth acquisition.
const CURVE_STRIDE: usize = 5;

/// What identifies a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Run {
    pub method: String,
    pub problem: String,
    pub variant: String,
    pub workers: usize,
    pub seed: u64,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Record {
    pub method: String,
    pub problem: String,
    pub variant: String,
    pub workers: usize,
    pub seed: u64,
    /// Normalized improvement, averaged over the acquisitions.
    pub mean_ni: f64,
    pub final_ni: f64,
    pub cpu_seconds: f64,
    /// Simulated time, in mean evaluation times, until [`TARGET`] was reached.
    pub time_to_target: Option<f64>,
    /// Normalized improvement in thousandths, after every fifth acquisition.
    pub curve: String,
}

impl Record {
    /// `results` are the time and noise-free value of each acquisition, in order of completion.
    pub fn new(run: Run, initial_best: f64, results: &[(f64, f64)], cpu_seconds: f64) -> Self {
        let mut best = initial_best;
        let improve = |&(_, value): &(f64, f64)| {
            best = best.min(value);
            1.0 - best / initial_best
        };
        let curve: Vec<f64> = results.iter().map(improve).collect();
        let rounded = |value: f64| (value * 1e4).round() / 1e4;
        let kept = curve.iter().skip(CURVE_STRIDE - 1).step_by(CURVE_STRIDE);
        let reached = curve.iter().position(|&improvement| improvement >= TARGET);
        Self {
            method: run.method,
            problem: run.problem,
            variant: run.variant,
            workers: run.workers,
            seed: run.seed,
            mean_ni: rounded(curve.iter().sum::<f64>() / curve.len() as f64),
            final_ni: rounded(curve.last().copied().unwrap_or(0.0)),
            cpu_seconds: (cpu_seconds * 100.0).round() / 100.0,
            time_to_target: reached.map(|index| rounded(results[index].0)),
            curve: Vec::from_iter(kept.map(|value| format!("{:.0}", value * 1e3))).join(" "),
        }
    }

    pub fn run(&self) -> Run {
        Run {
            method: self.method.clone(),
            problem: self.problem.clone(),
            variant: self.variant.clone(),
            workers: self.workers,
            seed: self.seed,
        }
    }

    pub fn append_to(&self, path: &Path) -> Result<()> {
        let file = OpenOptions::new().create(true).append(true).open(path);
        let file = file.with_context(|| format!("cannot write {}", path.display()))?;
        let is_new = file.metadata()?.len() == 0;
        let mut writer = csv::WriterBuilder::new()
            .has_headers(is_new)
            .from_writer(file);
        writer.serialize(self)?;
        Ok(writer.flush()?)
    }
}

/// The records in `path`: none if it does not exist yet.
pub fn read(path: &Path) -> Result<Vec<Record>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let records = csv::Reader::from_path(path).and_then(|rows| rows.into_deserialize().collect());
    records.with_context(|| format!("cannot read {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn improvement_follows_the_best_value_so_far() {
        let run = Run {
            method: "S".into(),
            problem: "rover".into(),
            variant: "plain".into(),
            workers: 1,
            seed: 0,
        };
        let results = [(1.0, 12.0), (2.0, 5.0), (3.0, 7.0), (4.5, 1.0), (5.0, 3.0)];
        let record = Record::new(run, 10.0, &results, 0.0);
        assert_eq!((record.mean_ni, record.final_ni), (0.56, 0.9));
        assert_eq!(
            (record.time_to_target, record.curve.as_str()),
            (Some(4.5), "900")
        );
    }
}
