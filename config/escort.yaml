# Six Burgers ring a moving cart that only one of them can see. Each hears those within 1 m.
version: 1
name: escort
duration: 90
tolerance: 0.25
law: {type: admm}
robot: {preset: turtlebot3_burger}
formation: {type: ring, spacing: 0.7, assign: nearest}
targets:
  cart: {path: [[5, 0, 0], [35, 3, 0], [55, 3, 2], [80, 0.5, 2]]}  # t, x, y
agents:
  - name: scout
    start: [-1, 0]
    cost: {type: quadratic, center: {follow: cart}}
  - name: guard  # these would rather stay at the depot, but hardly mind
    count: 5
    start: {uniform: [[-2.2, -0.6], [-1.2, 0.6]]}
    cost: {type: quadratic, center: [-1.5, 0], weight: 0.002}
topology: {type: range, radius: 1, dwell: 0.5}
