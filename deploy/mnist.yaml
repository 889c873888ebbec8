# Finds the 100 output weights of a small network. Each evaluation trains the rest of it on MNIST.
listen: 127.0.0.1:50051
database: runs/mnist.db
local_workers: 2
study:
  name: mnist
  budget: 216   # 16 initial points, then 200 acquisitions
  initial: 16
  objective: {builtin: mnist}
