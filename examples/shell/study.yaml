# From the repository's root: coordinator --config examples/shell/study.yaml
database: runs/throw.db
local_workers: 2
study:
  name: throw
  goal: maximize
  budget: 40
  parameters:
    - {name: angle, low: 5, high: 85}
    - {name: grams, low: 10, high: 5000, scale: log}
    - {name: material, choices: [cork, oak, steel]}
  anchors:
    - {at: {angle: 45}} # the best angle in a vacuum
  objective:
    command: [sh, examples/shell/throw.sh, "{angle}", "{grams}", "{material}"]
    timeout: 1m
