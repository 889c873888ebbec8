//! The cubic spline through given points, with not-a-knot ends.
//!
//! Notation: `t` are the knots, `y` the values there, `h` the gaps between knots, `chord` the
//! slopes of the straight lines between values, and `slope` the spline's derivative at the knots.

use super::Point;

/// `count` points of the curve, evenly spaced from t = 0 to t = 1. With three waypoints the curve
/// is a parabola and with two a line. `t` rises strictly from 0 to 1.
pub(super) fn path(t: &[f64], waypoints: &[Point], count: usize) -> Vec<Point> {
    let [x, y] = [0, 1].map(|axis| {
        let values: Vec<f64> = waypoints.iter().map(|point| point[axis]).collect();
        sample(t, &values, count)
    });
    x.into_iter().zip(y).map(Point::from).collect()
}

fn sample(t: &[f64], y: &[f64], count: usize) -> Vec<f64> {
    let h: Vec<f64> = t.windows(2).map(|t| t[1] - t[0]).collect();
    let chord: Vec<f64> = (0..h.len()).map(|i| (y[i + 1] - y[i]) / h[i]).collect();
    let slope = slopes(&h, &chord);
    let mut values = Vec::with_capacity(count);
    let at = |index: usize| index as f64 / (count - 1) as f64;
    for i in 0..h.len() {
        let square = (3.0 * chord[i] - 2.0 * slope[i] - slope[i + 1]) / h[i];
        let cube = (slope[i] + slope[i + 1] - 2.0 * chord[i]) / (h[i] * h[i]);
        let end = ((t[i + 1] * (count - 1) as f64) as usize + 1).min(count);
        values.extend((values.len()..end).map(|index| {
            let offset = at(index) - t[i];
            y[i] + offset * (slope[i] + offset * (square + offset * cube))
        }));
    }
    values
}

fn slopes(h: &[f64], chord: &[f64]) -> Vec<f64> {
    match *chord {
        [only] => vec![only; 2],
        [first, second] => {
            let bend = (second - first) / (h[0] + h[1]);
            vec![
                first - bend * h[0],
                first + bend * h[0],
                second + bend * h[1],
            ]
        }
        _ => cubic_slopes(h, chord),
    }
}

/// Solves the tridiagonal system that makes the second derivative continuous at every inner knot,
/// and the third at the outermost two of them.
fn cubic_slopes(h: &[f64], chord: &[f64]) -> Vec<f64> {
    let last = h.len();
    let end = |outer: usize, inner: usize| {
        let span = h[outer] + h[inner];
        let right =
            (h[outer] + 2.0 * span) * h[inner] * chord[outer] + h[outer] * h[outer] * chord[inner];
        (h[inner], span, right / span)
    };
    // Each row is [below, diagonal, above, right-hand side].
    let (diagonal, above, right) = end(0, 1);
    let mut rows = vec![[0.0, diagonal, above, right]];
    rows.extend((1..last).map(|i| {
        let right = 3.0 * (h[i] * chord[i - 1] + h[i - 1] * chord[i]);
        [h[i], 2.0 * (h[i - 1] + h[i]), h[i - 1], right]
    }));
    let (diagonal, below, right) = end(last - 1, last - 2);
    rows.push([below, diagonal, 0.0, right]);

    for i in 1..=last {
        let factor = rows[i][0] / rows[i - 1][1];
        rows[i][1] -= factor * rows[i - 1][2];
        rows[i][3] -= factor * rows[i - 1][3];
    }
    let mut slope = vec![0.0; last + 1];
    let mut next = 0.0;
    for (slope, [_, diagonal, above, right]) in slope.iter_mut().zip(rows).rev() {
        next = (right - above * next) / diagonal;
        *slope = next;
    }
    slope
}
