//! Loops that the compiler can vectorize, with the instruction set chosen at run time.
//!
//! Nothing here fuses a multiplication with an addition, so both paths give the same bits.

/// Runs `work` compiled for AVX2 where the processor has it. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has just been found to support AVX2.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// eˣ for x ≤ 0, without branches. It bottoms out at e⁻¹⁰⁰, since products of smaller values
/// would be subnormal, and slow.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    // Adding 1.5 × 2⁵² rounds to an integer and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let x = if x < -100.0 { -100.0 } else { x };
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    // eˣ = 2ᵏ eʳ with |r| ≤ ln(2)/2, where Taylor's series to r¹¹ is off by under 10⁻¹⁴.
    let r = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40_320.0 + r * (1.0 / 362_880.0))
        + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    (low + r4 * (middle + r4 * high)) * power
}

/// Σ term(aᵢ, bᵢ, cᵢ), in eight running sums.
#[inline(always)]
pub(crate) fn sum3(a: &[f64], b: &[f64], c: &[f64], term: impl Fn(f64, f64, f64) -> f64) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<8>();
    let (b_blocks, b_rest) = b[..a.len()].as_chunks::<8>();
    let (c_blocks, c_rest) = c[..a.len()].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for ((a, b), c) in a_blocks.iter().zip(b_blocks).zip(c_blocks) {
        for lane in 0..8 {
            sums[lane] += term(a[lane], b[lane], c[lane]);
        }
    }
    let mut total = 0.0;
    for ((&a, &b), &c) in a_rest.iter().zip(b_rest).zip(c_rest) {
        total += term(a, b, c);
    }
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    total + ((halves[0] + halves[2]) + (halves[1] + halves[3]))
}

/// Σ aᵢ bᵢ over the length of `a`.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum3(a, b, b, |a, b, _| a * b)
}

/// Σ wᵢ (aᵢ - bᵢ)².
#[inline(always)]
pub(crate) fn squared_distance(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    sum3(a, b, weights, |a, b, weight| weight * (a - b) * (a - b))
}

/// `target += factor × source`.
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_matches_the_exponential() {
        for step in 0..10_000 {
            let x = -0.01 * f64::from(step);
            assert!((decay(x) / x.exp() - 1.0).abs() < 5e-14, "at {x}");
        }
        assert!(decay(f64::NEG_INFINITY).is_normal());
    }
}
