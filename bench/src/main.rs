//! Measures the optimizer's quality and speed, beside its peers. See `docs/benchmarks.md`.

mod peer;
mod record;
mod scenario;
mod simulate;
mod suite;
mod sweep;

use clap::Parser;

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Run methods on problems and add the results to a CSV file
    Run(sweep::Sweep),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Run(sweep) => sweep.run(),
    }
}
