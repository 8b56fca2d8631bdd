law: {type: admm}
robot: {preset: turtlebot3_burger}
formation: {type: line, spacing: 0.5}
topology: {type: split, base: complete, parts: 1, dwell: 0.5}
agents:
  - {name: a, start: [-2, 0], cost: {type: quadratic, center: [-1, 0]}}
  - {name: b, start: [2, 0], cost: {type: quadratic, center: [2, 0]}}
  - {name: c, start: [0, 2], cost: {type: quadratic, center: [-1, 0]}, leaves: 20}
