//! The forms for people.

use std::time::Duration;

use kedge_client::v1::{self, value::Kind};

use super::{json, seconds, word};
use crate::table::Coordinate;

/// A table of trials shows this many coordinates.
const SHOWN_COORDINATES: usize = 6;

/// Users' text with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| {
        // The last cell needs no padding, and may be very long.
        let padded = row
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(at, (cell, &width))| {
                let width = if at + 1 == row.len() { 0 } else { width + 2 };
                format!("{:width$}", printable(cell))
            });
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Six significant digits.
fn rounded(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    format!("{rounded:?}")
}

fn span(duration: Option<prost_types::Duration>) -> Option<String> {
    let whole = Duration::from_secs(seconds(duration)? as u64);
    Some(humantime::format_duration(whole).to_string())
}

fn best_value(study: &v1::Study) -> Option<String> {
    Some(rounded(study.best.as_ref()?.value?))
}

fn done(study: &v1::Study) -> String {
    let budget = study.spec.as_ref().map_or(0, |spec| spec.budget);
    format!("{}/{budget}", study.counts.unwrap_or_default().evaluated)
}

fn name(study: &v1::Study) -> &str {
    study.spec.as_ref().map_or("", |spec| &spec.name)
}

fn state(study: &v1::Study) -> String {
    let state = word(study.state().as_str_name());
    match study.reason.as_str() {
        "" => state,
        reason => printable(&format!("{state} ({reason})")),
    }
}

fn activity(worker: &v1::Worker) -> String {
    let trials: Vec<_> = worker.trials.iter().map(u32::to_string).collect();
    match trials.is_empty() {
        true => "waiting".to_owned(),
        false => format!("on trial {}", trials.join(", ")),
    }
}

pub fn headline(study: &v1::Study) -> String {
    let best = best_value(study).map_or_else(String::new, |best| format!(", best {best}"));
    format!(
        "{}: {}, {} done{best}",
        name(study),
        state(study),
        done(study)
    )
}

pub fn studies(studies: &[v1::Study]) -> String {
    let header = [
        "study", "state", "done", "running", "failed", "workers", "best", "warning",
    ];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    let mut workers = vec![["worker", "study", "activity"].map(str::to_owned).to_vec()];
    for study in studies {
        let counts = study.counts.unwrap_or_default();
        rows.push(vec![
            name(study).to_owned(),
            word(study.state().as_str_name()),
            done(study),
            counts.running.to_string(),
            counts.failed.to_string(),
            study.workers.len().to_string(),
            best_value(study).unwrap_or_default(),
            study.warnings.join("; "),
        ]);
        let row = |worker: &v1::Worker| {
            vec![
                worker.name.clone(),
                name(study).to_owned(),
                activity(worker),
            ]
        };
        workers.extend(study.workers.iter().map(row));
    }
    match workers.len() {
        1 => aligned(&rows),
        _ => format!("{}\n\n{}", aligned(&rows), aligned(&workers)),
    }
}

pub fn study(study: &v1::Study) -> String {
    let spec = study.spec.clone().unwrap_or_default();
    let counts = study.counts.unwrap_or_default();
    let mut rows = Vec::new();
    let mut row = |label: &str, text: String| rows.push(vec![label.to_owned(), text]);

    row("study", spec.name.clone());
    row("state", state(study));
    row("goal", word(spec.goal().as_str_name()));
    let parts = spec.method_parts.iter();
    let parts: String = parts
        .map(|(key, part)| format!(", {key}: {part}"))
        .collect();
    row("method", format!("{}{parts}", spec.method));
    let tallies = [
        (counts.running, "running"),
        (counts.queued, "queued"),
        (counts.failed, "failed"),
        (counts.excluded, "excluded"),
        (counts.imported, "imported"),
    ];
    let tallies = tallies.iter().filter(|(count, _)| *count > 0);
    let tallies: String = tallies
        .map(|(count, word)| format!(", {count} {word}"))
        .collect();
    row("trials", format!("{} done{tallies}", done(study)));
    if let (Some(best), Some(value)) = (&study.best, best_value(study)) {
        row("best", format!("{value} (trial {})", best.id));
    }
    let left =
        span(study.time_left).map_or_else(String::new, |left| format!(", about {left} left"));
    row(
        "time",
        format!("{}{left}", span(study.elapsed).unwrap_or_default()),
    );
    for warning in &study.warnings {
        row("warning", warning.clone());
    }
    for worker in &study.workers {
        row("worker", format!("{} {}", worker.name, activity(worker)));
    }
    aligned(&rows)
}

pub fn best(spec: &v1::StudySpec, observed: &v1::Trial, modelled: Option<&v1::Estimate>) -> String {
    let point = |trial: &v1::Trial| {
        let params = json::params(spec, trial).into_iter();
        let rows = params.map(|(name, value)| vec![format!("  {name}"), value.to_string()]);
        aligned(&rows.collect::<Vec<_>>())
    };
    let label = if spec.noisy { "best observed" } else { "best" };
    let value = observed.value.unwrap_or_default();
    let mut text = format!(
        "{label}: {value:?} (trial {})\n{}",
        observed.id,
        point(observed)
    );
    match modelled.and_then(|estimate| Some((estimate, estimate.trial.as_ref()?))) {
        Some((estimate, trial)) => {
            let [value, low, high] = [estimate.value, estimate.low, estimate.high].map(rounded);
            text += &format!(
                "\nbest by the model: {value}, likely {low} to {high} (trial {}, observed {})\n{}",
                trial.id,
                rounded(trial.value.unwrap_or_default()),
                point(trial)
            );
        }
        None if spec.noisy => text += "\nbest by the model: too few results yet",
        None => {}
    }
    text
}

/// One line on a trial that has its result.
pub fn result(study: &v1::Study, trial: &v1::Trial) -> String {
    let state = word(trial.state().as_str_name());
    let reason = trial
        .failure
        .as_ref()
        .map(|failure| printable(&failure.reason));
    let outcome = trial.value.map(rounded).or(reason).unwrap_or_default();
    let best = best_value(study).unwrap_or_else(|| "none".to_owned());
    format!(
        "trial {} {state}: {outcome} (best {best}, {} done)",
        trial.id,
        done(study)
    )
}

pub fn trial_header(spec: &v1::StudySpec) -> Vec<String> {
    let mut header = ["trial", "state", "value"].map(str::to_owned).to_vec();
    header.extend(
        Coordinate::all(spec)
            .take(SHOWN_COORDINATES)
            .map(|each| each.label()),
    );
    if let more @ 1.. = Coordinate::all(spec).skip(SHOWN_COORDINATES).count() {
        header[2 + SHOWN_COORDINATES] += &format!(" (+{more} more)");
    }
    header.extend(["worker", "failure"].map(str::to_owned));
    header
}

pub fn trial_row(spec: &v1::StudySpec, trial: &v1::Trial) -> Vec<String> {
    let cell = |coordinate: Coordinate| match coordinate.kind_in(&trial.params) {
        Some(Kind::Real(real)) => rounded(*real),
        Some(kind) => crate::table::plain(kind),
        None => String::new(),
    };
    let mut row = vec![
        trial.id.to_string(),
        word(trial.state().as_str_name()),
        trial.value.map(rounded).unwrap_or_default(),
    ];
    row.extend(Coordinate::all(spec).take(SHOWN_COORDINATES).map(cell));
    row.push(trial.worker.clone());
    row.extend(trial.failure.as_ref().map(|failure| failure.reason.clone()));
    row
}
