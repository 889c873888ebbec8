//! A problem with many local optima: Gaussian wells of random place, depth and width.

use rand::RngExt;

use super::Random;

const COUNT: usize = 15;

struct Well {
    centre: Vec<f64>,
    depth: f64,
    sharpness: f64,
}

pub struct Wells(Vec<Well>);

impl Wells {
    /// The first has a depth of 1, and the others at most 0.85.
    pub fn draw(dim: usize, random: &mut Random) -> Self {
        let well = |index: usize| Well {
            centre: (0..dim).map(|_| random.random_range(-0.9..0.9)).collect(),
            depth: match index {
                0 => 1.0,
                _ => random.random_range(0.3..0.85),
            },
            sharpness: random.random_range(8.0..32.0) / dim as f64,
        };
        Self((0..COUNT).map(well).collect())
    }

    pub fn deepest(&self) -> &[f64] {
        &self.0[0].centre
    }

    /// The height above the bottom of the deepest well.
    pub fn height(&self, point: &[f64]) -> f64 {
        let depth = |well: &Well| {
            let offsets = point.iter().zip(&well.centre).map(|(x, centre)| x - centre);
            well.depth * (-well.sharpness * offsets.map(|z| z * z).sum::<f64>()).exp()
        };
        1.0 - self.0.iter().map(depth).fold(0.0, f64::max)
    }
}
