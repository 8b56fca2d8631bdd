version: 1
description: Three robots follow a cart round a short wall, linked while in range.
duration: 3
law: {type: admm}
map: floor.yaml
robot: {radius: 0.08, max_speed: 0.5}
targets:
  cart: {path: [[0, 2, 0.5], [3, 2.3, 1]]}
agents:
  - {name: scout, start: [0.9, 0.4], cost: {type: quadratic, center: {follow: cart}}}
  - {name: left, start: [0.5, 1.1], cost: {type: quadratic, center: [0.5, 1.1], weight: 0.1}}
  - {name: right, start: [1.5, 1.5], cost: {type: quadratic, center: [1.5, 1.5], weight: 0.1}}
topology: {type: range, radius: 1.15, dwell: 0.5}
