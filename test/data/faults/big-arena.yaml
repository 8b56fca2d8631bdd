# The roadmap is no larger than with a 10 m arena.
duration: 1
law: {type: admm}
robot: {preset: turtlebot3_burger}
arena: {min: [-5000, -5000], max: [5000, 5000]}
obstacles:
  - {type: box, min: [0, -2], max: [0.1, -0.3]}
  - {type: box, min: [0, 0.3], max: [0.1, 2]}
  - {type: box, min: [0, 2], max: [4, 2.1]}
  - {type: box, min: [0, -2.1], max: [4, -2]}
  - {type: box, min: [4, -2.1], max: [4.1, 2.1]}
agents:
  - {name: a, start: [-1, 1.3], cost: {type: quadratic, center: [2, 1]}}
  - {name: b, start: [-1, -1.3], cost: {type: quadratic, center: [2, 1]}}
topology: {type: split, parts: 1, dwell: 0.5}
