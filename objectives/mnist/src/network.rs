//! The network, 784 → 10 (ReLU) → 10, and its training by Adam.
//!
//! With `P` the pixels, one column an image, and `X = SCALE·P + SHIFT` their normalized form:
//!
//! ```text
//! H = relu(W₁X + b₁)      logits = W₂H + b₂
//! ```
//!
//! Nearly all the time goes to two thin matrix products, so the gradient is written out by hand:
//! that picks the layouts at which libtorch is fastest, and `X` need never be formed.

use rand::{Rng, RngExt};
use tch::{Kind, Tensor};

use crate::data::{Batch, PIXELS};

pub(crate) const HIDDEN: usize = 10;
pub(crate) const CLASSES: usize = 10;

const PIXEL_MEAN: f64 = 0.1307;
const PIXEL_DEVIATION: f64 = 0.3081;
const SCALE: f64 = 1.0 / (255.0 * PIXEL_DEVIATION);
const SHIFT: f64 = -PIXEL_MEAN / PIXEL_DEVIATION;

const LEARNING_RATE: f64 = 1e-3;
const MEAN_DECAY: f64 = 0.9;
const SQUARE_DECAY: f64 = 0.999;
const EPSILON: f64 = 1e-8;

pub(crate) struct Network {
    hidden_weights: Trained,
    hidden_bias: Trained,
    output_weights: Tensor,
    output_bias: Trained,
}

impl Network {
    pub(crate) fn new(output_weights: &[f64], random: &mut impl Rng) -> Self {
        Self {
            hidden_weights: Trained::new([HIDDEN, PIXELS], PIXELS, random),
            hidden_bias: Trained::new([HIDDEN, 1], PIXELS, random),
            output_weights: Tensor::from_slice(output_weights)
                .view([CLASSES as i64, HIDDEN as i64])
                .to_kind(Kind::Float),
            output_bias: Trained::new([CLASSES, 1], HIDDEN, random),
        }
    }

    /// `H` and the logits.
    fn forward(&self, batch: &Batch) -> (Tensor, Tensor) {
        let weights = &self.hidden_weights.value;
        let offset = row_sums(weights) * SHIFT + &self.hidden_bias.value;
        let hidden = (weights.mm(&batch.pixels.tr()) * SCALE + offset).relu_();
        let logits = self.output_bias.value.addmm(&self.output_weights, &hidden);
        (hidden, logits)
    }

    /// The negative log-likelihood, summed over the batch.
    pub(crate) fn total_loss(&self, batch: &Batch) -> f64 {
        let (_, logits) = self.forward(batch);
        let log_likelihoods = logits.log_softmax(0, None).gather(0, &batch.labels, false);
        -log_likelihoods.sum(Kind::Double).double_value(&[])
    }

    /// One step down the mean negative log-likelihood. Each `by_` is its derivative by something.
    pub(crate) fn train(&mut self, batch: &Batch) {
        let (hidden, logits) = self.forward(batch);
        let truth = logits.zeros_like().scatter_value_(0, &batch.labels, 1.0);
        let by_logits = (logits.softmax(0, None) - truth) / batch.labels.numel() as f64;
        let by_activation = self.output_weights.tr().mm(&by_logits) * hidden.sign();
        let by_bias = row_sums(&by_activation);
        let by_weights = (by_activation * SCALE).mm(&batch.pixels) + &by_bias * SHIFT;

        self.hidden_weights.step(&by_weights);
        self.hidden_bias.step(&by_bias);
        self.output_bias.step(&row_sums(&by_logits));
    }
}

fn row_sums(matrix: &Tensor) -> Tensor {
    matrix.sum_dim_intlist(1, true, None)
}

/// A matrix, with Adam's running averages of its gradient and squared gradient.
struct Trained {
    value: Tensor,
    mean: Tensor,
    square: Tensor,
    steps: i32,
}

impl Trained {
    /// Starts as PyTorch's linear layers do: uniform within ±1/√inputs.
    fn new([rows, columns]: [usize; 2], inputs: usize, random: &mut impl Rng) -> Self {
        let bound = (inputs as f32).sqrt().recip();
        let draws: Vec<f32> = (0..rows * columns)
            .map(|_| random.random_range(-bound..bound))
            .collect();
        let value = Tensor::from_slice(&draws).view([rows as i64, columns as i64]);
        Self {
            mean: value.zeros_like(),
            square: value.zeros_like(),
            value,
            steps: 0,
        }
    }

    fn step(&mut self, gradient: &Tensor) {
        self.steps += 1;
        self.mean = self.mean.lerp(gradient, 1.0 - MEAN_DECAY);
        self.square = self.square.lerp(&(gradient * gradient), 1.0 - SQUARE_DECAY);
        let spread = (&self.square / (1.0 - SQUARE_DECAY.powi(self.steps))).sqrt_() + EPSILON;
        let rate = LEARNING_RATE / (1.0 - MEAN_DECAY.powi(self.steps));
        self.value -= &self.mean * rate / spread;
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;
    use tch::Device;
    use tch::nn::{Adam, OptimizerConfig, VarStore};

    use super::*;

    #[test]
    fn training_matches_autograd_and_libtorchs_adam() {
        tch::set_num_threads(1);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let x: Vec<f64> = (0..100).map(|_| random.random_range(-1.0..1.0)).collect();
        let pixels: Vec<u8> = (0..64 * PIXELS).map(|_| random.random()).collect();
        let labels: Vec<i64> = (0..64).map(|_| random.random_range(0..10)).collect();
        let batch = Batch {
            pixels: Tensor::from_slice(&pixels)
                .view([64, -1])
                .to_kind(Kind::Float),
            labels: Tensor::from_slice(&labels).view([1, 64]),
        };
        let mut network = Network::new(&x, &mut random);

        let store = VarStore::new(Device::Cpu);
        let w1 = store.root().var_copy("w1", &network.hidden_weights.value);
        let b1 = store
            .root()
            .var_copy("b1", &network.hidden_bias.value.view([-1]));
        let b2 = store
            .root()
            .var_copy("b2", &network.output_bias.value.view([-1]));
        let w2 = Tensor::from_slice(&x).view([10, 10]).to_kind(Kind::Float);
        let mut adam = Adam::default().build(&store, 1e-3).unwrap();
        let images = (&batch.pixels / 255.0 - 0.1307) / 0.3081;

        let first = network.total_loss(&batch);
        for step in 0..40 {
            let logits = images.linear(&w1, Some(&b1)).relu().linear(&w2, Some(&b2));
            let loss = logits.cross_entropy_for_logits(&batch.labels.view([-1]));
            let (found, expected) = (network.total_loss(&batch) / 64.0, loss.double_value(&[]));
            assert!(
                (found / expected - 1.0).abs() < 1e-4,
                "step {step}: {found}, not {expected}"
            );
            adam.backward_step(&loss);
            network.train(&batch);
        }
        assert!(network.total_loss(&batch) < 0.9 * first);
    }
}
