# Five rovers pick a spot for a mobile charger, each within its range and keep-in zone.
version: 1
name: charging
duration: 60
law: {type: admm}
robot: {model: unicycle, max_speed: 0.6, radius: 0.2}
formation: {type: ring, spacing: 0.945, assign: nearest}
arena: {min: [-8, -6], max: [8, 6]}
x-yard: &yard {type: polygon, vertices: [[-7, -5], [7, -5], [7, 2], [2, 5], [-7, 5]]}
agents:  # an emptier battery means a heavier cost and a shorter range
  - name: mower
    start: [-6, 3]
    cost: {type: huber, center: [-6, 3], delta: 1}
    region: *yard
  - name: sprayer
    start: [5, -3]
    heading: 3
    cost: {type: huber, center: [5, -3], delta: 1, weight: 3}
    region: {type: intersection, regions: [*yard, {type: ball, center: [5, -3], radius: 5}]}
  - name: scout
    start: [-5, -4]
    cost: {type: huber, center: [-5, -4], delta: 1}
  - name: hauler  # too heavy for the soft ground south of the track
    start: [1, 4]
    heading: -1.5
    cost: {type: quadratic, center: [1, 4], weight: 0.2}
    region: {type: halfspace, normal: [0.2, -1], bound: 0.4}
  - name: picker  # stays in radio cover
    start: [-2, 0]
    cost: {type: huber, center: [-2, 0], delta: 1, weight: 2}
    region: {type: ellipsoid, center: [-2, 0], matrix: [[0.04, 0], [0, 0.12]]}
topology: {type: random, base: ring, parts: 2, dwell: 0.3, max_dwell: 1}
