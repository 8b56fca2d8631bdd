# Nine drones hover in a grid, in 3-D: under a ceiling, over the trees, and in range of home.
version: 1
name: drones
duration: 40
law: {type: admm}
robot: {model: integrator, max_speed: 2, radius: 0.25}
formation: {type: grid, spacing: 1.5, assign: nearest}
agents:
  - name: camera  # wants a high view
    count: 5
    start: {uniform: [[-10, -10, 0], [10, 10, 1]]}
    cost: {type: quadratic, center: {uniform: [[-6, -6, 10], [6, 6, 14]]}}
    region: {type: box, max: [null, null, 8]}
  - name: relay  # wants to be near home
    count: 4
    start: {uniform: [[-10, -10, 0], [10, 10, 1]]}
    cost: {type: huber, center: [6, 0, 0], delta: 1, weight: 2}
    region:
      type: intersection
      regions:
        - {type: ball, center: [6, 0, 0], radius: 9}
        - {type: box, min: [null, null, 4]}
topology: {type: random, base: grid, parts: 3, dwell: 0.2, max_dwell: 0.6}
