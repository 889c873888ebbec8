//! Bayesian optimization with informative covariance, by ask and tell.
