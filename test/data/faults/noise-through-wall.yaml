# Robots stay outside the box; one that is measured inside backs out.
duration: 40
law: {type: admm}
topology: {type: split, parts: 1, dwell: 0.5}
robot: {pose_noise: 0.01, max_speed: 0.3}
obstacles: [{type: box, min: [0, -1.2], max: [1, 1.2]}]
agents:
  - {name: a, start: [-1, 0.3], cost: {type: quadratic, center: [0.2, 0]}}
  - {name: b, start: [-1, -0.3], cost: {type: quadratic, center: [0.2, 0]}}
