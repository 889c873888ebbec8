//! Rover trajectory planning: 30 waypoints shape a path across a map with obstacles.

mod interpolate;
mod map;
mod smooth;

pub use map::{Obstacle, obstacles};

type Point = [f64; 2];

pub(crate) const DIM: usize = 60;

/// Waypoints range a little beyond the map, from `LOW` to `HIGH` on both axes.
const LOW: f64 = -0.1;
const HIGH: f64 = 1.1;

const COST_PER_LENGTH: f64 = 0.05;
const BLOCKED_COST_PER_LENGTH: f64 = 20.0;

/// Waypoints closer than this are one waypoint: a spline's parameters must differ.
const REPEAT_DISTANCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Curve {
    /// Passes through every waypoint.
    Interpolating,
    /// Passes near them, by FITPACK's default smoothing.
    Smoothing,
}

/// One of the rover problems, from [`Builtin::rover`](crate::Builtin::rover).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rover {
    curve: Curve,
    goal: Point,
    /// The cost of each unit of L1 distance by which the path misses its start or its goal.
    miss_cost: f64,
}

impl Rover {
    pub(crate) const INTERPOLATING: Self = Self {
        curve: Curve::Interpolating,
        goal: [0.95, 0.95],
        miss_cost: 50.0,
    };
    pub(crate) const SHIFTED_GOAL: Self = Self {
        goal: [0.8, 0.7],
        ..Self::INTERPOLATING
    };
    pub(crate) const SMOOTH: Self = Self {
        curve: Curve::Smoothing,
        miss_cost: 10.0,
        ..Self::INTERPOLATING
    };

    /// Where the path should begin.
    pub fn start(&self) -> [f64; 2] {
        [0.05, 0.05]
    }

    /// Where the path should end.
    pub fn goal(&self) -> [f64; 2] {
        self.goal
    }

    /// The points at which the path for `x` is costed, in the map's units: up to 10,000 of them.
    /// Consecutive pairs of `x`, in [-1, 1], are the waypoints.
    pub fn path(&self, x: &[f64]) -> Vec<[f64; 2]> {
        let waypoints = distinct_waypoints(x);
        if waypoints.len() < 2 {
            return waypoints;
        }
        let parameters = chord_parameters(&waypoints);
        match self.curve {
            Curve::Interpolating => interpolate::path(&parameters, &waypoints, 10_000)
                .into_iter()
                .map(|point| point.map(|coordinate| coordinate.clamp(LOW, HIGH)))
                .collect(),
            Curve::Smoothing => smooth::path(&parameters, &waypoints, 1_000),
        }
    }

    /// The cost along the path by the trapezoid rule, plus the misses at its ends.
    pub(crate) fn cost(&self, x: &[f64]) -> f64 {
        let path = self.path(x);
        let rate = |point| match map::is_blocked(point) {
            true => COST_PER_LENGTH + BLOCKED_COST_PER_LENGTH,
            false => COST_PER_LENGTH,
        };
        let mut travel = 0.0;
        let mut rate_before = rate(path[0]);
        for step in path.windows(2) {
            let rate_after = rate(step[1]);
            travel += 0.5 * (rate_before + rate_after) * distance(step[0], step[1]);
            rate_before = rate_after;
        }
        let miss = |a: Point, b: Point| (a[0] - b[0]).abs() + (a[1] - b[1]).abs();
        let misses = miss(path[0], self.start()) + miss(path[path.len() - 1], self.goal);
        travel + self.miss_cost * misses
    }
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

fn distinct_waypoints(x: &[f64]) -> Vec<Point> {
    let on_map = |x: f64| LOW + (HIGH - LOW) * (x + 1.0) / 2.0;
    let mut waypoints: Vec<Point> = x
        .chunks_exact(2)
        .map(|pair| [on_map(pair[0]), on_map(pair[1])])
        .collect();
    waypoints.dedup_by(|a, b| distance(*a, *b) < REPEAT_DISTANCE);
    waypoints
}

/// Each waypoint's share of the way along the straight lines that join them.
fn chord_parameters(waypoints: &[Point]) -> Vec<f64> {
    let mut length = 0.0;
    let mut parameters = vec![0.0];
    for step in waypoints.windows(2) {
        length += distance(step[0], step[1]);
        parameters.push(length);
    }
    parameters.iter().map(|along| along / length).collect()
}
