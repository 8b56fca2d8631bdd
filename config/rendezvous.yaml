# The paper's problem under the continuous law, with gains that suit robots.
version: 1
name: rendezvous
tick: 0.05
duration: 60
tolerance: 0.2
law: {type: continuous, consensus_gain: 5, projection_gain: 5, gradient_gain: 0.25}
robot: {model: integrator, max_speed: 1.0}
agents:
  - name: r1
    start: [2, -2]
    cost: {type: quadratic, center: [0, 0]}
    region: {type: ball, center: [0, 0], radius: 3}
  - name: r2
    start: [-3, 4]
    cost: {type: quadratic, center: [-1, 0]}
    region: {type: box, min: [null, 1], max: [0.5, null]}
  - name: r3
    start: [2, 4]
    cost: {type: quadratic, center: [0, -1]}
    region: {type: ball, center: [0, 3], radius: 3}
  - name: r4
    start: [4, 3]
    cost: {type: quadratic, center: [-1, -1]}
    region: {type: box, min: [-0.5, 1]}
  - name: r5
    start: [-2, -2]
    cost: {type: power, p: 4, center: [0, 0]}
    region: {type: ball, center: [0, 0], radius: 3}
  - name: r6
    start: [-4, 2]
    cost: {type: power, p: 4, center: [-1, 0]}
    region: {type: box, min: [null, 1], max: [0.5, null]}
  - name: r7
    start: [-2, 4]
    cost: {type: power, p: 4, center: [0, -1]}
    region: {type: ball, center: [0, 3], radius: 3}
  - name: r8
    start: [3, 1.5]
    cost: {type: power, p: 4, center: [-1, -1]}
    region: {type: box, min: [-0.5, 1]}
topology:
  type: sequence
  dwell: 0.5
  weight: 0.5
  graphs:  # neither is connected; together they are the ring
    - links: [[r1, r2], [r3, r4], [r5, r6], [r7, r8]]
    - links: [[r2, r3], [r4, r5], [r6, r7], [r8, r1]]
