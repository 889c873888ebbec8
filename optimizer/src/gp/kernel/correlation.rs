//! Stationary correlations ρ, as functions of the squared distance s.

use crate::numeric::simd::{decay, vectorized};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Correlation {
    Matern,
    Gaussian,
}

/// Matérn 5/2, ρ = (1 + t + t²/3) e⁻ᵗ with t = √(5s), and dρ/ds.
#[inline(always)]
pub(super) fn matern(squared: f64) -> (f64, f64) {
    let t = (5.0 * squared).sqrt();
    let tail = decay(-t);
    (
        (1.0 + t + squared * (5.0 / 3.0)) * tail,
        -5.0 / 6.0 * (1.0 + t) * tail,
    )
}

/// ρ = exp(-s/2), and dρ/ds.
#[inline(always)]
fn gaussian(squared: f64) -> (f64, f64) {
    let value = decay(-0.5 * squared);
    (value, -0.5 * value)
}

/// The squared norms and amplitudes of some embedded inputs.
pub(super) struct Sizes {
    pub norms: Vec<f64>,
    pub amplitudes: Vec<f64>,
}

impl Correlation {
    /// Turns one row of inner products hᵢ·hⱼ into aᵢ aⱼ ρ, and writes aᵢ aⱼ dρ/ds to `slopes`.
    pub(super) fn apply(
        self,
        (norm, amplitude): (f64, f64),
        others: &Sizes,
        values: &mut [f64],
        slopes: &mut [f64],
    ) {
        #[inline(always)]
        fn fill(
            correlation: impl Fn(f64) -> (f64, f64),
            (norm, amplitude): (f64, f64),
            others: &Sizes,
            values: &mut [f64],
            slopes: &mut [f64],
        ) {
            let others = others.norms.iter().zip(&others.amplitudes);
            for ((value, slope), (other_norm, other)) in values.iter_mut().zip(slopes).zip(others) {
                let squared = norm + other_norm - 2.0 * *value;
                let (rho, rho_slope) = correlation(if squared < 0.0 { 0.0 } else { squared });
                *value = amplitude * other * rho;
                *slope = amplitude * other * rho_slope;
            }
        }
        vectorized(
            #[inline(always)]
            || match self {
                Self::Matern => fill(matern, (norm, amplitude), others, values, slopes),
                Self::Gaussian => fill(gaussian, (norm, amplitude), others, values, slopes),
            },
        );
    }
}
