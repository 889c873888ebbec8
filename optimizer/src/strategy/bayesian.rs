//! Bayesian optimization: one fit, then for each suggestion a search of the acquisition with the
//! points in flight taken into account.

use super::{Fit, Proposer, Study};
use crate::acquisition::{Acquisition, Effort, Search, Weight};
use crate::method::Place;
use crate::random::Random;
use crate::tune;

/// Beyond this many, points in flight are only kept from being repeated.
const MOST_BELIEVED: usize = 512;
/// The paper's number of acquisitions, for a study that gives no budget.
const USUAL_ACQUISITIONS: usize = 200;

pub(crate) struct Bayesian {
    fit: Fit,
    /// The target to improve on, believed ones included.
    best: f64,
    believed: usize,
    /// The last proposal, which is believed only if another is asked for.
    latest: Option<Vec<f64>>,
    batch: usize,
}

impl Bayesian {
    /// Prepares for `batch` suggestions.
    pub fn new(study: &Study, fit: Fit, batch: usize) -> Self {
        let mut bayesian = Self {
            best: fit.best.1,
            fit,
            believed: 0,
            latest: None,
            batch,
        };
        study
            .history
            .in_flight()
            .for_each(|features| bayesian.believe(features));
        bayesian
    }

    fn believe(&mut self, features: &[f64]) {
        if self.believed < MOST_BELIEVED {
            let believed = self.fit.surrogate.believe(features, tune!("surprise", 0.0));
            if tune!("lower", 1.0) > 0.0 {
                self.best = self.best.min(believed);
            }
            self.believed += 1;
        }
    }

    /// Each point of a large batch gets a shorter search, since workers are waiting for them all.
    fn effort(&self, study: &Study) -> Effort {
        let count = self.fit.rows.len() + self.believed;
        let haste = (self.batch as f64 / 2.0).sqrt().clamp(1.0, 4.0);
        Effort {
            candidates: (tune!("cands", 256.0) / haste) as usize,
            starts: (tune!("starts", 4.0) / haste).ceil() as usize,
            steps: tune!("steps", 30.0) as usize,
            split: haste < 4.0 && count * (count + study.space.width()) > 150_000,
            second_thread: study.options.threads != Some(1),
        }
    }

    fn weight(&self, study: &Study) -> Option<Weight> {
        let (parts, initial) = (
            &study.options.method.parts,
            study.options.initial_size(&study.space),
        );
        let centre = match parts.location {
            Place::Centre => vec![0.0; study.space.width()],
            Place::Incumbent => self.fit.incumbent().to_vec(),
        };
        let step = study.history.observations.len().saturating_sub(initial) + 1;
        let planned = study
            .options
            .budget
            .map_or(USUAL_ACQUISITIONS, |budget| budget.saturating_sub(initial));
        Weight::new(parts.criterion, centre, step, planned)
    }
}

impl Proposer for Bayesian {
    fn propose(&mut self, study: &Study, random: &mut Random) -> Option<Vec<f64>> {
        if let Some(latest) = self.latest.take() {
            self.believe(&latest);
        }
        let (parts, weight) = (&study.options.method.parts, self.weight(study));
        let acquisition = Acquisition {
            surrogate: self.fit.surrogate.as_ref(),
            criterion: parts.criterion,
            best: self.best,
            weight: weight.as_ref(),
        };
        let half_sides = parts.trust_region.then(|| {
            let even = vec![1.0; study.space.width()];
            study
                .history
                .trust_region
                .half_sides(self.fit.lengthscales.as_ref().unwrap_or(&even))
        });
        let allowed = |point: &[f64]| study.allows(point);
        let search = Search::new(
            acquisition,
            &study.space,
            self.fit.incumbent(),
            half_sides.as_deref(),
            &allowed,
        );
        let point = search.run(self.effort(study), random)?;
        self.latest = Some(study.space.encode(&point));
        Some(point)
    }
}
