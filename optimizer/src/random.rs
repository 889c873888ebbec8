//! Seeded randomness: every draw is a function of the study's seed and a counter.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A generator whose algorithm is fixed, unlike `StdRng`'s, so seeds outlive upgrades.
pub(crate) type Random = Xoshiro256PlusPlus;

/// The generator numbered `stream` of the study seeded with `seed`.
pub(crate) fn stream(seed: u64, stream: u64) -> Random {
    Random::seed_from_u64(mix(seed, stream))
}

pub(crate) fn normal(random: &mut Random) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

/// Hashes two words into one with SplitMix64's finalizer (Steele, Lea and Flood, 2014).
pub(crate) fn mix(first: u64, second: u64) -> u64 {
    let finalize = |word: u64| {
        let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    };
    finalize(finalize(first) ^ second)
}

/// Coordinate `dimension` of point `index` of an Owen-scrambled Sobol sequence, in [0, 1).
///
/// The direction numbers cover 256 dimensions and 65,536 points. Beyond either, independently
/// scrambled and shuffled copies are joined on (Burley, 2020).
pub(crate) fn sobol(seed: u64, index: u64, dimension: usize) -> f64 {
    const POINTS: u64 = 1 << 16;
    let dimensions = sobol_burley::NUM_DIMENSIONS as usize;
    let scramble = mix(mix(seed, index / POINTS), (dimension / dimensions) as u64);
    let (index, dimension) = ((index % POINTS) as u32, (dimension % dimensions) as u32);
    f64::from(sobol_burley::sample(index, dimension, scramble as u32))
}
