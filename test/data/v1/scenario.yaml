# Format version 1, with every cost and region. This file and run/ must never change.
version: 1
name: fixture
description: Every later release opens this, and its run.
seed: 11
tick: 0.1
duration: 2
tolerance: 0.1
law: {type: discrete, gradient_gain: 0.2, q0: 2, gamma: 0.8}
robot: {max_speed: 0.8}
formation: {type: grid, spacing: 0.6}
arena: {min: [-9, -9], max: [9, 9]}
safety: {pose_timeout: 0.4, manager_timeout: 0.5, max_jump: 1, margin: 0.03}
agents:
  - name: depot
    start: [2, -2]
    offset: [3, 0]
    q0: 3
    gamma: 1
    cost: {type: quadratic, center: [0, 0], matrix: [[2, 0.5], [0.5, 1]], weight: 0.5}
    region: {type: ellipsoid, center: [0, 0], matrix: [[0.1, 0], [0, 0.05]]}
  - name: rover
    count: 3
    start: {uniform: [[-4, -4], [4, 4]]}
    cost: {type: huber, center: {uniform: [[-1, -1], [1, 1]]}, delta: 0.5}
    region: {type: ball, center: [0, 1], radius: 4}
  - name: burger
    start: [-3, 3]
    heading: 1
    robot: {preset: turtlebot3_burger, cmd_type: twist}
    cost: {type: power, p: 3, center: [-1, 1]}
    region: {type: polygon, vertices: [[-4, -1], [3, -1], [0, 6]]}
  - name: "1"
    start: [0, 3]
    cost:
      type: sum
      terms: [{type: quadratic, center: [1, 1]}, {type: power, p: 1.5, center: [0, 2]}]
    region: {type: polytope, normals: [[1, 1], [-1, 0]], bounds: [4, 2]}
  - name: last
    start: [1, 1]
    cost: {type: quadratic, center: [2, 0]}
    region:
      type: intersection
      regions: [{type: box, min: [null, 0]}, {type: halfspace, normal: [1, 0], bound: 2}]
topology: {type: random, base: expander, parts: 2, dwell: 0.2, max_dwell: 0.4, directed: true}
network:
  loss: 0.2
  burst: 2
  delay: 0.1
  jitter: 0.1
  stale_after: 0.4
  links: [{from: depot, to: last, loss: 0.5}]
  outages: [{agent: rover2, from: 0.5, to: 1}, {link: [burger, last], from: 1}]
