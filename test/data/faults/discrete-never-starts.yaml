duration: 120
law: {type: discrete}
topology: {type: split, parts: 1, dwell: 0.5}
agents:
  - {name: a, start: [-3, 0], cost: {type: quadratic, center: [3, 0]}}
  - {name: b, start: [-3, 1], cost: {type: quadratic, center: [3, 1]}}
