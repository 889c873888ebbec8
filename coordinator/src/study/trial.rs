//! A trial, its attempts and its result.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use crate::{limits, text};

/// A trial's number in its study, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct TrialId(pub u32);

impl TrialId {
    pub fn at(index: usize) -> Self {
        Self(index as u32 + 1)
    }

    /// Its place among the study's trials. Number 0 lands past the end of any study.
    pub fn index(self) -> usize {
        self.0.wrapping_sub(1) as usize
    }
}

impl std::fmt::Display for TrialId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Declares an enum with the name that each variant has in the database and in messages.
macro_rules! named_enum {
    ($(#[$doc:meta])* $type:ident { $($(#[$note:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type { $($(#[$note])* $variant,)* }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }
    };
}
pub(super) use named_enum;

named_enum! {
    TrialState {
        Queued = "queued",
        Running = "running",
        Completed = "completed",
        Failed = "failed",
        Excluded = "excluded",
    }
}

named_enum! {
    Origin {
        Suggested = "suggested",
        Enqueued = "enqueued",
        Imported = "imported",
    }
}

named_enum! {
    /// How an attempt ended.
    Ending {
        Reported = "reported",
        /// Handed back, or taken back by a stop. It counts against nothing.
        Released = "released",
        /// The worker fell silent or died.
        Lost = "lost",
        /// An earlier attempt's result came first.
        Superseded = "superseded",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub id: TrialId,
    pub origin: Origin,
    pub point: Arc<[f64]>,
    pub created: SystemTime,
    /// The model's anchor ratio and trust region when it chose the point.
    pub ratio: Option<f64>,
    pub trust_region: Option<f64>,
    /// Only the last can be open.
    pub attempts: Vec<Attempt>,
    pub observation: Option<Observation>,
    pub excluded: bool,
}

/// One handing out of a trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Attempt {
    pub lease: String,
    pub worker: String,
    /// The silence that the lease allows.
    pub duration: Duration,
    pub started: SystemTime,
    pub ended: Option<(SystemTime, Ending)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub outcome: Outcome,
    pub metrics: Metrics,
    /// Its place in the order in which the study's results arrived.
    pub sequence: usize,
    pub time: SystemTime,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// Always finite.
    Value(f64),
    Failed {
        reason: String,
        error_output: String,
    },
    /// Too many workers were lost. Unlike any other outcome, a late report replaces it.
    GivenUp,
}

impl Outcome {
    pub fn of_value(value: f64) -> Self {
        if value.is_finite() {
            return Self::Value(value);
        }
        Self::of_failure(&format!("the value is {value}, which is not finite"), "")
    }

    pub fn of_failure(reason: &str, error_output: &str) -> Self {
        let reason = match reason.trim() {
            "" => "no reason was given",
            reason => text::head(reason, limits::REASON_BYTES),
        };
        Self::Failed {
            reason: reason.to_owned(),
            error_output: text::tail(error_output, limits::ERROR_OUTPUT_BYTES).to_owned(),
        }
    }

    pub fn value(&self) -> Option<f64> {
        match *self {
            Self::Value(value) => Some(value),
            _ => None,
        }
    }

    /// The reason and the error output, if there is no value.
    pub fn failure(&self) -> Option<(&str, &str)> {
        match self {
            Self::Value(_) => None,
            Self::Failed {
                reason,
                error_output,
            } => Some((reason, error_output)),
            Self::GivenUp => Some(("every worker that took it was lost", "")),
        }
    }
}

/// Named numbers kept with a result: finite, and bounded in count and name.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Metrics(BTreeMap<String, f64>);

impl Metrics {
    /// Drops what does not fit, since a result is worth too much to refuse over its metrics.
    pub fn new(given: BTreeMap<String, f64>) -> Self {
        let fits =
            |(name, value): &(String, f64)| name.len() <= limits::NAME_BYTES && value.is_finite();
        Self(
            given
                .into_iter()
                .filter(fits)
                .take(limits::METRICS)
                .collect(),
        )
    }

    pub fn by_name(&self) -> &BTreeMap<String, f64> {
        &self.0
    }
}

impl Trial {
    pub fn state(&self) -> TrialState {
        match self.outcome() {
            Some(_) if self.excluded => TrialState::Excluded,
            Some(Outcome::Value(_)) => TrialState::Completed,
            Some(_) => TrialState::Failed,
            None if self.open_attempt().is_some() => TrialState::Running,
            None => TrialState::Queued,
        }
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        Some(&self.observation.as_ref()?.outcome)
    }

    /// Its value, unless it has none or is excluded.
    pub fn counted_value(&self) -> Option<f64> {
        self.outcome().filter(|_| !self.excluded)?.value()
    }

    /// Whether a report could still become its result.
    pub fn wants_result(&self) -> bool {
        matches!(self.outcome(), None | Some(Outcome::GivenUp))
    }

    pub fn open_attempt(&self) -> Option<&Attempt> {
        self.attempts.last().filter(|last| last.ended.is_none())
    }

    /// The attempt that gave the result, or else the latest one.
    pub fn chief_attempt(&self) -> Option<&Attempt> {
        let reported = self.attempts_ended(Ending::Reported).next();
        reported.or(self.attempts.last())
    }

    pub fn attempts_ended(&self, ending: Ending) -> impl Iterator<Item = &Attempt> {
        let ended_so = move |attempt: &&Attempt| attempt.ended.is_some_and(|end| end.1 == ending);
        self.attempts.iter().filter(ended_so)
    }

    pub fn find_attempt(&self, lease: &str) -> Option<usize> {
        let mut attempts = self.attempts.iter();
        attempts.rposition(|attempt| attempt.lease == lease)
    }
}
