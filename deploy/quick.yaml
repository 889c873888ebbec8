# Finishes in seconds, and needs neither libtorch nor data.
study:
  name: quick
  budget: 80
  objective: {builtin: s35-rosenbrock, dim: 10}
