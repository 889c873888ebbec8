study:
  name: spring
  budget: 60
  floor: 0
  objective: external
  parameters:
    - {name: wire_mm, low: 1, high: 6}
    - {name: coil_mm, low: 15, high: 60}
    - {name: turns, type: int, low: 4, high: 20}
    - {name: metal, choices: [steel, titanium]}
