# A fast robot, a slow one and two others meet as soon as they can, by road, where their ring fits.
version: 1
name: earliest
duration: 45
objective: max  # the last to arrive counts; with `sum`, the team drives the least
law: {type: relay}
robot: {preset: turtlebot4}
map: maps/warehouse.yaml
formation: {type: ring, spacing: 0.6, assign: nearest}
agents:
  - {name: hare, start: [0.9, 0.9], cost: {type: travel}, robot: {max_speed: 0.6}}
  - {name: tortoise, start: [11, 1], heading: 2, cost: {type: travel}, robot: {max_speed: 0.12}}
  - {name: ash, start: [3, 7.3], cost: {type: travel}}
  - {name: birch, start: [3.5, 4.15], cost: {type: travel}}
topology: {type: split, base: ring, parts: 2, dwell: 0.5}
