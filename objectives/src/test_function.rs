//! The synthetic functions of Eduardo and Gutmann (2023), on [-1, 1]^D.
//!
//! `x` is a point of that box and `z` the same point in the function's customary domain.

use std::f64::consts::PI;

/// A function whose least value is 0 and whose value at the centre of the box is 100.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TestFunction {
    /// Every coordinate of the minimizer equals `optimum`.
    Rosenbrock {
        optimum: f64,
    },
    /// A sum over consecutive pairs, with `shift` added to each `z`.
    QBranin {
        shift: f64,
    },
    Levy,
    StyblinskiTang,
}

impl TestFunction {
    pub(crate) fn evaluate(self, x: &[f64]) -> f64 {
        let at_centre = self.above_minimum(&vec![0.0; x.len()]);
        // Rounding must not take a value below the declared floor.
        (100.0 * self.above_minimum(x) / at_centre).max(0.0)
    }

    fn above_minimum(self, x: &[f64]) -> f64 {
        match self {
            Self::Rosenbrock { optimum } => rosenbrock(x, optimum),
            Self::QBranin { shift } => qbranin(x, shift),
            Self::Levy => levy(x),
            Self::StyblinskiTang => styblinski_tang(x),
        }
    }
}

fn rosenbrock(x: &[f64], optimum: f64) -> f64 {
    let z = |x: f64| 7.5 * (x - optimum) + 1.0;
    x.windows(2)
        .map(|pair| (z(pair[0]), z(pair[1])))
        .map(|(z, next)| 100.0 * (next - z * z).powi(2) + (z - 1.0).powi(2))
        .sum()
}

/// Branin plus 5z₁², least at z = (0, 6). The paper's cos(z₁²) is a misprint for cos(z₁).
fn qbranin(x: &[f64], shift: f64) -> f64 {
    x.chunks_exact(2)
        .map(|pair| (7.5 * pair[0] + 2.5 + shift, 7.5 * pair[1] + 7.5 + shift))
        .map(|(z1, z2)| {
            let valley = z2 - 5.1 / (4.0 * PI * PI) * z1 * z1 + 5.0 / PI * z1 - 6.0;
            valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * (z1.cos() - 1.0) + 5.0 * z1 * z1
        })
        .sum()
}

fn levy(x: &[f64]) -> f64 {
    let w = |x: f64| 1.0 + (10.0 * x - 1.0) / 4.0;
    let (first, last) = (w(x[0]), w(x[x.len() - 1]));
    let middle: f64 = x[..x.len() - 1]
        .iter()
        .map(|&x| (w(x) - 1.0).powi(2) * (1.0 + 10.0 * (PI * w(x) + 1.0).sin().powi(2)))
        .sum();
    (PI * first).sin().powi(2)
        + middle
        + (last - 1.0).powi(2) * (1.0 + (2.0 * PI * last).sin().powi(2))
}

fn styblinski_tang(x: &[f64]) -> f64 {
    /// The least value of one term, at z ≈ -2.9035.
    const MINIMUM: f64 = -39.166_165_703_771_41;
    x.iter()
        .map(|x| 5.0 * x)
        .map(|z| 0.5 * (z.powi(4) - 16.0 * z * z + 5.0 * z) - MINIMUM)
        .sum()
}
