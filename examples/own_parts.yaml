duration: 15
law: {type: admm}
agents:
  - name: cart
    start: [0, 0]
    cost: {type: soft_distance, home: [-2, 0.5], rounding: 0.5}
    region: {type: corridor, width: 1}
  - name: arm
    start: [3, 3]
    cost: {type: quadratic, center: [3, 3]}
topology: {type: split, parts: 1, dwell: 1}
