law: {type: admm}
agents:
  - {name: a, start: [0, 0], cost: {type: quadratic, center: [0, 0]}, region: {type: ball, center: [0, 0], radius: 1}}
  - {name: b, start: [4, 0], cost: {type: quadratic, center: [4, 0]}}
  - {name: c, start: [0, 4], cost: {type: quadratic, center: [0, 4]}}
topology: {type: sequence, dwell: 1, graphs: [{arcs: [[a, b], [b, c], [c, a], [a, c]]}]}
