# Six TurtleBot4s leave the aisles, take turns at two doors, and gather in the loading bay.
version: 1
name: warehouse
duration: 60
law: {type: admm}
robot: {preset: turtlebot4}
map: maps/warehouse.yaml
obstacles:  # what has been put down since the map was made
  - {type: ball, center: [7.9, 5.1], radius: 0.3}
  - {type: polygon, vertices: [[8, 0.9], [9, 0.7], [9.2, 1.6], [8.2, 1.8]]}
formation: {type: ring, spacing: 0.8, assign: nearest}
x-bay: &bay {type: box, min: [9.2, 3], max: [10.4, 5]}
agents:  # each would like the team to gather near its own start, but all must be in the bay
  - {name: ash, start: [0.9, 0.9], cost: {type: quadratic, center: [0.9, 0.9]}, region: *bay}
  - {name: birch, start: [2.5, 2.45], cost: {type: quadratic, center: [2.5, 2.45]}, region: *bay}
  - {name: cedar, start: [3.5, 4.15], cost: {type: quadratic, center: [3.5, 4.15]}, region: *bay}
  - {name: elm, start: [0.9, 5], cost: {type: quadratic, center: [0.9, 5]}, region: *bay}
  - {name: fir, start: [3, 7.3], cost: {type: quadratic, center: [3, 7.3]}, region: *bay}
  - {name: oak, start: [11, 1], heading: 2, cost: {type: quadratic, center: [11, 1]}, region: *bay}
topology: {type: split, base: ring, parts: 2, dwell: 0.5}
