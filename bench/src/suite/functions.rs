//! Textbook test functions, each with its least value at 0.
//!
//! Those that take an `offset` from the optimum expect it in units of the box [-1, 1].

use std::f64::consts::{E, PI, TAU};

/// Runs from 0 for the first coordinate to 1 for the last.
fn rank(index: usize, offset: &[f64]) -> f64 {
    index as f64 / (offset.len() - 1).max(1) as f64
}

pub fn sphere(offset: &[f64]) -> f64 {
    offset.iter().map(|z| z * z).sum()
}

/// A quadratic bowl of condition number 1,000.
pub fn ellipsoid(offset: &[f64]) -> f64 {
    let terms = offset.iter().enumerate();
    terms
        .map(|(index, z)| 1e3f64.powf(rank(index, offset)) * z * z)
        .sum()
}

pub fn different_powers(offset: &[f64]) -> f64 {
    let terms = offset.iter().enumerate();
    let term = |(index, z): (usize, &f64)| (5.0 * z).abs().powf(2.0 + 4.0 * rank(index, offset));
    terms.map(term).sum::<f64>().sqrt()
}

/// A crease along the first axis, where the function has no gradient.
pub fn ridge(offset: &[f64]) -> f64 {
    (5.0 * offset[0]).powi(2) + 500.0 * sphere(&offset[1..]).sqrt()
}

/// Dixon and Price's chain of curved valleys.
pub fn dixon_price(offset: &[f64]) -> f64 {
    let x = |index: usize| 5.0 * offset[index] + 2f64.powf(0.5f64.powi(index as i32) - 1.0);
    let link = |index: usize| (index + 1) as f64 * (2.0 * x(index).powi(2) - x(index - 1)).powi(2);
    (x(0) - 1.0).powi(2) + (1..offset.len()).map(link).sum::<f64>()
}

/// Schaffer's F7: rings of local optima, which crowd toward the least one.
pub fn schaffer(offset: &[f64]) -> f64 {
    let radii = offset.windows(2).map(|pair| 5.0 * sphere(pair).sqrt());
    let ring = |radius: f64| radius.sqrt() * (1.0 + (50.0 * radius.powf(0.2)).sin().powi(2));
    (radii.map(ring).sum::<f64>() / (offset.len() - 1) as f64).powi(2)
}

/// A bowl with a wall close to its bottom, past which values blow up as a diverging run's do.
pub fn cliff(offset: &[f64]) -> f64 {
    let past = offset[0] + offset[1] - 0.1;
    sphere(offset) + if past > 0.0 { (25.0 * past).exp() } else { 0.0 }
}

pub fn rastrigin(offset: &[f64]) -> f64 {
    let scaled = offset.iter().map(|z| 5.12 * z);
    scaled.map(|z| z * z + 10.0 * (1.0 - (TAU * z).cos())).sum()
}

pub fn ackley(offset: &[f64]) -> f64 {
    let count = offset.len() as f64;
    let radius = 10.0 * (sphere(offset) / count).sqrt();
    let ripple = offset.iter().map(|z| (TAU * 10.0 * z).cos()).sum::<f64>() / count;
    (20.0 - 20.0 * (-0.2 * radius).exp() + E - ripple.exp()).max(0.0)
}

pub fn levy(offset: &[f64]) -> f64 {
    let w: Vec<f64> = offset.iter().map(|z| 1.0 + 2.5 * z).collect();
    let (last, others) = (w[w.len() - 1], &w[..w.len() - 1]);
    let term = |w: &f64| (w - 1.0).powi(2) * (1.0 + 10.0 * (PI * w + 1.0).sin().powi(2));
    (PI * w[0]).sin().powi(2)
        + others.iter().map(term).sum::<f64>()
        + (last - 1.0).powi(2) * (1.0 + (TAU * last).sin().powi(2))
}

/// Branin on [-1, 1]².
pub fn branin(point: &[f64]) -> f64 {
    let (x, y) = (2.5 + 7.5 * point[0], 7.5 + 7.5 * point[1]);
    let valley = y - 5.1 / (4.0 * PI * PI) * x * x + 5.0 / PI * x - 6.0;
    valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * (x.cos() + 1.0)
}

/// Hartmann's function on [-1, 1]⁶.
pub fn hartmann(point: &[f64]) -> f64 {
    const DEPTHS: [f64; 4] = [1.0, 1.2, 3.0, 3.2];
    const RATES: [[f64; 6]; 4] = [
        [10.0, 3.0, 17.0, 3.5, 1.7, 8.0],
        [0.05, 10.0, 17.0, 0.1, 8.0, 14.0],
        [3.0, 3.5, 1.7, 10.0, 17.0, 8.0],
        [17.0, 8.0, 0.05, 10.0, 0.1, 14.0],
    ];
    const CENTRES: [[f64; 6]; 4] = [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ];
    let well = |well: usize| {
        let miss = |axis: usize| (point[axis] + 1.0) / 2.0 - CENTRES[well][axis];
        let distance: f64 = (0..6)
            .map(|axis| RATES[well][axis] * miss(axis).powi(2))
            .sum();
        DEPTHS[well] * (-distance).exp()
    };
    3.322_368_011_415_52 - (0..4).map(well).sum::<f64>()
}
