//! How much a belief about the target promises. Higher scores are better.
//!
//! | Symbol | Meaning |
//! |---|---|
//! | z = (best - mean) / σ | the standardized improvement |
//! | τ(z) = z Φ(z) + φ(z) | expected improvement is σ τ(z) |

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::gp::{Belief, Score};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Criterion {
    Ei,
    /// The same maximizer as EI, with slopes that never vanish (Ament and others, 2023).
    LogEi,
    Lcb,
    /// EI times a Gaussian density over the inputs (Hvarfner and others, 2022).
    Gwei,
    /// The same, without the density's normalizing constant.
    Gkei,
}

/// β: how many standard deviations below the mean the lower confidence bound lies.
const CONFIDENCE: f64 = 2.0;

impl Criterion {
    /// The score of a belief, apart from any weight on the input, given the `best` target so far.
    pub fn score(self, belief: Belief, best: f64) -> Score {
        let deviation = belief.variance.sqrt();
        if self == Self::Lcb {
            let value = CONFIDENCE * deviation - belief.mean;
            return Score {
                value,
                by_mean: -1.0,
                by_variance: 0.5 * CONFIDENCE / deviation,
            };
        }
        let z = (best - belief.mean) / deviation;
        let (log, slope) = log_tau(z);
        let log = log + deviation.ln();
        let (value, factor) = if self == Self::Ei {
            (log.exp(), log.exp())
        } else {
            (log, 1.0)
        };
        Score {
            value,
            by_mean: -factor * slope / deviation,
            by_variance: factor * 0.5 * (1.0 - z * slope) / belief.variance,
        }
    }

    /// A gain in score too small to go on climbing for.
    pub fn tolerance(self) -> f64 {
        match self {
            Self::Ei => 1e-7,
            Self::Lcb => 1e-4,
            Self::LogEi | Self::Gwei | Self::Gkei => crate::tune!("acqtol", 3e-3),
        }
    }
}

/// ln τ(z) and its slope Φ/τ.
pub(crate) fn log_tau(z: f64) -> (f64, f64) {
    let log_density = -0.5 * (z * z + TAU.ln());
    if z > -6.0 {
        let cumulative = 0.5 * libm::erfc(-z * FRAC_1_SQRT_2);
        let tau = z * cumulative + log_density.exp();
        return (tau.ln(), cumulative / tau);
    }
    // With t = -z, Laplace's continued fraction gives Φ/φ = 1/(t + c), c = 1/(t + 2/(t + ...)).
    // Then τ = φ c/(t + c), and nothing cancels.
    let c = (1..=20)
        .rev()
        .fold(0.0, |tail, depth| f64::from(depth) / (tail - z));
    (log_density + (c / (c - z)).ln(), 1.0 / c)
}
