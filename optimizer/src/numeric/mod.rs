//! Numerical building blocks that know nothing of Bayesian optimization.

pub(crate) mod lbfgs;
pub(crate) mod linalg;
pub(crate) mod simd;
