//! `kedge-bench rover`: the best path of one run and the map, as JSON for the report to draw.

use std::path::Path;

use anyhow::{Context, Result};
use kedge_objectives::Builtin;
use kedge_objectives::rover::obstacles;
use serde_json::json;

use crate::record::Run;
use crate::scenario::Variant;
use crate::simulate::simulate;

/// Every twentieth sample of the path is plenty for a picture.
const STRIDE: usize = 20;

#[derive(clap::Args)]
pub struct BestPath {
    /// One of Kedge's methods
    #[arg(long, default_value = "auto")]
    method: String,
    /// The run's seed
    #[arg(long)]
    seed: u64,
}

impl BestPath {
    pub fn run(self) -> Result<()> {
        let variant = Variant::Plain;
        let run = Run {
            method: self.method,
            problem: "rover".into(),
            variant: variant.to_string(),
            workers: 1,
            seed: self.seed,
        };
        let point = simulate(&run, variant, Path::new("python3"))?.best_point;
        let rover = Builtin::new("rover", None)?
            .rover()
            .context("the rover is built in")?;
        let rounded = |point: [f64; 2]| point.map(|value| (value * 1e3).round() / 1e3);
        let corners = obstacles()
            .iter()
            .map(|each| [each.low, each.high].map(rounded));
        let picture = json!({
            "method": run.method,
            "seed": run.seed,
            "cost": Builtin::new("rover", None)?.evaluate(&point)?,
            "start": rover.start(),
            "goal": rover.goal(),
            "path": Vec::from_iter(rover.path(&point).into_iter().step_by(STRIDE).map(rounded)),
            "obstacles": Vec::from_iter(corners),
        });
        println!("{picture}");
        Ok(())
    }
}
