version: 1
name: cart
description: Three robots follow a cart round a short wall, linked while in range.
seed: 0
tick: 0.1
duration: 3
tolerance: 0.05
law: {type: admm, consensus_gain: 1, projection_gain: 1, gradient_gain: 1, q0: 1, gamma: 1, rho: auto}
robot: {radius: 0.08, max_speed: 0.5}
agents:
- name: scout
  start: [0.9, 0.4]
  cost:
    type: quadratic
    center: {follow: cart}
- name: left
  start: [0.5, 1.1]
  cost:
    type: quadratic
    center: [0.5, 1.1]
    weight: 0.1
- name: right
  start: [1.5, 1.5]
  cost:
    type: quadratic
    center: [1.5, 1.5]
    weight: 0.1
map: map.yaml
targets:
  cart:
    path:
    - [0, 2, 0.5]
    - [3, 2.3, 1]
topology: {type: range, radius: 1.15, keep_connected: true, dwell: 0.5, weight: metropolis}
network:
  loss: 0
  burst: null
  delay: 0
  jitter: 0
  stale_after: null
  links: []
  outages: []
safety: {pose_timeout: 0.3, manager_timeout: 0.35, max_jump: 0.5, margin: 0.02}
