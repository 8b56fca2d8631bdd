# Of five Burgers, one joins late and one runs out of battery. The rest find their own optimum.
version: 1
name: dropout
duration: 75
law: {type: admm}
robot: {preset: turtlebot3_burger}
formation: {type: ring, spacing: 0.6, assign: nearest}
safety: {on_loss: continue}  # a vehicle that dies is dropped too
agents:
  - {name: north, start: [0, 2], cost: {type: quadratic, center: [0, 2]}}
  - {name: east, start: [2, 0], cost: {type: quadratic, center: [2, 0], weight: 6}, leaves: 45}
  - {name: south, start: [0, -2], cost: {type: quadratic, center: [0, -2]}}
  - {name: west, start: [-2, 0], cost: {type: quadratic, center: [-2, 0]}}
  - {name: late, start: [-2, 2], cost: {type: quadratic, center: [-2, 2]}, joins: 20}
topology: {type: split, base: complete, parts: 2, dwell: 0.5}
