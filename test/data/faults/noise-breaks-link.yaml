# keep_connected holds under 1 cm of noise.
law: {type: admm}
robot: {preset: turtlebot3_burger, pose_noise: 0.01}
topology: {type: range, radius: 1.5}
obstacles: [{type: box, min: [0, -1.2], max: [0.1, 1.2]}]
agents:
  - {name: a, start: [-1, 0.3], cost: {type: quadratic, center: [2, 0]}}
  - {name: b, start: [-1, -0.3], cost: {type: quadratic, center: [2, 0]}}
