//! `kedge-bench growth`: what a suggestion costs as results and dimensions grow.

use std::time::Instant;

use anyhow::{Context, Result};
use kedge_optimizer::Optimizer;
use nix::sys::resource::{UsageWho, getrusage};
use serde::Serialize;

use crate::scenario::{Scenario, Variant};

#[derive(clap::Args)]
pub struct Growth {
    /// The sizes to measure, each as RESULTS:DIMENSIONS
    #[arg(value_parser = parse_size, required = true)]
    sizes: Vec<(usize, usize)>,
    /// The method
    #[arg(long, default_value = "auto")]
    method: String,
    /// Suggestions to time at each size
    #[arg(long, default_value_t = 100)]
    suggestions: usize,
    /// Points that are in flight throughout
    #[arg(long, default_value_t = 0)]
    in_flight: usize,
    /// Suggestions a call
    #[arg(long, default_value = "1")]
    batch: std::num::NonZero<usize>,
    /// Threads that a suggestion may use
    #[arg(long, default_value_t = 1)]
    threads: usize,
}

#[derive(Serialize)]
struct Cost {
    results: usize,
    dimensions: usize,
    in_flight: usize,
    batch: usize,
    threads: usize,
    /// Wall time a suggestion, refits included.
    mean_ms: f64,
    slowest_call_ms: f64,
    /// The most that this process has held so far.
    peak_mb: i64,
    best_before: f64,
    best_after: f64,
}

fn parse_size(text: &str) -> Result<(usize, usize)> {
    let (results, dimensions) = text.split_once(':').context("write RESULTS:DIMENSIONS")?;
    Ok((results.parse()?, dimensions.parse()?))
}

impl Growth {
    /// Prints a CSV row for each size.
    pub fn run(&self) -> Result<()> {
        let mut output = csv::Writer::from_writer(std::io::stdout());
        for &(results, dimensions) in &self.sizes {
            output.serialize(self.measure(results, dimensions)?)?;
            output.flush()?;
        }
        Ok(())
    }

    /// Imports `results` evaluated Sobol points, then carries the study on.
    fn measure(&self, results: usize, dimensions: usize) -> Result<Cost> {
        let mut scenario =
            Scenario::new(&format!("s35-rosenbrock:{dimensions}"), Variant::Plain, 0)?;
        let mut options = scenario.options()?;
        (options.method, options.threads) = (self.method.parse()?, Some(self.threads));
        options.initial = Some(results);
        let mut optimizer = Optimizer::new(scenario.problem.space()?, options)?;
        let mut finish = |optimizer: &mut Optimizer, points: Vec<Vec<f64>>, best: f64| {
            points.iter().try_fold(best, |best, point| {
                let value = scenario.evaluate(point)?.told;
                optimizer.tell(point, value)?;
                anyhow::Ok(best.min(value))
            })
        };
        let design = optimizer.ask_many(results);
        let best_before = finish(&mut optimizer, design, f64::INFINITY)?;

        let mut flying = optimizer.ask_many(self.in_flight);
        let (mut best_after, mut calls) = (best_before, Vec::new());
        for _ in 0..self.suggestions.div_ceil(self.batch.get()) {
            let start = Instant::now();
            flying.extend(optimizer.ask_many(self.batch.get()));
            calls.push(start.elapsed().as_secs_f64() * 1e3);
            best_after = finish(
                &mut optimizer,
                flying.drain(..self.batch.get()).collect(),
                best_after,
            )?;
        }
        let rounded = |value: f64| (value * 100.0).round() / 100.0;
        Ok(Cost {
            results,
            dimensions,
            in_flight: self.in_flight,
            batch: self.batch.get(),
            threads: self.threads,
            mean_ms: rounded(calls.iter().sum::<f64>() / (calls.len() * self.batch.get()) as f64),
            slowest_call_ms: rounded(calls.iter().copied().fold(0.0, f64::max)),
            peak_mb: getrusage(UsageWho::RUSAGE_SELF)?.max_rss() / 1024,
            best_before: rounded(best_before),
            best_after: rounded(best_after),
        })
    }
}
