//! The obstacles. Their centres, in `map.csv`, are those of Wang, Gehring, Kohli and Jegelka,
//! "Batched Large-scale Bayesian Optimization in High-dimensional Spaces" (2018).

use std::sync::LazyLock;

use super::Point;

const SIDE: f64 = 0.05;

/// Cells along each side of the look-up grid. A power of two, so that finding a cell is exact.
const CELLS: usize = 64;

/// A half-open square: it holds `low` and not `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The corner with the least coordinates.
    pub low: [f64; 2],
    /// The opposite corner.
    pub high: [f64; 2],
}

static OBSTACLES: LazyLock<Vec<Obstacle>> = LazyLock::new(|| {
    let number = |text: &str| text.parse::<f64>().expect("map.csv holds numbers");
    let rows = include_str!("map.csv").lines().skip(1);
    rows.map(|row| {
        let (x, y) = row.split_once(',').expect("map.csv has two columns");
        let centre = [number(x), number(y)];
        Obstacle {
            low: centre.map(|centre| centre - SIDE / 2.0),
            high: centre.map(|centre| centre + SIDE / 2.0),
        }
    })
    .collect()
});

/// For each cell of the unit square, the obstacles that touch it.
static GRID: LazyLock<Vec<Vec<Obstacle>>> = LazyLock::new(|| {
    let mut grid = vec![Vec::new(); CELLS * CELLS];
    for &obstacle in obstacles() {
        for column in cell(obstacle.low[0])..=cell(obstacle.high[0]) {
            for row in cell(obstacle.low[1])..=cell(obstacle.high[1]) {
                grid[row * CELLS + column].push(obstacle);
            }
        }
    }
    grid
});

/// The 113 obstacles, which all three rovers share.
pub fn obstacles() -> &'static [Obstacle] {
    &OBSTACLES
}

fn cell(coordinate: f64) -> usize {
    ((coordinate * CELLS as f64) as usize).min(CELLS - 1)
}

fn inside(low: Point, high: Point, [x, y]: Point) -> bool {
    (low[0]..high[0]).contains(&x) && (low[1]..high[1]).contains(&y)
}

/// Whether a point is in an obstacle or off the map, which is [0, 1)².
pub(super) fn is_blocked(point: Point) -> bool {
    !inside([0.0; 2], [1.0; 2], point)
        || GRID[cell(point[1]) * CELLS + cell(point[0])]
            .iter()
            .any(|obstacle| inside(obstacle.low, obstacle.high, point))
}
