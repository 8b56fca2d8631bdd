duration: 15
law: {type: admm}
topology: {type: split, parts: 1, dwell: 0.5}
robot: {radius: 0.3, max_acceleration: 0.5, approach_time: 0.5}
agents:
  - {name: a, start: [-4, 0], cost: {type: quadratic, center: [0, 0]}, offset: [-0.35, 0]}
  - {name: b, start: [4, 0], cost: {type: quadratic, center: [0, 0]}, offset: [0.35, 0]}
  - {name: c, start: [0, 5], cost: {type: quadratic, center: [0, 0]}, offset: [0, 5], robot: {radius: 0.05}}
