# Steers a rover between obstacles, by the 30 waypoints of a spline.
listen: 127.0.0.1:50051
database: runs/rover.db
local_workers: 2
study:
  name: rover
  budget: 216
  initial: 16
  objective: {builtin: rover}
