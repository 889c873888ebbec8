//! The smoothing spline of the original rover problem, by the method of FITPACK (Dierckx, "Curve
//! and Surface Fitting with Splines", 1993) with SciPy's default smoothing.
//!
//! Knots are added until the sum of squared residuals can be as low as s = m - √(2m), for m points.
//! The jumps of the third derivative at the knots are then penalized until the sum equals s. In the
//! basis 1, t, t², t³, (t - knot)₊³ each jump is a coefficient, so that is ridge regression.

use super::{Point, distance, interpolate};

/// A sum of squares within this share of s counts as s.
const TOLERANCE: f64 = 1e-3;

/// The weight on the jumps that stands for none. It keeps knots that almost coincide solvable.
const LEAST_WEIGHT: f64 = 1e-10;

/// `count` points of the curve, evenly spaced in `t`, which rises strictly from 0 to 1.
pub(super) fn path(t: &[f64], waypoints: &[Point], count: usize) -> Vec<Point> {
    if waypoints.len() <= 4 {
        // The polynomial has as many coefficients as there are points.
        return interpolate::path(t, waypoints, count);
    }
    let m = waypoints.len() as f64;
    let spline = Data { t, waypoints }.smooth(m - (2.0 * m).sqrt());
    (0..count)
        .map(|i| spline.at(i as f64 / (count - 1) as f64))
        .collect()
}

struct Spline {
    knots: Vec<f64>,
    coefficients: Vec<Point>,
}

fn basis(knots: &[f64], t: f64) -> impl Iterator<Item = f64> {
    let jumps = knots.iter().map(move |knot| (t - knot).max(0.0).powi(3));
    [1.0, t, t * t, t * t * t].into_iter().chain(jumps)
}

impl Spline {
    fn at(&self, t: f64) -> Point {
        let terms = basis(&self.knots, t).zip(&self.coefficients);
        terms.fold([0.0; 2], |[x, y], (term, c)| {
            [x + term * c[0], y + term * c[1]]
        })
    }
}

/// The stretch between two neighbouring knots, which lie at the data points `first` and `last`.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    last: usize,
    misfit: f64,
}

struct Data<'a> {
    t: &'a [f64],
    waypoints: &'a [Point],
}

impl Data<'_> {
    fn smooth(&self, s: f64) -> Spline {
        let end = self.t.len() - 1;
        let mut spans = vec![Span {
            first: 0,
            last: end,
            misfit: 0.0,
        }];
        let (mut batch, mut previous) = (0, 0.0);
        loop {
            // With as many knots as interpolation needs, they go where interpolation puts them.
            let is_full = spans.len() + 2 >= end;
            let knots: Vec<f64> = match is_full {
                true => self.t[2..end - 1].to_vec(),
                false => spans[1..].iter().map(|span| self.t[span.first]).collect(),
            };
            let spline = self.fit(&knots, LEAST_WEIGHT);
            let misfits = self.misfits(&spline);
            let total: f64 = misfits.iter().sum();
            if total < s * (1.0 - TOLERANCE) && !knots.is_empty() {
                return self.stiffen(&knots, s);
            }
            if total < s * (1.0 + TOLERANCE) || is_full {
                return spline;
            }

            // As many new knots as would reach s at the last batch's rate, within a factor of two.
            let gain = previous - total;
            let wanted = match gain > TOLERANCE * s {
                true => (batch as f64 * (total - s) / gain) as usize,
                false => 2 * batch,
            };
            (batch, previous) = (wanted.clamp(batch / 2, 2 * batch).max(1), total);
            for span in &mut spans {
                // A point on a knot counts half on each side.
                let is_shared = |i| i > 0 && i < end && (i == span.first || i == span.last);
                let share = |i| {
                    if is_shared(i) {
                        misfits[i] / 2.0
                    } else {
                        misfits[i]
                    }
                };
                span.misfit = (span.first..=span.last).map(share).sum();
            }
            (0..batch).for_each(|_| split_worst(&mut spans));
        }
    }

    /// Bisects on the logarithm of the weight, with which the sum of squares rises.
    fn stiffen(&self, knots: &[f64], s: f64) -> Spline {
        let (mut low, mut high) = (LEAST_WEIGHT, LEAST_WEIGHT.recip());
        for _ in 0..40 {
            let middle = (low * high).sqrt();
            let total: f64 = self.misfits(&self.fit(knots, middle)).iter().sum();
            *(if total < s { &mut low } else { &mut high }) = middle;
        }
        self.fit(knots, low)
    }

    fn misfits(&self, spline: &Spline) -> Vec<f64> {
        let points = self.t.iter().zip(self.waypoints);
        points
            .map(|(&t, &point)| distance(spline.at(t), point).powi(2))
            .collect()
    }

    /// Minimizes Σ residual² + Σ (weight · jump)², by Givens rotations into a triangle. A row is
    /// the basis followed by the two coordinates to fit.
    fn fit(&self, knots: &[f64], weight: f64) -> Spline {
        let size = 4 + knots.len();
        let mut triangle = vec![vec![0.0; size + 2]; size];
        for (i, row) in triangle.iter_mut().enumerate().skip(4) {
            row[i] = weight;
        }
        for (&t, &point) in self.t.iter().zip(self.waypoints) {
            let mut row: Vec<f64> = basis(knots, t).chain(point).collect();
            for (i, pivot) in triangle.iter_mut().enumerate() {
                rotate(&mut pivot[i..], &mut row[i..]);
            }
        }
        let mut coefficients = vec![[0.0; 2]; size];
        for (i, row) in triangle.iter().enumerate().rev() {
            coefficients[i] = [0, 1].map(|axis| {
                let known: f64 = (i + 1..size).map(|j| row[j] * coefficients[j][axis]).sum();
                // Points that almost coincide can leave even a cubic undetermined.
                match row[i].abs() < LEAST_WEIGHT {
                    true => 0.0,
                    false => (row[size + axis] - known) / row[i],
                }
            });
        }
        Spline {
            knots: knots.to_vec(),
            coefficients,
        }
    }
}

/// Rotates two rows so that `row` begins with 0.
fn rotate(pivot: &mut [f64], row: &mut [f64]) {
    let length = pivot[0].hypot(row[0]);
    if length > 0.0 {
        let (cos, sin) = (pivot[0] / length, row[0] / length);
        for (a, b) in pivot.iter_mut().zip(row) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
    }
}

/// Puts a knot at the middle data point of the worst-fitted span that has one inside it.
fn split_worst(spans: &mut Vec<Span>) {
    let inside = |first: usize, last: usize| last - first - 1;
    let worst = (0..spans.len())
        .filter(|&i| inside(spans[i].first, spans[i].last) > 0)
        .min_by(|&i, &j| spans[j].misfit.total_cmp(&spans[i].misfit));
    let Some(index) = worst else { return };
    let whole = spans[index];
    let points = inside(whole.first, whole.last);
    let middle = whole.first + points / 2 + 1;
    let halves = [(whole.first, middle), (middle, whole.last)].map(|(first, last)| {
        let misfit = whole.misfit * inside(first, last) as f64 / points as f64;
        Span {
            first,
            last,
            misfit,
        }
    });
    spans.splice(index..=index, halves);
}
