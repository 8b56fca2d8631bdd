# Six agents with no regions on a fixed ring: a problem that all seven laws can take.
version: 1
name: comparison
duration: 60
tolerance: 0.01
law: {type: admm, consensus_gain: 4, gradient_gain: 0.4}  # the gains are for the paper's laws
robot: {max_speed: 5}
agents:
  - {name: a, start: [-1, -2], cost: {type: quadratic, center: [-1, 0]}}
  - {name: b, start: [2, -2], cost: {type: quadratic, center: [2, 0], weight: 2}}
  - {name: c, start: [4, 1], cost: {type: huber, center: [4, 3], delta: 1, weight: 2}}
  - {name: d, start: [2, 3], cost: {type: quadratic, center: [1, 2], matrix: [[0.2, 0], [0, 1]]}}
  - {name: e, start: [-1, 3], cost: {type: huber, center: [-2, 3], delta: 0.5}}
  - {name: f, start: [-2, 0], cost: {type: quadratic, center: [2, 1], weight: 0.5}}
topology: {type: split, base: ring, parts: 1, dwell: 1}
