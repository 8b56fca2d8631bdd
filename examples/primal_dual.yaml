duration: 15
law: {type: primal_dual, step: 0.4}
robot: {max_speed: 2}
agents:
  - name: a
    start: [-2, -1]
    cost: {type: quadratic, center: [0, 0]}
  - name: b
    start: [3, -1]
    cost: {type: quadratic, center: [4, 0], weight: 2}
  - name: c
    start: [0, 3]
    cost: {type: quadratic, center: [0, 4]}
    region: {type: box, max: [1, null]}
topology: {type: split, parts: 1, dwell: 1}
