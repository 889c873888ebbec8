//! Starting and stopping: by the user's word, and by the stop rules.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use super::{Ending, Mode, Origin, Study, StudyError, TrialId, TrialState};
use crate::spec::{Definition, Spec};

impl Study {
    /// Hands out no more trials, and lets those under way finish.
    pub fn pause(&mut self) {
        if self.record.progress.mode == Mode::Active {
            self.progress_mut().mode = Mode::Paused;
        }
    }

    /// Ends the study now. Running trials are queued again, for a resumption.
    pub fn stop(&mut self, now: SystemTime) {
        if self.is_complete() {
            return;
        }
        self.progress_mut().mode = Mode::Stopped;
        for id in self.deadlines.keys().copied().collect::<Vec<_>>() {
            self.end_attempt(id, Ending::Released, now);
        }
    }

    /// Hands out trials again. After anything but a pause, the stop rules start afresh.
    pub fn resume(&mut self) {
        let results = self.results.len();
        let progress = self.progress_mut();
        let before = std::mem::replace(&mut progress.mode, Mode::Active);
        if !matches!(before, Mode::Active | Mode::Paused) {
            progress.resumed_after = (results, progress.elapsed);
            self.fruitless = 0;
        }
    }

    /// Raises the budget to `budget` evaluations in all.
    pub fn extend(&mut self, budget: u32) -> Result<(), StudyError> {
        let old = self.spec().budget;
        if budget < old {
            return Err(StudyError::Budget(format!(
                "the budget is {old} and cannot shrink to {budget}; stop the study to end it early"
            )));
        }
        let definition = Definition {
            budget,
            ..Definition::clone(self.spec())
        };
        let spec = Spec::new(definition).map_err(|error| StudyError::Budget(error.message))?;
        self.redefine(&spec)
    }

    /// Takes over the settings of a second definition of the same study.
    pub fn redefine(&mut self, new: &Spec) -> Result<(), StudyError> {
        let old = self.spec().clone();
        let new = old.amended(new).map_err(StudyError::Redefined)?;
        if *new == **old {
            return Ok(());
        }
        let progress = self.progress_mut();
        progress.exhausted = false;
        if (&new.method, &new.anchors, new.seed) != (&old.method, &old.anchors, old.seed) {
            progress.checkpoint = None;
        }
        let ended_by_rule = !matches!(progress.mode, Mode::Active | Mode::Paused | Mode::Stopped);
        if ended_by_rule && new.stop != old.stop {
            progress.mode = Mode::Active;
        }
        self.record.spec = Arc::new(new);
        self.unsaved.definition = true;
        self.briefing.start_over();
        Ok(())
    }

    /// Evaluations that no trial has been made for yet.
    pub(super) fn budget_left(&self) -> usize {
        let made = self.record.trials.len() - self.counts.imported;
        (self.spec().budget as usize).saturating_sub(made)
    }

    /// Whether every trial that there can be has its result.
    pub(super) fn is_complete(&self) -> bool {
        let no_more = self.budget_left() == 0 || self.record.progress.exhausted;
        no_more && self.queue.is_empty() && self.deadlines.is_empty()
    }

    pub(super) fn spend_time(&mut self, passed: Duration) {
        if self.record.progress.mode != Mode::Active || self.is_complete() {
            return;
        }
        // Not worth a write of its own: it is saved with the next change.
        let progress = &mut self.record.progress;
        progress.elapsed += passed;
        let spent = progress.elapsed.saturating_sub(progress.resumed_after.1);
        if self.spec().stop.time.is_some_and(|limit| spent >= limit.0) {
            self.progress_mut().mode = Mode::OutOfTime;
        }
    }

    pub(super) fn apply_stop_rules(&mut self, id: TrialId) {
        if !matches!(self.record.progress.mode, Mode::Active | Mode::Paused) || self.is_complete() {
            return;
        }
        let patience = self.spec().stop.patience;
        self.progress_mut().mode = if self.meets_target(self[id].counted_value()) {
            Mode::ReachedTarget
        } else if self.ends_run_of_failures(id) {
            Mode::Failing
        } else if patience.is_some_and(|patience| self.fruitless >= patience as usize) {
            Mode::OutOfPatience
        } else {
            return;
        };
    }

    /// Goes on if the result that met the target was excluded.
    pub(super) fn reconsider_target(&mut self) {
        let reached = self.record.progress.mode == Mode::ReachedTarget;
        if reached && !self.meets_target(self.best_value()) {
            self.progress_mut().mode = Mode::Active;
        }
    }

    fn meets_target(&self, value: Option<f64>) -> bool {
        let spec = self.spec();
        (value.zip(spec.stop.target))
            .is_some_and(|(value, target)| !spec.goal.prefers(target, value))
    }

    pub(super) fn failure_limit(&self) -> usize {
        self.spec().stop.failures.unwrap_or(10) as usize
    }

    /// A run is counted by trial number and not by arrival: failures tend to return sooner than
    /// values, so with many workers a healthy study's first results may all be failures.
    fn ends_run_of_failures(&self, id: TrialId) -> bool {
        let limit = self.failure_limit();
        let since = self.record.progress.resumed_after.0;
        let failed = |trial: &&Arc<super::Trial>| {
            trial.state() == TrialState::Failed
                && trial.origin != Origin::Imported
                && (trial.observation.as_ref()).is_some_and(|result| result.sequence >= since)
        };
        let (before, onward) = self.record.trials.split_at(id.index());
        let onward = onward.iter().take(limit).take_while(failed).count();
        let before = before.iter().rev().take(limit).take_while(failed).count();
        onward > 0 && before + onward >= limit
    }
}
