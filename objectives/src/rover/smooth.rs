//! The smoothing spline of the original rover problem: FITPACK's, with SciPy's default smoothing.

use splinefit::CubicSplineFit2D;
use splinefit::evaluate::evaluate;

use super::{Point, interpolate};

/// `count` points of the curve, evenly spaced in the parameter, which rises strictly from 0 to 1.
pub(super) fn path(parameters: &[f64], waypoints: &[Point], count: usize) -> Vec<Point> {
    // FITPACK refuses a cubic for fewer than four points. The curve of the next lower degree has
    // as many coefficients as there are points, so it passes through them.
    fit(parameters, waypoints, count)
        .unwrap_or_else(|_| interpolate::path(parameters, waypoints, count))
}

fn fit(parameters: &[f64], waypoints: &[Point], count: usize) -> splinefit::Result<Vec<Point>> {
    // The squared residuals may sum to s = m - √(2m); the crate takes their root mean.
    let m = waypoints.len() as f64;
    let residual = ((m - (2.0 * m).sqrt()) / m).sqrt();
    let curve = CubicSplineFit2D::new(parameters.to_vec(), waypoints.concat())?
        .smoothing_spline(residual)?;
    let samples: Vec<f64> = (0..count).map(|i| i as f64 / (count - 1) as f64).collect();
    Ok(evaluate(&curve, &samples)?.as_chunks().0.to_vec())
}
