//! From the objective's values, of any sign and size, to the targets that the GP models.
//!
//! | Symbol | Meaning |
//! |---|---|
//! | g | a value's gap above the base: the floor, or else the best value |
//! | c | the offset in ln(g + c); small, it magnifies the best values; large, it is nearly linear |

use super::parameters::{Fitted, Parameter};
use super::prior::normal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Warp {
    /// The paper's ln(g + e⁻¹²) above a floor, not standardized. With no floor, `Fitted`.
    Floor,
    /// ln(g + c) above the best value, standardized, with c chosen by marginal likelihood.
    Fitted,
    /// g, standardized.
    Linear,
}

/// A gap this many times the one before is a penalty or a blow-up, not a measurement...
const CHASM: f64 = 1e3;
/// ...and is brought down to this many times, along with all that follow.
const BRIDGE: f64 = 3.0;
/// Gaps are kept to one part in this many. The rounding errors that come with a change of the
/// objective's units or zero are then lost, and the same points are suggested.
const PRECISION: f64 = 262_144.0;
/// The prior's median for c, in median gaps.
const USUAL_OFFSET: f64 = 3.0;

#[derive(Clone)]
pub(crate) struct Transform {
    warp: Warp,
    base: f64,
    /// ln of the unit in which gaps are counted.
    log_unit: f64,
    /// Where each chasm now ends and how much was taken out of it, as logarithms.
    chasms: Vec<(f64, f64)>,
    gaps: Vec<f64>,
    offset: f64,
    /// The spread of the prior on ln c.
    doubt: f64,
    centre: f64,
    spread: f64,
    pub targets: Vec<f64>,
}

impl Transform {
    /// `losses` are to be minimized, none below `floor`. A failure counts as the worst of them.
    pub fn new(warp: Warp, losses: &[Option<f64>], floor: Option<f64>, axes: usize) -> Self {
        let best = losses
            .iter()
            .flatten()
            .copied()
            .fold(f64::INFINITY, f64::min);
        let (warp, base) = match (warp, floor) {
            (Warp::Floor, Some(floor)) => (warp, floor),
            (Warp::Floor, None) => (Warp::Fitted, best),
            _ => (warp, best),
        };
        let log_gap = |loss: f64| (loss - base).min(f64::MAX).ln();
        let mut sorted: Vec<f64> = losses.iter().flatten().map(|&loss| log_gap(loss)).collect();
        sorted.retain(|log| log.is_finite());
        sorted.sort_by(f64::total_cmp);
        let wide: Vec<(f64, f64)> = sorted
            .windows(2)
            .filter(|pair| pair[1] - pair[0] > CHASM.ln())
            .map(|pair| (pair[1], pair[1] - pair[0] - BRIDGE.ln()))
            .collect();
        let close = |log: f64| {
            log - wide
                .iter()
                .filter(|(end, _)| log >= *end)
                .map(|(_, width)| width)
                .sum::<f64>()
        };
        let log_unit = match warp {
            Warp::Floor => 0.0,
            _ => sorted
                .get(sorted.len() / 2)
                .map_or(0.0, |&median| close(median)),
        };
        let gap =
            |log: f64| (((close(log) - log_unit).min(300.0) * PRECISION).round() / PRECISION).exp();
        let worst = sorted.last().map_or(1.0, |&log| gap(log));
        let mut transform = Self {
            warp,
            base,
            log_unit,
            chasms: wide
                .iter()
                .map(|&(end, width)| (close(end), width))
                .collect(),
            gaps: losses
                .iter()
                .map(|loss| loss.map_or(worst, |loss| gap(log_gap(loss))))
                .collect(),
            offset: match warp {
                Warp::Floor => (-12f64).exp(),
                Warp::Fitted => USUAL_OFFSET,
                Warp::Linear => 1e6 * worst,
            },
            centre: 0.0,
            // With few dimensions the data say more about c; with many, a small c traps the search.
            doubt: 0.5 * (20.0 / axes as f64).sqrt().max(1.0),
            spread: 1.0,
            targets: Vec::new(),
        };
        transform.apply();
        transform
    }

    /// The least and greatest target.
    pub fn range(&self) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), &target: &f64| (low.min(target), high.max(target));
        self.targets
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    /// The loss that `target` stands for.
    pub fn invert(&self, target: f64) -> f64 {
        let gap = (target * self.spread + self.centre).exp() - self.offset;
        let log = gap.abs().ln() + self.log_unit;
        // A chasm is reopened from the middle of its bridge.
        let crossed = self
            .chasms
            .iter()
            .filter(|(end, _)| gap > 0.0 && log > end - BRIDGE.ln() / 2.0);
        let size = (log + crossed.map(|(_, width)| width).sum::<f64>()).exp();
        (self.base + size.copysign(gap)).clamp(f64::MIN, f64::MAX)
    }

    /// Σ ln d(target)/dg, which makes likelihoods at different c comparable.
    pub fn log_jacobian(&self) -> f64 {
        -(self.gaps.len() as f64) * (self.centre + self.spread.ln())
    }

    /// Adds the gradient of the log-Jacobian, and of an objective with slopes `by_targets`.
    pub fn pull(&self, by_targets: &[f64], gradient: &mut [f64]) {
        let [by_offset] = gradient else { return };
        let count = self.gaps.len() as f64;
        let slopes: Vec<f64> = self
            .gaps
            .iter()
            .map(|gap| self.offset / (gap + self.offset))
            .collect();
        let centre_slope = slopes.iter().sum::<f64>() / count;
        let spread_slope = slopes
            .iter()
            .zip(&self.targets)
            .map(|(s, t)| s * t)
            .sum::<f64>()
            / count;
        for ((slope, target), by_target) in slopes.iter().zip(&self.targets).zip(by_targets) {
            *by_offset += by_target * (slope - centre_slope - target * spread_slope) / self.spread;
        }
        *by_offset -= count * (centre_slope + spread_slope / self.spread);
    }

    fn apply(&mut self) {
        self.targets = self
            .gaps
            .iter()
            .map(|gap| (gap + self.offset).ln())
            .collect();
        if self.warp != Warp::Floor {
            let count = self.targets.len() as f64;
            self.centre = self.targets.iter().sum::<f64>() / count;
            let squares: f64 = self
                .targets
                .iter()
                .map(|log| (log - self.centre).powi(2))
                .sum();
            self.spread = (squares / count).sqrt().max(1e-12);
            self.targets
                .iter_mut()
                .for_each(|log| *log = (*log - self.centre) / self.spread);
        }
    }
}

impl Fitted for Transform {
    fn parameters(&self, count: usize) -> Vec<Parameter> {
        let offset = Parameter::positive(
            USUAL_OFFSET,
            1e-3,
            1e2,
            self.doubt.powi(-2) + count as f64 / 10.0,
        );
        if self.warp == Warp::Fitted {
            vec![offset]
        } else {
            Vec::new()
        }
    }

    fn set(&mut self, values: &[f64]) {
        if let [value] = values {
            self.offset = value.exp();
            self.apply();
        }
    }

    fn log_prior(&self, values: &[f64], gradient: &mut [f64]) -> f64 {
        let [value] = values else { return 0.0 };
        let (density, slope) = normal(*value - USUAL_OFFSET.ln(), self.doubt);
        gradient[0] += slope;
        density
    }
}
