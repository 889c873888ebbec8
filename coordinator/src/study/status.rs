//! Where a study stands, for people.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use super::{Mode, Origin, Study, Trial, TrialState};
use crate::spec::Spec;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    by_state: [usize; TrialState::ALL.len()],
    pub imported: usize,
    /// Trials with a result that used budget.
    pub evaluated: usize,
}

impl Counts {
    pub fn of(&self, state: TrialState) -> usize {
        self.by_state[state as usize]
    }

    pub(super) fn add(&mut self, trial: &Trial) {
        self.adjust(trial, |count| *count += 1);
    }

    pub(super) fn remove(&mut self, trial: &Trial) {
        self.adjust(trial, |count| *count -= 1);
    }

    fn adjust(&mut self, trial: &Trial, change: impl Fn(&mut usize)) {
        change(&mut self.by_state[trial.state() as usize]);
        if trial.origin == Origin::Imported {
            change(&mut self.imported);
        } else if trial.observation.is_some() {
            change(&mut self.evaluated);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Running,
    Paused,
    Stopped,
    Finished,
    Failed,
}

impl Phase {
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Running | Self::Paused)
    }
}

#[derive(Clone, Debug)]
pub struct Status {
    pub spec: Arc<Spec>,
    pub phase: Phase,
    /// Why no more trials go out. Empty while they do.
    pub reason: String,
    pub counts: Counts,
    pub best: Option<Arc<Trial>>,
    pub warnings: Vec<String>,
    pub created: SystemTime,
    pub elapsed: Duration,
    pub time_left: Option<Duration>,
}

impl Study {
    pub fn status(&self) -> Status {
        let (spec, progress) = (self.spec(), &self.record.progress);
        let mut warnings = progress.warnings.clone();
        if let (Some(floor), None) = (spec.floor(), self.floor_in_force()) {
            let best = self.best_value().unwrap_or(floor);
            warnings.push(format!(
                "the value {best} beats the floor of {floor}, so the study goes on without a floor"
            ));
        }
        Status {
            spec: spec.clone(),
            phase: self.phase(),
            reason: self.reason(),
            counts: self.counts,
            best: self.best.map(|id| self[id].clone()),
            warnings,
            created: self.record.created,
            elapsed: progress.elapsed,
            time_left: self.time_left(),
        }
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    pub fn phase(&self) -> Phase {
        match self.record.progress.mode {
            _ if self.is_complete() => Phase::Finished,
            Mode::Active => Phase::Running,
            Mode::Paused => Phase::Paused,
            Mode::Stopped => Phase::Stopped,
            // A rule ends the study only once the evaluations under way are in.
            _ if !self.deadlines.is_empty() => Phase::Running,
            Mode::Failing => Phase::Failed,
            Mode::ReachedTarget | Mode::OutOfPatience | Mode::OutOfTime => Phase::Finished,
        }
    }

    pub fn reason(&self) -> String {
        let spec = self.spec();
        match self.record.progress.mode {
            _ if self.is_complete() && self.budget_left() == 0 => {
                format!("the budget of {} is used", spec.budget)
            }
            _ if self.is_complete() => "every point of the space has been tried".to_owned(),
            Mode::Active | Mode::Paused => String::new(),
            Mode::Stopped => "it was stopped".to_owned(),
            Mode::ReachedTarget => "the target was reached".to_owned(),
            Mode::OutOfTime => "its time is up".to_owned(),
            Mode::OutOfPatience => {
                let patience = spec.stop.patience.unwrap_or_default();
                format!("{patience} evaluations in a row brought no new best")
            }
            Mode::Failing => {
                let mut latest = self.results.iter().rev();
                let last = latest.find_map(|&id| self[id].outcome()?.failure());
                let (limit, (reason, _)) = (self.failure_limit(), last.unwrap_or_default());
                format!("{limit} trials in a row failed, the last with: {reason}")
            }
        }
    }

    fn time_left(&self) -> Option<Duration> {
        let evaluations = self.pace.len() as u32 - 1;
        if evaluations == 0 || self.record.progress.mode != Mode::Active || self.is_complete() {
            return None;
        }
        let each = (*self.pace.back()? - *self.pace.front()?) / evaluations;
        let left = (self.spec().budget).saturating_sub(self.counts.evaluated as u32);
        Some(each * left)
    }
}
