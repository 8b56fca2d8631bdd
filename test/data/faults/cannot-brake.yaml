# No contact: the filter allows for the brakes, whatever approach_time is.
duration: 20
law: {type: admm}
topology: {type: split, parts: 1, dwell: 0.5}
robot: {radius: 0.2, max_acceleration: 0.5, approach_time: 0.2}
agents:
  - {name: a, start: [-3, 0], cost: {type: quadratic, center: [0, 0]}, offset: [-0.25, 0]}
  - {name: b, start: [3, 0], cost: {type: quadratic, center: [0, 0]}, offset: [0.25, 0]}
